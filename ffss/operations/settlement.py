"""Settling a month of a season, and correcting it (Section 6.6.14.2)."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from itertools import groupby
from zlib import crc32

from ffss import verification
from ffss.models import Award, Deployment
from ffss.operations import claims, season_reports
from ffss.operations.common import review_later
from ffss.queries import records
from ffss.queries.ledger import Ledger
from ffss.rules.season import Season
from ffss.rules.terms import Winter
from portal.core.errors import MissingInputs
from portal.core.load_share import allocate_to_load
from portal.core.money import ZERO, total
from portal.core.time import Span, day_label, operating_day
from portal.core.workings import Working
from portal.marketdata.queries import hourly_load
from portal.registry.queries import qse_throughout
from portal.settlement.models import Run, RunType
from portal.settlement.operations import discard_run, expect_statements, start_run
from portal.settlement.queries import approved_runs
from portal.settlement.settler import Charge, ChargeType, Period, Settler
from portal.system.jobs import Progress

PAYMENT = ChargeType("FFSSAMT", "Firm Fuel Supply Service Payment", "6.6.14.2")
TO_LOAD = ChargeType("LAFFSSAMT", "Firm Fuel Supply Service Charge to Load", "6.6.14.3")


def months_of(winter: Winter) -> Iterator[Period]:
    for key, group in groupby(winter.span.days(), lambda day: f"{day:%Y-%m}"):
        days = list(group)
        yield Period(key, f"{days[0]:%B %Y}", days[0], days[-1])


def expect_runs(winter: Winter) -> None:
    for month in months_of(winter):
        expect_statements(SETTLER, month)


def _fingerprint(amounts: list[Decimal]) -> int:
    return crc32(" ".join(map(str, amounts)).encode()) if any(amounts) else 0


def _amounts(season: Season, span: Span) -> list[Decimal]:
    return [season.payment(index).value for index in season.places(span)]


def correct_settled_months(ledger: Ledger) -> None:
    """Start a Resettlement of each month whose approved amounts no longer hold."""
    for month in months_of(ledger.award.winter):
        span = Span.of_days(month.first_day, month.last_day)
        settled = approved_runs("ffss", month.key).first()
        if settled is None or any(ledger.missing(span.end)):
            continue
        billed = settled.findings["awards"].get(str(ledger.award.pk), 0)
        # A run that is under way is checked in its turn, once it is approved.
        runs = Run.objects.filter(program="ffss", period_key=month.key)
        under_way = runs.filter(state__in=(Run.State.CALCULATING, Run.State.DRAFT))
        if billed != _fingerprint(_amounts(ledger.season, span)) and not under_way.exists():
            for stuck in runs.filter(state=Run.State.MISSING_INPUTS, started_by=None):
                discard_run(None, stuck)
            reason = "A claw-back, a fuel cost or a correction reaches days that are settled."
            start_run(None, SETTLER, month, RunType.RESETTLEMENT, reason)


class FfssSettler(Settler):
    program = "ffss"
    name = "FFSS"
    report_id = 90220
    charge_types = (PAYMENT, TO_LOAD)
    input_events = ("ffss.",)

    def periods(self, today: date) -> Iterator[Period]:
        for year in sorted(set(Award.objects.values_list("season", flat=True)), reverse=True):
            yield from [month for month in months_of(Winter(year)) if month.last_day < today][::-1]

    def _payments(self, run: Run, award: Award, span: Span, missing: list[str]) -> Iterator[Charge]:
        ledger, amounts, fuel = Ledger(award), [], ZERO
        missing += ledger.missing(span.end)
        qses = {day: award.primary.qse_on(day) for day in span.days()}
        for index in ledger.season.places(span):
            start, payment = ledger.hours[index].start, ledger.season.payment(index)
            day = operating_day(start)
            if not (qse := qses[day]):
                missing.append(f"{award.primary} has no QSE on {day_label(day)}.")
            if missing or not qse:
                return
            amounts.append(payment.value)
            fuel += dict(payment.steps)["FFSSFRC"].value
            available = ledger.hours[index].capacity(award.offer.mw)
            yield Charge(
                qse,
                PAYMENT,
                day,
                payment.value,
                payment,
                start,
                award.primary.name,
                quantity=available if ledger.hours[index].in_service else ZERO,
            )
        for qse in filter(None, set(qses.values())):
            run.kept[qse.pk][award.primary.name] = None
        if throughout := qse_throughout(award.primary, award.span):
            ran = [(one.facts, one.resource.name) for one in ledger.deployments if one.outcome]
            run.kept[throughout.pk][award.primary.name] = verification.kept(ledger.season, ran)
        run.findings["awards"][str(award.pk)] = _fingerprint(amounts)
        for name, part in (("FFSSSBF", -total(amounts) - fuel), ("FFSSFRC", fuel)):
            run.findings[name] = str(Decimal(run.findings[name]) + part)

    def charges(self, run: Run, progress: Progress) -> Iterator[Charge]:
        """One award's hours are in memory at a time."""
        span, missing = Span.of_days(run.first_day, run.last_day), list[str]()
        run.findings = {"awards": {}, "FFSSSBF": "0", "FFSSFRC": "0"}
        try:
            loads = hourly_load(span.hours())
        except MissingInputs as no_load:
            missing += no_load.missing
        awards = records.all_awards().filter(season=Winter.of(run.first_day).year)
        awards = awards.prefetch_related("offer__primary__tenures__qse")
        totals: dict[datetime, Decimal] = defaultdict(Decimal)
        for number, award in enumerate(awards):
            progress(5 + 75 * number // len(awards), f"Settling {award}")
            for charge in self._payments(run, award, span, missing):
                totals[charge.start or span.start] += charge.amount
                yield charge
        if missing:
            raise MissingInputs(missing)

        progress(80, "Charging Load")
        for start, amount in sorted(totals.items()):
            if amount:
                paid = Working("FFSSAMTTOT", amount, unit="$")
                shares = allocate_to_load(
                    TO_LOAD.code, paid, loads[start], section=TO_LOAD.section, share="HLRS"
                )
                for qse, share in shares.items():
                    yield Charge(qse, TO_LOAD, operating_day(start), share.value, share, start)

    def on_approved(self, run: Run) -> None:
        winter = Winter.of(run.first_day)
        season_reports.post_yearly_totals(winter, [month.key for month in months_of(winter)])
        for deployment in Deployment.objects.filter(award__season=winter.year).exclude(outcome=""):
            claims.expect(deployment)
        # Something may have happened while the run was a draft.
        for award in Award.objects.filter(season=winter.year):
            review_later(award)


SETTLER = FfssSettler()
