"""What an award's records leave someone to do, kept on their calendar."""

from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from django.db.models import Q, QuerySet

from ffss.models import Award, Deployment, Flag, Notice
from ffss.operations import certification
from ffss.operations.common import oblige
from ffss.queries import records
from ffss.queries.ledger import Ledger
from ffss.rules.terms import TESTING
from portal.accounts.models import Company, Role
from portal.core.time import HOUR, close_of, operating_day
from portal.deadlines import operations as deadlines
from portal.deadlines.models import Obligation
from portal.system import clock
from portal.system.queries import business_calendar

# The Protocols give ERCOT no date for these decisions.
_TO_ANSWER = HOUR
_BUSINESS_DAYS_TO_DECIDE = 10


class _Decision(NamedTuple):
    role: Role
    title: str
    due: datetime
    section: str
    url: str


def _of_the_control_room(award: Award) -> Iterator[tuple[str, _Decision]]:
    soon = clock.now() + _TO_ANSWER
    for one in award.deployments.select_related("resource"):
        url = one.get_absolute_url()
        if one.status == Deployment.Status.REQUESTED:
            title, due = f"Answer the request to deploy {one}", max(one.start, soon)
            yield f"request:{one.pk}", _Decision(Role.ANALYST, title, due, "3.14.5(4)(b)", url)
        elif one.instructed and not one.outcome:
            title = f"Record the recall and outcome of {one}"
            due = max(close_of(records.initial_statement_due(operating_day(one.start))), soon)
            yield f"outcome:{one.pk}", _Decision(Role.ANALYST, title, due, f"{TESTING}(10)", url)
    for notice in award.notices.filter(status=Notice.Status.REQUESTED).select_related("resource"):
        title, due, url = f"Answer: {notice}", max(notice.start, soon), notice.get_absolute_url()
        yield f"notice:{notice.pk}", _Decision(Role.ANALYST, title, due, "3.14.5(4)", url)


def _of_a_reviewer(award: Award) -> Iterator[tuple[str, _Decision]]:
    due = close_of(business_calendar().add(clock.today(), _BUSINESS_DAYS_TO_DECIDE))
    for flag in award.flags.filter(status=Flag.Status.OPEN).select_related("resource"):
        title, url = f"Decide whether to decertify {flag.resource}", flag.get_absolute_url()
        yield f"flag:{flag.pk}", _Decision(Role.REVIEWER, title, due, f"{TESTING}(18)", url)
    for one in award.decertifications.filter(plan_agreed=True, replaced=False, recertified_at=None):
        if certification.new_test(one):
            title, url = f"Decide whether to recertify {one.resource}", one.get_absolute_url()
            yield f"recertify:{one.pk}", _Decision(Role.REVIEWER, title, due, f"{TESTING}(21)", url)


def _unmet() -> QuerySet[Obligation]:
    states = (Obligation.State.OPEN, Obligation.State.MISSED)
    return Obligation.objects.filter(program="ffss", state__in=states)


def _keep_decisions(award: Award) -> None:
    prefix = f"ffss:decide:{award.pk}:"
    owed = {
        prefix + key: one for key, one in (*_of_the_control_room(award), *_of_a_reviewer(award))
    }
    known = set(_unmet().filter(key__startswith=prefix).values_list("key", flat=True))
    for key in known - set(owed):
        deadlines.meet(key)
    for key, one in owed.items():
        if key not in known:
            oblige(one.role, key, one.title, due=one.due, section=one.section, url=one.url)


def _keep_readiness(ledger: Ledger) -> None:
    """The full award is owed from the first hour, and the plan shows whether it is there."""
    award, first = ledger.award, ledger.span.start
    key, mw = f"ffss:ready:{award.pk}", award.offer.mw
    if clock.now() < first:
        oblige(
            award.qse,
            key,
            f"Have the full award of {award} available",
            due=first,
            section=f"{TESTING}(6)",
            url=award.plan_url(award.primary),
            consequence="The availability factor starts low, which cuts the fee at once.",
        )
    unknown = {start for hours in ledger.unplanned.values() for start in hours}
    full = (h.start for h in ledger.hours if h.start not in unknown and h.capacity(mw) == mw)
    if (ready := next(full, None)) and ready <= max(first, clock.now()):
        deadlines.meet(key)
    else:
        deadlines.reopen(key)


def _of_the_qse(award: Award) -> QuerySet[Obligation]:
    """Those that lead to one of the award's pages, and its yearly tests."""
    tests = [f"ffss:test:{award.season}:{resource.pk}" for resource in award.resources]
    own = Q(url__startswith=award.get_absolute_url()) | Q(key__in=tests)
    return _unmet().filter(own, company=award.qse)


def keep(ledger: Ledger) -> None:
    award = ledger.award
    if not award.revoked:
        _keep_decisions(award)
        _keep_readiness(ledger)
        return
    decisions = _unmet().filter(key__startswith=f"ffss:decide:{award.pk}:")
    for key in (decisions | _of_the_qse(award)).values_list("key", flat=True):
        deadlines.cancel(key)


def hand_over(award: Award, qse: Company) -> None:
    _of_the_qse(award).update(company=qse)
