"""Holidays and parameters. Both are the same for every viewer."""

from datetime import date
from decimal import Decimal
from functools import cache

from portal import programs
from portal.core.business_days import BusinessCalendar, standard_holidays
from portal.core.errors import MissingInputs
from portal.core.parameters import Parameter, ParameterValues
from portal.core.time import day_label
from portal.system.models import HolidayChange, ParameterValue


@cache
def _standard(year: int) -> dict[date, str]:
    both = standard_holidays(year) | standard_holidays(year + 1)
    return {day: name for day, name in both.items() if day.year == year}


class Holidays:
    def __init__(self) -> None:
        self._changes = {change.day: change for change in HolidayChange.objects.all()}

    def __contains__(self, day: object) -> bool:
        if not isinstance(day, date):
            return False
        return self._changes[day].is_holiday if day in self._changes else day in _standard(day.year)

    def of_year(self, year: int) -> dict[date, str]:
        named = _standard(year) | {day: change.name for day, change in self._changes.items()}
        return {day: named[day] for day in sorted(named) if day.year == year and day in self}


def business_calendar() -> BusinessCalendar:
    return BusinessCalendar(Holidays())


def all_parameters() -> dict[str, Parameter]:
    return {p.key: p for program in programs.installed() for p in program.parameters}


def parameters_on(day: date) -> ParameterValues:
    rows = ParameterValue.objects.filter(effective__lte=day).order_by("effective")
    dated = dict(rows.values_list("key", "value"))

    def value(parameter: Parameter) -> Decimal:
        found = dated.get(parameter.key, parameter.default)
        if found is None:
            raise MissingInputs(
                [f"The parameter “{parameter.label}” has no value for {day_label(day)}."]
            )
        return found

    return value
