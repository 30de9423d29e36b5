from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from portal.core.workings import Source


@dataclass(frozen=True)
class Series:
    """Rows with a `source` column, and how to name a source to a person. It needs no Django."""

    rows: pl.LazyFrame
    describe: Callable[[str], Source] = Source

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
