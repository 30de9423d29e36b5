"""The menu. Each link shows to exactly those whom its view allows."""

from collections.abc import Iterable
from typing import Any
from urllib.parse import urlsplit

from django.conf import settings
from django.http import HttpRequest
from django.urls import resolve, reverse

from portal import programs
from portal.accounts.viewer import Viewer
from portal.deadlines.queries import news
from portal.demo.cast import PARTS
from portal.programs import Link
from portal.system import clock

_WORK = (
    ("Home", "home"),
    ("Inbox", "deadlines:inbox"),
    ("Calendar", "deadlines:calendar"),
    ("Review queue", "submissions:queue"),
    ("Filings", "submissions:list"),
    ("Search", "search"),
)
_MARKET = (
    ("Statements", "settlement:statements"),
    ("Disputes", "disputes:list"),
    ("Settlement runs", "settlement:runs"),
    ("Market data", "marketdata:market"),
    ("Uploads", "marketdata:uploads"),
    ("Reports (MIS)", "mis:index"),
)
_RECORDS = (
    ("Resources", "registry:resources"),
    ("Reliability contracts", "registry:contracts"),
    ("Companies", "accounts:companies"),
    ("People", "accounts:people"),
    ("API keys", "accounts:keys"),
    ("Audit trail", "system:audit"),
    ("Parameters", "system:parameters"),
    ("Holidays", "system:holidays"),
    ("Attestation wording", "submissions:wordings"),
    ("System status", "system:jobs"),
)


def open_links(viewer: Viewer, links: Iterable[Link]) -> list[Link]:
    def is_open(link: Link) -> bool:
        match = resolve(urlsplit(link.url).path)
        view: Any = match.func
        # A view that serves several kinds of form or upload says who may use each.
        narrower = getattr(view, "access_for", None)
        return bool((narrower(**match.kwargs) if narrower else view.access).allows(viewer))

    return [link for link in links if is_open(link)]


def menu(viewer: Viewer) -> list[tuple[str, list[Link]]]:
    of_programs = [(program.name, program.pages) for program in programs.installed()]
    groups = [("", _WORK), ("Market", _MARKET), *of_programs, ("Records", _RECORDS)]
    shown = [
        (name, open_links(viewer, (Link(label, reverse(url)) for label, url in pages)))
        for name, pages in groups
    ]
    return [(name, links) for name, links in shown if links]


def frame(request: HttpRequest) -> dict[str, Any]:
    """What the layout around every page needs."""
    viewer: Viewer = getattr(request, "viewer", Viewer())
    groups = menu(viewer)
    urls = [link.url for _, links in groups for link in links]
    here = [
        url for url in urls if (request.path.startswith(url) and url != "/") or url == request.path
    ]
    return {
        "viewer": viewer,
        "menu": groups,
        "current_url": max(here, key=len, default=""),
        "market_now": clock.now,
        "unread": lambda: news(viewer).count(),
        "demo_parts": PARTS if settings.PORTAL_DEMO else None,
    }
