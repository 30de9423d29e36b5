"""The files that only out-of-merit settlement reads."""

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
