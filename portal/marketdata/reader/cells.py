"""A matched sheet's text cells, and their conversion to numbers, text and flags."""

from collections.abc import Callable, Mapping

import polars as pl

from portal.core.time import DAY, HOUR
from portal.marketdata.reader import numbers
from portal.marketdata.reader.footers import FIRST, footer_rows
from portal.marketdata.reader.headers import Match, normal
from portal.marketdata.reader.schema import (
    DAY_FIRST,
    DECIMAL_COMMA,
    MAX_PROBLEMS,
    ROW,
    Evidence,
    Field,
    Problem,
)
from portal.marketdata.reader.sheets import BLANKS, Sheet
from portal.marketdata.reader.stamps import Stamp, date_order, parse_stamp

_FLAGS = dict.fromkeys(["y", "yes", "true", "t", "1", "1.0", "x"], True)
_FLAGS |= dict.fromkeys(["n", "no", "false", "f", "0", "0.0"], False)
_LARGEST = 1e12
_LONGEST = 2000
_OVERFLOW = "_overflow"
# An ID that was kept as a number: with an exponent, a decimal or thousands separators.
_CUT_SHORT = r"^(\d([.,]\d+)?[eE]\+?\d+|\d{16,}[.,]0+|\d{1,3}([,.\s]\d{3}){2,})$"


def _trimmed(text: pl.Expr) -> pl.Expr:
    bare = text.str.strip_chars(' \t\r\n\xa0"')
    return pl.when(~bare.is_in(BLANKS)).then(bare)


def _rewritten(
    column: pl.Series, distinct: pl.Series, rewrite: Callable[[pl.Expr], pl.Expr]
) -> pl.Series:
    """Millions of rows repeat a few texts. If none of those changes, no row is touched."""

    def applied(texts: pl.Series) -> pl.Series:
        return texts.to_frame("text").select(rewrite(pl.col("text"))).to_series()

    return column if applied(distinct).equals(distinct) else applied(column).alias(column.name)


def _unusual(name: str, is_number: bool) -> pl.Expr:
    """The distinct texts but for plain numbers, which are too many and need no tidying."""
    texts = pl.col(name)
    if is_number:
        texts = texts.filter(~texts.cast(pl.Float64, strict=False).is_finite().fill_null(False))
    return texts.drop_nulls().unique().implode()


def _meaning(text: str, choices: Mapping[str, str]) -> str | None:
    """A choice by its key, its words, or three letters or more that begin no other."""
    meanings = {normal(word): key for key, words in choices.items() for word in (key, words)}
    typed = normal(text).lstrip("0") or "0"
    begun = {key for word, key in meanings.items() if len(typed) > 2 and word.startswith(typed)}
    return meanings.get(typed) or (begun.pop() if len(begun) == 1 else None)


class Cells:
    """Holds the rows being read, one text column per field, and collects what is wrong."""

    def __init__(self, sheet: Sheet, match: Match, told: Mapping[str, bool]) -> None:
        """`told` holds the conventions that other sheets have shown."""
        self.sheet, self.match = sheet, match
        self.problems: list[Problem] = []
        self.notes: list[str] = []
        self.positions = match.columns | {f"_wide{index}": index for index in match.wide}
        self._texts: dict[str, pl.Series] = {}
        self.frame = self._load()
        self.complain(
            pl.col(_OVERFLOW).is_not_null(),
            _OVERFLOW,
            "This row has more cells than the header. Put quotes around a value with a comma.",
        )
        self.evidence: dict[str, Evidence] = {}
        self._decimal_comma = self._number_style(told.get(DECIMAL_COMMA))
        self._day_first = self._date_order(told.get(DAY_FIRST))

    def _of_type(self, *types: str) -> list[str]:
        fields = self.match.layout.all_fields
        named = [f.name for f in fields if f.type in types and f.name in self.positions]
        wide = [name for name in self.positions if name.startswith("_wide")]
        return named + wide * ("number" in types)

    def _distinct(self, name: str) -> list[str]:
        return self._distinct_texts(name).to_list()

    def _distinct_texts(self, name: str) -> pl.Series:
        if name not in self._texts:
            self._texts[name] = self.frame[name].drop_nulls().unique()
        return self._texts[name]

    def _load(self) -> pl.DataFrame:
        match = self.match
        width = len(match.header or self.sheet.head[match.first_row])
        wanted = self.positions | {FIRST: 0, _OVERFLOW: width}
        loaded = self.sheet.load(match.first_row, sorted(set(wanted.values())))
        numeric = {str(self.positions[name]) for name in self._of_type("number")}
        unusual = loaded.select(
            _unusual(name, name in numeric) for name in loaded.drop(ROW).columns
        )
        untouched = {}
        for column in loaded.drop(ROW):
            distinct = unusual[column.name].item()
            tidy = _rewritten(column, distinct, _trimmed)
            loaded = loaded.with_columns(tidy)
            if tidy is column and column.name not in numeric:
                untouched[column.name] = distinct
        frame = loaded.select(ROW, *(pl.col(str(i)).alias(name) for name, i in wanted.items()))
        # Files that were joined end to end repeat their header.
        is_header = pl.all_horizontal(
            pl.col(name).eq_missing(match.title(index)) for name, index in self.positions.items()
        )
        is_empty = pl.all_horizontal(pl.col(*self.positions).is_null())
        if frame.select((is_header | is_empty).any()).item():
            frame = frame.filter(~is_header & ~is_empty)
        # A row of units under the header has no digit at all, and names no record.
        has_digit = pl.any_horizontal(pl.col(*self.positions).str.contains(r"\d")).fill_null(False)
        names = [] if "time" in match.layout.keys else self._of_type("text", "id")
        has_name = pl.any_horizontal(False, *(pl.col(n).str.contains(r"\w") for n in names))
        is_units = frame.head(1).filter(~has_digit & ~has_name.fill_null(False)).height
        frame = self._without_footer(frame.slice(1) if is_units else frame)
        if frame.height == loaded.height:
            self._texts |= {n: untouched[str(i)] for n, i in wanted.items() if str(i) in untouched}
        return frame

    def _without_footer(self, frame: pl.DataFrame) -> pl.DataFrame:
        read = list(self.positions)
        if footer := footer_rows(frame, self.match.layout, read, self._of_type("number")):
            self.notes.append(f"{self.sheet.name}: the last {footer} row(s) are totals or notes.")
        return frame.head(frame.height - footer)

    def complain(self, where: pl.Expr, name: str, remedy: str) -> None:
        rows = self.frame.lazy().filter(where).select(ROW, name).head(MAX_PROBLEMS).collect()
        column = self.match.title(self.positions[name]) if name in self.positions else ""
        self.problems += [
            Problem(self.sheet.name, remedy, row, column, str(value or "")[:80])
            for row, value in rows.iter_rows()
        ]

    def _date_order(self, told: bool | None) -> bool:
        texts = [text for name in self._of_type("day", "time") for text in self._distinct(name)]
        found = self.evidence[DAY_FIRST] = date_order(texts)
        day_first = bool(told if found.shown is None else found.shown)
        is_foreign = self.sheet.delimiter == ";" or any("." in text[:3] for text in texts[:1])
        if day_first or (found.is_lacking and told is None and is_foreign):
            order = "day" if day_first else "month"
            self.notes.append(f"{self.sheet.name}: dates are read {order} first. Check them below.")
        return day_first

    def _number_style(self, told: bool | None) -> bool | None:
        """Whether the comma is the decimal mark. None where the file does not show."""
        commas = points = either = 0
        for name in self._of_type("number"):
            if self.sheet.delimiter == ";" or self.frame[name].str.contains(",").any():
                text = self.frame.select(numbers.bare(pl.col(name))).to_series()
                is_either = text.str.contains(numbers.EITHER_STYLE)
                telling = text.filter(~is_either & text.str.contains("[.,]"))
                commas += int(telling.str.contains(numbers.COMMA_STYLE).sum())
                points += int(telling.str.contains(numbers.POINT_STYLE).sum())
                either += int(is_either.sum())
        if self.sheet.delimiter != ";":
            return commas > points
        shown = commas > points if commas + points else None
        self.evidence[DECIMAL_COMMA] = Evidence(shown, is_needed=bool(either))
        return told if shown is None else shown

    def number(self, name: str, field: Field) -> pl.Series:
        text = self.frame[name]
        values = text.cast(pl.Float64, strict=False)
        if self._decimal_comma is not False or values.null_count() > text.null_count():
            bare = numbers.bare(pl.col(name))
            doubtful = bare.str.contains(numbers.EITHER_STYLE)
            remedy = "Its mark could be for decimals or thousands. Drop thousands separators, "
            remedy += "or write a fourth decimal."
            if self._decimal_comma is None:
                self.complain(doubtful, name, remedy)
            elif self._decimal_comma and self.sheet.delimiter not in (";", "\t"):
                # In a workbook, or between commas, a point is as likely to be a decimal one.
                self.complain(doubtful & bare.str.contains(".", literal=True), name, remedy)
            parsed = numbers.parsed(bare, decimal_comma=bool(self._decimal_comma))
            values = self.frame.select(parsed).to_series()
        value, sample = pl.lit(values), "1234,5" if self._decimal_comma else "1234.5"
        unread = pl.col(name).is_not_null() & ~(value.abs() < _LARGEST).fill_null(False)
        self.complain(unread, name, f"Write a number like {sample}, or leave it blank if missing.")
        if field.minimum is not None:
            self.complain(value < field.minimum, name, f"It must be {field.minimum:g} or more.")
        if field.maximum is not None:
            self.complain(value > field.maximum, name, f"It must be {field.maximum:g} or less.")
        return values

    def text(self, name: str, field: Field) -> pl.Series:
        if field.choices:
            known = {text: _meaning(text, field.choices) for text in self._distinct(name)}
            remedy = f"Use one of: {'; '.join(field.choices.values())}."
            return self._translate(name, known, pl.String(), remedy)
        if field.type == "id":
            remedy = "Excel has cut this ID short. Format the column as Text, then paste it again."
            self.complain(pl.col(name).str.contains(_CUT_SHORT), name, remedy)
        distinct = self._distinct_texts(name)
        if (distinct.str.len_chars() > _LONGEST).any():
            remedy = f"Shorten it to {_LONGEST:,} characters."
            self.complain(pl.col(name).str.len_chars() > _LONGEST, name, remedy)

        def tidy(text: pl.Expr) -> pl.Expr:
            text = text.str.strip_prefix("'").str.replace_all("\xa0", " ", literal=True)
            if field.type == "id":
                text = text.str.strip_prefix('="').str.replace(r"^(\d+)\.0$", "${1}")
            return text.str.to_uppercase() if field.capitals else text

        return _rewritten(self.frame[name], distinct, tidy)

    def flag(self, name: str) -> pl.Series:
        known = {text: _FLAGS.get(text.lower()) for text in self._distinct(name)}
        return self._translate(name, known, pl.Boolean(), "Write Y or N.")

    def stamps(self, name: str) -> dict[str, Stamp | None]:
        texts = self._distinct_texts(name)
        stamps = {text: parse_stamp(text, day_first=self._day_first) for text in texts.to_list()}
        if "1" in stamps and texts.str.contains(r"^0[.,]\d*[1-9]").any():
            stamps["1"] = Stamp(clock=DAY)  # Among fractions of a day, it is the whole day.
        return stamps

    def day(self, name: str) -> pl.Series:
        known = {text: stamp and stamp.day for text, stamp in self.stamps(name).items()}
        return self._translate(name, known, pl.Date(), self.date_remedy)

    def hour(self, name: str) -> pl.Series:
        def ending(stamp: Stamp | None) -> str | None:
            if (
                stamp is None
                or stamp.day
                or not stamp.clock
                or stamp.clock % HOUR
                or stamp.clock > DAY
            ):
                return None
            return f"{stamp.clock // HOUR}{'*' * stamp.repeated}"

        known = {text: ending(stamp) for text, stamp in self.stamps(name).items()}
        remedy = "Write an Hour Ending from 1 to 24, or 2* for the repeated hour."
        return self._translate(name, known, pl.String(), remedy)

    @property
    def date_remedy(self) -> str:
        order = "Other dates here put the day first. " if self._day_first else ""
        return f"{order}Write a date like 2029-08-06, in the same order in every row."

    def _translate(self, name: str, known: dict, dtype: pl.DataType, remedy: str) -> pl.Series:
        unknown = [text for text, value in known.items() if value is None]
        if unknown:
            self.complain(pl.col(name).is_in(unknown), name, remedy)
        if len(unknown) == len(known):
            return pl.repeat(None, self.frame.height, dtype=dtype, eager=True)
        return self.frame[name].replace_strict(known, default=None, return_dtype=dtype)
