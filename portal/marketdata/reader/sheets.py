"""From a file's bytes to sheets of text cells, whatever its extension says."""

import csv
import io
import json
import re
import shutil
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import count, islice
from pathlib import Path

import fastexcel
import polars as pl

from portal.marketdata.reader import bounds, encodings
from portal.marketdata.reader.bounds import MAX_UNPACKED_BYTES, refusal
from portal.marketdata.reader.schema import ROW, Problem, Unreadable

HEAD_ROWS = 60
_MISSING = ("", "NaN", "NA", "<NA>", "N/A", "#N/A", "null", "None")
BLANKS = sorted({form for one in _MISSING for form in (one, one.lower(), one.upper(), one.title())})
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Sheet:
    name: str
    head: list[list[str]]
    # (index of the first row, column indexes) -> those columns, named by index, and ROW.
    load: Callable[[int, Sequence[int]], pl.DataFrame]
    delimiter: str = ""


class NotATable(Unreadable):
    """Inside a zip, such a member is passed over."""


class Unpacker:
    """Opens one upload, keeping count of how much it has unpacked into `scratch`."""

    def __init__(self, scratch: Path) -> None:
        self._paths = (scratch / str(number) for number in count())
        self._room = MAX_UNPACKED_BYTES
        self._members = 0
        self.passed_over: list[str] = []

    def sheets(self, path: Path, name: str, depth: int = 0) -> Iterator[Sheet]:
        if path.stat().st_size > MAX_UNPACKED_BYTES:
            raise refusal(name, "It is over the limit of 5 GB. Split it by month.")
        with path.open("rb") as file:
            start = file.read(4096)
        if start.startswith(_OLD_EXCEL):
            remedy = "This is an old or password-protected Office file. Save it as .xlsx or CSV."
            raise NotATable([Problem(name, remedy)])
        if not start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            yield _text_sheet(self._as_utf8(path, name, start), name)
            return
        bounds.check_directory(path, name)
        try:
            with zipfile.ZipFile(path) as archive:
                bounds.check_packing(archive, name)
                if "xl/workbook.xml" in archive.namelist():
                    yield from _workbook_sheets(path, name, archive)
                else:
                    yield from self._zip_sheets(archive, name, depth + 1)
        except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError):
            raise refusal(name, "The zip or workbook is damaged. Save it again.") from None

    def _zip_sheets(self, archive: zipfile.ZipFile, name: str, depth: int) -> Iterator[Sheet]:
        if depth > bounds.MAX_ZIP_DEPTH:
            raise refusal(name, "Zips may be nested two deep. Unpack the outer one first.")
        members = [
            member
            for member in archive.infolist()
            if not member.is_dir()
            and not re.search(r"(^|/)(__MACOSX/|\.\w|\._|~\$)", member.filename)
        ]
        # zipfile reads no more than a member declares, so the declared sizes bound the work.
        self._room -= sum(member.file_size for member in members)
        self._members += len(members)
        if self._room < 0 or self._members > bounds.MAX_ZIP_MEMBERS:
            raise refusal(name, "It unpacks to more than 5 GB or 5,000 files. Split it.")
        for member in members:
            target = next(self._paths)
            with archive.open(member) as source, target.open("wb") as out:
                shutil.copyfileobj(source, out, encodings.CHUNK)
            try:
                yield from self.sheets(target, f"{name} / {member.filename}", depth)
            except NotATable:
                self.passed_over.append(f"{name} / {member.filename}")
            target.unlink()

    def _as_utf8(self, path: Path, name: str, start: bytes) -> Path:
        marked = encodings.marked_encoding(start)
        if marked is None and (start.count(0) > 1 or start.startswith(b"%PDF")):
            raise NotATable([Problem(name, "This is not a table. Send CSV, xlsx or a zip.")])
        if not (encoding := marked or encodings.unmarked_encoding(path)):
            return path
        try:
            encodings.rewrite(path, encoding, target := next(self._paths))
        except UnicodeError:
            remedy = "It is not wholly UTF-8, UTF-16 or Windows-1252. Save it as CSV UTF-8."
            raise refusal(name, remedy) from None
        return target


def _split(text: str, delimiter: str) -> tuple[list[list[str]], list[int]]:
    """The first rows, and the line on which each starts."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, lines = [], [0]
    for row in islice(reader, HEAD_ROWS):
        rows.append([cell.strip() for cell in row])
        lines.append(reader.line_num)
    return rows, lines


def _delimiter(text: str) -> str:
    def regularity(delimiter: str) -> int:
        widths = Counter(len(row) for row in _split(text, delimiter)[0] if len(row) > 1)
        return max(widths.values(), default=0)

    # The comma comes last, because decimal commas make the other kinds look comma-separated too.
    return max("\t;|,", key=regularity)


def _text_sheet(path: Path, name: str) -> Sheet:
    with path.open(encoding="utf-8") as file:
        text = file.read(encodings.CHUNK)
    if not text.strip():
        raise NotATable([Problem(name, "The file is empty.")])
    if text.lstrip().startswith(("{", "[{", "[\n")):
        return _json_sheet(path, name)
    try:
        delimiter = _delimiter(text)
        head, lines = _split(text, delimiter)
    except csv.Error:
        raise NotATable(
            [Problem(name, "It cannot be split into cells. Check its quotes.")]
        ) from None
    bounds.check_grid(name, 1, max(map(len, head)))

    def load(first: int, columns: Sequence[int]) -> pl.DataFrame:
        width = max(max(columns) + 1, *map(len, head))
        try:
            return (
                pl.scan_csv(
                    path,
                    has_header=False,
                    separator=delimiter,
                    skip_lines=lines[first],
                    schema={str(index): pl.String for index in range(width)},
                    missing_columns="insert",
                    extra_columns="ignore",
                    truncate_ragged_lines=True,
                    raise_if_empty=False,
                    glob=False,
                )
                .select(map(str, columns))
                .with_row_index(ROW, first + 1)
                .collect(engine="streaming")
            )
        except pl.exceptions.PolarsError:
            remedy = (
                "A quotation mark is not closed, or stands inside a cell. Save it again as CSV."
            )
            raise refusal(name, remedy) from None

    return Sheet(name, head, load, delimiter)


def _frame_sheet(name: str, frame: pl.DataFrame) -> Sheet:
    def load(first: int, columns: Sequence[int]) -> pl.DataFrame:
        cells = frame.with_row_index(ROW, 1).slice(first)
        return cells.select(
            ROW,
            *(
                (pl.nth(i + 1) if i < frame.width else pl.lit(None, pl.String)).alias(str(i))
                for i in columns
            ),
        )

    head = [[(cell or "").strip() for cell in row] for row in frame.head(HEAD_ROWS).rows()]
    return Sheet(name, head, load)


def sheet_of_rows(source: Sheet, header: list[str], rows: pl.DataFrame) -> Sheet:
    """A sheet made from another's cells. `rows` has ROW, then one column for each header."""
    body = _frame_sheet(source.name, rows.drop(ROW))

    def load(first: int, columns: Sequence[int]) -> pl.DataFrame:
        return body.load(0, columns).with_columns(rows[ROW])

    return Sheet(source.name, [header, *body.head], load, source.delimiter)


def _json_sheet(path: Path, name: str) -> Sheet:
    """A list of records, alone or under `data` as in ERCOT's dashboards."""
    bounds.check_json(path, name)
    try:
        document = json.loads(path.read_bytes(), parse_float=str, parse_int=str)
        records = document["data"] if isinstance(document, dict) else document
        header = list(dict.fromkeys(key for record in records for key in record))
        bounds.check_grid(name, len(records), len(header))
        rows = [[None if r.get(key) is None else str(r[key]) for key in header] for r in records]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise NotATable([Problem(name, "This is not a JSON list of records.")]) from None
    schema = {str(index): pl.String for index in range(len(header))}
    return _frame_sheet(name, pl.DataFrame([header, *rows], schema=schema, orient="row"))


def _expose_cut_ids(frame: pl.DataFrame, archive: zipfile.ZipFile) -> pl.DataFrame:
    """A number keeps only 15 digits, so a longer ID that is not stored as text is already wrong.

    It is rewritten as Excel would show it, which the reader of IDs refuses.
    """
    long = {cell for column in frame for cell in column.filter(column.str.contains(r"^\d{16,}$"))}
    if not long:
        return frame
    for member in archive.namelist():
        if member.startswith(("xl/sharedStrings", "xl/worksheets/sheet")):
            as_text = re.findall(
                rb'(?:<t[^>]*>|t="str".{0,200}?<v>)(\d{16,})<', archive.read(member)
            )
            long -= {digits.decode() for digits in as_text}
    return frame.select(pl.all().replace({cell: f"{Decimal(cell):.5E}" for cell in long}))


def _workbook_sheets(path: Path, name: str, archive: zipfile.ZipFile) -> Iterator[Sheet]:
    bounds.check_workbook(archive, name)
    try:
        workbook = fastexcel.read_excel(path.read_bytes())
        for title in workbook.sheet_names:
            sheet = workbook.load_sheet(title, header_row=None, skip_rows=0, dtypes="string")
            if sheet.width and sheet.height:
                label = f"{name} / {title}" if len(workbook.sheet_names) > 1 else name
                yield _frame_sheet(label, _expose_cut_ids(sheet.to_polars(), archive))
    except fastexcel.FastExcelError:
        raise refusal(name, "The workbook cannot be opened. Save it again as .xlsx.") from None
