"""Clearing an RFP, and the Attachment G agreement."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache

from django.db import transaction
from django.db.models import Max
from django.urls import reverse

from ers.models import Agreement, Enrollment, Offer, Term, TimePeriod
from ers.operations import periods
from ers.operations.common import lock, meet, oblige, reopen, require_own, tell
from ers.operations.offers import last_day_to_reduce
from ers.operations.postings import post_approved
from ers.queries import records
from ers.rules import clearing, terms
from portal.accounts.models import Company, Role
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.money import ZERO, rounded
from portal.core.time import DAY, day_label, time_label
from portal.submissions.models import Submission
from portal.system import audit, clock, jobs
from portal.system.queries import business_calendar, parameters_on


@dataclass(frozen=True)
class Stack:
    """One Time Period's offers, each with the award that it would get. Nothing is saved."""

    time_period: TimePeriod
    offers: list[Offer]
    cost: Decimal


def _stack(period: TimePeriod, offers: list[Offer], hours: int) -> Stack:
    bids, provided = [], dict[str, clearing.SelfProvision]()
    for offer in offers:
        mw = offer.awarded_mw = offer.mw if offer.limited_mw is None else offer.limited_mw
        qse = str(offer.enrollment.qse_id)
        if mw and offer.price is not None:
            least = offer.minimum_mw and min(offer.minimum_mw, mw)
            bids.append(clearing.Offer(str(offer.pk), mw, offer.price, offer.prorate, least))
        elif mw:
            before = provided[qse].mw if qse in provided else ZERO
            provided[qse] = clearing.SelfProvision(before + mw, offer.proxy_share or ZERO)
    cleared = clearing.clear(
        bids,
        provided,
        hours=hours,
        mw_limit=period.mw_limit,
        cost_limit=period.cost_limit,
        values=parameters_on(period.term.first_day),
    )
    for offer in offers:
        if offer.price is not None:
            offer.awarded_mw = cleared.awards.get(str(offer.pk), ZERO)
        elif offer.awarded_mw:
            limit = cleared.proxy_limits[str(offer.enrollment.qse_id)]
            offer.proxy_limit = rounded(limit.value, 6)
    return Stack(period, offers, cleared.cost.value)


def stacks(by: Viewer, term: Term) -> list[Stack]:
    if clock.now() < term.closes_at:
        raise Refused(f"Offers are sealed until the RFP closes, on {time_label(term.closes_at)}.")
    offers = list(records.offers(by).filter(enrollment__term=term))
    bar_to = cache(records.bar_to_offering)
    for offer in offers:
        if bar := bar_to(offer.enrollment):
            offer.limited_mw, offer.limit_reason = ZERO, bar
    hours = list(records.hours_of(term).values())
    return [
        _stack(period, [o for o in offers if o.time_period == period], hours.count(period.name))
        for period in term.time_periods.all()
    ]


def self_tests_due(term: Term) -> date:
    return business_calendar().add(term.first_day, -2)


def _duties_of(qse: Company, term: Term, won: Sequence[Offer]) -> None:
    new_filing, awarded = "submissions:new", reverse("ers:offers")
    if not records.agreement_through(qse, term.last_day):
        oblige(
            qse,
            f"agreement:{term.pk}:{qse.pk}",
            f"Sign the ERS agreement (Attachment G) for {term}",
            term.first_day - DAY,
            "3.14.3.1(14)",
            url=reverse(new_filing, args=["ers-agreement"]),
            consequence="Your awarded Resources are not registered with ERCOT.",
        )
    for resource in {offer.enrollment for offer in won}:
        if resource.kind == Enrollment.Kind.GENERATOR and not resource.trials.exists():
            oblige(
                qse,
                f"self-tests:{resource.pk}",
                f"File the self-test schedule of {resource} for {term}",
                self_tests_due(term),
                "8.1.3.1.3.2(1)",
                url=f"{reverse(new_filing, args=['ers-self-tests'])}?enrollment={resource.pk}",
                consequence="No test can be added later, and any output counts as unavailable.",
                lapses=True,
            )
    if (last_day := last_day_to_reduce(term)) and any(offer.price is None for offer in won):
        oblige(
            qse,
            f"reduce:{term.pk}:{qse.pk}",
            f"Reduce self-provision for {term} toward your proxy upper limit, if you wish",
            last_day,
            "3.14.3.2(5)",
            url=awarded,
            consequence="The whole MW stays committed.",
            lapses=True,
        )


@transaction.atomic
def award(by: Viewer, term: Term) -> None:
    by.require(Role.ANALYST)
    periods.lock_ledger()
    lock(term)
    if term.state != Term.State.ISSUED:
        raise Refused("Only an issued RFP can be awarded, and only once.")
    if clock.today() >= term.first_day:
        raise Refused(f"The term began on {day_label(term.first_day)}, so it cannot be awarded.")
    offers = [offer for stack in stacks(by, term) for offer in stack.offers]
    Offer.objects.bulk_update(offers, ["awarded_mw", "proxy_limit", "limited_mw", "limit_reason"])
    term.state, term.awarded_on = Term.State.AWARDED, clock.today()
    term.save()
    term.enrollments.update(approved=True, baseline_chosen=True)
    period, won = periods.begin(term, 1, term.first_day), [o for o in offers if o.awarded_mw]
    periods.bind(period, won)
    periods.check_cap(term)
    periods.publish(period)
    for qse in sorted({offer.enrollment.qse for offer in offers}):
        own = [offer for offer in won if offer.enrollment.qse == qse]
        post_approved(term, qse)
        subject = f"ERS for {term}: {len(own)} of your offers won an award"
        tell(qse, subject, url=reverse("ers:offers"))
        if own:
            _duties_of(qse, term, own)
    meet(f"award:{term.pk}")
    report_by = term.last_day + terms.REPORT_DAYS * DAY
    oblige(
        Role.ANALYST,
        f"reports:{term.pk}",
        f"Post the ERS availability and event reports for {term}",
        report_by,
        "8.1.3.1.3",
        url=term.get_absolute_url(),
        consequence="The portal posts them itself once all meter data is in.",
    )
    for days in (10, 30, terms.REPORT_DAYS - 1):
        when = term.span.end + days * DAY - DAY / 2
        jobs.enqueue("ers.report", key=f"{term.pk}:{days}", at=when, term_id=term.pk)
    audit.record(by, "ers.awarded", f"ERS was awarded for {term}", target=term)


def signed_agreement(qse: Company) -> None:
    for term in records.terms_lacking_agreement(qse):
        meet(f"agreement:{term.pk}:{qse.pk}")


def agreement_fell_through(qse: Company) -> None:
    for term in records.terms_lacking_agreement(qse):
        reopen(f"agreement:{term.pk}:{qse.pk}")


def countersign(by: Viewer, submission: Submission) -> None:
    qse = submission.filing_company
    lock(qse)
    if Agreement.objects.filter(qse=qse, last_day=None).exists():
        raise Refused(f"{qse} already has an agreement in force.")
    signed_agreement(qse)
    Agreement.objects.create(
        qse=qse,
        submission=submission,
        first_day=date.fromisoformat(submission.content["first_day"]),
        countersigner=", ".join(filter(None, [by.person.name, by.person.title])),
        countersigned_at=clock.now(),
    )


def earliest_end(agreement: Agreement) -> date:
    """Thirty days from now, and not before the end of what has been awarded."""
    awarded = records.all_participations(enrollment__qse=agreement.qse)
    last = awarded.aggregate(day=Max("period__last_day"))["day"]
    return max(clock.today() + terms.TERMINATION_DAYS * DAY, last or date.min)


@transaction.atomic
def terminate(by: Viewer, agreement: Agreement, *, reason: str) -> None:
    if by.is_staff:
        by.require(Role.ANALYST)
    else:
        require_own(by, agreement.qse)
    lock(agreement)
    if agreement.last_day:
        raise Refused(f"Notice was given already. It ends on {day_label(agreement.last_day)}.")
    agreement.last_day = earliest_end(agreement)
    agreement.save()
    summary = f"The ERS agreement of {agreement.qse} ends on {day_label(agreement.last_day)}"
    tell(
        agreement.qse if by.is_staff else Role.ANALYST,
        summary,
        reason,
        url=reverse("ers:agreements"),
    )
    audit.record(by, "ers.agreement_ended", summary, company=agreement.qse, comment=reason)
