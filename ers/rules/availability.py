"""Availability of Resources and portfolios (Section 8.1.3.1.3)."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from decimal import Decimal

from ers.rules import terms
from ers.rules.terms import Method, reaches, sustained_response, with_recovery
from portal.core.business_days import BusinessCalendar
from portal.core.errors import MissingInputs
from portal.core.money import ONE, ZERO, plain, rounded, total
from portal.core.parameters import ParameterValues
from portal.core.time import Span, hour_label, in_seconds, operating_day
from portal.core.workings import Working, named

# Every statement line repeats the portfolio's table, so a longer one is summed by Time Period.
ROWS_IN_FULL = 100


@dataclass(frozen=True)
class Notice:
    span: Span
    given: date

    def is_timely(self, calendar: BusinessCalendar) -> bool:
        starts = operating_day(self.span.start)
        return self.given <= calendar.add(starts, -terms.NOTICE_BUSINESS_DAYS)


@dataclass(frozen=True)
class Trial:
    span: Span
    by_ercot: bool
    passed: bool


@dataclass(frozen=True)
class Record:
    """What one Resource owed and did in a Contract Period."""

    name: str
    method: Method
    # By Time Period.
    mw: Mapping[str, Decimal]
    # Average MW by hour. An hour that is absent is missing.
    metered: Mapping[datetime, Decimal] = field(default_factory=dict)
    base_load: Mapping[str, Decimal] = field(default_factory=dict)
    notices: Sequence[Notice] = ()
    trials: Sequence[Trial] = ()
    deployments: Sequence[Span] = ()
    outages: Sequence[Span] = ()
    carried: timedelta = timedelta()
    # Section 3.14.3.1(7)(e): it fails whatever its meter says.
    dually_committed: bool = False


@dataclass(frozen=True)
class Period:
    span: Span
    # The Time Period of every hour of the term.
    term_hours: Mapping[datetime, str]
    emergencies: Sequence[Span]
    had_deployment: bool
    calendar: BusinessCalendar
    values: ParameterValues

    def committed(self, mw: Mapping[str, Decimal]) -> list[datetime]:
        start, end = self.span.start, self.span.end
        return [h for h, name in self.term_hours.items() if start <= h < end and mw.get(name)]


@dataclass(frozen=True)
class Availability:
    name: str
    mw: Mapping[str, Decimal]
    hours: dict[str, int]
    factors: dict[str, Working]
    # What each Time Period adds to the portfolio: uncapped, or 1 if deemed.
    for_portfolio: dict[str, Decimal]
    depleted_at: datetime | None
    share_of_term: Working
    weight: Working
    combined: Working
    allowance: int
    allowance_used: int
    missing: list[datetime]


def _hours(spans: Iterable[Span]) -> set[datetime]:
    return {start for span in spans for start in span.hours()}


def deployed_time(deployment: Span, committed: Iterable[datetime]) -> timedelta:
    response = sustained_response(deployment)
    hours = set(response.hours()).intersection(committed)
    parts = (response.overlap(Span.of_hour(start)) for start in hours)
    return sum((part.length for part in parts if part), timedelta())


def depletion(
    deployments: Iterable[Span],
    committed: Sequence[datetime],
    carried: timedelta,
    values: ParameterValues,
) -> datetime | None:
    """The release of the deployment in which the Resource's time reaches eight hours."""
    for deployment in sorted(deployments):
        carried += deployed_time(deployment, committed)
        if in_seconds(carried) >= values(terms.DEPLETION) * 3600:
            return deployment.end
    return None


def allowance(committed_hours: int, values: ParameterValues) -> int:
    return int(committed_hours * values(terms.ALLOWANCE))


def _excluded(record: Record, period: Period) -> set[datetime]:
    spans = [*period.emergencies, *record.outages, *map(with_recovery, record.deployments)]
    for trial in record.trials:
        if trial.passed if record.method is Method.GENERATOR else trial.by_ercot:
            spans.append(with_recovery(trial.span) if trial.by_ercot else trial.span)
    return _hours(spans)


def _factor(
    record: Record, name: str, hours: Sequence[datetime], values: ParameterValues
) -> tuple[Working, Decimal]:
    """One Time Period's ERSAF, and the same without its cap."""
    mw, count = record.mw[name], Decimal(len(hours))
    if record.dually_committed:
        return Working("ERSAF", ZERO, "3.14.3.1(7)(e)", note="It was dually committed."), ZERO
    if not hours:
        return Working("ERSAF", ONE, "8.1.3.1.3.3", note="No hour is left to count."), ONE
    if record.method is Method.ALTERNATE:
        mean, base = (
            total(record.metered[h] for h in hours) / count,
            record.base_load.get(name, ZERO),
        )
        uncapped = max(mean - base, ZERO) / mw
        formula = "Min(1, Max(0, Average Load - MBL) / OFFERMW)"
        inputs = {"Average Load": mean, "MBL": base, "OFFERMW": mw}
        return Working("ERSAF", min(uncapped, ONE), "8.1.3.1.3.1(2)", formula, inputs), uncapped
    if record.method is Method.GENERATOR:
        failed = [trial.span for trial in record.trials if not trial.passed]
        out = _hours([*failed, *(notice.span for notice in record.notices)])
        available, section = sum(h not in out and record.metered[h] <= 0 for h in hours), "2(2)"
    else:
        line = values(terms.AVAILABLE_ABOVE) * mw
        available, section = sum(record.metered[h] > line for h in hours), "1(1)"
    inputs = {"Available hours": Decimal(available), "HOURS": count}
    share = available / count
    return Working("ERSAF", share, f"8.1.3.1.3.{section}", "Available hours / HOURS", inputs), share


def _weighted(parts: Iterable[tuple[Decimal, Decimal]]) -> Decimal:
    pairs = list(parts)
    weight = total(weight for weight, _ in pairs)
    return total(weight * factor for weight, factor in pairs) / weight if weight else ONE


def _weight(period: Period, share: Working, *, depleted: bool) -> Working:
    weight, section = period.values(terms.EVENT_PERIOD_WEIGHT), "8.1.3.1.3.3"
    if depleted:
        formula = f"{plain(weight)} * ERSAFHRS"
        return Working("ERSAFWT", weight * share.value, section, formula, named(share))
    note = f"The period had {'a' if period.had_deployment else 'no'} deployment."
    return Working("ERSAFWT", weight if period.had_deployment else ONE, section, note=note)


def evaluate(record: Record, period: Period, *, so_far: datetime | None = None) -> Availability:
    """With `so_far`, a running figure: later hours and those not metered yet are left out."""
    committed, values = period.committed(record.mw), period.values
    depleted_at = depletion(record.deployments, committed, record.carried, values)
    before = [h for h in committed if depleted_at is None or h < depleted_at]
    excluded, allowed = _excluded(record, period), allowance(len(committed), values)
    noticed = _hours(one.span for one in record.notices if one.is_timely(period.calendar))
    excused = [h for h in before if h in noticed and h not in excluded][:allowed]
    excluded.update(excused)
    counted = [h for h in before if h not in excluded]
    due = [h for h in counted if so_far is None or h < so_far]
    missing = [] if record.dually_committed else [h for h in due if h not in record.metered]
    if missing and so_far is None:
        gap = f"{len(missing):,} committed hour(s), from {hour_label(missing[0])}"
        raise MissingInputs([f"{record.name} lacks meter data for {gap}."])

    by_name, unmetered = defaultdict(list), set(missing)
    for start in due:
        if start not in unmetered:
            by_name[period.term_hours[start]].append(start)
    hours = {name: len(by_name[name]) for name, mw in record.mw.items() if mw}
    both = {name: _factor(record, name, by_name[name], values) for name in hours}
    factors = {name: factor for name, (factor, _) in both.items()}

    in_term = Counter(period.term_hours.values())
    others = sum(in_term[name] for name in hours) - len(before)
    share = Working(
        "ERSAFHRS",
        Decimal(len(counted)) / (len(counted) + others) if counted or others else ONE,
        "8.1.3.1.3.3(4)",
        "AFHOURS / (AFHOURS + Other awarded hours)",
        {"AFHOURS": Decimal(len(counted)), "Other awarded hours": Decimal(others)},
    )
    combined = _weighted((hours[name] * record.mw[name], factors[name].value) for name in hours)
    bar = values(terms.DEEMED_CURVE) * (share.value - share.value**2)
    short_period = depleted_at is None and share.value < Decimal("0.5")
    raised = combined < 1 and reaches(combined, rounded(bar, 18))
    deemed = short_period and raised and not record.dually_committed
    note = f"{plain(combined)} reaches the short period's bar of {plain(bar)}, so it counts as 1."
    return Availability(
        name=record.name,
        mw=record.mw,
        hours=hours,
        factors=factors,
        for_portfolio={name: ONE if deemed else uncapped for name, (_, uncapped) in both.items()},
        depleted_at=depleted_at,
        share_of_term=share,
        weight=_weight(period, share, depleted=depleted_at is not None),
        combined=Working(
            "ERSAFCOMB",
            ONE if deemed else combined,
            "8.1.3.1.3.3",
            "Sum(HOURS * OFFERMW * ERSAF) / Sum(HOURS * OFFERMW)",
            {f"ERSAF {name}": factor for name, factor in factors.items()},
            note=note if deemed else "",
        ),
        allowance=allowed,
        allowance_used=len(excused),
        missing=missing,
    )


def portfolio(results: Sequence[Availability]) -> Working:
    """Section 8.1.3.3.1(1)(a), for one Contract Period or for all of a term's."""
    rows = [
        (one.name, name, Decimal(count), one.mw[name], one.for_portfolio[name])
        for one in results
        for name, count in one.hours.items()
    ]
    table: list[Sequence[str]] = [
        ("Resource", "Time Period", "HOURS", "OFFERMW", "ERSAF"),
        *((resource, name, *map(plain, numbers)) for resource, name, *numbers in rows),
    ]
    return Working(
        "ERSAFCOMB",
        min(_weighted((count * mw, factor) for _, _, count, mw, factor in rows), ONE),
        "8.1.3.3.1(1)(a)",
        "Min(1, Sum(HOURS * OFFERMW * ERSAF) / Sum(HOURS * OFFERMW))",
        note="" if len(rows) <= ROWS_IN_FULL else "The Portfolio page lists each Resource.",
        table=table if len(rows) <= ROWS_IN_FULL else _by_time_period(results),
    )


def _by_time_period(results: Sequence[Availability]) -> list[Sequence[str]]:
    parts = defaultdict(list)
    for one in results:
        for name, count in one.hours.items():
            parts[name].append((count * one.mw[name], one.for_portfolio[name]))
    rows = (
        (name, plain(total(weight for weight, _ in own)), plain(_weighted(own)))
        for name, own in parts.items()
    )
    return [("Time Period", "Sum(HOURS * OFFERMW)", "Weighted ERSAF"), *rows]


def over_term(results: Sequence[Availability]) -> Decimal:
    """One Resource's ERSAFCOMB over several Contract Periods."""
    return _weighted(
        (total(count * one.mw[name] for name, count in one.hours.items()), one.combined.value)
        for one in results
    )


def suspension_terms(resource: Decimal, portfolio: Decimal, values: ParameterValues) -> int:
    """Section 8.1.3.3(3)."""
    passed = reaches(portfolio, values(terms.PASSING))
    return 0 if passed or reaches(resource, values(terms.AVAILABILITY_FLOOR)) else 1
