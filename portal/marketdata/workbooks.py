"""The files that help a sender: an empty template, and their own file with the faults marked."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl
from xlsxwriter import Workbook

from portal.core.spreadsheets import to_csv
from portal.marketdata.reader.schema import ROW, Layout, Problem, Unreadable
from portal.marketdata.reader.sheets import Sheet, Unpacker

# A longer file gets back only its first rows and columns, and its faulty ones.
WHOLE_FILE_ROWS = 20_000


def template(layout: Layout) -> bytes:
    fields = [f for f in layout.all_fields if f.example or f in layout.fields]
    if layout.timing.step is None:
        fields = [f for f in fields if f.name != "date" or f in layout.fields]
    return to_csv([f.label for f in fields], [[f.example for f in fields]])


def _copy_marked(workbook: Any, sheet: Sheet, problems: Sequence[Problem]) -> None:
    page, marked = add_page(workbook), workbook.add_format({"bg_color": "#ffd6d1"})
    faults: dict[int | None, list[Problem]] = defaultdict(list)
    for problem in problems:
        faults[problem.row].append(problem)
    columns = {cell: i for row in reversed(sheet.head) for i, cell in enumerate(row)}
    shown, wanted = list(range(max(map(len, sheet.head)))), pl.lit(True)
    if sheet.load(0, [0]).height > WHOLE_FILE_ROWS:
        shown = sorted({*shown[:3], *(columns.get(problem.column, 0) for problem in problems)})
        wanted = (pl.col(ROW) <= 10) | pl.col(ROW).is_in([row for row in faults if row])
    page.set_column(0, len(shown), 18)
    for index, (number, *cells) in enumerate(sheet.load(0, shown).filter(wanted).iter_rows()):
        page.write_row(index, 0, cells)
        for problem in faults.get(number, ()):
            column = shown.index(columns.get(problem.column, 0))
            page.write(index, column, cells[column], marked)
            page.write_comment(index, column, f"Row {number}: {problem.remedy}")


def add_page(workbook: Any, name: str | None = None) -> Any:
    page = workbook.add_worksheet(name)
    # XlsxWriter would otherwise turn text that looks like a formula or a link into one.
    page.add_write_handler(str, lambda sheet, *cell: sheet.write_string(*cell))
    return page


def marked_workbook(path: Path, name: str, problems: Sequence[Problem]) -> bytes:
    out = BytesIO()
    with Workbook(out, {"in_memory": True}) as workbook:
        if any(problem.row for problem in problems):
            with TemporaryDirectory() as scratch, suppress(Unreadable):
                for sheet in Unpacker(Path(scratch)).sheets(path, name):
                    if own := [problem for problem in problems if problem.sheet == sheet.name]:
                        _copy_marked(workbook, sheet, own)
        listing = add_page(workbook, "Problems")
        listing.set_column(0, 3, 22)
        listing.set_column(4, 4, 90)
        listing.write_row(
            0, 0, ["File", "Row", "Column", "Value", "Remedy"], workbook.add_format({"bold": True})
        )
        for index, p in enumerate(problems, 1):
            listing.write_row(index, 0, [p.sheet, p.row, p.column, p.value, p.remedy])
    return out.getvalue()
