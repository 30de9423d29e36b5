"""Finding a sheet's header row, and which column holds which field."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from portal.marketdata.reader.schema import (
    Hints,
    Layout,
    NeedsMapping,
    Problem,
    Timing,
    Unreadable,
)
from portal.marketdata.reader.sheets import BLANKS, Sheet
from portal.marketdata.reader.stamps import parse_stamp

_TOTAL_COLUMNS = {"ercot", "total", "sum", "systemtotal"}


def normal(header: str) -> str:
    return re.sub(r"[\W_]", "", header.casefold())


def _spellings(header: str, layout: Layout) -> set[str]:
    """A header with and without a suffix that does not change its meaning."""
    # Over a quarter of an hour, MW are not MWh.
    unit = "mwh" if layout.timing is Timing.INTERVAL else "mwh?"
    return {normal(header), re.sub(f"({unit}|utc|gmt|local|cpt)$", "", normal(header))} - {""}


@dataclass(frozen=True)
class Match:
    layout: Layout
    # The header's cells, or none where the file has no header.
    header: list[str]
    first_row: int
    columns: dict[str, int]
    constants: Mapping[str, str]
    # Where there is one column per name: each column's name.
    wide: dict[int, str] = field(default_factory=dict)

    @property
    def lacking(self) -> list[str]:
        have = {*self.columns, *self.constants, *((self.wide and self.layout.wide) or ())}
        lacking = [f.label for f in self.layout.all_fields if f.required and f.name not in have]
        if self.layout.timing.step and not have & {"time", "end"}:
            lacking.append("Hour Ending")
        if self.layout.one_of and not have & set(self.layout.one_of):
            lacking += [f.label for f in self.layout.fields if f.name == self.layout.one_of[0]]
        return lacking

    def title(self, index: int) -> str:
        named = index < len(self.header) and self.header[index]
        return named or str(index + 1)


def _field_name(name: str, layout: Layout, sheet: Sheet) -> str:
    known = {f.name.casefold(): f.name for f in layout.all_fields}
    if "time" in known:
        known["start"] = "time"
    if name.casefold() not in known:
        remedy = f"This is not a field of {layout.label}. Use one of: {', '.join(known.values())}."
        raise Unreadable([Problem(sheet.name, remedy, value=name)])
    return known[name.casefold()]


def has_date(cell: str) -> bool:
    stamp = parse_stamp(cell) or parse_stamp(cell, day_first=True)
    return bool(stamp and stamp.day and not re.fullmatch(r"[\d.,]+", cell))


def _columns_of_numbers(sheet: Sheet, index: int, times: Mapping[str, int]) -> dict[int, str]:
    """Where a table has one row for each time: its other columns, less totals and remarks."""
    header, rows = sheet.head[index], [row for row in sheet.head[index + 1 :] if any(row)]
    others = [i for i, title in enumerate(header) if title and i not in times.values()]

    def is_words(position: int) -> bool:
        cells = [row[position] for row in rows if row[position:] and row[position] not in BLANKS]
        return bool(cells) and all(re.search("[A-DF-Za-df-z]", cell) for cell in cells)

    remarks = set(filter(is_words, others))
    stamps = {tuple(row[i] for i in times.values() if row[i:]) for row in rows}
    # Words beside times that keep repeating are names, in a table of some other kind.
    if remarks and len(stamps) < len(rows) - 4:
        return {}
    kept = (i for i in others if i not in remarks and normal(header[i]) not in _TOTAL_COLUMNS)
    return {position: header[position] for position in kept}


def _by_header(sheet: Sheet, index: int, layout: Layout, hints: Hints) -> Match:
    header = sheet.head[index]
    spellings = [_spellings(cell, layout) for cell in header]
    told = hints.columns if isinstance(hints.columns, Mapping) else {}
    columns = {
        _field_name(name, layout, sheet): position
        for title, name in told.items()
        for position, cell in enumerate(header)
        if name and normal(cell) == normal(title)
    }
    ignored = {normal(title) for title, name in told.items() if not name}
    for wanted in layout.all_fields:
        candidates = (
            position
            for alias in map(normal, (wanted.label, *wanted.aliases, wanted.name))
            for position, cell in enumerate(spellings)
            if alias in cell and position not in columns.values() and not cell & ignored
        )
        if wanted.name not in columns and (position := next(candidates, None)) is not None:
            columns[wanted.name] = position

    below = next((row for row in sheet.head[index + 1 :] if any(row)), [])
    if layout.timing is Timing.INSTANT and columns and "time" not in columns:
        stamps = [i for i, cell in enumerate(below) if ":" in cell and has_date(cell)]
        # Under a name that speaks of an end, a time is not the moment of the reading.
        if len(stamps) == 1 and not re.search(
            r"end|^he$", normal("".join(header[stamps[0] :][:1]))
        ):
            columns = {name: i for name, i in columns.items() if i != stamps[0]}
            columns["time"] = stamps[0]

    is_wide = layout.wide and columns and not columns.keys() & set(layout.wide)
    wide = _columns_of_numbers(sheet, index, columns) if is_wide else {}
    return Match(layout, header, index + 1, columns, hints.constants, wide)


def _candidates(sheet: Sheet, layout: Layout, hints: Hints) -> Iterator[Match]:
    if hints.columns is None or isinstance(hints.columns, Mapping):
        for index, row in enumerate(sheet.head):
            if sum(map(bool, row)) > 1:
                yield _by_header(sheet, index, layout, hints)
    else:
        columns = {_field_name(n, layout, sheet): i for i, n in enumerate(hints.columns) if n}
        first = next((i for i, row in enumerate(sheet.head) if any(map(has_date, row))), 0)
        yield Match(layout, [], first, columns, hints.constants)


def _suits_the_clock(sheet: Sheet, match: Match) -> bool:
    """Settles a tie between an hourly and a 15-minute layout that have the same headers."""
    places = [match.columns[name] for name in ("time", "end") if name in match.columns]
    cells = (row[i] for row in sheet.head[match.first_row :] for i in places if i < len(row))
    has_quarters = any(re.search(r"\d:(15|30|45)", cell) for cell in cells)
    return has_quarters == (match.layout.timing is Timing.INTERVAL)


def _is_signed(sheet: Sheet, match: Match) -> bool:
    top = " ".join([sheet.name, *(cell for row in sheet.head[: match.first_row] for cell in row)])
    return bool(match.layout.wide_sign and re.search(match.layout.wide_sign, top))


def _is_a_guess(sheet: Sheet, match: Match, rivals: Sequence[Match]) -> bool:
    """Columns are not names if another layout knows one of them as a field."""
    if not match.wide or (match.layout.wide_sign and not _is_signed(sheet, match)):
        return bool(match.wide)
    return any(
        field.name in rival.columns
        for rival in rivals
        if rival.first_row == match.first_row and rival.layout.timing is not Timing.NONE
        for field in rival.layout.fields
    )


def _fit(sheet: Sheet, match: Match) -> tuple[int, ...]:
    is_wide = bool(match.wide)
    signed = is_wide and _is_signed(sheet, match)
    return not is_wide, len(match.columns), _suits_the_clock(sheet, match), signed


def recognise(sheet: Sheet, layouts: Sequence[Layout], hints: Hints) -> Match:
    """The layout that explains most of the sheet's columns."""
    matches = [match for layout in layouts for match in _candidates(sheet, layout, hints)]
    if not matches:
        raise NeedsMapping(Problem(sheet.name, "No table was found in it."), layouts[0], [], {})
    if len(layouts) > 1:
        matches = [replace(m, wide={}) if _is_a_guess(sheet, m, matches) else m for m in matches]
    if whole := [match for match in matches if not match.lacking]:
        best = max(whole, key=lambda match: _fit(sheet, match))
        titles = [normal(cell) for cell in best.header]
        for position in (*best.columns.values(), *best.wide):
            if position < len(titles) and titles[position] and titles.count(titles[position]) > 1:
                remedy = "Two columns have this name. Remove or rename one."
                raise Unreadable(
                    [Problem(sheet.name, remedy, best.first_row, best.title(position))]
                )
        return best

    nearest = max(matches, key=lambda match: (len(match.columns), -len(match.lacking)))
    for layout in layouts:
        for title, remedy in layout.look_alikes.items():
            if normal(title) in map(normal, nearest.header):
                raise NeedsMapping(Problem(sheet.name, remedy), layout, [], {})
    remedy = (
        f"As {nearest.layout.label} it lacks a column for: {', '.join(nearest.lacking)}. "
        "Say which column is which, or use the template's headers."
    )
    rows = [row for row in sheet.head[max(nearest.first_row - 1, 0) :] if any(row)][:6]
    raise NeedsMapping(Problem(sheet.name, remedy), nearest.layout, rows, nearest.columns)
