"""The program's editions, thresholds and dates."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum

from portal.core.money import ONE
from portal.core.parameters import Parameter
from portal.core.time import DAY, HOUR, MINUTE, Span

TESTING = "8.1.1.2.1.6"


def _share(key: str, label: str, default: str, section: str) -> Parameter:
    return Parameter(f"ffss.{key}", label, Decimal(default), "", section, maximum=ONE)


def _count(key: str, label: str, default: int, unit: str, section: str) -> Parameter:
    return Parameter(f"ffss.{key}", label, Decimal(default), unit, section, ONE, Decimal(3000))


FULL_FEE_FROM = _share("full_fee_from", "Availability that earns the full fee", "0.90", "6.6.14.2")
LEAST_AVAILABILITY = _share(
    "least_availability", "Availability below which to decertify", "0.50", f"{TESTING}(18)"
)
DELIVERY = _share("delivery", "Share that a deployment must deliver", "0.95", f"{TESTING}(11)")
WINDOW = _count("window", "Hours in the rolling availability factor", 1452, "hours", "6.6.14.2")
WATCH_DAYS = _count("watch_days", "Most days clawed back for a Watch", 90, "days", f"{TESTING}(9)")
FUEL_DAYS = _count("fuel_days", "Days clawed back for a fuel cause", 90, "days", f"{TESTING}(10)")
OTHER_DAYS = _count("other_days", "Days clawed back otherwise", 15, "days", f"{TESTING}(13)")
FAILURES = _count("failures", "Failures that decertify", 2, "deployments", f"{TESTING}(18)")
PARAMETERS = (
    *(FULL_FEE_FROM, LEAST_AVAILABILITY, DELIVERY, WINDOW),
    *(WATCH_DAYS, FUEL_DAYS, OTHER_DAYS, FAILURES),
)

TEST_LENGTH = 60 * MINUTE
MOST_ALTERNATES = 3
PLAN_AHEAD = 14 * DAY
PLAN_UPDATE = 60 * MINUTE
PLAN_PUBLIC_AFTER = 61 * DAY
WARNING_AHEAD = 6 * HOUR
LONGEST_MAINTENANCE = 4 * HOUR
CLAIM_WITHIN = 90 * DAY
REPORT_WITHIN = 45 * DAY
CHANGE_NOTICE_BUSINESS_DAYS = 2
OFFERS_POSTED_BUSINESS_DAYS = 10


class Edition(StrEnum):
    CURRENT = "current"
    OF_2023 = "2023"

    def cite(self, paragraph: int) -> str:
        """A claw-back's paragraph, given by its current number. In 2023 each stood one earlier."""
        return f"{TESTING}({paragraph - (self == Edition.OF_2023)})"


@dataclass(frozen=True, order=True)
class Winter:
    """An obligation period: November 15 of `year` through March 15."""

    year: int

    @classmethod
    def of(cls, day: date) -> "Winter":
        """The one under way, or else the next."""
        return cls(day.year - (day <= date(day.year, 3, 15)))

    def __str__(self) -> str:
        return f"{self.year}-{(self.year + 1) % 100:02}"

    @property
    def first_day(self) -> date:
        return date(self.year, 11, 15)

    @property
    def last_day(self) -> date:
        return date(self.year + 1, 3, 15)

    @property
    def span(self) -> Span:
        return Span.of_days(self.first_day, self.last_day)

    @property
    def rfp_by(self) -> date:
        return date(self.year, 8, 1)

    @property
    def qualify_by(self) -> date:
        return date(self.year, 8, 15)

    @property
    def offers_by(self) -> date:
        return date(self.year, 9, 1)

    @property
    def awards_by(self) -> date:
        return date(self.year, 9, 30)
