"""What a program registers with the portal. An app does so by defining `program.PROGRAM`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from django.apps import apps
from django.utils.module_loading import module_has_submodule

from portal import PROGRAM_PACKAGES
from portal.core.parameters import Parameter

if TYPE_CHECKING:
    from portal.accounts.viewer import Viewer
    from portal.marketdata.kinds import UploadKind
    from portal.marketdata.reader.schema import Layout
    from portal.mis.reports import ReportType
    from portal.registry.models import Resource
    from portal.settlement.models import Line, Statement
    from portal.settlement.settler import Settler
    from portal.submissions.kinds import FilingKind


@dataclass(frozen=True)
class Link:
    label: str
    url: str
    note: str = ""


@dataclass(frozen=True)
class Program:
    # Stored with records, and the first part of the program's addresses.
    key: str
    name: str
    summary: str = ""
    # (label, URL name). A person sees the pages that they may open.
    pages: Sequence[tuple[str, str]] = ()
    filings: Sequence["FilingKind"] = ()
    uploads: Sequence["UploadKind"] = ()
    # The time series that an Analyst loads as market data.
    datasets: Sequence["Layout"] = ()
    reports: Sequence["ReportType"] = ()
    parameters: Sequence[Parameter] = ()
    settler: "Settler | None" = None
    glossary: Mapping[str, str] = field(default_factory=dict)
    # Runs each day to create the obligations that have come into view. What must happen on one
    # exact day is a job with a time instead, since the demo's history runs this only monthly.
    daily: Callable[[date], None] | None = None
    # What a company is waiting for, besides the review of its filings.
    waiting: Callable[["Viewer"], Iterable[Link]] | None = None
    # The program's pages about one Resource, offered on that Resource's own page.
    resource_links: Callable[["Resource"], Iterable[Link]] | None = None
    # Buttons on a statement line's page. Every program is asked about every line.
    line_links: Callable[["Viewer", "Line"], Iterable[Link]] | None = None
    # The program's records about a statement or, if one is given, about one of its lines.
    statement_records: Callable[["Statement", "Line | None"], Iterable[Link]] | None = None


_found: dict[tuple[str, ...], dict[str, Program]] = {}


def by_package() -> dict[str, Program]:
    installed_apps = tuple(apps.app_configs)
    if installed_apps not in _found:
        _found[installed_apps] = {
            config.name: import_module(f"{config.name}.program").PROGRAM
            for config in apps.get_app_configs()
            if module_has_submodule(config.module, "program")
        }
    return _found[installed_apps]


def modules(name: str) -> dict[str, ModuleType]:
    """Each app's module of this name, such as `api` or `search`, by the app's label."""
    return {
        config.label: import_module(f"{config.name}.{name}")
        for config in apps.get_app_configs()
        if config.name.partition(".")[0] in ("portal", *PROGRAM_PACKAGES)
        and config.name != "portal"
        and module_has_submodule(config.module, name)
    }


def installed() -> list[Program]:
    return list(by_package().values())


def choices() -> list[tuple[str, str]]:
    return [(program.key, program.name) for program in installed()]


def name_of(key: str) -> str:
    return dict(choices()).get(key, key)
