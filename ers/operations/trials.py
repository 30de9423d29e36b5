"""Notices, self-test schedules and ERCOT's tests (Sections 8.1.3.1.3.2 and 8.1.3.2)."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from itertools import pairwise
from typing import Any

from django.db import transaction
from django.db.models import Q

from ers import reports
from ers.models import (
    Absence,
    Enrollment,
    Event,
    Participation,
    Suspension,
    Term,
    Trial,
    span_until,
)
from ers.operations import suspensions
from ers.operations.awards import self_tests_due
from ers.operations.common import correct_reports, lock, meet, require_awarded, require_own, tell
from ers.operations.postings import no_test_before, post_test_designations
from ers.queries import meters, records
from ers.queries.portfolio import Portfolio
from ers.rules import baselines, events, responses, terms
from portal.accounts.models import Company, Role
from portal.accounts.viewer import Viewer
from portal.core.errors import MissingInputs, Refused
from portal.core.money import ONE, ZERO, rounded
from portal.core.time import (
    DAY,
    HOUR,
    INTERVAL,
    Span,
    day_label,
    floor_to,
    operating_day,
    time_label,
)
from portal.mis.operations import post
from portal.system import audit, clock, jobs
from portal.system.queries import business_calendar, parameters_on


def require_in_term(resource: Enrollment, span: Span, field: str) -> None:
    if resource.term.span.overlap(span) != span:
        raise Refused(f"It must lie within the term, {resource.term.days_label}.", field=field)


def record_absence(by: Viewer, resource: Enrollment, span: Span, given: date | None) -> None:
    require_awarded(resource)
    resource.absences.create(start=span.start, end=span.end, given=given)
    summary = f"{resource} is {'unavailable' if given else 'excused by a TDSP outage'}, {span}"
    audit.record(by, "ers.absence", summary, target=resource, company=resource.qse)
    correct_reports(resource)


@transaction.atomic
def cancel_notice(by: Viewer, notice: Absence) -> None:
    """Hours that have not begun go back into service, and to the allowance."""
    resource, next_hour = notice.enrollment, floor_to(clock.now()) + HOUR
    require_own(by, resource.qse)
    lock(resource)
    if not notice.given or notice.end <= next_hour:
        raise Refused("Only the hours of a notice that are still to come can be cancelled.")
    freed = Span(max(notice.start, next_hour), notice.end)
    row = Absence.objects.filter(pk=notice.pk)
    if notice.start < next_hour:
        row.update(end=next_hour)
    else:
        row.delete()
    summary = f"{resource} is available after all, {freed}"
    audit.record(by, "ers.notice_cancelled", summary, target=resource, company=resource.qse)


def check_schedule(resource: Enrollment, tests: Sequence[Mapping[str, Any]]) -> None:
    wanted = {(test["start"], test["end"], test["mw"]) for test in tests}
    for start, end, _ in wanted:
        if end - start < INTERVAL:
            raise Refused("A self-test ends at least 15 minutes after it starts.")
        require_in_term(resource, Span(start, end), "")
    if any(one[1] > later[0] for one, later in pairwise(sorted(wanted))):
        raise Refused("Two self-tests overlap. List each run once.")
    if clock.today() <= (due := self_tests_due(resource.term)):
        return
    filed = set(resource.trials.filter(kind=Trial.Kind.SELF).values_list("start", "end", "mw"))
    if len(wanted) > len(filed):
        raise Refused(
            f"Since {day_label(due)}, the schedule cannot grow past {len(filed)} test(s)."
        )
    for start, _, _ in sorted(wanted ^ filed):
        last_day = business_calendar().add(operating_day(start), -terms.NOTICE_BUSINESS_DAYS)
        if clock.today() > last_day:
            message = f"The last day to change a test on {day_label(operating_day(start))} was "
            raise Refused(f"{message}{day_label(last_day)}.")


@transaction.atomic
def set_schedule(by: Viewer, resource: Enrollment, tests: Sequence[Mapping[str, Any]]) -> None:
    require_own(by, resource.qse)
    lock(resource)
    check_schedule(resource, tests)
    kept = [resource.trials.get_or_create(kind=Trial.Kind.SELF, **test)[0].pk for test in tests]
    resource.trials.filter(kind=Trial.Kind.SELF).exclude(pk__in=kept).delete()
    meet(f"self-tests:{resource.pk}")


def _require_recovered(serving: Participation, test: Span) -> None:
    for event in serving.period.events.all():
        deployed = serving.group == 1 or event.second_start
        busy = terms.with_recovery(span_until(event.start, event.end, clock.now()))
        if deployed and busy.overlap(test):
            message = f"It was deployed, and is recovering until {time_label(busy.end)}."
            raise Refused(message, field="start")


@transaction.atomic
def record_test(by: Viewer, resource: Enrollment, *, start: datetime, end: datetime) -> None:
    """Of a suspended Resource that has asked for it, this is its reinstatement test."""
    by.require(Role.ANALYST)
    lock(resource)
    require_awarded(resource)
    span = Span(start, end)
    if start > clock.now():
        raise Refused("Record a test when it starts, so that it stays unannounced.", field="start")
    if not start < end <= start + DAY or ONE not in events.fractions(span).values():
        raise Refused(
            "A test needs a full interval after its ramp, and ends in a day.", field="end"
        )
    if resource.trials.filter(start__lt=end, end__gt=start).exists():
        raise Refused("It overlaps another test of this Resource.", field="start")
    offers = list(resource.offers.filter(awarded_mw__gt=0).order_by("-awarded_mw"))
    kind = Trial.Kind.REINSTATEMENT
    if not Suspension.objects.filter(
        enrollment=resource, status=Suspension.Status.REQUESTED
    ).exists():
        kind, day = Trial.Kind.UNANNOUNCED, operating_day(start)
        name = records.hours_of(resource.term).get(floor_to(start))
        serving = resource.participations.filter(period=records.period_on(day)).first()
        offers = list(serving.offers.filter(time_period__name=name)) if serving else []
        if not serving or not offers or (serving.depleted_at or end) <= start:
            raise Refused(f"{resource} is not committed in that hour.", field="start")
        _require_recovered(serving, span)
        if (free_until := no_test_before(resource)) and day < free_until:
            message = f"{resource} has proven itself, and cannot be tested before "
            raise Refused(f"{message}{day_label(free_until)}.", field="start")
    terms_of = {"mw": offers[0].awarded_mw or ZERO, "base_load": offers[0].base_load}
    resource.trials.create(kind=kind, start=start, end=end, **terms_of)
    subject = f"{kind.label} of {resource}: VDI at {time_label(start)}"
    body = f"It is released at {time_label(end)}. Upload its meter data afterwards."
    tell(resource.qse, subject, body, url=resource.get_absolute_url())
    audit.record(by, "ers.test", subject, target=resource, company=resource.qse)
    jobs.enqueue("ers.measure")


def _factor(trial: Trial) -> Decimal:
    resource, span, name = trial.enrollment, trial.span, trial.enrollment.name
    calendar, reach = business_calendar(), meters.with_history(span)
    energy = meters.energy(resource.qse, [resource], reach)
    if trial.kind == Trial.Kind.SELF:
        starts = span.steps(INTERVAL)
        output = baselines.History(energy.kwh(name, Span(starts[0], span.end)), calendar)
        return min(max(*map(output.reading, starts), ZERO) / 250 / trial.mw, ONE)
    # A test asks for one MW throughout, as if its hours were a Time Period of their own.
    duty = responses.Duty(
        name,
        resource.event_method,
        resource.event_baseline,
        mw={trial.kind: trial.mw},
        base_load={trial.kind: trial.base_load},
        event=span,
        call=span,
        dually_committed=False,
        disturbed_days=sorted(meters.disturbed_days([resource])[name]),
    )
    hours = dict.fromkeys(span.hours(), trial.kind)
    setting = responses.Setting(energy.kwh, hours, calendar, meters.temperatures(reach))
    return events.performance(duty.intervals(duty.response(setting))).value


def _judge(trial: Trial) -> None:
    resource, factor, before = trial.enrollment, _factor(trial), (trial.factor, trial.passed)
    line = parameters_on(operating_day(trial.start))(terms.PASSING)
    trial.passed = terms.reaches(factor, ONE if trial.kind == Trial.Kind.SELF else line)
    trial.factor = rounded(factor, 6)
    if (trial.factor, trial.passed) == before:
        return
    trial.save()
    judged = Trial.objects.filter(enrollment__term=resource.term, enrollment__qse=resource.qse)
    rows = [
        (t.enrollment.name, t.get_kind_display(), t.start, t.end, t.mw, t.factor, t.result)
        for t in judged.exclude(passed=None).select_related("enrollment")
    ]
    post(reports.TEST_RESULTS, str(resource.term), rows, company=resource.qse)
    subject = f"{trial.result}: {trial.get_kind_display()} of {resource}"
    tell(resource.qse, subject, url=resource.get_absolute_url())
    suspensions.after_test(trial)
    post_test_designations(resource.qse)


def _note_successes(term: Term, qse: Company) -> set[Event]:
    """Returns the deployments whose meter data is still missing."""
    portfolio, unmetered, latest = Portfolio(term, qse), set(), {}
    passing = portfolio.values(terms.PASSING)
    for event in portfolio.events:
        try:
            called = [one for one in portfolio.performances(event) if one.response.dispatched]
        except MissingInputs:
            unmetered.add(event)
            continue
        for one in called:
            if terms.reaches(events.performance(one.intervals).value, passing):
                latest[one.enrollment] = event.end
    changed = [one for one in portfolio.resources if one.last_success != latest.get(one)]
    for resource in changed:
        Enrollment.objects.filter(pk=resource.pk).update(last_success=latest.get(resource))
        if resource in latest:
            suspensions.after_success(resource)
    if changed:
        post_test_designations(qse)
    return unmetered


@transaction.atomic
def measure(corrected_qse: int | None = None) -> None:
    """Judge the tests and deployments whose meter data has arrived, or has been corrected."""
    released = records.events().exclude(end=None)
    for term in Term.objects.filter(periods__events__in=released).distinct():
        waiting = list(released.filter(period__term=term, measured=False))
        corrected = None if term.reported_on else corrected_qse
        qses = [qse for qse in records.qses_in(term) if waiting or qse.pk == corrected]
        unmetered = {event for qse in qses for event in _note_successes(term, qse)}
        done = [event.pk for event in waiting if event not in unmetered]
        Event.objects.filter(pk__in=done).update(measured=True)
    ended = Trial.objects.select_for_update(of=["self"]).filter(end__lte=clock.now())
    again = Q(enrollment__qse=corrected_qse or 0, enrollment__term__reported_on=None)
    for trial in ended.filter(Q(passed=None) | again):
        with suppress(MissingInputs):
            _judge(trial)
