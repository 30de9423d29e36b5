from typing import Any

from portal import programs
from portal.accounts import queries as accounts
from portal.accounts.viewer import Viewer
from portal.core.time import deadline_label, time_label
from portal.deadlines import queries as deadlines
from portal.marketdata import queries as marketdata
from portal.mis import queries as mis
from portal.programs import Link
from portal.registry import queries as registry
from portal.search.sources import Source
from portal.settlement import queries as settlement
from portal.submissions import queries as submissions
from portal.web.navigation import open_links


def _filing(one: Any) -> Link:
    note = f"{one.reference}, {one.filer}. {one.get_status_display()}"
    return Link(str(one), one.get_absolute_url(), note)


_OWN = (
    Source(
        "Resources",
        registry.resources,
        ("name",),
        lambda one: Link(one.name, one.get_absolute_url(), one.get_kind_display()),
    ),
    Source("Companies", accounts.companies, ("name", "duns")),
    Source(
        "Filings",
        submissions.submissions,
        ("subject", "kind_key", "company__name", "current__shown"),
        _filing,
    ),
    Source(
        "Duties",
        lambda viewer: deadlines.to_do(viewer).exclude(url=""),
        ("title", "section"),
        lambda one: Link(one.title, one.url, f"Due: {deadline_label(one.due_at)}"),
    ),
    Source(
        "Statements",
        settlement.statements,
        ("run__period_label", "run__program", "run__type", "qse__name"),
        lambda one: Link(str(one), one.get_absolute_url(), one.qse.name),
    ),
    Source(
        "Documents",
        mis.postings,
        ("period", "file_name"),
        lambda one: Link(str(one), one.get_absolute_url(), time_label(one.posted_at)),
    ),
    Source(
        "Uploads",
        marketdata.uploads,
        ("names",),
        lambda one: Link(one.names, one.get_absolute_url(), one.get_state_display()),
    ),
    Source(
        "Messages",
        deadlines.messages,
        ("subject", "body"),
        lambda one: Link(one.subject, one.get_absolute_url(), time_label(one.at)),
    ),
)


def sources() -> list[Source]:
    added = [source for module in programs.modules("search").values() for source in module.SOURCES]
    return [*_OWN[:3], *added, *_OWN[3:]]


def find(viewer: Viewer, source: Source, text: str, most: int) -> list[Link]:
    return open_links(viewer, source.find(viewer, text, most))
