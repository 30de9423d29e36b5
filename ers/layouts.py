"""The files that only ERS reads."""

from ers.models import Enrollment
from portal.marketdata.reader.schema import Field, Layout, Timing

# Section 3.14.3.1(7): the column of a workbook, and the words on the form.
AFFIRMATIONS = {
    "authorized": (
        "Authorized By Owner",
        "Each Resource's owner has authorized us in writing to offer it and to act for it in ERS.",
    ),
    "meter_access": (
        "Meter Data Authorized",
        "Each owner has authorized us in writing to obtain its meter data.",
    ),
    "bound": (
        "Owner Bound By Rules",
        "Each owner has read PUCT Rule 25.507 and ERCOT's ERS rules, and has agreed in writing to "
        "follow them.",
    ),
    "will_produce": (
        "Will Produce Documents",
        "We will hand over these writings if ERCOT or the PUCT asks.",
    ),
    "not_committed": (
        "Not Committed Elsewhere",
        "None of this capacity is paid to stand by for another service in the same hours.",
    ),
    "environmental": (
        "Environmental Compliance",
        "We and the owners know the environmental rules for any generator used, and it meets them.",
    ),
    "self_tests": (
        "Self Tests Scheduled",
        "Any Generator offered will have its self-test schedule on file before the term.",
    ),
}

_TERM = Field("term", "Term Start", "day", required=False, example="10/01/2029")
_SITE = Field("esi_id", "ESI ID", "id", ("Meter ID",), key=True, example="'10000000000000001")

IDENTIFICATION = Layout(
    "ers-sites",
    "ERS Resource identification",
    Timing.NONE,
    (
        _TERM,
        Field("name", "Resource", "text", ("Resource Name",), filled=True, example="STORES_1"),
        Field(
            "kind",
            "Type",
            "text",
            ("Kind", "Resource Type"),
            filled=True,
            choices=dict(Enrollment.Kind.choices),
            example="Load",
        ),
        Field("owner", "Owner", "text", ("Controlling Entity",), filled=True, example="Its name"),
        Field("site_name", "Site Name", "text", ("Site",), filled=True, example="Store 12"),
        _SITE,
        Field("tdsp", "TDSP", "id", filled=True, example="Name or DUNS number"),
    ),
)

OFFERS = Layout(
    "ers-offers",
    "ERS offers",
    Timing.NONE,
    (
        _TERM,
        Field("name", "Resource", "text", ("Resource Name",), key=True, example="STORES_1"),
        Field("time_period", "Time Period", "text", key=True, example="BH1"),
        Field("mw", "MW", aliases=("Offer MW",), filled=True, maximum=100_000, example="2.5"),
        Field("price", "Price", filled=True, minimum=0, maximum=100_000, example="7.25"),
        Field("proxy_share", "Proxy LRS", required=False, minimum=0, maximum=1),
        Field("prorate", "Prorate", "flag", required=False, example="Y"),
        Field("minimum_mw", "Minimum MW", required=False, minimum=0, maximum=100_000),
        Field("base_load", "Maximum Base Load", "number", ("MBL",), False, minimum=0, maximum=1e5),
        Field("opt_in", "Renewal Opt-In", "flag", required=False, example="N"),
        *(Field(name, label, "flag", example="Y") for name, (label, _) in AFFIRMATIONS.items()),
    ),
)

COMMITMENTS = Layout(
    "ers-commitments",
    "Sites committed elsewhere",
    Timing.NONE,
    (
        _SITE,
        Field("service", "Service", "text", key=True, example="TDSP load management"),
        Field("first_day", "First Day", "day", key=True, example="06/01/2029"),
        Field("last_day", "Last Day", "day", filled=True, example="09/30/2029"),
    ),
)

TEMPERATURE = Layout(
    "temperature",
    "Temperature",
    Timing.HOUR,
    (
        Field(
            "F", "Temperature F", aliases=("Temperature",), minimum=-60, maximum=140, example="97"
        ),
    ),
)
