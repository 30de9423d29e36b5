"""A statement as a file: CSV, a workbook or a PDF."""

from collections.abc import Iterator
from io import BytesIO

from django.db.models import Q
from xlsxwriter import Workbook

from portal.core.money import dollars, plain, who_pays
from portal.core.spreadsheets import HOUR_COLUMNS, cell, hour_cells, to_csv
from portal.core.time import day_label, time_label
from portal.marketdata.workbooks import add_page
from portal.settlement import queries
from portal.settlement.models import Statement
from portal.web import pdf

COLUMNS = (
    "QSE",
    "OperatingDay",
    "ChargeType",
    "Resource",
    "Detail",
    *HOUR_COLUMNS,
    "Quantity",
    "Amount",
    "Billed",
)
# A longer PDF would be slow to make and of no use to read.
MOST_PDF_LINES = 1000


def _rows(statement: Statement) -> Iterator[tuple[object, ...]]:
    for line in statement.lines.defer("workings", "moved").iterator():
        yield (
            *(statement.qse.name, line.operating_day, line.charge_code, line.resource, line.detail),
            *(hour_cells(line.start) if line.start else (None, None, None)),
            *(line.quantity, line.amount, line.billed),
        )


def _facts(statement: Statement) -> list[tuple[str, str]]:
    run = statement.run
    return [
        ("QSE", f"{statement.qse.name}, DUNS {statement.qse.duns}"),
        ("Operating Days", f"{day_label(run.first_day)} to {day_label(run.last_day)}"),
        ("Posted", time_label(run.approved_at) if run.approved_at else "Not yet: this is a draft"),
        ("Period total", dollars(statement.amount)),
        ("Billed now", f"{dollars(statement.billed)}. {who_pays(statement.billed)}."),
        (
            "Last day to dispute",
            day_label(run.settler.last_day_to_dispute(run))
            if run.approved_at
            else "Set when it is posted",
        ),
    ]


def as_csv(statement: Statement) -> bytes:
    return to_csv(COLUMNS, _rows(statement))


def as_xlsx(statement: Statement) -> bytes:
    out = BytesIO()
    with Workbook(out, {"in_memory": True, "default_date_format": "mm/dd/yyyy"}) as workbook:
        bold = workbook.add_format({"bold": True})
        summary, lines = add_page(workbook, "Statement"), add_page(workbook, "Lines")
        summary.set_column(0, 0, 20, bold)
        summary.set_column(1, 1, 70)
        for index, row in enumerate([("Statement", str(statement)), *_facts(statement)]):
            summary.write_row(index, 0, row)
        lines.set_column(0, 0, 32)
        lines.set_column(1, len(COLUMNS) - 3, 16)
        lines.set_column(
            len(COLUMNS) - 2, len(COLUMNS) - 1, 16, workbook.add_format({"num_format": "#,##0.00"})
        )
        lines.write_row(0, 0, COLUMNS, bold)
        lines.freeze_panes(1, 0)
        for number, values in enumerate(_rows(statement), 1):
            lines.write_row(number, 0, [cell(x) if isinstance(x, bool) else x for x in values])
    return out.getvalue()


def as_pdf(statement: Statement) -> bytes:
    totals = [("Charge Type", "Lines", "Period total", "Billed now")] + [
        (
            f"{one.charge_type.name} ({one.charge_type.code})",
            f"{one.lines:,}",
            dollars(one.amount),
            dollars(one.billed),
        )
        for one in queries.totals(statement.run, [statement])
    ]
    not_zero = ~Q(amount=0, billed=0) | Q(quantity__gt=0) | Q(quantity__lt=0)
    shown = (
        statement.lines.filter(not_zero).defer("workings", "moved").order_by("charge_code", "pk")
    )
    rows = [("Line", "Quantity", "Amount", "Billed now")] + [
        (
            str(x),
            "" if x.quantity is None else plain(x.quantity),
            dollars(x.amount),
            dollars(x.billed),
        )
        for x in shown[:MOST_PDF_LINES]
    ]
    heading = "Lines that are not zero"
    if (count := shown.count()) > MOST_PDF_LINES:
        heading = f"The first {MOST_PDF_LINES:,} of {count:,} lines. The workbook has them all."
    tables = [("By Charge Type. A negative amount is paid by ERCOT.", totals), (heading, rows)]
    return pdf.document(str(statement), [("Summary", _facts(statement))], tables)
