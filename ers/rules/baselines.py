"""The three default baselines: what a Load would have used had it not been called."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from functools import cache, cached_property
from operator import mul

from portal.core.business_days import BusinessCalendar
from portal.core.errors import MissingInputs
from portal.core.money import ONE, ZERO, total
from portal.core.time import (
    DAY,
    HOUR,
    INTERVAL,
    Span,
    central,
    day_label,
    day_start,
    floor_to,
    operating_day,
    time_label,
)
from portal.core.workings import Working

SLOTS = 96
DAYS_NEEDED = 10
REGRESSION_DAYS = 42
MILD_FAHRENHEIT = 65
Shape = Callable[[datetime], Decimal]


def slot(start: datetime) -> int:
    local = central(start)
    return local.hour * 4 + local.minute // 15


@dataclass(frozen=True)
class History:
    # The kWh of all sites together, in the intervals for which every site has a reading.
    readings: Mapping[datetime, Decimal]
    calendar: BusinessCalendar
    # Days with an event, a test or an outage.
    excluded: Collection[date] = ()
    # Fahrenheit, by hour.
    temperatures: Mapping[datetime, Decimal] = field(default_factory=dict)

    @cached_property
    def days(self) -> dict[date, list[Decimal]]:
        """The ordinary days that have all 96 readings, oldest first."""
        found = defaultdict(list)
        for start in sorted(self.readings):
            found[operating_day(start)].append(self.readings[start])
        return {
            day: values
            for day, values in found.items()
            if len(values) == SLOTS and Span.of_days(day).length == DAY and day not in self.excluded
        }

    @cached_property
    def midnights(self) -> dict[date, datetime]:
        return {day: day_start(day) for day in self.days}

    @cached_property
    def days_with_weather(self) -> set[date]:
        counts = Counter(map(operating_day, self.temperatures))
        return {day for day, hours in counts.items() if hours == 24}

    def like(self, day: date) -> list[date]:
        """Earlier days of the same kind."""
        kind = self.calendar.is_business_day
        return [other for other in self.days if other < day and kind(other) == kind(day)]

    def reading(self, start: datetime) -> Decimal:
        if start not in self.readings:
            raise MissingInputs([f"There is no meter reading for {time_label(start)}."])
        return self.readings[start]

    def average(self, days: Sequence[date]) -> Shape:
        return lambda start: total(self.days[day][slot(start)] for day in days) / len(days)


@dataclass(frozen=True)
class Baseline:
    days: list[date]
    adjustment: Working
    kwh: dict[datetime, Decimal]


def _enough(days: list[date], what: str, day: date) -> list[date]:
    if len(days) < DAYS_NEEDED:
        found = f"{DAYS_NEEDED} {what} before {day_label(day)}, and the meter data has {len(days)}"
        raise MissingInputs([f"The baseline needs {found}."])
    return days


def _adjusted(history: History, call: Span, days: list[date], shape: Shape, note: str) -> Baseline:
    """Scale to the two hours that start three hours before the interval of the VDI."""
    first = floor_to(call.start, INTERVAL) - 3 * HOUR
    window = Span(first, first + 2 * HOUR).steps(INTERVAL)
    metered, expected = total(map(history.reading, window)), total(map(shape, window))
    adjustment = Working(
        "Adjustment",
        metered / expected if expected else ONE,
        "8.1.3.1.1",
        "Metered kWh / Baseline kWh",
        {"Metered kWh": metered, "Baseline kWh": expected},
        note=note,
    )
    kwh = {start: shape(start) * adjustment.value for start in call.steps(INTERVAL)}
    return Baseline(sorted(days), adjustment, kwh)


def _middle_days(history: History, day: date) -> list[date]:
    latest = _enough(history.like(day), "complete days of the same kind", day)[-DAYS_NEEDED:]
    return sorted(latest, key=lambda one: total(history.days[one]))[1:-1]


def middle_8_of_10(history: History, call: Span) -> Baseline:
    days = _middle_days(history, operating_day(call.start))
    note = f"The average of {', '.join(map(day_label, sorted(days)))}."
    return _adjusted(history, call, days, history.average(days), note)


def matching_day_pair(history: History, call: Span) -> Baseline:
    """The ten days that, with their eves, were most like this one until an hour before the VDI."""
    day = operating_day(call.start)
    lead_up = Span(day_start(day - DAY), floor_to(call.start, INTERVAL) - HOUR).steps(INTERVAL)
    seen = [
        (day - operating_day(start), slot(start), history.readings[start])
        for start in lead_up
        if start in history.readings
    ]
    pairs = [one for one in history.like(day) if one - DAY in history.days]

    def distance(one: date) -> Decimal:
        return total((history.days[one - back][index] - kwh) ** 2 for back, index, kwh in seen)

    _enough(pairs, "pairs of complete days", day)
    days = sorted(pairs, key=lambda one: (distance(one), day - one))[:DAYS_NEEDED]
    note = f"The average of {', '.join(map(day_label, sorted(days)))}."
    return _adjusted(history, call, days, history.average(days), note)


def _least_squares(
    rows: Sequence[Sequence[Decimal]], targets: Sequence[Sequence[Decimal]]
) -> list[tuple[Decimal, ...]]:
    """The weights for each column of `targets`. A variable that adds nothing gets no weight."""
    variables, size = list(zip(*rows, strict=True)), range(len(rows[0]))
    columns = [*variables, *zip(*targets, strict=True)]
    matrix = [[total(map(mul, one, other)) for other in columns] for one in variables]
    for i in size:
        pivot = matrix[i][i]
        matrix[i] = [value / pivot if pivot > Decimal("1e-9") else ZERO for value in matrix[i]]
        for j in size:
            if j != i:
                scale = matrix[j][i]
                matrix[j] = [a - scale * b for a, b in zip(matrix[j], matrix[i], strict=True)]
    return list(zip(*matrix, strict=True))[len(size) :]


def regression(history: History, call: Span) -> Baseline:
    """For each clock interval, a fit on the kind of day and on degrees above and below 65 F."""
    day, temperatures = operating_day(call.start), history.temperatures
    days = _enough([one for one in history.days if one < day], "complete days", day)
    days = days[-REGRESSION_DAYS:]
    warm = [one for one in days if one in history.days_with_weather]
    needed = Span(call.start - 3 * HOUR, call.end).hours()
    weather = len(warm) >= DAYS_NEEDED and all(hour in temperatures for hour in needed)
    days = warm if weather else days

    def variables(start: datetime) -> list[Decimal]:
        calendar = [ONE, Decimal(history.calendar.is_business_day(operating_day(start)))]
        if not weather:
            return calendar
        above = temperatures[floor_to(start)] - MILD_FAHRENHEIT
        return [*calendar, max(above, ZERO), max(-above, ZERO)]

    @cache
    def weights(hour: int) -> list[tuple[Decimal, ...]]:
        """An hour's four intervals have the same variables, so they are fitted together."""
        rows = [variables(history.midnights[one] + hour * HOUR) for one in days]
        return _least_squares(rows, [history.days[one][hour * 4 : hour * 4 + 4] for one in days])

    def shape(start: datetime) -> Decimal:
        hour, quarter = divmod(slot(start), 4)
        return max(total(map(mul, weights(hour)[quarter], variables(start))), ZERO)

    basis = "calendar and temperature" if weather else "calendar alone, as temperatures are missing"
    return _adjusted(history, call, days, shape, f"Fitted to {len(days)} days on the {basis}.")


def usual_load(history: History, start: datetime) -> Decimal:
    """For the alternate baseline's partial first interval: the latest like days' average."""
    days = history.like(operating_day(start))[-DAYS_NEEDED:]
    if not days:
        raise MissingInputs([f"No earlier day shows the usual Load for {time_label(start)}."])
    return history.average(days)(start)


DEFAULTS: Mapping[str, Callable[[History, Span], Baseline]] = {
    "middle": middle_8_of_10,
    "matching": matching_day_pair,
    "regression": regression,
}


@dataclass(frozen=True)
class Fit:
    predicted: dict[datetime, Decimal]
    # Both as shares of the metered energy.
    error: Decimal
    bias: Decimal
    note: str


def rehearsals(history: History) -> list[Span]:
    """Pretended calls, from 14:00 to 20:00 on the five latest complete Business Days."""
    days = [day for day in history.days if history.calendar.is_business_day(day)][-5:]
    return [Span(day_start(day) + 14 * HOUR, day_start(day) + 20 * HOUR) for day in days]


def fit(history: History, method: str) -> Fit:
    """How well a baseline, from earlier days alone, predicts days on which nothing happened."""
    found = [DEFAULTS[method](history, call) for call in rehearsals(history)]
    predicted = {start: kwh for one in found for start, kwh in one.kwh.items()}
    metered = total(map(history.reading, predicted))
    if metered <= 0:
        raise MissingInputs(["No complete Business Day has any Load to predict."])
    misses = [kwh - history.reading(start) for start, kwh in predicted.items()]
    error, bias = total(map(abs, misses)) / metered, total(misses) / metered
    return Fit(predicted, error, bias, found[-1].adjustment.note)


def supported_mw(hourly_mw: Sequence[Decimal], values_above: Decimal) -> tuple[Decimal, Decimal]:
    """The MW that would have been available in 95% of these hours, and their average Load."""
    ordered = sorted(hourly_mw)
    return ordered[len(ordered) // 20] / values_above, total(ordered) / len(ordered)
