"""Watches, and deployments from the request to the outcome (Section 3.14.5(4))."""

from datetime import datetime, timedelta
from decimal import Decimal

from django.db import transaction
from django.urls import reverse

from ffss import reports
from ffss.models import Award, Deployment, Notice, Rfp, Watch
from ffss.models.service import INSTRUCTED
from ffss.operations import claims
from ffss.operations.common import announce, lock, oblige, review_later
from ffss.queries import records
from ffss.queries.ledger import Ledger
from ffss.rules.terms import REPORT_WITHIN, WARNING_AHEAD, Winter
from portal.accounts.models import Role
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.money import plain
from portal.core.time import (
    HOUR,
    Span,
    close_of,
    day_label,
    floor_to,
    hour_label,
    operating_day,
    time_label,
)
from portal.deadlines import operations as deadlines
from portal.mis.operations import post, post_notice
from portal.system import audit, clock
from portal.system.locks import take_turns

Status = Deployment.Status


def _save_watch(by: Viewer, watch: Watch, notice: str) -> None:
    by.require(Role.ANALYST)
    # Two that overlapped would claw back twice, and an award under way must not miss its Watch.
    take_turns(Rfp)
    winter = Winter.of(operating_day(watch.start))
    if not watch.cancelled:
        if watch.end <= watch.start:
            raise Refused("The end must be later than the start.", field="end")
        if not watch.span.overlap(winter.span):
            raise Refused("A Watch counts only from November 15 through March 15.", field="start")
        if watch.end > Winter(winter.year + 1).span.start:
            raise Refused("This reaches into the next season. Check the year.", field="end")
        if other := records.watches(watch.span).exclude(pk=watch.pk).first():
            raise Refused(f"It overlaps the {other}. Change the end of that one.", field="start")
    watch.save()
    post_notice(str(watch), notice)
    audit.record(by, "ffss.watch", f"{watch}: {notice}", target=watch)
    awards = list(records.all_awards().filter(season=winter.year, revoked=""))
    for qse in {award.qse for award in awards}:
        deadlines.notify(qse, str(watch), notice, url=reverse("ffss:watches"), topic="a Watch")
    for award in awards:
        review_later(award, clock.now() if watch.cancelled else watch.end)


@transaction.atomic
def issue_watch(by: Viewer, *, start: datetime, end: datetime, note: str) -> None:
    notice = f"{note} It runs until {time_label(end)}. FFSS Resources should prepare to deploy."
    _save_watch(by, Watch(start=start, end=end, note=note), notice)


@transaction.atomic
def change_watch(by: Viewer, watch: Watch, *, end: datetime, cancelled: bool = False) -> None:
    watch.end, watch.cancelled = end, cancelled
    _save_watch(by, watch, "It is withdrawn." if cancelled else f"It ends at {time_label(end)}.")


def _carry(deployment: Deployment) -> None:
    """Name the Resource that has the duty when the deployment starts."""
    award = deployment.award
    if deployment.start not in award.span:
        raise Refused("This time is outside the award's season.", field="start")
    others = award.deployments.filter(status__in=INSTRUCTED).exclude(pk=deployment.pk)
    if other := next((one for one in others if deployment.start in one.span), None):
        raise Refused(f"{other.resource} is already deployed at this time.", field="start")
    if not (carrier := Ledger(award).carriers.get(floor_to(deployment.start))):
        raise Refused("No certified Resource carries the award at this time.", field="start")
    deployment.resource = carrier


def _lock(by: Viewer, deployment: Deployment, *statuses: Status) -> None:
    lock(by, deployment.award, Role.ANALYST)
    deployment.refresh_from_db()
    if deployment.status not in statuses:
        raise Refused(f"Someone acted first: it is now “{deployment.get_status_display()}”.")


def _post(deployment: Deployment, verb: str, time: datetime) -> None:
    """The market learns the MW, and only the QSE the Resource."""
    award, day = deployment.award, operating_day(deployment.start)
    instructed = Deployment.objects.filter(status__in=INSTRUCTED)
    together = instructed.filter(**{"start" if verb == "deployed" else "end": time})
    mw = sum(one.award.offer.mw for one in together)
    post_notice(
        f"Firm Fuel Supply Service {verb} at {time_label(time)}",
        f"ERCOT has {verb} {plain(Decimal(mw))} MW of Firm Fuel Supply Service.",
    )
    span = Span.of_days(day)
    own = list(instructed.filter(award__qse=award.qse, start__gte=span.start, start__lt=span.end))
    rows = [
        (
            *(one.resource.name, one.award.offer.mw, one.start, one.end, one.get_reason_display()),
            "; ".join(map(hour_label, one.cancelled_ruc_hours)),
        )
        for one in own
    ]
    last_day = operating_day(max(one.end or one.start for one in own))
    post(reports.INSTRUCTIONS, day_label(day), rows, company=award.qse, day=last_day)


@transaction.atomic
def request(
    by: Viewer, award: Award, *, start: datetime, reason: str, evidence: str, limitations: str = ""
) -> Deployment:
    lock(by, award, Role.PREPARER)
    if award.deployments.filter(status=Status.REQUESTED).exists():
        raise Refused("A request for this award is already waiting for ERCOT.")
    deployment = Deployment(
        award=award,
        status=Status.REQUESTED,
        start=start,
        reason=reason,
        evidence=evidence,
        limitations=limitations,
    )
    _carry(deployment)
    deployment.save()
    announce(by, award, "deployment_requested", f"Request to deploy {deployment}", deployment)
    return deployment


def notice_url(award: Award, kind: Notice.Kind) -> str:
    return f"{reverse('ffss:give-notice', args=[award.pk])}?kind={kind}"


def warning_duty(deployment: Deployment) -> str:
    return f"ffss:warning:{deployment.pk}"


def _fuel_lasts_until(deployment: Deployment) -> datetime:
    """The RFP's duration, less what earlier deployments have run since the last restocking."""
    award, start = deployment.award, deployment.start
    restockings = award.notices.filter(kind=Notice.Kind.RESTOCKING, end__lte=start)
    full = max((one.end for one in restockings if one.stands), default=award.span.start)
    earlier = award.deployments.filter(status__in=INSTRUCTED, end__gt=full, start__lt=start)
    burned = sum((one.span.end - max(one.start, full) for one in earlier), timedelta())
    return start + award.offer.rfp.duration_hours * HOUR - burned


def _expect_warning(deployment: Deployment) -> None:
    """Owed only if the deployment will outlast the reserved fuel."""
    empty = _fuel_lasts_until(deployment)
    if deployment.span.end < empty:
        deadlines.cancel(warning_duty(deployment))
    elif empty - WARNING_AHEAD > clock.now():
        oblige(
            deployment.award.qse,
            warning_duty(deployment),
            f"Warn ERCOT if the fuel of {deployment.resource} will run out at {time_label(empty)}",
            due=empty - WARNING_AHEAD,
            section="3.14.5(4)(g)",
            url=notice_url(deployment.award, Notice.Kind.FUEL_WARNING),
            consequence="A warning less than six hours ahead is flagged as late.",
            lapses=True,
        )


def _instruct(by: Viewer, deployment: Deployment, ruc: Span | None) -> None:
    _carry(deployment)
    deployment.status, winter = Status.DEPLOYED, deployment.award.winter
    if ruc:
        deployment.ruc_start, deployment.ruc_end = ruc.start, ruc.end
    deployment.save()
    _post(deployment, "deployed", deployment.start)
    _expect_warning(deployment)
    announce(by, deployment.award, "deployed", f"VDI: deploy {deployment}", deployment)
    oblige(
        Role.ANALYST,
        f"ffss:report:{winter.year}",
        f"Post the FFSS deployment report for {winter}",
        due=close_of(winter.last_day + REPORT_WITHIN),
        section="3.14.5(11)",
        url=reverse("ffss:reports"),
        consequence="ERCOT is late with the Technical Advisory Committee.",
    )


@transaction.atomic
def approve(
    by: Viewer, deployment: Deployment, *, start: datetime, ruc: Span | None = None
) -> None:
    _lock(by, deployment, Status.REQUESTED)
    deployment.start = start
    _instruct(by, deployment, ruc)


@transaction.atomic
def deny(by: Viewer, deployment: Deployment, *, reason: str) -> None:
    _lock(by, deployment, Status.REQUESTED)
    deployment.status = Status.DENIED
    deployment.save()
    summary = f"Denied: the request to deploy {deployment}"
    announce(by, deployment.award, "deployment_denied", summary, deployment, reason)


@transaction.atomic
def instruct(
    by: Viewer,
    award: Award,
    *,
    start: datetime,
    reason: str,
    evidence: str,
    ruc: Span | None = None,
) -> Deployment:
    """A VDI on ERCOT's own evidence."""
    lock(by, award, Role.ANALYST)
    deployment = Deployment(award=award, start=start, reason=reason, evidence=evidence)
    _instruct(by, deployment, ruc)
    return deployment


@transaction.atomic
def recall(by: Viewer, deployment: Deployment, *, end: datetime) -> None:
    _lock(by, deployment, Status.DEPLOYED, Status.RECALLED)
    award = deployment.award
    if not deployment.start < end <= award.span.end:
        raise Refused("The recall must be after the start, and within the season.", field="end")
    if later := award.deployments.filter(
        status__in=INSTRUCTED, start__gt=deployment.start, start__lt=end
    ).first():
        raise Refused(f"Another deployment starts at {time_label(later.start)}.", field="end")
    former, deployment.end, deployment.status = deployment.end, end, Status.RECALLED
    deployment.save()
    if former and former != end:
        _post(deployment, "recalled", former)
    _post(deployment, "recalled", end)
    _expect_warning(deployment)
    summary = f"Recall of {deployment.resource} at {time_label(end)}"
    announce(by, award, "recalled", summary, deployment)


@transaction.atomic
def record_outcome(
    by: Viewer,
    deployment: Deployment,
    *,
    outcome: str,
    cause: str = "",
    off_line: Span | None = None,
    **averages: Decimal | None,
) -> None:
    """Recording it again corrects it."""
    _lock(by, deployment, Status.RECALLED, Status.CLOSED)
    award = deployment.award
    if deployment.span.end > clock.now():
        raise Refused(f"The deployment runs until {time_label(deployment.span.end)}.")
    if off_line and outcome == Deployment.Outcome.FAILED:
        for one in deployment.notices.filter(kind=Notice.Kind.MAINTENANCE):
            if one.stands and one.span.overlap(off_line) == off_line:
                message = (
                    "That time was approved maintenance, which is not a failure (Section "
                    "8.1.1.2.1.6(10))."
                )
                raise Refused(message, field="outcome")
    deployment.status, deployment.outcome, deployment.cause = Status.CLOSED, outcome, cause
    for name in ("average_hsl", "average_instructed", "average_generation"):
        setattr(deployment, name, averages.get(name))
    try:
        found = records.clawback_of(deployment)
    except Refused as refusal:
        raise Refused(str(refusal), field=str(refusal.field).lower()) from None
    deployment.save()
    claims.expect(deployment)
    effect = (
        f"{found.reason} That claws back {found.working.shown}."
        if found
        else "Nothing is clawed back."
    )
    announce(by, award, "outcome", f"Outcome of the deployment of {deployment}", deployment, effect)
