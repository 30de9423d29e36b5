"""Registering many Resources from one file."""

from collections.abc import Mapping
from typing import Any

from django.db.models import Q
from django.urls import reverse

from portal.accounts.models import Company, Role
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.money import rounded
from portal.core.seasons import MONTHS
from portal.marketdata.kinds import UploadKind
from portal.marketdata.reader.schema import Field, Layout, Timing
from portal.registry import operations, queries
from portal.registry.forms import ratings_in, split_units
from portal.registry.models import Resource
from portal.system import clock
from portal.system.daily import repeat_round
from portal.web.access import Access


def _mw(name: str, label: str) -> Field:
    return Field(name, label, filled=True, minimum=0.1, maximum=100_000, example="150")


def _choice(name: str, label: str, choices: Any, *, needed: bool, example: str = "") -> Field:
    return Field(
        name, label, "text", required=needed, filled=needed, choices=dict(choices), example=example
    )


RESOURCES = Layout(
    "resources",
    "Resources",
    Timing.NONE,
    (
        Field(
            "name", "Resource Name", "text", ("Resource", "Unit Code"), key=True, example="UNIT_1"
        ),
        Field("owner", "Resource Entity", "id", filled=True, example="Name or DUNS number"),
        Field("qse", "QSE", "id", filled=True, example="Name or DUNS number"),
        Field("start", "Represented From", "day", filled=True, example="2028-01-01"),
        _choice("kind", "Kind", Resource.Kind.choices, needed=True, example="Generation Resource"),
        _choice("fuel", "Fuel", Resource.Fuel.choices, needed=False, example="Wind"),
        _mw("nameplate_mw", "Nameplate MW"),
        *(_mw(season, f"{season.title()} Rating MW") for season in MONTHS),
        Field("sgia_executed", "SGIA Executed", "day", required=False, example="2027-03-01"),
        Field("commissioned", "Commissioned", "day", required=False, example="2028-01-01"),
        _choice("exclusion", "Special Status", Resource.Exclusion.choices, needed=False),
        Field("in_private_network", "Private Use Network", "flag", required=False, example="N"),
        Field("units", "Configurations", "text", required=False),
    ),
)


def _company(row: Mapping[str, Any], side: str) -> Company:
    if found := Company.objects.filter(Q(name__iexact=row[side]) | Q(duns=row[side])).first():
        return found
    raise Refused("No registered company has this name or DUNS number.", field=side)


class ResourceList(UploadKind):
    key = "resources"
    title = "Resources"
    purpose = (
        "Register many Resources at once. For one that is registered, new ratings apply from "
        "today, and its other facts are corrected for all time."
    )
    access = Access.of(Role.ADMINISTRATOR)
    records = (RESOURCES,)

    def return_url(self, scope: str) -> str:
        return reverse("registry:resources")

    def on_stored(self, by: Viewer, scope: str) -> None:
        repeat_round()

    def apply_row(self, by: Viewer, scope: str, layout: Layout, row: Mapping[str, Any]) -> None:
        parties = {side: _company(row, side) for side in ("owner", "qse")}
        if len(row["name"]) > 100:
            raise Refused("Shorten it to 100 characters.", field="name")
        ratings = {season: rounded(mw, 1) for season, mw in ratings_in(row).items()}
        given = {
            name: row[name]
            for name in (
                "kind",
                "fuel",
                "sgia_executed",
                "commissioned",
                "exclusion",
                "in_private_network",
            )
        }
        given |= {
            "nameplate_mw": rounded(row["nameplate_mw"], 1),
            "units": row["units"] and split_units(row["units"]),
        }
        facts = {name: value for name, value in given.items() if value is not None}

        resource, today = (
            queries.registered().filter(name__iexact=row["name"]).first(),
            clock.today(),
        )
        if resource is None:
            operations.register_resource(
                by, name=row["name"], start=row["start"], ratings=ratings, **parties, **facts
            )
            return
        tenure = resource.tenures.get(end=None)
        if (tenure.owner, tenure.qse) != (parties["owner"], parties["qse"]):
            operations.change_parties(by, resource, effective=row["start"], **parties)
        operations.correct_facts(by, resource, reason="From an uploaded list.", **facts)
        day = max(today, tenure.start)
        if any(getattr(resource.rating_on(s, day), "mw", None) != mw for s, mw in ratings.items()):
            operations.set_ratings(by, resource, day, ratings)
