"""The portal's own `calculate` cases."""

from dataclasses import asdict

from portal.core.business_days import BusinessCalendar, standard_holidays
from portal.core.cases import Calculation, Day, Input, Outcome
from portal.core.statement_dates import statement_dates


class StatementDatesInput(Input):
    operating_day: Day
    holidays: frozenset[Day] | None = None


def _statement_dates(case: StatementDatesInput) -> Outcome:
    years = range(case.operating_day.year, case.operating_day.year + 3)
    standard = {day for year in years for day in standard_holidays(year)}
    calendar = BusinessCalendar(standard if case.holidays is None else case.holidays)
    return Outcome(asdict(statement_dates(case.operating_day, calendar)))


CALCULATIONS = [Calculation("statement-dates", StatementDatesInput, _statement_dates)]
