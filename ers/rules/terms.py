"""Standard Contracting Terms, Time Periods, and the program's thresholds."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum

from dateutil.relativedelta import relativedelta

from portal.core.business_days import BusinessCalendar
from portal.core.money import ONE, rounded
from portal.core.parameters import Parameter
from portal.core.time import DAY, HOUR, MINUTE, Span, central

RAMP = 10 * MINUTE
RECOVERY = 10 * HOUR
TEST_RESPITE = 365 * DAY
REPORT_DAYS = 45
# The Protocols leave this to ERCOT. It leaves five days in which to post the reports.
METER_DATA_DAYS = 40
NOTICE_BUSINESS_DAYS = 5
TERMINATION_DAYS = 30


def _share(key: str, label: str, default: str, section: str) -> Parameter:
    return Parameter(f"ers.{key}", f"ERS: {label}", Decimal(default), "", section, maximum=ONE)


def _amount(key: str, label: str, default: str, unit: str, section: str) -> Parameter:
    return Parameter(f"ers.{key}", f"ERS: {label}", Decimal(default), unit, section)


# The Protocols leave the cap to the PUCT, so an Administrator must enter it.
CAP = Parameter("ers.cap", "ERS Cap, February to January", None, "$", "3.14.3.1(9)")
SMALLEST_OFFER = _amount("smallest_offer", "smallest offer", "0.1", "MW", "3.14.3.1(5)")
GROUPS_FROM = _amount("groups_from", "two groups from", "500", "MW", "6.5.9.4.2(2)")
DEPLETION = _amount("depletion", "deployment that depletes", "8", "hours", "3.14.3.3(1)")
DEEMED_CURVE = _amount("deemed_curve", "short-period coefficient", "3.8", "", "8.1.3.1.3.3(4)")
AVAILABLE_ABOVE = _share("available_above", "Load that counts as available", "0.95", "8.1.3.1.3.1")
ALLOWANCE = _share("allowance", "hours excused by notice", "0.02", "8.1.3.1.3.1")
EVENT_PERIOD_WEIGHT = _share("weight", "ERSAFWT after a deployment", "0.25", "8.1.3.1.3.3(3)")
PASSING = _share("passing", "passing factor", "0.95", "8.1.3.3.1")
AVAILABILITY_FLOOR = _share("floor", "availability that avoids suspension", "0.85", "8.1.3.3(3)")
ONE_TERM_FROM = _share("one_term", "ERSEPF for a one-term suspension", "0.75", "8.1.3.3(4)")
TWO_TERMS_FROM = _share("two_terms", "ERSEPF for a two-term suspension", "0.30", "8.1.3.3(4)")
LOAD_CHANGE = _share("load_change", "change in Load open to dispute", "0.10", "9.14.5(2)")
BASELINE_ERROR = _share("baseline_error", "largest error of a default baseline", "0.2", "8.1.3.1.1")
PARAMETERS = (
    BASELINE_ERROR,
    *(CAP, SMALLEST_OFFER, GROUPS_FROM, DEPLETION, DEEMED_CURVE, AVAILABLE_ABOVE, ALLOWANCE),
    *(EVENT_PERIOD_WEIGHT, PASSING, AVAILABILITY_FLOOR, ONE_TERM_FROM, TWO_TERMS_FROM, LOAD_CHANGE),
)


class Method(StrEnum):
    """How a Resource's performance is measured."""

    DEFAULT = "default"
    ALTERNATE = "alternate"
    GENERATOR = "generator"


def reaches(factor: Decimal, threshold: Decimal) -> bool:
    """A residue of division must not fail a factor that is exactly on the line."""
    return rounded(factor, 18) >= threshold


def standard_term(day: date) -> tuple[date, date]:
    """The first and last day of the default term that holds `day`."""
    first = day.replace(day=1) - relativedelta(months=(day.month - 2) % 4)
    return first, first + relativedelta(months=4) - DAY


def cap_year(day: date) -> int:
    """The ERS Cap's year starts on February 1."""
    return day.year - (day.month == 1)


def sustained_response(deployment: Span) -> Span:
    return Span(min(deployment.start + RAMP, deployment.end), deployment.end)


def with_recovery(span: Span) -> Span:
    return Span(span.start, span.end + RECOVERY)


class Days(StrEnum):
    BUSINESS = "business"
    OTHER = "other"
    ALL = "all"


@dataclass(frozen=True)
class Block:
    """Hours of a Time Period. With no Hours Ending, it takes what no other block has."""

    name: str
    days: Days
    endings: Collection[int] = ()

    def covers(self, *, business_day: bool) -> bool:
        return self.days in (Days.ALL, Days.BUSINESS if business_day else Days.OTHER)


DEFAULT_BLOCKS = (
    Block("BH1", Days.BUSINESS, range(9, 14)),
    Block("BH2", Days.BUSINESS, range(14, 17)),
    Block("BH3", Days.BUSINESS, range(17, 21)),
    Block("NBH", Days.ALL),
)


def overlap(blocks: Sequence[Block]) -> tuple[str, str] | None:
    """Two blocks that claim the same hour, if there are any."""
    claimed: dict[tuple[bool, int], str] = {}
    for block in blocks:
        for business_day in (True, False):
            for ending in (block.endings or [0]) if block.covers(business_day=business_day) else ():
                if (business_day, ending) in claimed:
                    return claimed[business_day, ending], block.name
                claimed[business_day, ending] = block.name
    return None


def time_periods(
    span: Span, blocks: Sequence[Block], calendar: BusinessCalendar
) -> dict[datetime, str]:
    """The Time Period of each hour that has one, in time order."""
    names = {
        (business_day, ending): block.name
        for block in sorted(blocks, key=lambda block: bool(block.endings))
        for business_day in (True, False)
        if block.covers(business_day=business_day)
        for ending in block.endings or range(1, 25)
    }
    business = {day: calendar.is_business_day(day) for day in span.days()}
    local = ((start, central(start)) for start in span.hours())
    found = ((start, names.get((business[at.date()], at.hour + 1))) for start, at in local)
    return {start: name for start, name in found if name}
