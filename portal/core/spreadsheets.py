"""Writing tables so that a spreadsheet reads text as text and numbers as numbers."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal

from portal.core.time import central, hour_ending, is_repeated

HOUR_COLUMNS = ("DeliveryDate", "HourEnding", "DSTFlag")
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")


def cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "Y" if value else "N"
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, datetime):
        return central(value).isoformat(timespec="seconds")
    if isinstance(value, date):
        return f"{value:%m/%d/%Y}"
    text = str(value)
    runs = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return f"'{text}" if runs and not _NUMBER.fullmatch(text) else text


def to_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    out = io.StringIO()
    writer = csv.writer(out)
    writer.writerow(map(cell, header))
    writer.writerows(map(cell, row) for row in rows)
    return out.getvalue().encode()


def hour_cells(start: datetime) -> tuple[date, str, bool]:
    """An hour as ERCOT's reports name it, in the order of `HOUR_COLUMNS`."""
    return central(start).date(), f"{hour_ending(start):02}:00", is_repeated(start)
