"""The files that only Firm Fuel Supply Service reads."""

from portal.marketdata.reader.layouts import RESOURCE
from portal.marketdata.reader.schema import Field, Layout, Timing

# Day and hour are plain columns, so that a doubled hour reaches the plan's own check.
PLAN = Layout(
    "ffss-plan",
    "Availability Plan",
    Timing.NONE,
    (
        Field("resource", RESOURCE.label, "text", RESOURCE.aliases, filled=True, example="UNIT_1"),
        Field(
            "day",
            "Delivery Date",
            "day",
            ("Operating Day", "Oper Day", "Date"),
            filled=True,
            example="11/15/2029",
        ),
        Field(
            "hour", "Hour Ending", "hour", ("HE", "Hour", "Delivery Hour"), filled=True, example="1"
        ),
        Field("available", "Available", "flag", ("Availability", "Availability Flag"), example="Y"),
        Field(
            "HSL",
            "HSL",
            aliases=("High Sustained Limit",),
            minimum=0,
            maximum=100_000,
            example="120.5",
        ),
    ),
)

NET_OUTPUT = Layout(
    "ffss-net-output",
    "Net output telemetry",
    Timing.INSTANT,
    (
        RESOURCE,
        Field(
            "MW",
            "Telemetered Net Output",
            aliases=("Net Output", "Net Real Power"),
            example="101.5",
        ),
        Field(
            "status",
            "Telemetered Resource Status",
            "text",
            ("Resource Status",),
            False,
            example="ONTEST",
        ),
    ),
)
