"""Thresholds, caps and generic costs: dated, and with a citation."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal

from portal.core.errors import MissingInputs


@dataclass(frozen=True)
class Parameter:
    key: str
    label: str
    # What the Protocols say. It holds until an Administrator dates another value.
    default: Decimal | None
    unit: str
    section: str
    minimum: Decimal = Decimal(0)
    maximum: Decimal = Decimal(10**12)


# The values of one day. Rules take this, so that an old day settles under the values of its time.
ParameterValues = Callable[[Parameter], Decimal]


def protocol_values(parameter: Parameter) -> Decimal:
    if parameter.default is None:
        raise MissingInputs([f"The parameter “{parameter.label}” has no value."])
    return parameter.default
