"""A table of every upload's every layout, saved in a drawn form, reads back the same."""

import random
from datetime import date

import pytest

from portal.core.time import DAY, HOUR, Span, at, central, hour_ending, is_repeated
from portal.marketdata.models import upload_kinds
from portal.marketdata.reader.schema import ROW, SHEET, Timing
from tests.reader.support import FALL, SPRING, USUAL, text, workbook, zipped

LAYOUTS = {layout.key: layout for kind in upload_kinds().values() for layout in kind.layouts}
FORMS_OF_A_LAYOUT = 8
TO_DECIMAL_COMMAS = str.maketrans(",.", ".,")
MONTH_FIRST = ["{0:%m/%d/%Y}", "{0.month}/{0.day}/{0:%y}", "{0:%Y-%m-%d}", "{0:%d-%b-%Y}"]
DAY_FIRST = ["{0:%d/%m/%Y}", "{0:%d.%m.%y}"]
CLOCKS = ["{0:%H:%M}", "{0:%H:%M:%S}", "{0:%I:%M %p}", "{0:%I:%M:%S %p}"]
HEADERS = [
    str,
    str.upper,
    lambda title: title.replace(" ", "."),
    lambda title: f" {title.lower()} ",
]


class Writer:
    """One way to save a table. Within it, each date and number draws a form of its own."""

    def __init__(self, draw, *, timed):
        self.draw, self.timed = draw, timed
        self.delimiter = draw.choice([",", "\t", ";", "xlsx"])
        self.day = draw.choice([SPRING, FALL, USUAL])
        self.day_first = self.day == USUAL and draw.random() < 0.5
        self.repeats_by = draw.choice(["flag", "true", "offset", "order"])

    def date(self, day):
        return self.draw.choice(DAY_FIRST if self.day_first else MONTH_FIRST).format(day)

    def moment(self, instant):
        local = central(instant)
        if self.repeats_by == "offset":
            return local.isoformat()
        if self.delimiter == "xlsx" and self.draw.random() < 0.5:
            return local.replace(tzinfo=None)
        return f"{self.date(local)} {self.draw.choice(CLOCKS).format(local)}"

    def number(self, value):
        if value is None:
            return self.draw.choice(["", "nan", "NA"])
        if self.delimiter == "xlsx" and self.draw.random() < 0.5:
            return value
        forms = ["{:.2f}", "{:,.2f}", "${:,.2f}"]
        written = self.draw.choice(forms).format(abs(value)).removeprefix("0")
        written = self.draw.choice(["-{}", "({})"]).format(written) if value < 0 else written
        return written.translate(TO_DECIMAL_COMMAS) if self.delimiter == ";" else written

    def time_cells(self, timing, start):
        words = ("N", "Y") if self.repeats_by == "flag" else ("false", "TRUE")
        flagged = self.repeats_by in ("flag", "true")
        flag = {"DST Flag": words[is_repeated(start)]} if flagged else {}
        if timing is Timing.HOUR and self.repeats_by != "offset":
            ending = self.draw.choice(["{}", "{:02}:00", "{}:00:00"]).format(hour_ending(start))
            return {"Delivery Date": self.date(central(start)), "Hour Ending": ending} | flag
        return {"Time Stamp" if timing is Timing.INSTANT else "Start": self.moment(start)} | flag

    def field(self, field, index):
        """(its value, how it is written)"""
        draw = self.draw
        if field.choices:
            return (key := draw.choice(list(field.choices))), field.choices[key]
        if field.type == "number":
            low = -2000 if field.minimum is None else field.minimum
            value = round(draw.uniform(low + 0.01, field.maximum or 20_000), 2)
            value = None if index == 1 and not field.filled else value
            return value, self.number(value)
        if field.type == "day":
            return (day := date(2029, 1, 13) + index * DAY), self.date(day)
        if field.type == "time":
            return (start := at(f"{USUAL}T09:05") + index * HOUR), self.moment(start)
        if field.type == "hour":
            return str(index + 1), draw.choice(["{}", "{:02}:00"]).format(index + 1)
        if field.type == "flag":
            return (yes := draw.random() < 0.5), draw.choice([("N", "Y"), ("False", "true")])[yes]
        # Rows with a time share a name, so that their order can show the repeated hour.
        name = f"{'007' if field.type == 'id' else 'PEÑA; “A”, '}{0 if self.timed else index}"
        return name, f"'{name}" if field.type == "id" else name

    def save(self, records):
        draw, spell = self.draw, self.draw.choice(HEADERS)
        titles = draw.sample(list(records[0]), len(records[0]))
        rows = [[*map(spell, titles), "Remark"], *([*map(r.get, titles), "x"] for r in records)]
        if draw.random() < 0.5:
            gap = draw.randrange(len(titles))
            rows = [[*row[:gap], "", *row[gap:]] for row in rows]
        if draw.random() < 0.5:
            footer = [[], ["Total", *[""] * len(titles), "12"], ["Note: these are preliminary"]]
            rows = [["Exported for review"], [], *rows[:2], [], *rows[2:], *footer]
        if self.delimiter == "xlsx":
            content = workbook(rows)
        else:
            written = text(rows, self.delimiter, draw.choice(["\n", "\r\n", "\r"]))
            content = written.encode(draw.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
        return zipped(inner=content) if draw.random() < 0.3 else content


@pytest.mark.parametrize("key", LAYOUTS)
def test_a_table_of_any_layout_in_any_form_reads_back_the_same(reading, key):
    layout = LAYOUTS[key]
    for seed in range(FORMS_OF_A_LAYOUT):
        timed = layout.timing is not Timing.NONE
        writer = Writer(random.Random(f"{key} {seed}"), timed=timed)
        starts = Span.of_days(writer.day).steps(layout.timing.step or HOUR)
        expected, records = [], []
        for index, start in enumerate(starts[:26] if timed else starts[:3]):
            cells = [(field, *writer.field(field, index)) for field in layout.fields]
            values = {field.name: value for field, value, _ in cells}
            written = {field.label: cell for field, _, cell in cells}
            expected.append(values | ({"time": start} if timed else {}))
            records.append(written | (writer.time_cells(layout.timing, start) if timed else {}))
        found = reading(writer.save(records), layout).frame.drop(SHEET, ROW).to_dicts()
        assert found == expected, f"seed {seed}"
