"""One page of a table, at a cost that does not grow with the rows that are not on it."""

import inspect
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from html import escape
from typing import Any

from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.template import Context
from django.template.base import render_value_in_context
from django.utils.safestring import SafeData, SafeString
from django_tables2.columns import BoundColumn

PAGE_SIZE = 50
# Rows are counted only as far as the next multiple of this.
COUNTED = 1000


class NearPaginator(Paginator):
    """`count` is exact unless `counted_to` is set, and then there are more rows than that."""

    def __init__(self, rows: QuerySet, wanted: str) -> None:
        super().__init__(rows, PAGE_SIZE)
        self._rows = rows
        self.wanted = max(int(wanted), 1) if wanted.isdecimal() and len(wanted) < 10 else 1
        self._most = (self.wanted * PAGE_SIZE // COUNTED + 1) * COUNTED

    @cached_property
    def count(self) -> int:
        return self._rows.order_by()[: self._most + 1].count()

    @property
    def counted_to(self) -> int | None:
        return self._most if self.count > self._most else None


def _given_what_it_names(function: Callable[..., Any]) -> Callable[[Any, Any], Any]:
    names = inspect.signature(function).parameters.keys() & {"record", "value"}

    def call(record: Any, value: Any) -> Any:
        known = {"record": record, "value": value}
        return function(**{name: known[name] for name in names})

    return call


def _html(content: object) -> str:
    if isinstance(content, str):
        return content if isinstance(content, SafeData) else escape(content)
    return render_value_in_context(content, Context())


class _Cells:
    """Writes a column's cells as django-tables2 would, but inspects the column only once."""

    def __init__(self, column: BoundColumn) -> None:
        self._column = column
        *self._path, self._name = column.accessor.bits
        self._opening = f"<td {column.attrs['td'].as_html()}>"
        self._render = _given_what_it_names(column.render)
        self._url = column.link and column.link.url and _given_what_it_names(column.link.url)

    def _value(self, record: Any) -> Any:
        with suppress(AttributeError):  # On the way there is None.
            for step in self._path:
                record = getattr(record, step)
            value = getattr(record, f"get_{self._name}_display", None) or getattr(
                record, self._name
            )
            return value() if callable(value) else value
        return None

    def of(self, record: Any) -> str:
        column, value = self._column, self._value(record)
        if value in column.column.empty_values:
            return f"{self._opening}{_html(column.default)}</td>"
        content, url = _html(self._render(record, value)), None
        if self._url:
            url = self._url(record, value)
        elif column.link:
            url = column.link.compose_url(record=record, bound_column=column)
        if url is not None:
            content = f'<a href="{escape(url)}">{content}</a>'
        return f"{self._opening}{content}</td>"


def table_body(columns: Iterable[BoundColumn], records: Sequence[Any]) -> SafeString:
    cells = [_Cells(column) for column in columns]
    return SafeString(
        "".join(f"<tr>{''.join(cell.of(record) for cell in cells)}</tr>" for record in records)
    )
