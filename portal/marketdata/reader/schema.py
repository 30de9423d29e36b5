"""How a kind of data is described to the reader, and how the reader reports faults."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from enum import Enum
from typing import TYPE_CHECKING, Literal

from portal.core.errors import Refused
from portal.core.time import HOUR, INTERVAL

if TYPE_CHECKING:
    from portal.marketdata.reader.sheets import Sheet

MAX_PROBLEMS = 200
# Every frame that the reader returns says where each row stood.
SHEET, ROW = "_sheet", "_row"


class Timing(Enum):
    """What the `time` column of a layout means. For a period it is the start."""

    NONE = "none"
    INSTANT = "instant"
    INTERVAL = "interval"
    HOUR = "hour"

    @property
    def step(self) -> timedelta | None:
        return {Timing.INTERVAL: INTERVAL, Timing.HOUR: HOUR}.get(self)


@dataclass(frozen=True)
class Field:
    name: str
    # The header in the template.
    label: str
    # An "hour" is an Hour Ending, read as the text "1" to "24", or "2*" for the repeated one.
    type: Literal["text", "id", "number", "day", "time", "hour", "flag"] = "number"
    # Other headers that mean this field, the likeliest first.
    aliases: Sequence[str] = ()
    # The column must be there. Its cells may be blank unless it is a key or `filled`.
    required: bool = True
    key: bool = False
    filled: bool = False
    minimum: float | None = None
    maximum: float | None = None
    # Allowed values, each with the words that people write for it.
    choices: Mapping[str, str] = field(default_factory=dict)
    example: str = ""
    # Read in capitals, so that one name spelled two ways is one key.
    capitals: bool = False
    # (another field, a factor) if this is only that field in other units.
    converts_to: tuple[str, float] | None = None


# fmt: off
_STAMP = Field("time", "Time Stamp", "time", (
    "SCED Time Stamp", "Date Time", "Time", "Interval Start", "Start Time", "Start",
), example="08/06/2029 18:00:00")
_START = Field("time", "Start", "time", (
    "Interval Start", "Interval Start Time", "Interval Beginning", "Usage Start Time",
    "Start Time", "Hour Beginning", "Effective From",
), required=False)
_END = Field("end", "Hour Ending", "time", (
    "HE", "Delivery Hour", "Interval Ending", "Interval End", "Interval End Time",
    "Usage End Time", "End Time", "End",
), required=False, example="19:00")
_DATE = Field("date", "Delivery Date", "day", (
    "Operating Day", "Oper Day", "Usage Date", "Date", "Day",
), required=False, example="08/06/2029")
_QUARTER = Field("interval", "Delivery Interval", "number", (), False, minimum=1, maximum=4,
                 example="1")
_REPEATED = Field("repeated", "Repeated Hour Flag", "flag", (
    "DST Flag", "Repeated Hour", "DST",
), required=False, example="N")
# fmt: on
TIME_FIELDS: Mapping[Timing, tuple[Field, ...]] = {
    Timing.NONE: (),
    Timing.INSTANT: (_STAMP, _DATE, _REPEATED),
    Timing.INTERVAL: (_DATE, _END, _QUARTER, _REPEATED, _START),
    Timing.HOUR: (_DATE, _END, _REPEATED, _START),
}


@dataclass(frozen=True)
class Layout:
    key: str
    label: str
    timing: Timing
    fields: Sequence[Field]
    # (name field, value field) where a file may instead have one column per name.
    wide: tuple[str, str] | None = None
    # Columns of numbers could be anything. Among several layouts, the header or a title must match.
    wide_sign: str = ""
    # Optional fields of which a file must have at least one.
    one_of: Sequence[str] = ()
    # A header that marks a look-alike file, with what to tell its sender.
    look_alikes: Mapping[str, str] = field(default_factory=dict)
    # Columns that a file may have instead of one of `fields`. They are converted, and not kept.
    alternatives: Sequence[Field] = ()
    # A new file replaces the whole table, not just the keys that it holds.
    replaces_all: bool = False
    # Turns a sheet of a special shape into one row per reading, before headers are looked for.
    reshape: "Callable[[Sheet], Sheet] | None" = None

    @property
    def all_fields(self) -> tuple[Field, ...]:
        return (*TIME_FIELDS[self.timing], *self.fields, *self.alternatives)

    @property
    def keys(self) -> list[str]:
        timed = [] if self.timing is Timing.NONE else ["time"]
        return [f.name for f in self.fields if f.key] + timed

    @property
    def values(self) -> list[str]:
        return [f.name for f in self.fields if not f.key]


@dataclass(frozen=True)
class Hints:
    """What a person has told the reader about one file."""

    # Headers to field names or, where there is no header, the fields in order.
    columns: Mapping[str, str] | Sequence[str] | None = None
    # Values for columns that the file lacks, such as the Resource.
    constants: Mapping[str, str] = field(default_factory=dict)


DAY_FIRST, DECIMAL_COMMA = "date order", "decimal mark"


@dataclass(frozen=True)
class Evidence:
    """What a sheet's cells show of a convention, and whether any of them depends on it."""

    shown: bool | None
    is_needed: bool

    @property
    def is_lacking(self) -> bool:
        return self.is_needed and self.shown is None


@dataclass(frozen=True)
class Problem:
    sheet: str
    remedy: str
    row: int | None = None
    column: str = ""
    value: str = ""

    def __str__(self) -> str:
        place = [
            self.sheet,
            self.row and f"row {self.row}",
            self.column and f"column {self.column}",
        ]
        value = f"“{self.value}”. " if self.value else ""
        return f"{', '.join(part for part in place if part)}: {value}{self.remedy}"


class Unreadable(Refused):
    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = sorted(problems, key=lambda p: (p.sheet, p.row or 0))[:MAX_PROBLEMS]
        super().__init__("\n  ".join(map(str, self.problems[:10])), field="files")


class NeedsMapping(Unreadable):
    """No layout fits, so a person must say which column is which."""

    def __init__(
        self, problem: Problem, layout: Layout, rows: list[list[str]], found: Mapping[str, int]
    ) -> None:
        super().__init__([problem])
        self.layout, self.rows, self.found = layout, rows, found
