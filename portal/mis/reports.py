"""Report types, and the protections of Section 1.3.1.1."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from django.db import models
from django.urls import reverse

from portal import programs
from portal.core.time import DAY


class Area(models.TextChoices):
    PUBLIC = "public"
    SECURE = "secure"
    CERTIFIED = "certified"


@dataclass(frozen=True)
class Protection:
    item: str
    # How long after `counted_from` it lasts. With None it never ends.
    days: int | None
    counted_from: str = "the Operating Day"

    def __str__(self) -> str:
        ends = (
            "never public"
            if self.days is None
            else f"public from day {self.days + 1} after {self.counted_from}"
        )
        return f"Section 1.3.1.1{self.item}: {ends}"


@dataclass(frozen=True)
class Disclosure:
    """When protection ends, the rows that `keeps` accepts are posted with `report`'s columns."""

    report: "ReportType"
    keeps: Callable[[Mapping[str, str]], bool] = bool


@dataclass(frozen=True)
class ReportType:
    # Stored with postings and part of file names, so it never changes.
    id: int
    program: str
    name: str
    area: Area
    description: str
    columns: Sequence[str]
    section: str = ""
    protections: Sequence[Protection] = ()
    disclosure: Disclosure | None = None

    def get_absolute_url(self) -> str:
        return reverse("mis:report", args=[self.id])

    @property
    def emil_id(self) -> str:
        """What the REST paths call it, after ERCOT's Market Information List."""
        return f"RP-{self.id}"

    def public_from(self, day: date | None) -> date | None:
        """The later end wins. A type that names no protection is never disclosed."""
        lengths = [p.days for p in self.protections if p.days is not None]
        if not (day and self.disclosure and lengths) or len(lengths) < len(self.protections):
            return None
        return day + (max(lengths) + 1) * DAY


def report_types() -> dict[int, ReportType]:
    found = []
    for program in programs.installed():
        found += [*program.reports, *(program.settler.reports if program.settler else ())]
    return {report.id: report for report in found}


MARKET_NOTICE = ReportType(
    90001,
    "portal",
    "Market Notices",
    Area.PUBLIC,
    "What ERCOT announces to the whole market.",
    ("Date", "Subject", "Notice"),
)
