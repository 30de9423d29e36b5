"""The program's uploads."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import polars as pl
from django.urls import reverse

from oom_disputes import layouts
from oom_disputes.models import Profile, Service
from oom_disputes.operations import instructions
from oom_disputes.queries.market import ZONE
from portal.accounts.models import Role
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.time import Span
from portal.marketdata.kinds import UploadKind
from portal.marketdata.reader.schema import Field, Layout, Timing
from portal.registry.models import Resource
from portal.web.access import Access

INSTRUCTIONS = Layout(
    "oom-instructions",
    "Dispatch Instructions",
    Timing.NONE,
    (
        Field("resource", "Resource Name", "text", ("Resource",), filled=True, example="UNIT_1"),
        Field("unit", "Unit", "text", required=False),
        Field(
            "service",
            "Service",
            "text",
            ("Instruction", "Type"),
            filled=True,
            choices=dict(Service.choices),
            example="OOMC",
        ),
        Field(
            "start",
            "Start",
            "time",
            ("Start Time", "From"),
            filled=True,
            example="08/06/2029 14:00",
        ),
        Field("end", "End", "time", ("End Time", "To"), filled=True, example="08/06/2029 18:00"),
        Field(
            "mw",
            "MW",
            aliases=("Quantity",),
            filled=True,
            minimum=0,
            maximum=100_000,
            example="100",
        ),
        Field("online", "On-line", "flag", ("Already On-line",), required=False, example="N"),
    ),
)


class InstructionList(UploadKind):
    key = "oom-instructions"
    title = "Dispatch Instructions"
    purpose = (
        "Record many OOMC, OOME and Local Balancing Energy instructions. For an Aggregated Unit, "
        "name the unit too."
    )
    access = Access.of(Role.ANALYST)
    records = (INSTRUCTIONS,)

    def return_url(self, scope: str) -> str:
        return reverse("oom:instructions")

    def apply_row(self, by: Viewer, scope: str, layout: Layout, row: Mapping[str, Any]) -> None:
        if not (resource := Resource.objects.filter(name__iexact=row["resource"]).first()):
            raise Refused("No Resource of this name is registered.", field="resource")
        if row["online"] is None and row["service"] == Service.OOMC:
            raise Refused(
                "Say Y or N: OOMC pays for a start only if the unit was Off-line.", field="online"
            )
        instructions.record(
            by,
            resource=resource,
            unit=row["unit"] or "",
            service=row["service"],
            span=Span(row["start"], row["end"]),
            mw=row["mw"],
            online=row["online"] is not False,
        )


class SettlementData(UploadKind):
    """Unlike Market data it cannot be sent QSE Load, so a column per name must mean prices."""

    key = "oom-data"
    title = "Out-of-merit data"
    purpose = (
        "Fuel prices, MCPE by interval or by hour, meter data, Resource Plans, Replacement "
        "Reserve bids and bid premiums, in any mix."
    )
    access = Access.of(Role.ANALYST)
    series = tuple(
        replace(one, wide=("zone", "MCPE")) if "zone" in one.keys else one
        for one in layouts.DATASETS
    )

    def return_url(self, scope: str) -> str:
        return reverse("oom:prices")

    def warnings(self, by: Viewer, layout: Layout, frame: pl.DataFrame) -> Iterator[str]:
        if "zone" in layout.keys:
            column, known, what = "zone", set(Profile.Zone.values), "Congestion Zones"
            names = frame.select(column, key=ZONE)
        elif "resource" in layout.keys:
            column, what = "resource", "registered Resources"
            known = {name.lower() for name in Resource.objects.values_list("name", flat=True)}
            names = frame.select(column, key=pl.col(column).str.to_lowercase())
        else:
            return
        unknown = sorted(name for name, key in names.unique().rows() if key not in known)
        if column == "zone" and len(unknown) == frame[column].n_unique():
            # Any table with a time and numbers looks like a column of prices for each zone.
            raise Refused(
                f"It was read as prices, but names no Congestion Zone: {', '.join(unknown[:10])}. "
                "Compare its columns with the template."
            )
        if unknown:
            yield f"These are not {what}, so no run will read them: {', '.join(unknown[:10])}."
