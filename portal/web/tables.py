"""List pages that sort, filter, page and export, in a fixed number of queries."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import django_filters
import django_tables2
from django.db.models import Q, QuerySet
from django.http import HttpResponse
from django.shortcuts import render
from django.utils.safestring import SafeString
from django.utils.text import slugify

from portal.core import money, time
from portal.core.spreadsheets import to_csv
from portal.programs import Link
from portal.web.access import Request
from portal.web.downloads import download
from portal.web.navigation import open_links
from portal.web.paging import NearPaginator, table_body
from portal.web.tags import badge

_NUMERIC = {"td": {"class": "number"}, "th": {"class": "number"}}


class Table(django_tables2.Table):
    """A `render_` method or a `linkify` function may take `record` and `value`."""

    def body(self) -> SafeString:
        return table_body(self.columns, self.page.object_list)


class Text(django_tables2.Column):
    """Pass `linkify=True` to lead to the row's own page."""


class _Formatted(Text):
    def value(self, value: object) -> object:
        return value


class _Unbroken(_Formatted):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **{"attrs": {"td": {"class": "unbroken"}}} | kwargs)


class Day(_Unbroken):
    def render(self, value: date) -> str:
        return time.day_label(value)


class Moment(_Unbroken):
    def render(self, value: datetime) -> str:
        return time.time_label(value)


class Deadline(_Formatted):
    def render(self, value: datetime) -> str:
        return time.deadline_label(value)


class Hour(Text):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, attrs={"td": {"class": "unbroken"}}, **kwargs)

    def render(self, value: datetime) -> str:
        return time.hour_label(value)


class Number(_Formatted):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, attrs=_NUMERIC, **kwargs)

    def render(self, value: Decimal) -> str:
        return money.plain(Decimal(value))


class Money(Number):
    def render(self, value: Decimal) -> str:
        return money.dollars(Decimal(value))


class Status(_Formatted):
    def render(self, value: str) -> str:
        return badge(value)


def choice(label: str, field: str, choices: Iterable[tuple[Any, Any]]) -> django_filters.Filter:
    return django_filters.ChoiceFilter(field, label=label, choices=list(choices), empty_label="All")


def switch(label: str, conditions: Mapping[str, Q]) -> django_filters.Filter:
    """A filter whose choices are named conditions."""
    by_slug = {slugify(name): condition for name, condition in conditions.items()}
    return django_filters.ChoiceFilter(
        label=label,
        choices=[(slugify(name), name) for name in conditions],
        empty_label="All",
        method=lambda rows, _, chosen: rows.filter(by_slug[chosen]),
    )


def _search(fields: Sequence[str]) -> django_filters.Filter:
    def matching(rows: QuerySet, _: str, words: str) -> QuerySet:
        return rows.filter(Q(*((f"{f}__icontains", words) for f in fields), _connector=Q.OR))

    return django_filters.CharFilter(label="Search", method=matching, max_length=200)


def list_page(
    request: Request,
    table_class: type[Table],
    rows: QuerySet,
    *,
    title: str,
    lead: str = "",
    empty: str = "Nothing here yet.",
    search: Sequence[str] = (),
    filters: Mapping[str, django_filters.Filter] | None = None,
    actions: Iterable[Link] = (),
    exclude: Sequence[str] = (),
    template: str = "components/list_page.html",
    context: Mapping[str, Any] | None = None,
) -> HttpResponse:
    """`rows` is already scoped to the viewer. Of `actions`, those that they may open are shown."""
    declared = ({"q": _search(search)} if search else {}) | dict(filters or {})
    filterset = type("Filters", (django_filters.FilterSet,), dict(declared))(request.GET, rows)
    filtering = any(request.GET.get(name) for name in declared)
    table = table_class(
        filterset.qs if filterset.qs.ordered else filterset.qs.order_by("-pk"),
        empty_text="Nothing matches these filters." if filtering else empty,
        exclude=exclude,
    )
    table.order_by = request.GET.getlist("sort") or table.order_by
    if "export" in request.GET:
        header, *values = table.as_values()
        return download(to_csv(header, values), f"{slugify(title)}.csv")
    table.paginator = NearPaginator(table.data.data, request.GET.get("page", ""))
    table.page = table.paginator.get_page(table.paginator.wanted)
    page = {
        "title": title,
        "lead": lead,
        "table": table,
        "filters": filterset.form if declared else None,
        "actions": open_links(request.viewer, actions),
    }
    return render(request, template, page | dict(context or {}))
