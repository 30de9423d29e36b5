"""Dates and times as people and spreadsheets write them."""

import calendar
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta

from portal.marketdata.reader.schema import Evidence

_EXCEL_EPOCH = date(1899, 12, 30)
_MONTHS = {name.lower(): number for number, name in enumerate(calendar.month_abbr) if name}
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "cst": -6, "cdt": -5}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_YEAR = r"(?P<y>\d{4}|\d\d)(?![\d:])"
_NUMERIC_DATE = re.compile(rf"(?P<m>\d\d?)[/.-](?P<d>\d\d?)[/.-]{_YEAR}", re.ASCII)
_DATES = [
    _NUMERIC_DATE,
    re.compile(r"(?P<y>\d{4})[/.-](?P<m>\d\d?)[/.-](?P<d>\d\d?)(?!\d)", re.ASCII),
    re.compile(r"(?P<y>(19|20)\d\d)(?P<m>\d\d)(?P<d>\d\d)(?![\d.])", re.ASCII),
    re.compile(rf"(?P<d>\d\d?)[ -](?P<m>[a-z]{{3}})[a-z]*\.?[ -]{_YEAR}", re.ASCII),
    re.compile(rf"(?P<m>[a-z]{{3}})[a-z]*\.? (?P<d>\d\d?),? {_YEAR}", re.ASCII),
]
_SERIAL = re.compile(r"(\d{5}|0)([.,]\d+)|\d{5}", re.ASCII)
_CLOCK = re.compile(
    r"(?:he ?)?(?P<h>\d\d?)(?:\.0+|:(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?)?"
    r" ?(?:(?P<zone>z|utc|gmt|cst|cdt)|(?P<sign>[+-])(?P<oh>[01]\d):?(?P<om>[0-5]\d)?|cp?t)?"
    r" ?(?P<repeated>dst|\*)?",
    re.ASCII,
)


@dataclass(frozen=True)
class Stamp:
    day: date | None = None
    # Since midnight on the wall clock; 24:00 is a whole day.
    clock: timedelta | None = None
    offset: timedelta | None = None
    repeated: bool = False


def _tidy(text: str) -> str:
    return _WEEKDAY.sub("", " ".join(text.lower().lstrip("'").split()))


def date_order(texts: Iterable[str]) -> Evidence:
    """Day first, if a day above 12 stands first in more dates than it stands second."""
    matches = (_NUMERIC_DATE.match(_tidy(text)) for text in texts)
    pairs = [(int(match["m"]), int(match["d"])) for match in matches if match]
    first, second = sum(12 < m <= 31 for m, _ in pairs), sum(d > 12 for _, d in pairs)
    return Evidence(first > second if first + second else None, any(m != d for m, d in pairs))


def _serial_seconds(text: str) -> int:
    """A serial with few decimals cannot tell a minute from the seconds around it."""
    text = text.replace(",", ".")
    seconds, blur = float(text) * 86400, 43200 * 0.1 ** len(text.partition(".")[2])
    minute = round(seconds / 60) * 60
    return minute if abs(seconds - minute) <= blur else round(seconds)


def _split_date(text: str, day_first: bool) -> tuple[date | None, str]:
    for pattern in _DATES:
        if match := pattern.match(text):
            year, day = int(match["y"]), int(match["d"])
            month = int(match["m"]) if match["m"].isdigit() else _MONTHS.get(match["m"], 0)
            if day_first and pattern is _NUMERIC_DATE:
                month, day = day, month
            if len(match["y"]) == 2:
                year += 2000 if year < 70 else 1900
            return date(year, month, day), text[match.end() :].lstrip("t ,")
    return None, text


def _read_clock(day: date | None, text: str) -> Stamp:
    match = _CLOCK.fullmatch(text)
    if not match:
        raise ValueError(text)
    hours = int(match["h"])
    if match["half"]:
        if not 1 <= hours <= 12:
            raise ValueError(text)
        hours = hours % 12 + (12 if match["half"] == "p" else 0)
    seconds = float((match["s"] or "0").replace(",", "."))
    clock = timedelta(hours=hours, minutes=int(match["m"] or 0), seconds=seconds)
    if clock > timedelta(hours=25):
        raise ValueError(text)
    offset = timedelta(hours=_ZONES[match["zone"]]) if match["zone"] else None
    if match["sign"]:
        offset = timedelta(hours=int(match["oh"]), minutes=int(match["om"] or 0))
        offset *= -1 if match["sign"] == "-" else 1
    return Stamp(day, clock, offset, bool(match["repeated"]))


def parse_stamp(text: str, *, day_first: bool = False) -> Stamp | None:
    """A date, a time of day, or both. None if the text is neither."""
    text = _tidy(text)
    if _SERIAL.fullmatch(text):
        days, seconds = divmod(_serial_seconds(text), 86400)
        if days <= 1:
            return Stamp(clock=timedelta(days, seconds))
        stamp = Stamp(_EXCEL_EPOCH + timedelta(days), timedelta(seconds=seconds))
    else:
        try:
            day, rest = _split_date(text, day_first)
            stamp = Stamp(day) if day and not rest else _read_clock(day, rest)
        except ValueError:
            return None
    if stamp.day in (date(1899, 12, 31), date(1900, 1, 1)) and stamp.clock is not None:
        # A workbook keeps a time of day as a moment of its day zero, and 24:00 as day one.
        return Stamp(clock=stamp.day - date(1899, 12, 31) + stamp.clock)
    # Polars knows the clock changes only until 2099.
    return stamp if stamp.day is None or 1900 <= stamp.day.year <= 2099 else None
