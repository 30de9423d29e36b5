"""One QSE's records for a term, put through the rules. Pages, reports and runs all read this."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import cached_property

import polars as pl

from ers import determinants
from ers.models import (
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
from ers.rules import availability, baselines, events, terms
from portal.accounts.models import Company
from portal.core.time import DAY, INTERVAL, Span, floor_to, operating_day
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
        self.resources = list({p.enrollment_id: p.enrollment for p in self.participations}.values())
        self.events = list(records.events().filter(period__term=term).exclude(end=None))
        self.span = Span(term.span.start - meters.LOOK_BACK, term.span.end + DAY)
        self._performances: dict[Event, list[Performance]] = {}

    @cached_property
    def energy(self) -> pl.DataFrame:
        return meters.energy(self.qse, self.resources, self.span if self.events else self.term.span)

    @cached_property
    def _energy_by_resource(self) -> dict[tuple[object, ...], pl.DataFrame]:
        return self.energy.partition_by("resource", as_dict=True)

    def _kwh(self, resource: Enrollment, span: Span) -> dict[datetime, Decimal]:
        own = self._energy_by_resource.get((resource.name,), self.energy.clear())
        return meters.kwh_of(own, resource.name, span)

    @cached_property
    def _emergencies(self) -> list[Span]:
        overlapping = Emergency.objects.exclude(end__lte=self.term.span.start)
        return [span_until(one.start, one.end, self.now) for one in overlapping]

    @cached_property
    def _surroundings(self) -> tuple[dict[str, set], dict[datetime, Decimal]]:
        return meters.disturbed_days(self.resources), meters.temperatures(self.span)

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
            after = self._kwh(enrollment, Span(span.start, self.span.end))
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
            for other in self.participations
            if other.enrollment_id == one.enrollment_id and other != one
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
        hourly = determinants.hourly_mw(self.energy.filter(pl.col("time") >= self.term.span.start))
        return {
            one: availability.evaluate(
                self._record(one, hourly[one.enrollment.name]),
                self.rules_period(one.period),
                so_far=None if strict and one.period.span.end <= self.now else floor_to(self.now),
            )
            for one in self.participations
        }

    def allowances(self, resource: Enrollment) -> Iterator[tuple[ContractPeriod, int, int]]:
        """The hours that notices have used, and may use, in each period. It needs no meter data."""
        for one in (one for one in self.participations if one.enrollment == resource):
            period = self.rules_period(one.period)
            found = availability.evaluate(self._record(one, {}), period, so_far=period.span.start)
            yield one.period, found.allowance_used, found.allowance

    def _history(self, resource: Enrollment, call: Span) -> baselines.History:
        """Only the latest ten like days matter to most methods, and a few weeks usually hold them."""
        excluded, temperatures = self._surroundings
        searches = (resource.judged_on or resource.baseline) in ("matching", "regression")
        for reach in (meters.LOOK_BACK,) if searches else (21 * DAY, 42 * DAY, meters.LOOK_BACK):
            kwh = self._kwh(resource, Span(call.start - reach, call.end))
            history = baselines.History(kwh, self.calendar, excluded[resource.name], temperatures)
            if len(history.like(operating_day(call.start))) >= baselines.DAYS_NEEDED:
                break
        return history

    def _performance(self, event: Event, one: Participation, whole: Span) -> Performance:
        resource, call = one.enrollment, event.call(one)
        names = {start: self.hours.get(floor_to(start), "") for start in whole.steps(INTERVAL)}
        mw, base_load = (
            {start: by_name[name] for start, name in names.items() if name in by_name}
            for by_name in (one.mw, one.base_load)
        )
        span = Span(floor_to(whole.start, INTERVAL), whole.end)
        kwh, baseline = self._kwh(resource, span), {}
        if call and mw and not resource.dually_committed:
            baseline = meters.baseline_mwh(resource, self._history(resource, call), call)
        response = events.Response(
            resource.name,
            resource.event_method,
            mw,
            {start: kwh[start] / 1000 for start in names if start in kwh},
            baseline,
            base_load,
            dispatched=call is not None,
            dually_committed=resource.dually_committed,
        )
        return Performance(resource, response, events.intervals(call or whole, response))

    def performances(self, event: Event) -> list[Performance]:
        """Of the Resources that had an obligation in the event. Raises MissingInputs."""
        if event not in self._performances:
            whole = span_until(event.start, event.end, self.now)
            found = [
                self._performance(event, one, whole)
                for one in self.participations
                if one.period_id == event.period_id
                and not (one.depleted_at and one.depleted_at <= event.start)
            ]
            self._performances[event] = [one for one in found if one.intervals]
        return self._performances[event]

    def pooled(self, event: Event) -> list[events.Interval]:
        return events.pooled(one.intervals for one in self.performances(event))

    def event_factor(self, resource: Enrollment | None = None) -> Working:
        """Over the term: the portfolio's, or one Resource's in the events that called it."""
        if resource is None:
            return events.performance([i for event in self.events for i in self.pooled(event)])
        own = (p for e in self.events for p in self.performances(e) if p.enrollment == resource)
        return events.performance([i for p in own if p.response.dispatched for i in p.intervals])
