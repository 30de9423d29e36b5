"""Requests for Proposals (Section 3.14.3.1)."""

from datetime import date, datetime
from decimal import Decimal

from django.db import transaction

from ers import reports
from ers.models import Enrollment, Site, Term, TimePeriod
from ers.operations.common import lock, meet, oblige, tell
from ers.operations.postings import site_cells
from ers.rules.terms import DEFAULT_BLOCKS, overlap
from portal.accounts.models import Role
from portal.accounts.queries import qses
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.time import DAY, close_of, time_label
from portal.mis.operations import post, post_notice
from portal.system import audit, clock
from portal.system.locks import take_turns


def _require_draft(by: Viewer, term: Term) -> None:
    by.require(Role.ANALYST)
    lock(term)
    if term.state != Term.State.DRAFT:
        raise Refused("This RFP has been issued, so its terms are fixed.")


@transaction.atomic
def draft(
    by: Viewer,
    term: Term | None = None,
    *,
    first_day: date,
    last_day: date,
    closes_at: datetime,
    award_by: date,
) -> Term:
    """A new draft starts with the latest term's Time Periods, or else the default ones."""
    by.require(Role.ANALYST)
    take_turns(Term)
    if term:
        _require_draft(by, term)
    if not first_day <= last_day < first_day + 366 * DAY:
        raise Refused("A term ends after it starts, and within a year.", field="last_day")
    if closes_at <= clock.now():
        raise Refused("Offers must close in the future.", field="closes_at")
    if close_of(award_by) <= closes_at or award_by > first_day - 2 * DAY:
        message = "Award after the close, and two days before the term so that TDSPs get 24 hours."
        raise Refused(message, field="award_by")
    others = Term.objects.exclude(pk=term.pk if term else 0)
    if clash := others.filter(first_day__lte=last_day, last_day__gte=first_day).first():
        raise Refused(f"These days overlap the term {clash}.", field="first_day")
    saved, latest = term or Term(), others.first()
    blocks = (latest and latest.blocks) or DEFAULT_BLOCKS
    saved.first_day, saved.last_day = first_day, last_day
    saved.closes_at, saved.award_by = closes_at, award_by
    saved.save()
    for block in () if term else blocks:
        saved.time_periods.create(name=block.name, days=block.days, endings=list(block.endings))
    audit.record(by, "ers.rfp_drafted", f"The ERS RFP for {saved} was drafted", target=saved)
    return saved


@transaction.atomic
def set_time_period(
    by: Viewer,
    period: TimePeriod,
    *,
    name: str,
    days: str,
    endings: list[int],
    mw_limit: Decimal | None,
    cost_limit: Decimal | None,
) -> None:
    term = period.term
    _require_draft(by, term)
    if term.time_periods.filter(name__iexact=name).exclude(pk=period.pk or 0).exists():
        raise Refused("Another Time Period has this name.", field="name")
    period.name, period.days, period.endings = name, days, sorted(set(endings))
    period.mw_limit, period.cost_limit = mw_limit, cost_limit
    period.save()
    if clash := overlap(term.blocks):
        raise Refused(f"{clash[0]} and {clash[1]} would share an hour.", field="endings")


@transaction.atomic
def remove_time_period(by: Viewer, period: TimePeriod) -> None:
    _require_draft(by, period.term)
    period.delete()


@transaction.atomic
def set_limits(
    by: Viewer, period: TimePeriod, *, mw_limit: Decimal | None, cost_limit: Decimal | None
) -> None:
    """Limits can move until the award, which is how ERCOT stays under the ERS Cap."""
    by.require(Role.ANALYST)
    lock(period.term)
    if period.term.state == Term.State.AWARDED:
        raise Refused("This term has been awarded.")
    period.mw_limit, period.cost_limit = mw_limit, cost_limit
    period.save()
    summary = f"The limits of {period} for {period.term} were set"
    audit.record(by, "ers.limits_set", summary, target=period.term)


@transaction.atomic
def issue(by: Viewer, term: Term) -> None:
    _require_draft(by, term)
    if not term.time_periods.exists() or term.closes_at <= clock.now():
        raise Refused("An RFP needs a Time Period, and a close that is still to come.")
    term.state = Term.State.ISSUED
    term.save()
    url, subject = term.get_absolute_url(), f"ERS Request for Proposals, {term}"
    text = f"ERCOT is buying ERS for {term.days_label}. Offers close {time_label(term.closes_at)}."
    post_notice(subject, text)
    meet(f"rfp:{term.first_day}")
    oblige(
        Role.ANALYST,
        f"award:{term.pk}",
        f"Award ERS for {term}",
        term.award_by,
        "3.14.3.1(12)",
        url=url,
        consequence="QSEs and TDSPs hear late. Once the term starts it cannot be awarded.",
    )
    for key, title, due, section in (
        ("tdsps", "Give each TDSP its list of ERS sites", term.span.start - DAY, "3.14.3.4(4)"),
        ("summary", "Post the ERS summary and groups", term.span.start, "3.14.3.4(2)"),
    ):
        consequence = "The award posts it."
        title = f"{title} for {term}"
        oblige(
            Role.ANALYST,
            f"{key}:{term.pk}:1",
            title,
            due,
            section,
            url=url,
            consequence=consequence,
        )
    for qse in qses():
        tell(qse, subject, text, url=url)
        earlier = Enrollment.objects.filter(qse=qse, term__first_day__lt=term.first_day)
        if last := earlier.order_by("term__first_day").last():
            sites = Site.objects.filter(term=last.term_id, enrollment__qse=qse)
            rows = [site_cells(s, term) for s in sites.select_related("enrollment", "tdsp")]
            post(reports.PREFILLED, str(term), rows, company=qse)
            oblige(
                qse,
                f"offer:{term.pk}:{qse.pk}",
                f"Identify and offer ERS Resources for {term}",
                term.closes_at,
                "3.14.3.1",
                url=url,
                consequence="No offer is taken after the close.",
                lapses=True,
            )
    audit.record(by, "ers.rfp_issued", f"The ERS RFP for {term} was issued", target=term)
