"""A matched sheet's text cells, and their conversion to numbers, text and flags."""

from collections.abc import Callable, Iterable

import polars as pl

from portal.core.time import DAY, HOUR
from portal.marketdata.reader.headers import Match, normal
from portal.marketdata.reader.schema import MAX_PROBLEMS, ROW, Field, Problem
from portal.marketdata.reader.sheets import BLANKS, Sheet
from portal.marketdata.reader.stamps import Stamp, is_day_first, parse_stamp

_FLAGS = dict.fromkeys(["y", "yes", "true", "t", "1", "x"], True)
_FLAGS |= dict.fromkeys(["n", "no", "false", "f", "0"], False)
_SUMMARY = r"(?i)^((grand |sub)?totals?|sum|average|count|notes?|sources?)\b"
_POINT_STYLE = r"^[+-]?((\d+|\d{1,3}(,\d{3})+)(\.\d*)?|\.\d+)([eE][+-]?\d+)?$"
_COMMA_STYLE = r"^[+-]?((\d+|\d{1,3}(\.\d{3})+)(,\d*)?|,\d+)([eE][+-]?\d+)?$"
# 1,234 or 1.234: a thousand or so in one style, and one or so in the other.
_EITHER_STYLE = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_LARGEST = 1e12
_LONGEST = 2000
_FIRST, _OVERFLOW = "_first", "_overflow"


def _bare_number(text: pl.Expr) -> pl.Expr:
    bare = text.str.replace_all(r"[$'’]", "").str.replace_all(r"(\d)\s(\d{3})\b", "${1}${2}")
    bare = bare.str.replace("−", "-").str.replace(r"^\s*\((.*)\)$", "-${1}")
    bare = bare.str.replace(r"^([\d.,]+)-$", "-${1}")
    return bare.str.replace(r"^\s*(-?)\s*", "${1}").str.strip_chars()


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


def _unusual(column: pl.Series, is_number: bool) -> pl.Series:
    """The distinct texts but for plain numbers, which are too many and need no tidying."""
    if is_number:
        column = column.filter(~column.cast(pl.Float64, strict=False).is_finite().fill_null(False))
    return column.drop_nulls().unique()


class Cells:
    """Holds the rows being read, one text column per field, and collects what is wrong."""

    def __init__(self, sheet: Sheet, match: Match) -> None:
        self.sheet, self.match = sheet, match
        self.problems: list[Problem] = []
        self.notes: list[str] = []
        self.positions = match.columns | {f"_wide{index}": index for index in match.wide}
        self._texts: dict[str, pl.Series] = {}
        self.frame = self._without_footer(self._load())
        self.complain(
            pl.col(_OVERFLOW).is_not_null(),
            _OVERFLOW,
            "This row has more cells than the header. Put quotes around a value with a comma.",
        )
        self._decimal_comma = self._number_style()
        self._day_first = is_day_first(
            text for name in self._of_type("day", "time") for text in self._distinct(name)
        )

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
        wanted = self.positions | {_FIRST: 0, _OVERFLOW: width}
        loaded = self.sheet.load(match.first_row, sorted(set(wanted.values())))
        numbers = {str(self.positions[name]) for name in self._of_type("number")}
        for column in loaded.drop(ROW):
            distinct = _unusual(column, column.name in numbers)
            loaded = loaded.with_columns(_rewritten(column, distinct, _trimmed))
        frame = loaded.select(ROW, *(pl.col(str(i)).alias(name) for name, i in wanted.items()))
        # Files that were joined end to end repeat their header.
        is_header = pl.all_horizontal(
            pl.col(name).eq_missing(match.title(index)) for name, index in self.positions.items()
        )
        is_empty = pl.all_horizontal(pl.col(*self.positions).is_null())
        if frame.select((is_header | is_empty).any()).item():
            frame = frame.filter(~is_header & ~is_empty)
        # A row of units under the header has no digit at all.
        has_digit = pl.any_horizontal(pl.col(*self.positions).str.contains(r"\d")).fill_null(False)
        is_units = "time" in match.layout.keys and frame.head(1).filter(~has_digit).height
        return frame.slice(1) if is_units else frame

    def _without_footer(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Drop totals and notes at the end, but never a last row that is merely faulty."""

        def any_has(names: Iterable[str], pattern: str) -> pl.Expr:
            found = (pl.col(name).str.contains(pattern) for name in names)
            return pl.any_horizontal(False, *found).fill_null(False)

        is_summary = any_has([_FIRST, *self.positions], _SUMMARY)
        no_number = ~any_has(self._of_type("number"), r"^[^A-Za-z]+$")
        is_prose = any_has([_FIRST], r"^[^\d].*\s.*[a-z]") & no_number
        alone = pl.sum_horizontal(pl.col(*self.positions).is_not_null()) == 1
        if "time" in self.match.layout.keys:
            is_dated = any_has(self._of_type("day", "time"), r"^\d+[-/.:]\d|^\d{5}")
            is_footer = (is_summary | is_prose | (alone & no_number)) & ~is_dated
        else:
            is_footer = (any_has([_FIRST], _SUMMARY) & ~any_has(self._of_type("day"), r"^\d")) | (
                is_prose & alone
            )
        last_rows = frame.tail(50).select(is_footer).to_series().reverse().to_list()
        footer = [*last_rows, False].index(False)
        if footer:
            self.notes.append(f"{self.sheet.name}: the last {footer} row(s) are totals or notes.")
        return frame.head(frame.height - footer)

    def complain(self, where: pl.Expr, name: str, remedy: str) -> None:
        rows = self.frame.lazy().filter(where).select(ROW, name).head(MAX_PROBLEMS).collect()
        column = self.match.title(self.positions[name]) if name in self.positions else ""
        self.problems += [
            Problem(self.sheet.name, remedy, row, column, str(value or "")[:80])
            for row, value in rows.iter_rows()
        ]

    def _number_style(self) -> bool | None:
        """Whether the comma is the decimal mark. None where the file does not show."""
        commas = points = 0
        for name in self._of_type("number"):
            if self.sheet.delimiter == ";" or self.frame[name].str.contains(",").any():
                bare = _bare_number(pl.col(name))
                telling = bare.filter(~bare.str.contains(_EITHER_STYLE) & bare.str.contains("[.,]"))
                as_comma, as_point = self.frame.select(
                    telling.str.contains(_COMMA_STYLE).sum().alias("comma"),
                    telling.str.contains(_POINT_STYLE).sum().alias("point"),
                ).row(0)
                commas, points = commas + as_comma, points + as_point
        return None if self.sheet.delimiter == ";" and not commas + points else commas > points

    def number(self, name: str, field: Field) -> pl.Series:
        text = self.frame[name]
        values = text.cast(pl.Float64, strict=False)
        if self._decimal_comma is not False or values.null_count() > text.null_count():
            bare = _bare_number(pl.col(name))
            if self._decimal_comma is None:
                remedy = "Its mark could be for decimals or thousands. Drop thousands separators, "
                remedy += "or write a fourth decimal."
                self.complain(bare.str.contains(_EITHER_STYLE), name, remedy)
            style, thousands = (_COMMA_STYLE, ".") if self._decimal_comma else (_POINT_STYLE, ",")
            digits = bare.str.replace_all(thousands, "", literal=True).str.replace(",", ".")
            parsed = pl.when(bare.str.contains(style)).then(digits.cast(pl.Float64, strict=False))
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
            meanings = {
                normal(w): key for key, words in field.choices.items() for w in (key, words)
            }
            known = {text: meanings.get(normal(text)) for text in self._distinct(name)}
            remedy = f"Use one of: {'; '.join(field.choices.values())}."
            return self._translate(name, known, pl.String(), remedy)
        if field.type == "id":
            remedy = "Excel has cut this ID short. Format the column as Text, then paste it again."
            self.complain(pl.col(name).str.contains(r"^\d([.,]\d+)?[eE]\+?\d+$"), name, remedy)
        distinct = self._distinct_texts(name)
        if (distinct.str.len_chars() > _LONGEST).any():
            remedy = f"Shorten it to {_LONGEST:,} characters."
            self.complain(pl.col(name).str.len_chars() > _LONGEST, name, remedy)

        def tidy(text: pl.Expr) -> pl.Expr:
            text = text.str.strip_prefix("'").str.replace_all("\xa0", " ", literal=True)
            return text.str.to_uppercase() if field.capitals else text

        return _rewritten(self.frame[name], distinct, tidy)

    def flag(self, name: str) -> pl.Series:
        known = {text: _FLAGS.get(text.lower()) for text in self._distinct(name)}
        return self._translate(name, known, pl.Boolean(), "Write Y or N.")

    def stamps(self, name: str) -> dict[str, Stamp | None]:
        return {t: parse_stamp(t, day_first=self._day_first) for t in self._distinct(name)}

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
