"""The program's record pages are all cards of facts, tables, charts and workings."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import Any

from django.http import HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils.html import format_html, format_html_join

from portal.accounts.models import Kind
from portal.core.money import plain
from portal.core.workings import Working
from portal.programs import Link
from portal.web.access import Request
from portal.web.charts import Chart
from portal.web.forms import Form, form_page
from portal.web.navigation import open_links

QSE = (Kind.QSE,)


@dataclass(frozen=True)
class Section:
    heading: str
    header: Sequence[str] = ()
    rows: Sequence[Sequence[object]] = ()
    text: str = ""
    facts: Sequence[tuple[str, object]] = ()
    chart: Chart | None = None
    workings: Sequence[tuple[str, Working]] = ()
    empty: str = "None yet."


def to(label: str, name: str, *args: object, query: str = "") -> Link:
    """A link to one of the program's pages, or to another app's if `name` says which."""
    return Link(label, reverse(name if ":" in name else f"ers:{name}", args=args) + query)


def linked(record: Any, label: str = "") -> str:
    return format_html('<a href="{}">{}</a>', record.get_absolute_url(), label or record)


def choices(request: Request, *links: Link) -> str:
    """A table cell with those of the links that the viewer may open."""
    shown = ((link.url, link.label) for link in open_links(request.viewer, links))
    return format_html_join(" · ", '<a href="{}">{}</a>', shown)


def number(value: Decimal | None, places: int = 4) -> str | None:
    return None if value is None else plain(value, places)


def page(
    request: Request,
    title: str,
    lead: str,
    sections: Iterable[Section],
    actions: Iterable[object] = (),
    **context: Any,
) -> HttpResponse:
    """An action may be written `condition and link`."""
    links = open_links(request.viewer, (one for one in actions if isinstance(one, Link)))
    shown = {"title": title, "lead": lead, "sections": list(sections), "actions": links}
    return render(request, "ers/page.html", shown | context)


def act(
    request: Request,
    operation: Callable[..., object],
    *records: Any,
    back: Any = None,
    **options: Any,
) -> HttpResponse:
    """Ask, run `operation(viewer, *records, **values)`, and return to the record or to `back`."""
    target = back or records[0]
    url = target if isinstance(target, str) else target.get_absolute_url()
    run = partial(operation, request.viewer, *records)
    return form_page(request, options.pop("form", Form), run, back=url, **options)
