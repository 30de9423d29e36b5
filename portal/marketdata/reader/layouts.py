"""The market data that more than one program reads. A program describes its own the same way."""

from portal.marketdata.reader import reshape
from portal.marketdata.reader.by_day import SITE_HEADERS
from portal.marketdata.reader.schema import Field, Layout, Timing

RESOURCE = Field(
    "resource",
    "Resource Name",
    "text",
    ("Resource", "Unit Code", "Unit"),
    key=True,
    capitals=True,
    example="UNIT_1",
)
_HSL = Field("HSL", "HSL", aliases=("High Sustained Limit", "Telemetered HSL"), example="120.5")
_STATUS = Field(
    "status", "Telemetered Resource Status", "text", ("Resource Status",), False, example="ON"
)

SCED = Layout("sced", "SCED telemetry", Timing.INSTANT, (RESOURCE, _HSL, _STATUS))

STORAGE = Layout(
    "storage",
    "Storage telemetry",
    Timing.INSTANT,
    (
        RESOURCE,
        _HSL,
        _STATUS,
        Field("SOC", "State of Charge", example="180"),
        Field("MinSOC", "Minimum SOC", aliases=("Minimum State of Charge",), example="10"),
    ),
)

LOAD_RESOURCE = Layout(
    "load-resource",
    "Load Resource telemetry",
    Timing.INSTANT,
    (
        RESOURCE,
        Field("NPC", "Real Power Consumption", aliases=("Net Power Consumption",), example="30"),
        Field("LPC", "Low Power Consumption", example="5"),
        Field(
            "MPC",
            "Max Power Consumption",
            "number",
            ("Maximum Power Consumption",),
            False,
            example="35",
        ),
        Field("deployed", "Deployed Ancillary Service", required=False, example="0"),
    ),
)

PRC = Layout(
    "prc",
    "PRC",
    Timing.INSTANT,
    (Field("PRC", "PRC", aliases=("Physical Responsive Capability",), example="5200"),),
    look_alikes={
        "RTRDPA": "This is the price adders report in its 2026 layout, which has no PRC column. "
        "Use the dashboard's daily PRC file instead."
    },
)

ANCILLARY_AWARDS = (
    "RegUp",
    "RegDown",
    "RRS",
    "RRSPFR",
    "RRSFFR",
    "RRSUFR",
    "ECRS",
    "ECRSSD",
    "NonSpin",
)
DAM_AWARDS = Layout(
    "dam-awards",
    "Day-Ahead awards",
    Timing.HOUR,
    (
        RESOURCE,
        Field("energy", "Awarded Quantity", example="80"),
        *(Field(name, f"{name} Awarded", required=False, example="0") for name in ANCILLARY_AWARDS),
    ),
)

OFFER_CAPS = Layout(
    "offer-caps",
    "Day-Ahead offer caps",
    Timing.HOUR,
    (Field("DASWCAP", "DASWCAP", aliases=("Offer Cap",), filled=True, minimum=0, example="5000"),),
)

QSE_LOAD = Layout(
    "qse-load",
    "QSE Load",
    Timing.HOUR,
    (
        Field(
            "qse",
            "QSE",
            "id",
            ("QSE Name", "DUNS", "Zone", "Load Zone", "Weather Zone"),
            key=True,
            example="Name or DUNS number",
        ),
        Field(
            "MWh", "Load MWh", aliases=("Load", "Adjusted Metered Load", "AML"), example="1250.5"
        ),
    ),
    wide=("qse", "MWh"),
)

METER = Layout(
    "meter",
    "Meter data",
    Timing.INTERVAL,
    (
        Field(
            "site",
            "ESI ID",
            "id",
            SITE_HEADERS,
            key=True,
            example="'10000000000000001",
        ),
        Field(
            "kWh",
            "kWh",
            aliases=("Usage kWh", "Energy kWh", "Consumption kWh"),
            required=False,
            example="12.5",
        ),
    ),
    one_of=("kWh", "kW"),
    alternatives=(
        Field(
            "kW", "kW", aliases=("Demand kW", "Load kW"), required=False, converts_to=("kWh", 0.25)
        ),
    ),
    reshape=reshape.meter,
)

COP = Layout(
    "cop",
    "Current Operating Plans",
    Timing.HOUR,
    (
        RESOURCE,
        Field("status", "Status", "text", example="ON"),
        Field("HSL", "High Sustained Limit", example="315"),
        Field("LSL", "Low Sustained Limit", example="50"),
    ),
)

DAM_PRICES = Layout(
    "dam-prices",
    "Day-Ahead prices",
    Timing.HOUR,
    (
        Field(
            "point",
            "Settlement Point",
            "text",
            ("Settlement Point Name",),
            key=True,
            example="LZ_WEST",
        ),
        Field("price", "Settlement Point Price", aliases=("SPP",), example="24.50"),
    ),
    wide=("point", "price"),
    wide_sign=r"\b(HB|LZ)_",
)
