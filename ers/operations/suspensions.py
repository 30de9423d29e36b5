"""Suspension and reinstatement (Section 8.1.3.3). The portal proposes; a Reviewer decides."""

from collections.abc import Iterator, Mapping
from datetime import date

from django.db import transaction
from django.db.models import Max

from ers.models import BaselineType, Enrollment, Participation, Suspension, Term, Trial
from ers.operations.common import correct_reports, lock, require_awarded, require_own, tell
from ers.queries import records
from ers.queries.portfolio import Portfolio
from ers.rules import availability, events, terms
from portal.accounts.models import Company, Role
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.money import plain
from portal.core.time import DAY, day_label
from portal.system import audit, jobs

Status = Suspension.Status
AVAILABILITY, EVENTS, PORTFOLIO = "Availability", "Event performance", "Portfolio"
TESTS, DUAL = "Two failed tests", "Dual commitment"
Results = Mapping[Participation, availability.Availability]


def _propose(
    term: Term, qse: Company, resource: Enrollment | None, ground: str, count: int, finding: str
) -> Suspension:
    proposal, created = Suspension.objects.get_or_create(
        term=term,
        qse=qse,
        enrollment=resource,
        ground=ground,
        defaults={"terms": count, "finding": finding},
    )
    undecided = Suspension.objects.filter(pk=proposal.pk, status=Status.PROPOSED)
    undecided.update(terms=count, finding=finding)
    for party in (Role.REVIEWER, qse) if created else ():
        subject = f"Proposed: suspend {proposal} from ERS for {count} term{'s' * (count > 1)}"
        tell(party, subject, finding, url=proposal.get_absolute_url())
    return proposal


def _findings(
    portfolio: Portfolio, results: Results
) -> Iterator[tuple[Enrollment | None, str, int, str]]:
    values = portfolio.values
    available = availability.portfolio(list(results.values())).value
    performed = portfolio.event_factor().value
    if not terms.reaches(min(available, performed), values(terms.PASSING)):
        finding = (
            f"The portfolio's availability factor is {plain(available, 4)} and its event "
            f"performance factor is {plain(performed, 4)}. Each must reach {values(terms.PASSING)}."
        )
        yield None, PORTFOLIO, 1, finding
    for resource in portfolio.resources:
        own = availability.over_term([results[one] for one in portfolio.periods_of[resource]])
        for ground, rule, factor, whole in (
            (AVAILABILITY, availability.suspension_terms, own, available),
            (EVENTS, events.suspension_terms, portfolio.event_factor(resource).value, performed),
        ):
            if count := rule(factor, whole, values):
                finding = (
                    f"Its {ground.lower()} factor is {plain(factor, 4)}, in a portfolio that "
                    f"failed with {plain(whole, 4)}."
                )
                yield resource, ground, count, finding


def propose_for(portfolio: Portfolio, results: Results) -> None:
    """An undecided proposal that the figures no longer support is withdrawn."""
    term, qse = portfolio.term, portfolio.qse
    kept = [_propose(term, qse, *finding).pk for finding in _findings(portfolio, results)]
    stale = Suspension.objects.filter(term=term, qse=qse, status=Status.PROPOSED)
    stale.filter(ground__in=(AVAILABILITY, EVENTS, PORTFOLIO)).exclude(pk__in=kept).update(
        status=Status.EXCUSED, reason="The corrected figures no longer support it."
    )


def after_test(trial: Trial) -> None:
    resource, same = trial.enrollment, records.same_resource(trial.enrollment)
    if trial.kind == Trial.Kind.REINSTATEMENT:
        waiting = Suspension.objects.filter(enrollment__in=same, status=Status.REQUESTED)
        waiting.update(status=Status.REINSTATED if trial.passed else Status.IMPOSED)
        return
    tests = Trial.objects.filter(enrollment__in=same, kind=Trial.Kind.UNANNOUNCED)
    if success := same.aggregate(last=Max("last_success"))["last"]:
        tests = tests.filter(start__gte=success)
    if [one.passed for one in tests.exclude(passed=None)][-2:] == [False, False]:
        finding = "It failed two unannounced tests in a row."
        _propose(resource.term, resource.qse, resource, TESTS, 1, finding)


def after_success(resource: Enrollment) -> None:
    proposed = Suspension.objects.filter(enrollment__in=records.same_resource(resource))
    proposed.filter(ground=TESTS, status=Status.PROPOSED).update(
        status=Status.EXCUSED, reason="A successful deployment supersedes its failed tests."
    )


def _days(suspension: Suspension) -> tuple[date, date]:
    """From the day after its current or latest obligation, for whole standard terms."""
    held = Participation.objects.filter(enrollment__qse=suspension.qse)
    if suspension.enrollment:
        held = held.filter(enrollment__name=suspension.enrollment.name)
    first = last = held.aggregate(day=Max("period__term__last_day"))["day"]
    for _ in range(suspension.terms):
        _, last = terms.standard_term(last + DAY)
    return first + DAY, last


@transaction.atomic
def decide(
    by: Viewer, suspension: Suspension, *, count: int, reason: str, recoup: bool = False
) -> None:
    """Mitigating factors may shorten it, down to no term at all."""
    by.require(Role.REVIEWER)
    lock(suspension)
    if suspension.status != Status.PROPOSED:
        raise Refused("Someone acted first: this has been decided.")
    if count > suspension.terms:
        raise Refused(f"The Protocols allow {suspension.terms} term(s) at most.", field="count")
    if recoup and not count:
        raise Refused("Payments are recouped only with a suspension.", field="recoup")
    suspension.terms, suspension.reason, suspension.recoup = count, reason, recoup
    suspension.status, summary = Status.EXCUSED, f"{suspension} is not suspended from ERS"
    if count:
        suspension.status = Status.IMPOSED
        suspension.first_day, suspension.last_day = _days(suspension)
        summary = f"{suspension} is suspended from ERS through {day_label(suspension.last_day)}"
    suspension.save()
    url = suspension.get_absolute_url()
    tell(suspension.qse, summary, reason, url=url)
    if recoup:
        body = "The next run of each Contract Period takes them back."
        tell(
            Role.ANALYST,
            f"Recoup the payments of {suspension} for {suspension.term}",
            body,
            url=url,
        )
    audit.record(
        by, "ers.suspension", summary, target=suspension, company=suspension.qse, comment=reason
    )


@transaction.atomic
def request_reinstatement(by: Viewer, suspension: Suspension) -> None:
    require_own(by, suspension.qse)
    lock(suspension)
    if suspension.status != Status.IMPOSED or not suspension.enrollment:
        raise Refused("Only a suspended Resource can ask for a reinstatement test.")
    same = Suspension.objects.filter(enrollment=suspension.enrollment, status=Status.IMPOSED)
    same.update(status=Status.REQUESTED)
    summary = f"{suspension.qse} asks for a reinstatement test of {suspension}"
    tell(Role.ANALYST, summary, url=suspension.get_absolute_url())
    audit.record(by, "ers.reinstatement", summary, target=suspension, company=suspension.qse)


def _revised(by: Viewer, resource: Enrollment, summary: str, reason: str) -> None:
    tell(resource.qse, summary, reason, url=resource.get_absolute_url())
    audit.record(by, "ers.finding", summary, target=resource, company=resource.qse, comment=reason)
    correct_reports(resource)
    jobs.enqueue("ers.measure", corrected_qse=resource.qse_id)


@transaction.atomic
def find_dual_commitment(by: Viewer, resource: Enrollment, *, found: bool, reason: str) -> None:
    by.require(Role.REVIEWER)
    require_awarded(resource)
    resource.dually_committed = found
    resource.save(update_fields=["dually_committed"])
    if found:
        _propose(resource.term, resource.qse, resource, DUAL, 1, reason)
    else:
        proposed = Suspension.objects.filter(enrollment=resource, status=Status.PROPOSED)
        proposed.filter(ground=DUAL).delete()
    finding = "dually committed, which counts as failure" if found else "not dually committed"
    _revised(by, resource, f"{resource} was {finding} in {resource.term}", reason)


@transaction.atomic
def judge_on(by: Viewer, resource: Enrollment, *, baseline: str, reason: str) -> None:
    """Section 8.1.3.1.4(2)(b)(v): only if the Load met its obligation on that baseline."""
    by.require(Role.REVIEWER)
    require_awarded(resource)
    if resource.kind != Enrollment.Kind.LOAD or baseline == resource.baseline:
        raise Refused("Choose a default baseline other than the Load's own.", field="baseline")
    Enrollment.objects.filter(pk=resource.pk).update(judged_on=baseline)
    portfolio, name = Portfolio(resource.term, resource.qse), BaselineType(baseline).label
    factor = portfolio.event_factor(resource).value
    if not terms.reaches(factor, portfolio.values(terms.PASSING)):
        raise Refused(f"On {name} its ERSEPF is {plain(factor, 4)}, which fails.", field="baseline")
    _revised(by, resource, f"The events of {resource} are judged on {name}", reason)
