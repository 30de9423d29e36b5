"""The four seasons by which Resources are rated. A season is named by the year it starts in."""

import re
from dataclasses import dataclass
from datetime import date

from dateutil.relativedelta import relativedelta

from portal.core.time import DAY, EARLIEST_DAY, LATEST_DAY, Span

MONTHS = {"spring": (3, 4, 5), "summer": (6, 7, 8, 9), "fall": (10, 11), "winter": (12, 1, 2)}


@dataclass(frozen=True)
class Season:
    year: int
    name: str

    @classmethod
    def parse(cls, key: str) -> "Season":
        match = re.fullmatch(rf"([0-9]{{4}})-({'|'.join(MONTHS)})", key)
        if not match or not EARLIEST_DAY.year <= int(match[1]) <= LATEST_DAY.year:
            raise ValueError(f"“{key}” is not a season. Write it like 2028-winter.")
        return cls(int(match[1]), match[2])

    @classmethod
    def of(cls, day: date) -> "Season":
        name = next(name for name, months in MONTHS.items() if day.month in months)
        return cls(day.year - (day.month < 3), name)

    def __str__(self) -> str:
        return f"{self.name} {self.year}"

    @property
    def key(self) -> str:
        return f"{self.year}-{self.name}"

    @property
    def label(self) -> str:
        return str(self).capitalize()

    @property
    def months(self) -> tuple[int, ...]:
        return MONTHS[self.name]

    @property
    def first_day(self) -> date:
        return date(self.year, self.months[0], 1)

    @property
    def last_day(self) -> date:
        return self.first_day + relativedelta(months=len(self.months)) - DAY

    @property
    def span(self) -> Span:
        return Span.of_days(self.first_day, self.last_day)

    def shifted(self, count: int) -> "Season":
        years, index = divmod(list(MONTHS).index(self.name) + count, len(MONTHS))
        return Season(self.year + years, list(MONTHS)[index])
