"""Settling a season, and what is posted with its statements (Sections 28.3.2 and 28.8 to 28.10)."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal

from firming import reports
from firming.queries.season import SeasonInputs, posted_baseline
from firming.rules import settlement as rules
from firming.rules.terms import FIRST_SEASON, season_dates, transfer_window
from portal.accounts.models import Company
from portal.core.errors import MissingInputs, Refused
from portal.core.money import ZERO, cents, total
from portal.core.seasons import Season
from portal.core.spreadsheets import hour_cells
from portal.core.time import day_label, hour_label
from portal.deadlines import operations as deadlines
from portal.marketdata.queries import hourly_load, hours_in_words
from portal.mis.operations import post
from portal.settlement.models import Line, Run, RunType
from portal.settlement.queries import approved_runs
from portal.settlement.settler import Charge, ChargeType, Period, Settler
from portal.system import clock
from portal.system.jobs import Progress

PENALTY = ChargeType("FCPAMT", "Firming Capacity Penalty Charge", "28.8")
INCENTIVE = ChargeType("FCIAMT", "Firming Capacity Incentive Payment", "28.9")
SURPLUS = ChargeType("LAFCEXAMT", "Firming Capacity Surplus Payment to Load", "28.10")


def period_of(season: Season) -> Period:
    return Period(season.key, season.label, season.first_day, season.last_day)


def _has_money(run: Run) -> bool:
    """Transfers and money enter from the Final run on, so not in a Resettlement before it."""
    if run.type == RunType.RESETTLEMENT:
        return approved_runs(run.program, run.period_key).filter(type=RunType.FINAL).exists()
    return run.type != RunType.INITIAL


def _missing(inputs: SeasonInputs, held: Sequence[rules.Position], *, money: bool) -> Iterator[str]:
    if posted_baseline(inputs.season) is None:
        yield f"The Baseline Period of {inputs.season} has not been posted."
    if hours := inputs.hours_without_prc():
        yield f"There is no PRC for {hours_in_words(hours)} of the Baseline Period."
    if held and (hours := inputs.hours_without_awards()):
        yield (
            f"No Day-Ahead awards are loaded for {hours_in_words(hours)}. Load them even if all "
            "are 0."
        )
    if (
        held
        and money
        and (hours := [hour.start for hour in inputs.hours if hour.offer_cap is None])
    ):
        yield f"There is no Day-Ahead offer cap for {hours_in_words(hours)}."
    lacking = defaultdict(list)
    for position in held:
        for name in position.facts.missing + ["QSE"] * (inputs.qse_of(position) is None):
            lacking[position.resource, name].append(position.hour.start)
    for (resource, name), hours in lacking.items():
        yield (
            f"{resource} has no {name} for "
            f"{inputs.season if name == 'SAGC' else hours_in_words(hours)}."
        )


def _season_load(season: Season) -> dict[Company, Decimal]:
    loads: dict[Company, Decimal] = defaultdict(Decimal)
    for by_qse in hourly_load(season.span.hours()).values():
        for qse, mwh in by_qse.items():
            loads[qse] += mwh
    return loads


def _exemption_causes(
    inputs: SeasonInputs, held: Sequence[rules.Position]
) -> list[tuple[str, int]]:
    """How many Resource-hours each cause excused, wholly or in part."""
    causes: Counter[str] = Counter()
    exemptions = inputs.exemptions()
    for position in (one for one in held if one.facts.obligated):
        facts, start = position.facts, position.hour.start
        own = (
            e
            for e in exemptions
            if e.resource.name == position.resource and e.span.touches_hour(start)
        )
        causes.update({exemption.get_cause_display() for exemption in own})
        causes["Day-Ahead award"] += facts["DAESR"] + facts["DAASQ"] > 0
        causes["Reliability contract"] += facts["RCCRS"] > 0
        causes["Market Suspension"] += facts.market_suspension
    return sorted((+causes).items(), key=lambda cause: (-cause[1], cause[0]))


class FirmingSettler(Settler):
    program = "firming"
    name = "Firming"
    report_id = 90110
    charge_types = (PENALTY, INCENTIVE, SURPLUS)
    input_events = ("firming.",)

    def periods(self, today: date) -> Iterator[Period]:
        season = Season.of(today).shifted(-1)
        while season.first_day >= FIRST_SEASON.first_day:
            yield period_of(season)
            season = season.shifted(-1)

    def check_start(self, period: Period, run_type: RunType) -> None:
        season = Season.parse(period.key)
        if run_type == RunType.FINAL and clock.now() < transfer_window(season).end:
            last_day = day_label(season_dates(season).last_day_for_transfers)
            message = f"Transfers for {season} can be reported until the end of {last_day}, "
            raise Refused(
                f"{message}and the Final run includes them. Start it after that day.", field="type"
            )

    def charges(self, run: Run, progress: Progress) -> Iterator[Charge]:
        inputs, money = SeasonInputs(Season.parse(run.period_key)), _has_money(run)
        progress(15, "Finding the Low Operation Reserve Hours, and reading their telemetry")
        held = inputs.positions(with_transfers=money)
        missing, loads = list(_missing(inputs, held, money=money)), {}
        try:
            loads = _season_load(inputs.season) if money and held else {}
        except MissingInputs as no_load:
            missing += no_load.missing
        if missing:
            raise MissingInputs(missing)

        progress(60, "Applying the rules")
        settled = rules.settle(held, inputs.values, money=money)
        run.findings = {
            "money": money,
            "hours": [[hour.start.isoformat(), str(hour.lowest_prc)] for hour in inputs.low_hours],
            "causes": _exemption_causes(inputs, held),
        }
        for row in settled.hours:
            position, qse = row.position, inputs.qse_of(row.position)
            assert qse is not None
            sides = [(PENALTY, row.short, row.penalty), (INCENTIVE, row.long, row.incentive)]
            for charge_type, quantity, amount in sides if position.facts.obligated else sides[:1]:
                yield Charge(
                    qse,
                    charge_type,
                    run.last_day,
                    amount.value if amount else ZERO,
                    amount or quantity,
                    start=position.hour.start,
                    resource=position.resource,
                    quantity=quantity.value,
                )
        for qse, share in settled.to_load(loads).items():
            yield Charge(qse, SURPLUS, run.last_day, share.value, share)

    def on_approved(self, run: Run) -> None:
        hours = [
            (datetime.fromisoformat(start), Decimal(prc)) for start, prc in run.findings["hours"]
        ]
        post(
            reports.RESERVE_HOURS,
            run.period_label,
            [(*hour_cells(start), prc) for start, prc in hours],
        )
        for statement in run.statements.select_related("qse"):
            quantities: dict[tuple[datetime, str], dict[str, Decimal]] = defaultdict(dict)
            for line in statement.lines.defer("workings"):
                if line.start and line.quantity is not None:
                    quantities[line.start, line.resource][line.charge_code] = line.quantity
            rows = [
                (*hour_cells(start), resource, both[PENALTY.code], both.get(INCENTIVE.code, ZERO))
                for (start, resource), both in sorted(quantities.items())
            ]
            if rows:
                post(reports.QUANTITIES, run.label, rows, company=statement.qse)
        if hours and run.findings["money"]:
            _report_to_puct(run, hours)


def _report_to_puct(run: Run, hours: Sequence[tuple[datetime, Decimal]]) -> None:
    lines = Line.objects.filter(statement__run=run)
    rows: list[tuple[object, ...]] = [("Low Operation Reserve Hours", "Count", len(hours))]
    rows += [("Lowest PRC (MW)", hour_label(start), prc) for start, prc in hours]
    for charge_type in FirmingSettler.charge_types:
        amounts = lines.filter(charge_code=charge_type.code).values_list("amount", flat=True)
        rows.append((charge_type.name, "Total ($)", cents(total(amounts))))
    rows += [("Exempt Resource-hours", cause, count) for cause, count in run.findings["causes"]]
    post(reports.PUCT_REPORT, run.period_label, [(run.period_key, *row) for row in rows])
    deadlines.meet(f"firming:puct:{run.period_key}")


SETTLER = FirmingSettler()
