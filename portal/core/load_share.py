"""Allocation to Load by Load Ratio Share."""

from collections.abc import Mapping
from decimal import Decimal

from portal.core.money import ZERO, Key, allocate, total
from portal.core.workings import Working


def allocate_to_load(
    name: str, amount: Working, loads: Mapping[Key, Decimal], *, section: str, share: str = "LRS"
) -> dict[Key, Working]:
    """Each QSE's part of -1 * `amount`. A QSE's workings hold only its own Load and the total."""
    all_load = total(max(load, ZERO) for load in loads.values())

    def ratio(load: Decimal) -> Working:
        return Working(
            share,
            max(load, ZERO) / all_load if all_load else ZERO,
            formula="Max(0, Load) / Total Load",
            inputs={
                "Load": Working("Load", load, unit="MWh"),
                "Total Load": Working("Total Load", all_load, unit="MWh"),
            },
        )

    return {
        qse: Working(
            name,
            part,
            section=section,
            formula=f"(-1) * {amount.name} * {share}",
            inputs={amount.name: amount, share: ratio(loads[qse])},
            unit="$",
            note="Leftover cents go to the largest remainders.",
        )
        for qse, part in allocate(-amount.value, loads).items()
    }
