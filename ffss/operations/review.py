"""Keeping everything that follows from an award's records in step with them."""

from datetime import date
from decimal import Decimal
from itertools import groupby

from django.urls import reverse

from ffss.models import Award, Rfp
from ffss.operations import certification, duties, plans, settlement
from ffss.operations.common import next_hour, oblige, review_later
from ffss.queries import records
from ffss.queries.ledger import Ledger
from ffss.rules.availability import runs_of
from ffss.rules.terms import Edition, Winter
from portal.accounts.models import Role
from portal.core.time import DAY, Span, close_of
from portal.registry.models import ReliabilityContract, Resource
from portal.registry.operations import replace_contracts


def _write_contracts(ledger: Ledger) -> None:
    """Firming reads these, and exempts the Resource that has the duty in each hour."""
    award, carriers = ledger.award, list[tuple[Resource, Span, Decimal]]()
    for resource, hours in groupby(() if award.revoked else ledger.carriers, ledger.carriers.get):
        carriers += [(resource, span, award.offer.mw) for span in runs_of(hours) if resource]
    replace_contracts(f"ffss:award:{award.pk}", ReliabilityContract.Service.FFSS, carriers)


def review(award_id: int) -> None:
    """Safe to run at any time, and as often as wanted."""
    Award.objects.select_for_update().get(pk=award_id)
    award = records.all_awards().get(pk=award_id)
    ledger, time = Ledger(award), next_hour()
    _write_contracts(ledger)
    planning = ledger.usable(time) if award.edition == Edition.OF_2023 else [ledger.lead(time)]
    for pk, resource in ledger.resources.items():
        plans.expect_plan(award, resource, wanted=pk in planning and not award.revoked)
    certification.flag_grounds(ledger)
    duties.keep(ledger)
    settlement.correct_settled_months(ledger)


def daily(today: date) -> None:
    winter = Winter.of(today)
    covered = Rfp.objects.filter(first_day__lte=winter.last_day, last_season__gte=winter.year)
    if winter.rfp_by - 90 * DAY <= today <= winter.rfp_by and not covered.exists():
        oblige(
            Role.ANALYST,
            f"ffss:rfp:{winter.year}",
            f"Issue the FFSS RFP for {winter}",
            due=close_of(winter.rfp_by),
            section="3.14.5(2)",
            url=reverse("ffss:issue"),
            consequence="QSEs have less time to qualify and offer.",
        )
    ahead = Award.objects.filter(season__gte=Winter.of(today - DAY).year, revoked="")
    for award in ahead.select_related("offer__primary").prefetch_related(
        "offer__primary__tenures__qse"
    ):
        if (qse := award.primary.qse_on(today)) and qse.pk != award.qse_id:
            duties.hand_over(award, qse)
            Award.objects.filter(pk=award.pk).update(qse=qse)
        # The factor can fall with no new record, as the planned hours of an outage pass.
        yesterday, season = today - DAY, award.winter
        if season.first_day <= yesterday <= season.last_day and _was_short(award, yesterday):
            review_later(award)


def _was_short(award: Award, day: date) -> bool:
    span = Span.of_days(day)
    planned = records.plans([award.primary], span)[award.primary.pk].values()
    return (
        any(plans.offered(hour) < award.offer.mw for hour in planned)
        or award.notices.filter(start__lt=span.end, end__gt=span.start).exists()
        or award.decertifications.filter(recertified_at=None).exclude(successor=None).exists()
    )
