"""A statement with everything that its QSE may see of its inputs, and the zip that holds them."""

import csv
import io
import json
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl
from pydantic import ValidationError

from portal.core.cases import Day, Input, Instant, Number
from portal.core.errors import Refused
from portal.core.parameters import Parameter, ParameterValues, protocol_values
from portal.core.spreadsheets import cell, to_csv
from portal.core.time import CENTRAL, day_label, start_label
from portal.core.workings import Source, Working
from portal.marketdata.reader.files import empty_frame, read_file
from portal.marketdata.reader.schema import Field, Layout, Timing
from portal.marketdata.series import Series

FORMAT = 1
MAX_UNPACKED_BYTES = 1024**3
MANIFEST, LINES, WORKINGS, FACTS = (
    "statement.json",
    "lines.csv",
    "workings.json",
    "inputs/facts.json",
)
_COLUMNS = (
    "Line",
    "ChargeType",
    "OperatingDay",
    "Start",
    "Resource",
    "Detail",
    "Quantity",
    "Amount",
    "Before",
    "Billed",
)
README = """\
To recompute this statement:  reliability-portal verify BUNDLE.zip [--with FILE]

statement.json  Whose statement it is, its totals, and the parameters that were set
lines.csv       Each line. Before is its amount in the run before. Negative means that ERCOT pays
workings.json   How each line was reached. Market-wide totals, prices and remainder cents are givens
inputs/         Your records, and your meter and telemetry values as the run read them
"""


class Resource(Input):
    kind: str
    # The names of a train's configurations in telemetry.
    units: list[str]


class Manifest(Input):
    format: int = FORMAT
    program: str
    title: str
    qse: str
    first_day: Day
    last_day: Day
    amount: Number
    billed: Number
    # (key, first day, value) where an Administrator has set one.
    parameters: list[tuple[str, Day, Number]]
    resources: dict[str, Resource]


@dataclass(frozen=True)
class Line:
    number: int
    code: str
    operating_day: date
    start: datetime | None
    resource: str
    detail: str
    quantity: Decimal | None
    amount: Decimal
    before: Decimal
    billed: Decimal
    working: Working
    # 1 where an allocation to Load gave this QSE a leftover cent.
    remainder_cent: int = 0

    @property
    def when(self) -> str:
        return start_label(self.start) if self.start else day_label(self.operating_day)

    def __str__(self) -> str:
        return ", ".join(
            filter(None, (f"Line {self.number}", self.code, self.resource, self.when, self.detail))
        )


@dataclass(frozen=True)
class Inputs:
    """`facts` is the program's own JSON. `series` holds rows by the key of their layout."""

    facts: Mapping[str, Any] = field(default_factory=dict)
    series: Mapping[str, pl.DataFrame] = field(default_factory=dict)

    def rows(self, layout: Layout) -> pl.DataFrame:
        return self.series.get(layout.key, empty_frame(layout))

    def scan(self, layout: Layout) -> Series:
        """The rows as the store would give them."""
        rows = self.rows(layout).lazy().with_columns(source=pl.lit("0"))
        return Series(rows, lambda _: Source(f"the {layout.label} in this comparison"))


@dataclass(frozen=True)
class Bundle:
    manifest: Manifest
    lines: Sequence[Line]
    inputs: Inputs

    @property
    def resources(self) -> dict[str, Resource]:
        return self.manifest.resources

    def values_on(self, day: date) -> ParameterValues:
        dated = {
            key: value for key, since, value in sorted(self.manifest.parameters) if since <= day
        }

        def value(parameter: Parameter) -> Decimal:
            return dated[parameter.key] if parameter.key in dated else protocol_values(parameter)

        return value


def _series_csv(layout: Layout, frame: pl.DataFrame) -> bytes:
    """In a form that the reader takes, so that it can be edited and given back with --with."""
    stamp = "Time Stamp" if layout.timing is Timing.INSTANT else "Start"
    time = pl.col("time").dt.convert_time_zone(CENTRAL.key).dt.strftime("%Y-%m-%dT%H:%M:%S%.f%:z")

    def column(field: Field) -> pl.Expr:
        if frame.schema[field.name] != pl.String:
            return pl.col(field.name)
        texts = frame[field.name].drop_nulls().unique()
        return pl.col(field.name).replace({text: cell(text) for text in texts})

    columns = (column(field).alias(field.label) for field in layout.fields)
    return frame.sort(layout.keys).select(time.alias(stamp), *columns).write_csv().encode()


def write(bundle: Bundle, layouts: Sequence[Layout]) -> bytes:
    rows = (
        (
            x.number,
            x.code,
            x.operating_day.isoformat(),
            x.start,
            x.resource,
            x.detail,
            x.quantity,
            x.amount,
            x.before,
            x.billed,
        )
        for x in bundle.lines
    )
    workings = {
        x.number: {"working": x.working.to_json(), "remainder_cent": x.remainder_cent}
        for x in bundle.lines
    }
    manifest = json.dumps(bundle.manifest.model_dump(), default=str, indent=1)
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("README.txt", README)
        archive.writestr(MANIFEST, manifest)
        archive.writestr(LINES, to_csv(_COLUMNS, rows))
        archive.writestr(WORKINGS, json.dumps(workings))
        archive.writestr(FACTS, json.dumps(bundle.inputs.facts))
        for layout in layouts:
            if (frame := bundle.inputs.rows(layout)).height:
                archive.writestr(f"inputs/{layout.key}.csv", _series_csv(layout, frame))
    return out.getvalue()


class _Row(Input):
    Line: int
    ChargeType: str
    OperatingDay: Day
    Start: Instant | None = None
    Resource: str = ""
    Detail: str = ""
    Quantity: Number | None = None
    Amount: Number
    Before: Number
    Billed: Number


def _fault(place: str, error: ValidationError) -> Refused:
    first = error.errors()[0]
    return Refused(f"{', '.join(map(str, (place, *first['loc'])))}: {first['msg']}")


def _lines(archive: zipfile.ZipFile) -> Iterator[Line]:
    workings = json.loads(archive.read(WORKINGS))
    for number, cells in enumerate(
        csv.DictReader(io.StringIO(archive.read(LINES).decode("utf-8-sig"), newline="")), 2
    ):
        try:
            row = _Row.model_validate(
                {name: unescaped(text) for name, text in cells.items() if text}
            )
        except ValidationError as error:
            raise _fault(f"{LINES}, row {number}", error) from None
        if str(row.Line) not in workings:
            raise Refused(f"{WORKINGS} has nothing for line {row.Line}.")
        found = workings[str(row.Line)]
        yield Line(
            row.Line,
            row.ChargeType,
            row.OperatingDay,
            row.Start,
            row.Resource,
            row.Detail,
            row.Quantity,
            row.Amount,
            row.Before,
            row.Billed,
            Working.from_json(found["working"]),
            int(found["remainder_cent"]),
        )


def unescaped(text: str) -> str:
    """The text that `cell` marked so that no spreadsheet would run it."""
    return text[1:] if text.startswith("'") and cell(text[1:]) == text else text


def _series(
    archive: zipfile.ZipFile, layouts: Sequence[Layout]
) -> Iterator[tuple[str, pl.DataFrame]]:
    with TemporaryDirectory() as scratch:
        for layout in layouts:
            if (name := f"inputs/{layout.key}.csv") in archive.namelist():
                (reading,) = read_file(Path(archive.extract(name, scratch)), [layout], name=name)
                yield layout.key, reading.frame.select(empty_frame(layout).columns)


def _unpack(archive: zipfile.ZipFile, layouts_of: Callable[[str], Sequence[Layout]]) -> Bundle:
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise Refused("It unpacks to more than 1 GB, which no statement bundle does.")
    if absent := [
        name for name in (MANIFEST, LINES, WORKINGS, FACTS) if name not in archive.namelist()
    ]:
        raise Refused(f"This is not a statement bundle: it has no {absent[0]}.")
    try:
        manifest = Manifest.model_validate(json.loads(archive.read(MANIFEST), parse_float=Decimal))
    except ValidationError as error:
        raise _fault(MANIFEST, error) from None
    if manifest.format != FORMAT:
        raise Refused("Another version of the portal wrote this bundle. Verify it with that one.")
    inputs = Inputs(
        json.loads(archive.read(FACTS)), dict(_series(archive, layouts_of(manifest.program)))
    )
    return Bundle(manifest, list(_lines(archive)), inputs)


def read(path: Path, layouts_of: Callable[[str], Sequence[Layout]]) -> Bundle:
    """`layouts_of` gives the layouts of a program's series."""
    try:
        with zipfile.ZipFile(path) as archive:
            return _unpack(archive, layouts_of)
    except OSError as error:
        raise Refused(f"The file cannot be read: {error.strerror}.") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise Refused("This is not a zip that can be opened. Download the bundle again.") from None
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, csv.Error):
        raise Refused("A file in the bundle is damaged. Download the bundle again.") from None
