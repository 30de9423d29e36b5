"""How short or long one Resource was in one hour (Sections 28.7, 28.8(5) and 28.9(3))."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from portal.core.money import ZERO
from portal.core.workings import Working

# Awards, contracts, exemptions, deployments and transfers are 0 if left out. Measurements are not.
_ZERO_IF_ABSENT = {"DAESR", "DAASQ", "RCCRS", "GFEXEMPTFLAG", "HADAL", "FTCS", "FTCP"}
MEASUREMENTS = {
    "generation": ("HATHSL", "SAGC"),
    "distribution_generation": ("HATHSL",),
    "storage": ("HATHSL", "SOCBH", "SOCBHM"),
    "load": ("HATNPC", "HATLPC", "HADAL"),
    "controllable_load": ("HATMPC", "HATLPC"),
}


@dataclass(frozen=True)
class ResourceHour:
    kind: str
    obligated: bool
    determinants: Mapping[str, Working]
    market_suspension: bool = False

    def __getitem__(self, name: str) -> Decimal:
        if name in _ZERO_IF_ABSENT and name not in self.determinants:
            return ZERO
        return self.determinants[name].value

    @property
    def takes_part(self) -> bool:
        """A Resource without an obligation is charged only in hours in which it sold."""
        return self.obligated or self["FTCS"] > 0

    @property
    def missing(self) -> list[str]:
        if not self.obligated and (self.market_suspension or not self.takes_part):
            return []
        needed = MEASUREMENTS["generation" if self.obligated else self.kind]
        return [name for name in needed if name not in {*self.determinants, *_ZERO_IF_ABSENT}]

    def working(
        self, name: str, value: Decimal, section: str, formula: str, *inputs: str | Working
    ) -> Working:
        used = [
            self.determinants.get(one, Working(one, ZERO)) if isinstance(one, str) else one
            for one in inputs
        ]
        return Working(name, value, section, formula, {w.name: w for w in used}, unit="MW")


def _own_requirement(h: ResourceHour) -> Working:
    excused = max(h["DAESR"] + h["DAASQ"], h["RCCRS"], h["GFEXEMPTFLAG"] * h["SAGC"])
    return h.working(
        "FCRQ",
        max(ZERO, h["SAGC"] - excused),
        "28.8(5)(a)",
        "Max(0, SAGC - Max(DAESR + DAASQ, RCCRS, GFEXEMPTFLAG * SAGC))",
        *("SAGC", "DAESR", "DAASQ", "RCCRS", "GFEXEMPTFLAG"),
    )


def _availability_to_sell(h: ResourceHour) -> Working:
    match h.kind:
        case "generation":
            value, formula = max(ZERO, h["HATHSL"] - h["SAGC"]), "Max(0, HATHSL - SAGC)"
        case "storage":
            value = max(ZERO, min(h["HATHSL"], h["SOCBH"] - h["SOCBHM"]))
            formula = "Max(0, Min(HATHSL, SOCBH - SOCBHM))"
        case "distribution_generation":
            value, formula = h["HATHSL"], "HATHSL"
        case "load":
            value, formula = h["HATNPC"] - h["HATLPC"] + h["HADAL"], "HATNPC - HATLPC + HADAL"
        case _:
            value, formula = h["HATMPC"] - h["HATLPC"], "HATMPC - HATLPC"
    return h.working("FCAV", value, "28.8(5)(b)", formula, *MEASUREMENTS[h.kind])


def penalty_quantity(h: ResourceHour) -> Working:
    if h.market_suspension:
        return Working("FCPQ", ZERO, "28.7(4)", unit="MW", note="The market was suspended.")
    if not h.takes_part:
        return Working("FCPQ", ZERO, "28.8(5)(b)", unit="MW", note="No obligation, and no sale.")
    if not h.obligated:
        available = _availability_to_sell(h)
        short = max(ZERO, h["FTCS"] - available.value - h["FTCP"])
        formula = "Max(0, FTCS - FCAV - FTCP)"
        return h.working("FCPQ", short, "28.8(5)(b)", formula, "FTCS", available, "FTCP")
    required = _own_requirement(h)
    own_shortfall = max(ZERO, required.value - h["HATHSL"])
    spare = max(ZERO, h["HATHSL"] - h["SAGC"])
    return h.working(
        "FCPQ",
        max(ZERO, own_shortfall + h["FTCS"] - spare - h["FTCP"]),
        "28.8(5)(a)",
        "Max(0, Max(0, FCRQ - HATHSL) + FTCS - Max(0, HATHSL - SAGC) - FTCP)",
        *(required, "HATHSL", "SAGC", "FTCS", "FTCP"),
    )


def incentive_quantity(h: ResourceHour) -> Working:
    if not h.obligated:
        return Working("FCIQ", ZERO, "28.9(1)", unit="MW", note="Only an obligated Resource earns.")
    long = max(ZERO, h["HATHSL"] - h["SAGC"] - h["FTCS"])
    formula = "Max(0, HATHSL - SAGC - FTCS)"
    return h.working("FCIQ", long, "28.9(3)", formula, "HATHSL", "SAGC", "FTCS")
