"""The files that only out-of-merit settlement reads."""

from portal.marketdata.reader import reshape
from portal.marketdata.reader.layouts import RESOURCE
from portal.marketdata.reader.schema import Field, Layout, Timing

FUEL_PRICE = Layout(
    "fuel-price",
    "Fuel Index Price",
    Timing.NONE,
    (
        Field(
            "date",
            "Date",
            "day",
            ("Day", "Flow Date", "Gas Day", "Delivery Date"),
            key=True,
            example="08/06/2029",
        ),
        Field(
            "price",
            "Price",
            aliases=(
                "FIP",
                "Fuel Index Price",
                "Midpoint",
                "Fuel Price",
                "Henry Hub Natural Gas Spot Price Dollars per Million Btu",
                "Henry Hub Natural Gas Spot Price",
            ),
            minimum=-1000,
            maximum=10_000,
            example="3.25",
        ),
    ),
)

_ZONE_PRICE = (
    Field(
        "zone",
        "Congestion Zone",
        "text",
        ("Zone", "Settlement Point", "Settlement Point Name", "Load Zone"),
        key=True,
        example="NORTH",
    ),
    Field("MCPE", "MCPE", aliases=("Settlement Point Price", "Price"), example="42.50"),
)
PRICES = Layout("mcpe", "MCPE by interval", Timing.INTERVAL, _ZONE_PRICE, reshape=reshape.prices)
HOURLY_PRICES = Layout("mcpe-hourly", "MCPE by hour", Timing.HOUR, _ZONE_PRICE)

METER = Layout(
    "resource-meter",
    "Resource meter data",
    Timing.INTERVAL,
    (
        RESOURCE,
        Field(
            "MR", "Metered MWh", aliases=("MWh", "Meter Reading", "Metered Output"), example="10.25"
        ),
    ),
)
PLANS = Layout(
    "resource-plans",
    "Resource Plans",
    Timing.HOUR,
    (
        RESOURCE,
        Field(
            "OL", "Planned MW", aliases=("Output Level", "Planned Output"), minimum=0, example="100"
        ),
        Field(
            "MINCAP",
            "Low Sustainable Limit",
            "number",
            ("LSL", "Low Sustained Limit"),
            False,
            minimum=0,
            example="40",
        ),
    ),
)
RESERVE_BIDS = Layout(
    "replacement-bids",
    "Replacement Reserve bids",
    Timing.HOUR,
    (RESOURCE, Field("BPRP", "Replacement Reserve Bid", aliases=("Bid Price",), example="20")),
)
PREMIUMS = Layout(
    "bid-premiums",
    "Bid premiums",
    Timing.HOUR,
    (RESOURCE, Field("BP", "Bid Premium", aliases=("Premium",), example="40")),
)
DATASETS = (FUEL_PRICE, PRICES, HOURLY_PRICES, METER, PLANS, RESERVE_BIDS, PREMIUMS)

WIND_MONTH = Layout(
    "oom-wind-month",
    "Production and wind speed",
    Timing.HOUR,
    (
        Field(
            "produced", "Production MWh", aliases=("Actual Production", "Output"), example="31.5"
        ),
        Field(
            "speed",
            "Wind Speed",
            aliases=("Wind Speed m/s", "Wind Speed mph"),
            minimum=0,
            maximum=200,
            example="8.2",
        ),
        Field(
            "possible",
            "Possible MWh",
            aliases=("Potential", "Possible Production"),
            minimum=0,
            example="52",
        ),
    ),
)
