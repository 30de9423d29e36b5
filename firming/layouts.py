"""The files that only Generation Firming reads."""

from calendar import month_name

from firming.models import Exemption
from portal.core.seasons import MONTHS
from portal.marketdata.reader import reshape
from portal.marketdata.reader.layouts import RESOURCE
from portal.marketdata.reader.schema import Field, Layout, Timing

_MONTHS = {str(number): month_name[number] for number in range(1, 13)}


def _hours(side: str, day: str) -> tuple[Field, ...]:
    return (
        Field(
            f"{side}_day", f"{side.title()} Day", "day", (f"{side} Date",), filled=True, example=day
        ),
        Field(
            f"{side}_hour",
            f"{side.title()} Hour Ending",
            "hour",
            (f"{side} Hour", f"{side} HE"),
            filled=True,
            example="19",
        ),
    )


_SPAN = (*_hours("first", "08/06/2029"), *_hours("last", "08/06/2029"))

EUE = Layout(
    "firming-eue",
    "EUE table",
    Timing.NONE,
    (
        Field("month", "Month", "text", key=True, choices=_MONTHS, example="August"),
        Field("hour_ending", "Hour Ending", "hour", ("HE", "Hour"), key=True, example="22"),
        Field(
            "MWh",
            "EUE MWh",
            aliases=("EUE", "Expected Unserved Energy"),
            filled=True,
            minimum=0,
            example="20",
        ),
    ),
    replaces_all=True,
)

TRANSFERS = Layout(
    "firming-transfers",
    "Transfers",
    Timing.NONE,
    (
        Field("buying_qse", "Buying QSE", "id", filled=True, example="Name or DUNS number"),
        Field("buyer", "Buying Resource", "text", filled=True, example="UNIT_1"),
        Field("selling_qse", "Selling QSE", "id", filled=True, example="Name or DUNS number"),
        Field("seller", "Selling Resource", "text", filled=True, example="UNIT_2"),
        Field("mw", "MW", aliases=("Quantity",), filled=True, maximum=100_000, example="25.5"),
        *_SPAN,
    ),
)

EXEMPTIONS = Layout(
    "firming-exemptions",
    "Exemptions",
    Timing.NONE,
    (
        Field("resource", RESOURCE.label, "text", RESOURCE.aliases, filled=True, example="UNIT_1"),
        Field(
            "cause",
            "Cause",
            "text",
            filled=True,
            choices=dict(Exemption.Cause.choices),
            example="Transmission Outage",
        ),
        *_SPAN,
        Field("evidence", "Evidence", "text", filled=True, example="Outage Scheduler entry 12345"),
    ),
)


def _megawatts(name: str, label: str, *aliases: str, example: str = "") -> Field:
    least = 0 if name == "SAGC" else 0.1
    return Field(
        name, label, "number", aliases, False, minimum=least, maximum=100_000, example=example
    )


STUDY_RESOURCES = Layout(
    "firming-study-resources",
    "Resources of a study",
    Timing.NONE,
    (
        RESOURCE,
        Field("owner", "Resource Entity", "text", ("Owner", "QSE"), required=False),
        _megawatts("rating", "Rating MW", "Rating", "Capacity", example="150"),
        *(
            _megawatts(season, f"{season.title()} Rating MW", f"{season} Rating")
            for season in MONTHS
        ),
        _megawatts("SAGC", "SAGC"),
        Field("obligated", "Obligated", "flag", required=False, example="Y"),
    ),
    one_of=("rating", *MONTHS, "SAGC"),
    reshape=reshape.unit_list,
)
