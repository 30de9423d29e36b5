"""Offers and self-provision (Sections 3.14.3.1(7) and 3.14.3.2)."""

from datetime import date
from decimal import ROUND_UP, Decimal

from django.db import transaction
from django.db.models import QuerySet

from ers.models import Enrollment, Offer, Participation, Term
from ers.operations.common import lock, meet, reopen, require_open, require_own
from ers.operations.postings import post_period
from ers.queries import records
from ers.rules.terms import SMALLEST_OFFER
from portal.accounts.models import Role
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.money import ZERO, plain, rounded, total
from portal.core.time import day_label
from portal.system import audit, clock
from portal.system.queries import business_calendar, parameters_on


def _record(by: Viewer, offer: Offer, name: str, what: str, comment: str = "") -> None:
    resource = offer.enrollment
    audit.record(
        by,
        f"ers.{name}",
        f"The offer of {offer} for {resource.term} {what}",
        target=offer,
        company=resource.qse,
        comment=comment,
        sealed_until=resource.term.closes_at,
    )


def check_terms(
    resource: Enrollment, *, mw: Decimal, prorate: bool = False, minimum_mw: Decimal | None = None
) -> None:
    smallest = parameters_on(resource.term.first_day)(SMALLEST_OFFER)
    if mw < smallest:
        message = f"An offer is at least {plain(smallest)} MW. Aggregate sites to reach that."
        raise Refused(message, field="mw")
    if minimum_mw and not prorate:
        raise Refused("A minimum applies only if you accept proration.", field="minimum_mw")
    if minimum_mw and not smallest <= minimum_mw <= mw:
        message = f"The minimum lies between {plain(smallest)} MW and the MW offered."
        raise Refused(message, field="minimum_mw")


@transaction.atomic
def put_offer(
    by: Viewer,
    resource: Enrollment,
    *,
    time_period: str,
    mw: Decimal,
    price: Decimal | None = None,
    proxy_share: Decimal | None = None,
    prorate: bool = False,
    minimum_mw: Decimal | None = None,
    base_load: Decimal | None = None,
    opt_in: bool = False,
) -> Offer:
    """It replaces the Resource's earlier offer for that Time Period. No price is self-provision."""
    require_own(by, resource.qse)
    term = resource.term
    require_open(term)
    check_terms(resource, mw=mw, prorate=prorate, minimum_mw=minimum_mw)
    if bar := records.bar_to_offering(resource):
        raise Refused(bar, field="name")
    for field, value, places in (
        ("mw", mw, 3),
        ("minimum_mw", minimum_mw, 3),
        ("price", price, 2),
        ("proxy_share", proxy_share, 6),
    ):
        if value and value != rounded(value, places):
            raise Refused(f"Give at most {places} decimal places.", field=field)
    if not (period := term.time_periods.filter(name__iexact=time_period).first()):
        names = ", ".join(block.name for block in term.blocks)
        raise Refused(f"The Time Periods of {term} are {names}.", field="time_period")
    resource.offers.filter(time_period=period).delete()
    offer = resource.offers.create(
        time_period=period,
        mw=mw,
        price=price,
        proxy_share=proxy_share,
        prorate=prorate,
        minimum_mw=minimum_mw or None,
        base_load=rounded(base_load or ZERO, 3),
        opt_in=opt_in,
        representative=by.person.name,
    )
    if price is None:
        _self_provided(offer).update(proxy_share=proxy_share)
    meet(f"offer:{term.pk}:{resource.qse_id}")
    _record(by, offer, "offered", "was received")
    return offer


def _self_provided(offer: Offer) -> QuerySet[Offer]:
    """The QSE's self-provision in this offer's Time Period, which has one proxy share."""
    same = Offer.objects.filter(time_period=offer.time_period, price=None)
    return same.filter(enrollment__qse=offer.enrollment.qse_id)


@transaction.atomic
def withdraw(by: Viewer, offer: Offer) -> None:
    require_own(by, offer.enrollment.qse)
    require_open(offer.enrollment.term)
    _record(by, offer, "offer_withdrawn", "was withdrawn")
    offer.delete()
    term, qse = offer.enrollment.term, offer.enrollment.qse
    if not Offer.objects.filter(enrollment__term=term, enrollment__qse=qse).exists():
        reopen(f"offer:{term.pk}:{qse.pk}")


@transaction.atomic
def limit(by: Viewer, offer: Offer, *, mw: Decimal | None, reason: str) -> None:
    """A limit of 0 rejects the offer, and None lifts the limit."""
    by.require(Role.ANALYST)
    term = offer.enrollment.term
    lock(term)
    if term.state != Term.State.ISSUED or clock.now() < term.closes_at:
        raise Refused("An offer can be limited only between the close and the award.")
    if mw and not parameters_on(term.first_day)(SMALLEST_OFFER) <= mw < offer.mw:
        raise Refused("Give 0, or an MW from the smallest offer up to the MW offered.", field="mw")
    offer.limited_mw, offer.limit_reason = mw, reason
    offer.save()
    what = "is whole again" if mw is None else f"was limited to {plain(mw)} MW"
    _record(by, offer, "offer_limited", "was rejected" if mw == 0 else what, reason)


def last_day_to_reduce(term: Term) -> date | None:
    return term.awarded_on and business_calendar().add(term.awarded_on, 2)


@transaction.atomic
def reduce(by: Viewer, offer: Offer, *, mw: Decimal) -> None:
    require_own(by, offer.enrollment.qse)
    term = offer.enrollment.term
    lock(term)
    offer.refresh_from_db()
    last_day = last_day_to_reduce(term)
    if not last_day or offer.proxy_limit is None or not offer.awarded_mw:
        raise Refused("Only awarded self-provision can be reduced.")
    if clock.today() > last_day:
        raise Refused(f"The last day to reduce was {day_label(last_day)}.")
    others = total(one.awarded_mw or ZERO for one in _self_provided(offer).exclude(pk=offer.pk))
    floor = max(rounded(offer.proxy_limit - others, 3, ROUND_UP), ZERO)
    if mw >= offer.awarded_mw:
        raise Refused(f"Give less than the {plain(offer.awarded_mw)} MW awarded.", field="mw")
    if mw < floor:
        message = f"Your proxy upper limit is {plain(offer.proxy_limit, 3)} MW, so keep at least "
        raise Refused(f"{message}{plain(floor)} MW here.", field="mw")
    if 0 < mw < (smallest := parameters_on(term.first_day)(SMALLEST_OFFER)):
        raise Refused(f"Give 0, or at least {plain(smallest)} MW.", field="mw")
    offer.awarded_mw = mw
    offer.save()
    if not mw:
        Participation.offers.through.objects.filter(offer=offer).delete()
        offer.enrollment.participations.filter(offers=None).delete()
    meet(f"reduce:{term.pk}:{offer.enrollment.qse_id}")
    _record(by, offer, "self_provision_reduced", f"was reduced to {plain(mw)} MW")
    for period in term.periods.all():
        post_period(period)
