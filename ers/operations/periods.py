"""Contract Periods: depletion, carry-over and renewal (Section 3.14.3.1(8) and (9))."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date, timedelta
from decimal import Decimal
from secrets import token_hex

from django.db import transaction

from ers.models import ContractPeriod, Enrollment, Event, Offer, Participation, Term
from ers.operations.common import meet, oblige, require_own, tell
from ers.operations.postings import post_period
from ers.operations.settlement import SETTLER, period_of
from ers.queries import records
from ers.queries.ledger import Ledger
from ers.rules import availability, terms
from ers.rules.clearing import draw_groups
from portal.accounts.models import Role
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.money import ZERO, dollars
from portal.core.time import DAY, day_label, operating_day
from portal.settlement.operations import expect_statements
from portal.system import audit, clock, jobs
from portal.system.locks import take_turns
from portal.system.queries import business_calendar, parameters_on


def lock_ledger() -> None:
    """Every change of obligations takes this, so that two cannot both fit under the cap."""
    take_turns(Term)
    list(Term.objects.select_for_update(no_key=True).order_by("pk"))


def check_cap(term: Term) -> None:
    ledger = Ledger.of(terms.cap_year(term.first_day))
    if (left := ledger.left) < 0:
        raise Refused(f"This would pass the ERS Cap for {ledger.label} by {dollars(-left)}.")


def begin(term: Term, number: int, first_day: date) -> ContractPeriod:
    days = {"first_day": first_day, "last_day": term.last_day}
    return term.periods.create(number=number, seed=token_hex(16), **days)


def bind(period: ContractPeriod, offers: Iterable[Offer], **facts: object) -> None:
    for offer in offers:
        one, _ = period.participations.get_or_create(enrollment=offer.enrollment, defaults=facts)
        one.offers.add(offer)


def publish(period: ContractPeriod) -> None:
    """Draw the groups, post the period's documents, and put its settlement on the calendar."""
    serving = list(records.all_participations(period=period))
    totals: dict[str, Decimal] = defaultdict(Decimal)
    for name, mw in (award for one in serving for award in one.mw.items()):
        totals[name] += mw
    groups = {}
    if max(totals.values(), default=ZERO) >= parameters_on(period.first_day)(terms.GROUPS_FROM):
        groups = draw_groups({p.enrollment_id: max(p.mw.values()) for p in serving}, period.seed)
    for one in serving:
        one.group = groups.get(one.enrollment_id, 1)
    Participation.objects.bulk_update(serving, ["group"])
    post_period(period)
    for duty in ("tdsps", "summary"):
        meet(f"{duty}:{period.term_id}:{period.number}")
    if serving:
        expect_statements(SETTLER, period_of(period))


def business_day(period: ContractPeriod, number: int) -> date:
    return business_calendar().add(period.first_day - DAY, number)


def _open_next(period: ContractPeriod) -> ContractPeriod:
    following = begin(period.term, period.number + 1, period.last_day + DAY)
    oblige(
        Role.ANALYST,
        f"renew:{following.pk}",
        f"Decide whether to renew the opt-ins for {following}",
        following.span.start,
        "3.14.3.1(9)",
        url=following.get_absolute_url(),
        consequence="The depleted Resources do not serve in it.",
        lapses=True,
    )
    oblige(
        Role.ANALYST,
        f"summary:{period.term_id}:{following.number}",
        f"Post the ERS summary and groups for {following}",
        business_day(following, 3),
        "3.14.3.4(2)",
        url=following.get_absolute_url(),
        consequence="The portal posts it, and corrects it after a renewal.",
    )
    _on_start(following)
    return following


def _on_start(period: ContractPeriod) -> None:
    key = f"{period.pk}:{period.first_day}"
    jobs.enqueue("ers.period_starts", key=key, at=period.span.start, period_id=period.pk)
    oblige(
        Role.ANALYST,
        f"terms:{period.pk}",
        f"Send each QSE its terms for {period}",
        business_day(period, 2),
        "3.14.3.1(9)",
        url=period.get_absolute_url(),
        consequence="The portal sends them as the period starts.",
    )


def send_terms(period: ContractPeriod) -> None:
    serving, url = list(records.all_participations(period=period)), period.get_absolute_url()
    for qse in sorted({one.enrollment.qse for one in serving}):
        own = [one for one in serving if one.enrollment.qse == qse]
        body = "\n".join(f"{one.enrollment}: {', '.join(sorted(one.mw))}" for one in own)
        tell(qse, f"Your terms for {period}, from {day_label(period.first_day)}", body, url=url)
        if any(offer.opt_in and not offer.revoked for one in own for offer in one.offers.all()):
            oblige(
                qse,
                f"revoke:{period.pk}:{qse.pk}",
                f"Revoke any renewal opt-in for the periods after {period}, if you wish",
                business_day(period, 1),
                "3.14.3.1(9)",
                url=url,
                consequence="ERCOT may renew those Resources again.",
                lapses=True,
            )
    meet(f"terms:{period.pk}")


def after_release(event: Event) -> list[Participation]:
    """Mark who is depleted. If anyone is, the period ends that day and the rest carry on."""
    period, term = event.period, event.period.term
    values, hours = parameters_on(term.first_day), records.hours_of(term)
    events, serving = list(period.events.all()), list(records.all_participations(period=period))
    used = {}
    for one in serving:
        committed = [start for start, name in hours.items() if name in one.mw]
        calls = [call for each in events if (call := each.call(one))]
        one.depleted_at = availability.depletion(calls, committed, one.carried, values)
        times = (availability.deployed_time(call, committed) for call in calls)
        used[one] = sum(times, one.carried)
    Participation.objects.bulk_update(serving, ["depleted_at"])
    if not (ends := [one.depleted_at for one in serving if one.depleted_at]):
        return []
    period.last_day = min(operating_day(min(ends) - timedelta(seconds=1)), term.last_day)
    period.save()
    publish(period)
    if period.last_day < term.last_day:
        following = term.periods.filter(number=period.number + 1).first() or _open_next(period)
        following.participations.filter(renewed=False).delete()
        for one in serving:
            if not one.depleted_at:
                bind(following, one.offers.all(), carried=used[one])
        publish(following)
    return [one for one in serving if one.depleted_at == event.end]


def renewable(period: ContractPeriod) -> list[Offer]:
    """The opt-ins of the Resources that were depleted in the period before."""
    depleted = Participation.objects.filter(
        period__term=period.term, period__number=period.number - 1
    )
    resources = depleted.exclude(depleted_at=None).values("enrollment")
    found = Offer.objects.filter(enrollment__in=resources, opt_in=True, revoked=False)
    return list(found.filter(awarded_mw__gt=0).select_related("enrollment__qse", "time_period"))


def may_renew(period: ContractPeriod) -> bool:
    """Until it starts. A period in which nobody serves can instead be started tomorrow."""
    idle = not period.participations.exists() and clock.today() < period.last_day
    return period.number > 1 and (clock.today() < period.first_day or idle)


@transaction.atomic
def renew(by: Viewer, period: ContractPeriod, *, time_periods: Collection[str]) -> None:
    """The choice replaces any earlier one for this period."""
    by.require(Role.ANALYST)
    lock_ledger()
    period.refresh_from_db()
    if not may_renew(period):
        raise Refused("Opt-ins are renewed before a later Contract Period starts.")
    if clock.today() >= period.first_day:
        period.first_day = clock.today() + DAY
        period.save()
        _on_start(period)
    period.participations.filter(renewed=True).delete()
    offers = renewable(period)
    bind(period, (o for o in offers if o.time_period.name in time_periods), renewed=True)
    check_cap(period.term)
    publish(period)
    meet(f"renew:{period.pk}")
    chosen = ", ".join(sorted(time_periods)) or "no Time Period"
    summary = f"ERCOT renewed the opt-ins for {chosen} in {period}"
    for qse in sorted({offer.enrollment.qse for offer in offers}):
        tell(qse, summary, "They serve on their first terms.", url=period.get_absolute_url())
    audit.record(by, "ers.renewed", summary, target=period)


@transaction.atomic
def revoke(by: Viewer, resource: Enrollment) -> None:
    require_own(by, resource.qse)
    lock_ledger()
    period = records.period_on(clock.today())
    if not period or period.term != resource.term or period.number == 1:
        raise Refused("An opt-in can be revoked only once a later Contract Period has started.")
    if clock.today() > (last_day := business_day(period, 1)):
        raise Refused(f"The last day to revoke was {day_label(last_day)}, the first Business Day.")
    if not resource.offers.filter(opt_in=True, revoked=False).update(revoked=True):
        raise Refused(f"{resource} has no opt-in to revoke.")
    post_period(period)
    for later in period.term.periods.filter(number__gt=period.number):
        later.participations.filter(enrollment=resource, renewed=True).delete()
        publish(later)
    meet(f"revoke:{period.pk}:{resource.qse_id}")
    summary = f"The renewal opt-in of {resource} was revoked for the periods after {period}"
    audit.record(by, "ers.opt_in_revoked", summary, target=resource, company=resource.qse)
