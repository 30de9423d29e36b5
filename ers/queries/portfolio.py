"""One QSE's records for a term, put through the rules. Pages, reports and runs all read this."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property

from ers import verification
from ers.determinants import Energy
from ers.models import (
    BaselineType,
    ContractPeriod,
    Emergency,
    Enrollment,
    Event,
    Participation,
    Term,
    Trial,
    span_until,
)
from ers.queries import meters, records
from ers.rules import availability, events, responses, terms
from portal.accounts.models import Company
from portal.core.time import Span, floor_to
from portal.core.workings import Working
from portal.system import clock
from portal.system.queries import business_calendar, parameters_on


@dataclass(frozen=True)
class Performance:
    """What one Resource did in one event."""

    enrollment: Enrollment
    response: events.Response
    intervals: list[events.Interval]


class Portfolio:
    def __init__(self, term: Term, qse: Company) -> None:
        self.term, self.qse, self.now = term, qse, clock.now()
        self.calendar, self.values = business_calendar(), parameters_on(term.first_day)
        self.hours = terms.time_periods(term.span, term.blocks, self.calendar)
        found = records.all_participations(period__term=term, enrollment__qse=qse)
        related = ("enrollment__sites", "enrollment__absences", "enrollment__trials")
        self.participations = list(found.prefetch_related(*related))
        self.periods_of: dict[Enrollment, list[Participation]] = defaultdict(list)
        for one in self.participations:
            self.periods_of[one.enrollment].append(one)
        self.resources = list(self.periods_of)
        self.events = list(records.events().filter(period__term=term).exclude(end=None))
        spans = [meters.with_history(span_until(e.start, e.end, self.now)) for e in self.events]
        spans.append(term.span)
        # When the readings that count lie.
        self.reach = Span(min(one.start for one in spans), max(one.end for one in spans))
        self._performances: dict[Event, list[Performance]] = {}

    @cached_property
    def energy(self) -> Energy:
        return meters.energy(self.qse, self.resources, self.reach)

    @cached_property
    def _emergencies(self) -> list[Span]:
        overlapping = Emergency.objects.exclude(end__lte=self.term.span.start)
        return [span_until(one.start, one.end, self.now) for one in overlapping]

    @cached_property
    def _disturbed_days(self) -> dict[str, set[date]]:
        return meters.disturbed_days(self.resources)

    @cached_property
    def _temperatures(self) -> dict[datetime, Decimal]:
        fitted = any(one.event_baseline == BaselineType.REGRESSION for one in self.resources)
        return meters.temperatures(self.reach) if fitted and self.events else {}

    @cached_property
    def _setting(self) -> responses.Setting:
        return responses.Setting(self.energy.kwh, self.hours, self.calendar, self._temperatures)

    def rules_period(self, period: ContractPeriod) -> availability.Period:
        deployed = any(event.period_id == period.pk for event in self.events)
        return availability.Period(
            period.span, self.hours, self._emergencies, deployed, self.calendar, self.values
        )

    def _trial(self, enrollment: Enrollment, trial: Trial) -> availability.Trial:
        """A Generator's failed test lasts until it first produces what the test asked for."""
        span, by_ercot = trial.span, trial.kind != Trial.Kind.SELF
        if trial.passed is False and enrollment.method is terms.Method.GENERATOR:
            level = trial.mw * (self.values(terms.PASSING) if by_ercot else 1) * 250
            after = self.energy.kwh(enrollment.name, Span(span.start, self.reach.end))
            running = (start for start, kwh in after.items() if kwh >= level)
            span = Span(span.start, min(running, default=self.term.span.end))
        return availability.Trial(span, by_ercot, trial.passed is not False)

    def _record(
        self, one: Participation, metered: Mapping[datetime, Decimal]
    ) -> availability.Record:
        resource = one.enrollment
        absences = resource.absences.all()
        calls = [e.call(one) for e in self.events if e.period_id == one.period_id]
        # The recovery from a deployment can run on into the next Contract Period.
        earlier = [
            terms.with_recovery(call)
            for other in self.periods_of[resource]
            if other != one
            for event in self.events
            if event.period_id == other.period_id and (call := event.call(other))
        ]
        return availability.Record(
            resource.name,
            resource.method,
            one.mw,
            metered,
            one.base_load,
            notices=[availability.Notice(a.span, a.given) for a in absences if a.given],
            trials=[self._trial(resource, trial) for trial in resource.trials.all()],
            deployments=[call for call in calls if call],
            outages=[*(a.span for a in absences if not a.given), *earlier],
            carried=one.carried,
            dually_committed=resource.dually_committed,
        )

    def availability(self, *, strict: bool) -> dict[Participation, availability.Availability]:
        """If `strict`, a gap in a period that has ended raises MissingInputs."""
        return {
            one: availability.evaluate(
                self._record(one, self.energy.hourly_mw(one.enrollment.name, one.period.span)),
                self.rules_period(one.period),
                so_far=None if strict and one.period.span.end <= self.now else floor_to(self.now),
            )
            for one in self.participations
        }

    def allowances(self, resource: Enrollment) -> Iterator[str]:
        """In words, the hours that notices have used in each period."""
        for one in self.periods_of.get(resource, ()):
            period = self.rules_period(one.period)
            found = availability.evaluate(self._record(one, {}), period, so_far=period.span.start)
            yield (
                f"Contract Period {one.period.number}: notices use {found.allowance_used} of the "
                f"{found.allowance} hours that the allowance excuses."
            )

    def _duties(self, event: Event) -> Iterator[tuple[Enrollment, responses.Duty]]:
        for one in self.participations:
            depleted = one.depleted_at and one.depleted_at <= event.start
            if one.period_id == event.period_id and not depleted:
                resource = one.enrollment
                duty = responses.Duty(
                    resource.name,
                    resource.event_method,
                    resource.event_baseline,
                    one.mw,
                    one.base_load,
                    span_until(event.start, event.end, self.now),
                    event.call(one),
                    resource.dually_committed,
                    sorted(self._disturbed_days[resource.name]),
                )
                yield resource, duty

    def _performance(self, resource: Enrollment, duty: responses.Duty) -> Performance:
        response = duty.response(self._setting)
        return Performance(resource, response, duty.intervals(response))

    def performances(self, event: Event) -> list[Performance]:
        """Of the Resources that had an obligation in the event. Raises MissingInputs."""
        if event not in self._performances:
            found = [self._performance(*one) for one in self._duties(event)]
            self._performances[event] = [one for one in found if one.intervals]
        return self._performances[event]

    def pooled(self, event: Event) -> list[events.Interval]:
        return events.pooled(one.intervals for one in self.performances(event))

    def facts(self, settled: ContractPeriod) -> verification.Facts:
        """Everything here but the meter readings, for a statement's bundle."""
        serving = [
            verification.Serving(
                self._record(one, {}),
                one.period.span,
                self.rules_period(one.period).had_deployment,
                None if one.period.span.end <= self.now else floor_to(self.now),
                settled=one.period == settled,
            )
            for one in self.participations
        ]
        return verification.Facts(
            self.term.span,
            self.reach,
            {one.name: one.meters for one in self.resources},
            sorted(self.hours.items()),
            [
                day
                for day in meters.with_history(self.reach).days()
                if day in self.calendar.holidays
            ],
            self._emergencies,
            serving,
            [[duty for _, duty in self._duties(event)] for event in self.events],
            self._temperatures,
        )

    @cached_property
    def _dispatched(self) -> dict[Enrollment, list[events.Interval]]:
        found: dict[Enrollment, list[events.Interval]] = defaultdict(list)
        for one in (one for event in self.events for one in self.performances(event)):
            found[one.enrollment] += one.intervals if one.response.dispatched else []
        return found

    def event_factor(self, resource: Enrollment | None = None) -> Working:
        """Over the term: the portfolio's, or one Resource's in the events that called it."""
        if resource is None:
            return events.performance([i for event in self.events for i in self.pooled(event)])
        return events.performance(self._dispatched[resource])
