"""The RFP, its awards and their postings (Section 3.14.5(2) and (3))."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from zlib import crc32

from django.db import transaction
from django.urls import reverse

from ffss import reports
from ffss.models import Award, Decertification, Offer, Rfp
from ffss.operations.common import oblige, review_later
from ffss.operations.settlement import expect_runs
from ffss.queries import records
from ffss.rules.procurement import Clearing, clear
from ffss.rules.terms import OFFERS_POSTED_BUSINESS_DAYS, TESTING, Winter
from portal.accounts.models import Role
from portal.accounts.queries import qses
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.money import dollars
from portal.core.time import DAY, close_of, day_label, deadline_label
from portal.deadlines import operations as deadlines
from portal.mis.operations import post, post_notice
from portal.submissions import operations as workflow
from portal.submissions.models import UNDECIDED
from portal.system import audit, clock
from portal.system.locks import take_turns
from portal.system.queries import business_calendar


def _check_dates(rfp: Rfp) -> None:
    if rfp.qualify_by < clock.today():
        raise Refused("This day has passed. Choose a later one.", field="qualify_by")
    if rfp.offers_by < rfp.qualify_by:
        raise Refused("Offers cannot be due before qualifications.", field="offers_by")
    if rfp.offers_by + DAY >= rfp.first_day:
        message = f"Service starts on {day_label(rfp.first_day)}. Leave a day for the awards."
        raise Refused(message, field="offers_by")
    if not rfp.replaces:
        for other in Rfp.objects.filter(replaces=None, awarded_at=None):
            if set(other.winters) & set(rfp.winters):
                raise Refused(f"The {other} is still open.", field="season")


def _publish(rfp: Rfp) -> None:
    terms = (
        *(rfp.get_edition_display(), rfp.first_day, rfp.winters[-1].last_day, rfp.duration_hours),
        *(rfp.budget, rfp.offer_cap, rfp.qualify_by, rfp.offers_by, rfp.awards_by),
    )
    post(reports.RFPS, _period(rfp), [terms])
    dates = f"Qualify by {day_label(rfp.qualify_by)}, and offer by {day_label(rfp.offers_by)}."
    post_notice(f"Firm Fuel Supply Service: {_period(rfp)}", dates)
    for qse in qses():
        # Neither is ever marked as met, which would tell staff who has offered.
        for key, what, day, section in (
            ("qualify", "Qualify any Resources", rfp.qualify_by, f"{TESTING}(5)"),
            ("offer", "Submit or amend any offers", rfp.offers_by, "3.14.5(2)"),
        ):
            oblige(
                qse,
                f"ffss:{key}:{rfp.pk}:{qse.pk}",
                f"{what} for the FFSS {rfp}",
                due=close_of(day),
                section=section,
                url=rfp.get_absolute_url(),
                consequence="A later form is refused.",
                lapses=True,
            )
    oblige(
        Role.ANALYST,
        f"ffss:award:{rfp.pk}",
        f"Award the FFSS {rfp}",
        due=close_of(rfp.awards_by),
        section="3.14.5(3)",
        url=rfp.get_absolute_url(),
        consequence="QSEs learn their obligations late.",
    )


def _period(rfp: Rfp) -> str:
    return f"{rfp}, closing {day_label(rfp.offers_by)}"


@transaction.atomic
def issue(
    by: Viewer,
    *,
    edition: str,
    first_day: date,
    seasons: int = 1,
    duration_hours: int = 48,
    budget: Decimal,
    offer_cap: Decimal,
    qualify_by: date | None = None,
    offers_by: date | None = None,
    replaces: Decertification | None = None,
) -> Rfp:
    by.require(Role.ANALYST)
    take_turns(Rfp)
    winter = Winter.of(first_day)
    if replaces:
        replaces.refresh_from_db(from_queryset=Decertification.objects.select_for_update())
        if replaces.successor_id or replaces.recertified_at or replaces.replaced:
            raise Refused("This capacity has already been restored or replaced.")
        if replaces.rfps.filter(awarded_at=None).exists():
            raise Refused("An RFP to replace this capacity is still open.")
        if winter != replaces.award.winter or first_day < winter.first_day:
            raise Refused(f"Choose a day in the season {replaces.award.winter}.", field="first_day")
    offers_by = offers_by or winter.offers_by
    rfp = Rfp(
        edition=edition,
        first_day=first_day,
        last_season=winter.year + seasons - 1,
        duration_hours=duration_hours,
        budget=budget,
        offer_cap=offer_cap,
        qualify_by=qualify_by or winter.qualify_by,
        offers_by=offers_by,
        awards_by=winter.awards_by if offers_by < winter.awards_by else first_day - DAY,
        replaces=replaces,
        issued_at=clock.now(),
    )
    _check_dates(rfp)
    rfp.save()
    _publish(rfp)
    for covered in rfp.winters:
        deadlines.meet(f"ffss:rfp:{covered.year}")
    audit.record(by, "ffss.rfp_issued", f"The FFSS {rfp} was issued", target=rfp)
    return rfp


def _lock_closed(by: Viewer, rfp: Rfp) -> None:
    by.require(Role.ANALYST)
    take_turns(Rfp)
    rfp.refresh_from_db(from_queryset=Rfp.objects.select_for_update())
    if clock.now() < rfp.closes:
        raise Refused(f"Offers are sealed until the {deadline_label(rfp.closes)}.")
    if rfp.awarded_at:
        raise Refused("Someone acted first: this RFP has been awarded.")


@transaction.atomic
def leave_out(by: Viewer, offer: Offer, *, reason: str) -> None:
    """With no reason, the offer is put back."""
    _lock_closed(by, offer.rfp)
    Offer.objects.filter(pk=offer.pk).update(left_out=reason)
    summary = f"The offer of {offer.primary} was {'left out' if reason else 'put back'}"
    audit.record(by, "ffss.offer_weighed", summary, target=offer.rfp, comment=reason)


def stack(rfp: Rfp, offers: Sequence[Offer]) -> tuple[list[Offer], Clearing]:
    """The offers that compete, cheapest first, and how they clear."""
    competing = [o for o in offers if not o.left_out and o.submission.status in records.STANDING]
    return competing, clear([(o.price, o.mw) for o in competing], rfp.hours, rfp.budget)


def _post_awards(rfp: Rfp, offers: Sequence[Offer], winners: Sequence[Offer]) -> None:
    offered = [
        (resource.name, "Primary" if resource == one.primary else "Alternate", one.price, one.mw)
        for one in offers
        for resource in (one.primary, *one.alternates.all())
    ]
    # Posted with the awards, so the duty is met as it arises.
    oblige(
        Role.ANALYST,
        f"ffss:offers:{rfp.pk}",
        f"Post the offers of the FFSS {rfp}",
        due=close_of(business_calendar().add(clock.today(), OFFERS_POSTED_BUSINESS_DAYS)),
        section="3.14.5(3)(d)",
        url=reports.OFFERS.get_absolute_url(),
    )
    post(reports.OFFERS, _period(rfp), offered)
    deadlines.meet(f"ffss:offers:{rfp.pk}")
    for qse in {one.qse for one in winners}:
        rows = [
            (
                *(str(winter), one.primary.name, ", ".join(map(str, one.alternates.all()))),
                *(rfp.clearing_price, one.mw, one.fuel, one.lsl),
            )
            for one in winners
            if one.qse == qse
            for winter in rfp.winters
        ]
        post(reports.AWARDS, _period(rfp), rows, company=qse)


def _start_obligation(award: Award, first: bool) -> None:
    review_later(award)
    for resource in () if first else award.resources:
        oblige(
            award.qse,
            f"ffss:test:{award.season}:{resource.pk}",
            f"File the yearly FFSS test of {resource} for {award.winter}",
            due=close_of(award.winter.qualify_by),
            section=f"{TESTING}(5)",
            url=f"{reverse('submissions:new', args=['ffss-qualification'])}?resource={resource.pk}",
            consequence="The Resource has not shown its capability for the season.",
        )


def _check_free(rfp: Rfp, winners: Sequence[Offer]) -> None:
    """Two open RFPs, or a change of QSE, can bring a Resource into the stack a second time."""
    held = Award.objects.filter(season__in=[winter.year for winter in rfp.winters])
    taken = set(held.values_list("offer__primary", flat=True))
    for offer in winners:
        if offer.primary_id in taken:
            raise Refused(f"{offer.primary} would hold two awards at once. Leave an offer out.")
        taken.add(offer.primary_id)


@transaction.atomic
def award(by: Viewer, rfp: Rfp, *, expected: int | None = None) -> None:
    """`expected` is the `fingerprint` of the stack that the Analyst was looking at."""
    _lock_closed(by, rfp)
    offers = list(records.offers(by, rfp))
    competing, clearing = stack(rfp, offers)
    winners = competing[: clearing.count]
    if expected not in (None, fingerprint(winners)):
        raise Refused("The stack changed after you opened it. Look at it again.")
    _check_free(rfp, winners)
    rfp.awarded_at, rfp.clearing_price = clock.now(), clearing.price
    rfp.save()
    for offer in offers:
        if offer in winners and clearing.price is not None:
            Offer.objects.filter(pk=offer.pk).update(accepted=True)
            for winter in rfp.winters:
                made = offer.awards.create(season=winter.year, qse=offer.qse, price=clearing.price)
                _start_obligation(made, winter == rfp.winters[0])
            comment = f"Awarded at {dollars(clearing.price)} per MW per hour."
            workflow.approve(by, offer.submission, comment=comment)
        elif offer.submission.status in UNDECIDED:
            comment = offer.left_out or "Not awarded: the budget was used up."
            workflow.reject(by, offer.submission, comment=comment)
    if winners:
        Decertification.objects.filter(pk=rfp.replaces_id or 0).update(replaced=True)
        for winter in rfp.winters:
            expect_runs(winter)
    _post_awards(rfp, offers, winners)
    deadlines.meet(f"ffss:award:{rfp.pk}")
    audit.record(by, "ffss.awarded", f"The FFSS {rfp} was awarded", target=rfp)


def fingerprint(winners: Sequence[Offer]) -> int:
    return crc32(repr([offer.pk for offer in winners]).encode())
