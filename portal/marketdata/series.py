from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from portal.core.time import Span
from portal.core.workings import Source


class Part(NamedTuple):
    """Rows whose times no other part of their series has."""

    rows: pl.LazyFrame
    # What is known without reading them: a span that holds them all, and their only source.
    span: Span | None = None
    source: str | None = None


@dataclass(frozen=True)
class Series:
    """Rows with a `source` column, and how to name a source to a person. It needs no Django."""

    rows: pl.LazyFrame
    describe: Callable[[str], Source] = Source
    # The same rows in pieces, for work that is too large to do at once.
    parts: Sequence[Part] = ()

    def parts_in(self, span: Span) -> list[Part]:
        """The rows inside `span`, as at least one part."""
        inside = pl.col("time").is_between(span.start, span.end, closed="left")
        found = [
            part if part.span == shared else part._replace(rows=part.rows.filter(inside))
            for part in self.parts
            if (shared := span.overlap(part.span or span))
        ]
        return found or [Part(self.rows.filter(inside))]

    def where(self, *conditions: pl.Expr) -> "Series":
        return Series(self.rows.filter(*conditions), self.describe)

    def plus(self, other: "Series") -> "Series":
        """Both series' rows. Each source keeps its own description."""
        marked = other.rows.with_columns(source="+" + pl.col("source"))
        rows = pl.concat(
            [self.rows.with_columns(source="-" + pl.col("source")), marked], how="diagonal"
        )
        return Series(
            rows, lambda source: (other if source[0] == "+" else self).describe(source[1:])
        )
