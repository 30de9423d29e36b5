"""The standard payments of a span of days, from its instructions and measurements."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cache, partial

from oom_disputes.models import QUANTITIES, Instruction, Profile, Service
from oom_disputes.queries.market import Measurements
from oom_disputes.queries.records import issued_during, profile_on
from oom_disputes.rules import capacity, energy
from oom_disputes.rules.capacity import RAMP
from oom_disputes.rules.terms import GENERIC_COSTS, GenericCost
from portal.core.errors import MissingInputs
from portal.core.money import ZERO, total
from portal.core.time import INTERVAL, Span, day_label, floor_to, hour_label, operating_day
from portal.core.workings import Source, Working
from portal.registry.models import Resource
from portal.system.queries import parameters_on


@dataclass(frozen=True)
class Payment:
    start: datetime
    # One, unless an Aggregated Unit's units were instructed at the same time.
    instructions: Sequence[Instruction]
    working: Working


def _sources(instructions: Sequence[Instruction]) -> list[Source]:
    return [Source(f"the instruction: {one}", one.get_absolute_url()) for one in instructions]


def low_limit_conflict(data: Measurements, resource: Resource, span: Span) -> str:
    """OOME Up starts from the planned output, so under OOMC that must not be below the LSL."""
    for hour in span.hours():
        planned, low = (data.need(name, resource.name, hour) for name in ("OL", "MINCAP"))
        if planned.value < low.value:
            return (
                f"{resource} is under OOMC in {hour_label(hour)}, and is planned at "
                f"{planned.shown}, below its Low Sustainable Limit of {low.shown}. "
                "OOME Up cannot be instructed for that energy (Section 6.8.2.2(1))."
            )
    return ""


class Payments:
    """With `initial`, a long gap in FIP is filled as the Initial run fills it."""

    def __init__(self, span: Span, *, initial: bool, resource: Resource | None = None) -> None:
        self.span, self.initial = span, initial
        found = issued_during(span)
        self.instructions = list(found.filter(resource=resource) if resource else found)
        first = min((one.start for one in self.instructions), default=span.start)
        self.data = Measurements(
            Span(first - RAMP, span.end), (one.resource for one in self.instructions)
        )
        self.missing: dict[str, None] = {}
        self._values, self._profile_on = cache(parameters_on), cache(profile_on)

    def _profile(self, resource: Resource, day: date) -> Profile:
        if profile := self._profile_on(resource, day):
            return profile
        raise MissingInputs([f"{resource} has no Congestion Zone for {day_label(day)}."])

    def _input(self, resource: Resource, start: datetime, name: str) -> Working:
        day = operating_day(start)
        fuel_price = partial(self._fuel_price, day)
        if name == "FIP":
            return fuel_price()
        if name in GENERIC_COSTS:
            cost = GenericCost(self._profile(resource, day).category, name)
            return cost.value(self._values(day), fuel_price)
        found = self.data.need(name, resource.name, start)
        if name == "OL":
            return replace(
                found, value=found.value / 4, unit="MWh", note=f"A quarter-hour at {found.shown}."
            )
        return found

    def _fuel_price(self, day: date) -> Working:
        return self.data.fuel_index.on(day, self._values(day), initial=self.initial)

    def _or_note(self, find: Callable[[], Working]) -> Working:
        """Goes on past a gap, so that one run lists them all. Its result is then thrown away."""
        try:
            return find()
        except MissingInputs as gap:
            self.missing |= dict.fromkeys(gap.missing)
            return Working("Missing", ZERO)

    def _given(self, one: Instruction, start: datetime, name: str) -> Working:
        if name == "MCPE":
            day = max(operating_day(start), one.first_day)
            return self._or_note(
                lambda: self.data.need(name, self._profile(one.resource, day).zone, start)
            )
        return self._or_note(partial(self._input, one.resource, start, name))

    def _readings(self, one: Instruction, span: Span) -> list[capacity.Reading]:
        return [
            capacity.Reading(self._given(one, start, "MCPE"), self._given(one, start, "MR"))
            for start in span.steps(INTERVAL)
        ]

    def _capacity(self, one: Instruction) -> Iterator[Payment]:
        start, hours = capacity.no_start(), one.span.hours()
        if not one.online:
            prior = self._readings(one, Span(one.start - RAMP, one.start))
            start = capacity.start_price(self._given(one, one.start, "RCGSC"), prior, len(hours))
        awarded = Working("COOMRP", one.mw, unit="MW")
        for hour in (hour for hour in hours if hour in self.span):
            given = partial(self._given, one, hour)
            operating = capacity.operating_price(
                given("RCGMEC"), given("MINCAP"), self._readings(one, Span.of_hour(hour))
            )
            paid = capacity.payment(
                start, operating, self.data.find("BPRP", one.resource.name, hour), awarded
            )
            yield Payment(hour, [one], replace(paid, sources=_sources([one])))

    def _energy(self, start: datetime, at_once: Sequence[Instruction]) -> Iterator[Payment]:
        first, day = at_once[0], operating_day(start)
        by_name = {
            name: [one for one in at_once if one.service in services]
            for name, services in QUANTITIES.items()
        }

        def given(name: str) -> Working:
            if name not in by_name:
                return self._given(first, start, name)
            mwh = total(one.mw for one in by_name[name]) / 4
            return Working(name, mwh, unit="MWh", sources=_sources(by_name[name]))

        profile = self._profile_on(first.resource, day)
        kind: energy.Kind = "aggregated" if profile and profile.aggregated else "unit"
        if not first.resource.generates:
            kind = "load"
        if by_name["COOMRP"] and by_name["IOOMUP"]:
            try:
                problems = [
                    low_limit_conflict(self.data, first.resource, Span.of_hour(floor_to(start)))
                ]
            except MissingInputs as gap:
                problems = gap.missing
            self.missing |= dict.fromkeys(filter(None, problems))
        for direction in (energy.UP, energy.DOWN):
            own = by_name[f"IOOM{direction.suffix}"]
            # Local Balancing Energy can turn an Aggregated Unit's net direction around.
            behind = own or by_name["IOOMUP"] + by_name["IOOMDN"]
            paid = energy.payment(kind, direction, given, self._values(day))
            if own or paid.value:
                yield Payment(start, behind, paid)

    def all(self) -> list[Payment]:
        """Raises MissingInputs, with every gap, if there is any."""
        found: list[Payment] = []
        at_once = defaultdict(list)
        for one in self.instructions:
            if one.service == Service.OOMC:
                found += self._capacity(one)
            for start in one.span.steps(INTERVAL):
                if start in self.span:
                    at_once[one.resource.name, start].append(one)
        for (_, start), together in sorted(at_once.items()):
            found += self._energy(start, together)
        if self.missing:
            raise MissingInputs(self.missing)
        return found
