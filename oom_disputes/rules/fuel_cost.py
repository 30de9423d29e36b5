"""The fuel worksheet (Sections 6.8.2.2(5)(b) and 6.8.2.3(4)(b))."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

from portal.core.errors import Refused
from portal.core.money import ONE, cents, plain, total
from portal.core.workings import Working, named

FIELD = "test_points"


class HeatRateCurve:
    """Test points of (MW, average MMBtu/MWh). Fuel input runs straight between neighbours."""

    def __init__(self, points: Iterable[tuple[Decimal, Decimal]]) -> None:
        self.points = sorted(points)
        self._inputs = [(mw, mw * heat_rate) for mw, heat_rate in self.points]
        if len(self.points) < 2:
            raise Refused("A heat-rate curve needs at least two test points.", field=FIELD)
        for (low, low_fuel), (high, high_fuel) in pairwise(self._inputs):
            if low == high:
                raise Refused(
                    f"Two test points are at {plain(low)} MW. Keep the latest.", field=FIELD
                )
            if high_fuel <= low_fuel:
                message = (
                    f"The test points burn no more fuel at {plain(high)} MW than at {plain(low)} "
                    "MW. Check the heat rates."
                )
                raise Refused(message, field=FIELD)

    def fuel_per_hour(self, mw: Decimal) -> Decimal:
        if not mw:
            return mw
        for (low, low_fuel), (high, high_fuel) in pairwise(self._inputs):
            if low <= mw <= high:
                return low_fuel + (high_fuel - low_fuel) * (mw - low) / (high - low)
        covered = f"{plain(self.points[0][0])} to {plain(self.points[-1][0])} MW"
        message = (
            f"The heat-rate curve covers {covered}, but the unit's output was {plain(mw)} MW. Add "
            "a test point that reaches it."
        )
        raise Refused(message, field=FIELD)


@dataclass(frozen=True)
class Loading:
    """A stretch in which the instruction took the unit from one output to another."""

    label: str
    hours: Decimal
    # 0 for OOMC: the whole of the minimum operating level is due to the instruction.
    scheduled_mw: Decimal
    deployed_mw: Decimal


def fuel_cost(
    curve: HeatRateCurve,
    loadings: Sequence[Loading],
    price: Decimal,
    section: str,
    share: Decimal = ONE,
) -> Working:
    """Deployed MWh times incremental MMBtu/MWh is the difference in fuel input, times the time."""
    burned = [
        (
            one,
            (curve.fuel_per_hour(one.deployed_mw) - curve.fuel_per_hour(one.scheduled_mw))
            * one.hours,
        )
        for one in loadings
        if one.deployed_mw > one.scheduled_mw
    ]
    fuel = Working(
        "Fuel burned",
        total(mmbtu for _, mmbtu in burned),
        unit="MMBtu",
        note="From the heat-rate curve: "
        + "; ".join(f"{plain(rate)} MMBtu/MWh at {plain(mw)} MW" for mw, rate in curve.points)
        + ".",
        table=[
            ("When", "From MW", "To MW", "MMBtu"),
            *(
                (one.label, plain(one.scheduled_mw), plain(one.deployed_mw), plain(mmbtu, 3))
                for one, mmbtu in burned
            ),
        ],
    )
    inputs = named(
        fuel, Working("Share at this price", share), Working("Fuel price", price, unit="$/MMBtu")
    )
    formula = "Fuel burned * Share at this price * Fuel price"
    return Working("Fuel cost", cents(fuel.value * share * price), section, formula, inputs, "$")
