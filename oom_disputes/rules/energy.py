"""The payments for Out of Merit Energy, one interval at a time (Section 6.8.2.3)."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from oom_disputes.rules.terms import LOAD_HEAT_RATE
from portal.core.money import ONE, ZERO, cents, total
from portal.core.parameters import ParameterValues
from portal.core.workings import Working, named

Kind = Literal["unit", "aggregated", "load"]
# Gives an input by its Protocol name, or raises MissingInputs. Only what is needed is asked for.
Inputs = Callable[[str], Working]
INSTRUCTIONS = ("IOOMUP", "IOOMDN", "LBEUQ", "LBEDQ")


@dataclass(frozen=True)
class Direction:
    suffix: str
    section: str
    # An instruction is followed by as much as the first of these exceeds the second.
    followed: tuple[str, str]
    # And pays as much as the first of these exceeds the second.
    spread: tuple[str, str]
    net: str
    sign: int


UP = Direction("UP", "6.8.2.3(2)", ("MR", "OL"), ("RCGFC_up", "MCPE"), "NETUEQ", 1)
DOWN = Direction("DN", "6.8.2.3(5)", ("OL", "MR"), ("MCPE", "RCGFC_down"), "NETDEQ", -1)


def _net(direction: Direction, given: Inputs) -> Working:
    """The Protocol nets OOM and Local Balancing apart, then together. That is this one sum."""
    up, down, local_up, local_down = parts = [given(name) for name in INSTRUCTIONS]
    net = direction.sign * (up.value - down.value + local_up.value - local_down.value)
    terms = ["(IOOMUP + LBEUQ)", "(IOOMDN + LBEDQ)"][:: direction.sign]
    formula = f"Max(0, {' - '.join(terms)})"
    return Working(direction.net, max(ZERO, net), direction.section, formula, named(*parts), "MWh")


def _out_of_merit_share(given: Inputs) -> Working:
    up, down, *_ = parts = [given(name) for name in INSTRUCTIONS]
    everything = total(part.value for part in parts)
    return Working(
        "OOMAGR",
        (up.value + down.value) / everything if everything else ZERO,
        formula="(IOOMUP + IOOMDN) / (IOOMUP + IOOMDN + LBEUQ + LBEDQ)",
        inputs=named(*parts),
    )


def _deployed(kind: Kind, direction: Direction, given: Inputs, limit: Working) -> Working:
    # A Load provides energy by using less than it planned.
    more, less = map(given, DOWN.followed if kind == "load" else direction.followed)
    energy = max(ZERO, min(more.value - less.value, limit.value))
    formula = f"Max(0, Min({more.name} - {less.name}, {limit.name}))"
    inputs = named(more, less, limit)
    if kind == "aggregated":
        share = _out_of_merit_share(given)
        energy, formula, inputs = energy * share.value, f"{formula} * OOMAGR", inputs | named(share)
    return Working(f"EOOM{direction.suffix}", energy, formula=formula, inputs=inputs, unit="MWh")


def _generator_price(direction: Direction, given: Inputs) -> Working:
    higher, lower = map(given, direction.spread)
    formula = f"Max(0, {higher.name} - {lower.name})"
    return Working(
        "Price",
        max(ZERO, higher.value - lower.value),
        formula=formula,
        inputs=named(higher, lower),
        unit="$/MWh",
    )


def _load_price(given: Inputs, values: ParameterValues) -> Working:
    fuel, premium, market = given("FIP"), given("BP"), given("MCPE")
    heat_rate = Working("HR", values(LOAD_HEAT_RATE), unit=LOAD_HEAT_RATE.unit)
    offered = min(fuel.value * heat_rate.value, premium.value + market.value)
    return Working(
        "Price",
        max(offered, market.value) - market.value,
        formula="Max(Min(FIP * HR, BP + MCPE), MCPE) - MCPE",
        inputs=named(fuel, heat_rate, premium, market),
        unit="$/MWh",
    )


def payment(kind: Kind, direction: Direction, given: Inputs, values: ParameterValues) -> Working:
    name = f"PEOOM{direction.suffix}"
    section = LOAD_HEAT_RATE.section if kind == "load" else direction.section
    limit = given(f"IOOM{direction.suffix}")
    if kind == "aggregated":
        limit = _net(direction, given)
    if not limit.value or not (given("IOOMUP").value or given("IOOMDN").value):
        note = "No out-of-merit energy was instructed in this direction, on balance."
        return Working(name, cents(ZERO), section, inputs=named(limit), unit="$", note=note)
    energy = _deployed(kind, direction, given, limit)
    price = _load_price(given, values) if kind == "load" else _generator_price(direction, given)
    formula = f"(-1) * {energy.name} * Price"
    return Working(
        name, cents(-energy.value * price.value), section, formula, named(energy, price), "$"
    )


def energy_of(paid: Working) -> Decimal:
    """The MWh that a payment was for."""
    return next((step.value for name, step in paid.steps if name.startswith("EOOM")), ZERO)


def share_of(paid: Working, instructed_mw: Decimal | None) -> Decimal:
    """An Aggregated Unit's payment belongs to its units' instructions in proportion."""
    together = paid.leaves().get("IOOMUP")
    return min(ONE, instructed_mw / 4 / together) if instructed_mw and together else ONE
