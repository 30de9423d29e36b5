"""A QSE's position as things stand, by the same rules that will settle it."""

from dataclasses import dataclass, replace
from decimal import Decimal

from firming.queries.season import SeasonInputs
from firming.rules.quantities import incentive_quantity, penalty_quantity
from firming.rules.settlement import Position, penalty
from portal.accounts.viewer import Viewer
from portal.core.workings import Working
from portal.registry import queries as registry


@dataclass(frozen=True)
class Standing:
    position: Position
    # All None while a measurement is missing; the money also while the offer cap is.
    short: Working | None = None
    long: Working | None = None
    penalty: Working | None = None
    saving: Decimal | None = None


def _after_buying(position: Position, mw: Decimal) -> Working:
    facts = position.facts
    bought = Working("FTCP", facts["FTCP"] + mw)
    return penalty_quantity(replace(facts, determinants={**facts.determinants, "FTCP": bought}))


def standings(
    viewer: Viewer, inputs: SeasonInputs, bought: Decimal | None = None
) -> list[Standing]:
    """`saving` is what buying `bought` MW would save: by default, the whole shortfall."""
    season, found = inputs.season, []
    names = registry.represented(viewer.company, season.first_day, season.last_day).values_list(
        "name", flat=True
    )
    for position in inputs.positions(with_transfers=True, only=list(names)):
        if inputs.qse_of(position) != viewer.company:
            continue
        if position.gaps:
            found.append(Standing(position))
            continue
        short, long = penalty_quantity(position.facts), incentive_quantity(position.facts)
        if position.hour.offer_cap is None:
            found.append(Standing(position, short, long))
            continue
        owed = penalty(short, position.hour, inputs.values)
        after = penalty(
            _after_buying(position, short.value if bought is None else bought),
            position.hour,
            inputs.values,
        )
        found.append(Standing(position, short, long, owed, owed.value - after.value))
    return sorted(found, key=lambda one: (one.position.hour.start, one.position.resource))
