"""The one formula of the dispute process. It needs no Django."""

from portal.core.money import cents
from portal.core.workings import Working

GRANTED_COST = "Granted cost"


def claim_payment(name: str, cost: Working, *, section: str) -> Working:
    return Working(
        name,
        cents(-cost.value),
        section=section,
        formula=f"(-1) * {GRANTED_COST}",
        inputs={GRANTED_COST: cost},
        unit="$",
    )
