"""Performance in deployments and tests (Sections 8.1.3.1.4 and 8.1.3.3.1)."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal

from ers.rules import terms
from ers.rules.terms import Method, reaches, sustained_response
from portal.core.errors import MissingInputs
from portal.core.money import ONE, ZERO, plain, total
from portal.core.parameters import ParameterValues
from portal.core.time import HOUR, INTERVAL, Span, in_seconds, time_label
from portal.core.workings import Working

ByInterval = Mapping[datetime, Decimal]


@dataclass(frozen=True)
class Response:
    """What one Resource owed (MW) and did (MWh) in each interval of an event."""

    name: str
    method: Method
    mw: ByInterval
    metered: ByInterval = field(default_factory=dict)
    # For the alternate baseline, the usual Load.
    baseline: ByInterval = field(default_factory=dict)
    base_load: ByInterval = field(default_factory=dict)
    dispatched: bool = True
    dually_committed: bool = False


@dataclass(frozen=True)
class Interval:
    start: datetime
    fraction: Decimal
    weight: Decimal
    mw: Decimal
    reduction: Decimal

    @property
    def obligation(self) -> Decimal:
        return self.fraction * self.mw / 4

    @property
    def factor(self) -> Decimal:
        return max(min(self.reduction / self.obligation, ONE), ZERO)


def fractions(deployment: Span) -> dict[datetime, Decimal]:
    """IntFrac of each interval that counts. A last partial one does not."""
    response = sustained_response(deployment)
    found = {
        start: in_seconds(part.length) / in_seconds(INTERVAL)
        for start in response.steps(INTERVAL)
        if (part := response.overlap(Span(start, start + INTERVAL)))
    }
    if found and found[max(found)] < 1:
        del found[max(found)]
    return found


def _needed(values: ByInterval, start: datetime, response: Response, what: str) -> Decimal:
    if start not in values:
        raise MissingInputs([f"{response.name} has no {what} for {time_label(start)}."])
    return values[start]


def base_energy(response: Response, start: datetime, fraction: Decimal) -> Decimal:
    """A Load's Base_MWh."""
    if response.method is Method.ALTERNATE and fraction == 1:
        return (response.mw[start] + response.base_load.get(start, ZERO)) / 4
    return _needed(response.baseline, start, response, "baseline")


def _reduction(response: Response, start: datetime, fraction: Decimal) -> Decimal:
    if not response.dispatched:
        return fraction * response.mw[start] / 4
    if response.dually_committed:
        return ZERO
    metered = _needed(response.metered, start, response, "meter data")
    if response.method is Method.GENERATOR:
        return metered
    return base_energy(response, start, fraction) - metered


def intervals(deployment: Span, response: Response) -> list[Interval]:
    begins, found = sustained_response(deployment).start, []
    for start, fraction in fractions(deployment).items():
        if mw := response.mw.get(start):
            into = start - begins
            fading = Decimal("0.5" if into >= 16 * HOUR else "0.75" if into >= 8 * HOUR else 1)
            reduction = _reduction(response, start, fraction)
            found.append(Interval(start, fraction, fraction * fading, mw, reduction))
    return found


def pooled(resources: Iterable[Sequence[Interval]]) -> list[Interval]:
    """One event's portfolio, in which a Resource can cover for another."""
    by_start = defaultdict(list)
    for own in resources:
        for interval in own:
            by_start[interval.start].append(interval)
    found = []
    for start, parts in sorted(by_start.items()):
        # Groups are called at different times, so their fractions and weights can differ.
        mw = total(part.mw for part in parts)
        fraction = total(part.fraction * part.mw for part in parts) / mw
        weight = total(part.weight * part.mw for part in parts)
        found.append(Interval(start, fraction, weight, mw, total(p.reduction for p in parts)))
    return found


def performance(counted: Sequence[Interval]) -> Working:
    """ERSEPF, of one event or of all of a term's intervals together."""
    weight = total(one.weight for one in counted)
    rows = [
        (time_label(i.start), *map(plain, (i.weight, i.reduction, i.obligation, i.factor)))
        for i in counted
    ]
    header = ("Interval from", "Weight", "Reduction, MWh", "Obligation, MWh", "EIPF")
    return Working(
        "ERSEPF",
        total(one.weight * one.factor for one in counted) / weight if weight else ONE,
        "8.1.3.1.4",
        "Sum(Weight * EIPF) / Sum(Weight)",
        note="" if counted else "No interval had an obligation.",
        table=[header, *rows] if rows else (),
    )


def ten_minutes_met(counted: Sequence[Interval], values: ParameterValues) -> bool:
    first = next((one for one in counted if one.fraction == 1), None)
    return first is None or reaches(first.factor, values(terms.PASSING))


def suspension_terms(resource: Decimal, portfolio: Decimal, values: ParameterValues) -> int:
    """Section 8.1.3.3(4)."""
    if reaches(portfolio, values(terms.PASSING)):
        return 0
    steps = (terms.PASSING, terms.ONE_TERM_FROM, terms.TWO_TERMS_FROM)
    return sum(not reaches(resource, values(step)) for step in steps)
