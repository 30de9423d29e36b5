"""The program's thresholds, and the generic costs that the Protocol text leaves to others."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal

from portal.core.errors import MissingInputs
from portal.core.money import ONE, ZERO
from portal.core.parameters import Parameter, ParameterValues
from portal.core.workings import Working, named

PREMIUM = Parameter(
    "oom.premium", "Premium on verified OOMC costs", Decimal("0.1"), "", "6.8.2.2(4)", maximum=ONE
)
GAS_THRESHOLD = Parameter(
    "oom.gas_threshold",
    "Gas price, as a multiple of FIP, from which documents are needed",
    Decimal("1.15"),
    "",
    "6.8.2.2(5)(b)(iii)",
)
FIP_GAP = Parameter(
    "oom.fip_gap",
    "Most days in a row without FIP for which the Initial run uses the next price",
    Decimal(2),
    "days",
    "6.8.2.3(7)",
)
LOAD_HEAT_RATE = Parameter(
    "oom.load_heat_rate",
    "Heat Rate for a Load acting as a Resource",
    Decimal(18),
    "MMBtu/MWh",
    "6.8.2.3(7)",
)
LOAD_CAP = Parameter(
    "oom.load_cap", "Cap on a Load's cost recovery", Decimal(1000), "$/MWh", "6.8.2.3(7)"
)
MOST_RESTART = Parameter(
    "oom.most_restart", "Longest restart period of a Load", Decimal(3), "hours", "6.8.2.3(7)"
)
IDLED_LABOR_AFTER = Parameter(
    "oom.idled_labor_after",
    "Length of instruction above which idled labor counts",
    Decimal(3),
    "hours",
    "6.8.2.3(7)",
)
WIND_FACTOR = Parameter(
    "oom.wind_factor",
    "Wind Capacity Conversion Factor",
    Decimal("0.3"),
    "",
    "6.8.2.3(6)",
    maximum=ONE,
)
WIND_PRICE = Parameter(
    "oom.wind_price", "Price paid for wind curtailment", Decimal(27), "$/MWh", "6.8.2.3(6)"
)
# One for each year from July 2002. The last goes on.
CURTAILMENT = tuple(
    Parameter(
        f"oom.curtailment_{year}",
        f"Wind curtailment share from July {year}",
        Decimal(share),
        "",
        "6.8.2.3(6)",
        maximum=ONE,
    )
    for year, share in ((2002, "0.15"), (2003, "0.1"), (2004, "0.05"))
)
WIND_MONTHS = Parameter(
    "oom.wind_months",
    "Length of the wind provision, counted from July 2002",
    Decimal(54),
    "months",
    "6.8.2.3(6)(i)",
    maximum=Decimal(2000),
)
DIRECT_ASSIGNMENT = Parameter(
    "oom.direct_assignment",
    "1 once Local Congestion costs are directly assigned, which ends the wind provision",
    Decimal(0),
    "",
    "6.8.2.3(6)(ii)",
    maximum=ONE,
)
WIND_LIMIT = Parameter(
    "oom.wind_limit",
    "Paid wind claims that end the wind provision",
    Decimal(10_000_000),
    "$",
    "6.8.2.3(6)(iii)",
)
REVISION_DAYS = Parameter(
    "oom.revision_days",
    "Time to file the Protocol Revision Request after the Board's approval",
    Decimal(30),
    "days",
    "6.8.2.2(5)(b)(iv)",
    ONE,
    Decimal(3650),
)

CATEGORIES = {
    "combined_cycle": "Combined cycle",
    "simple_cycle": "Simple cycle",
    "gas_steam": "Gas steam",
    "coal": "Coal and lignite",
    "nuclear": "Nuclear",
    "hydro": "Hydro",
    "renewable": "Renewable",
}
# Each generic cost's unit in dollars, and in fuel.
GENERIC_COSTS = {
    "RCGFC_up": ("$/MWh", "MMBtu/MWh"),
    "RCGFC_down": ("$/MWh", "MMBtu/MWh"),
    "RCGSC": ("$", "MMBtu"),
    "RCGMEC": ("$/MWh", "MMBtu/MWh"),
}


@dataclass(frozen=True)
class GenericCost:
    """One cell of the generic cost table: dollars, a heat rate times FIP, or their sum."""

    category: str
    name: str

    @property
    def label(self) -> str:
        return f"{self.name.replace('_', ' ')}, {CATEGORIES[self.category]}"

    @property
    def parameters(self) -> tuple[Parameter, Parameter]:
        key, (dollars, fuel) = f"oom.{self.name}.{self.category}", GENERIC_COSTS[self.name]
        return (
            Parameter(
                f"{key}.dollars",
                f"{self.label}: in dollars",
                None,
                dollars,
                "6.8.2",
                -Decimal(10**6),
            ),
            Parameter(f"{key}.fuel", f"{self.label}: times FIP", None, fuel, "6.8.2"),
        )

    def parts(self, values: ParameterValues) -> tuple[Decimal | None, Decimal | None]:
        def if_set(parameter: Parameter) -> Decimal | None:
            try:
                return values(parameter)
            except MissingInputs:
                return None

        dollars, fuel = self.parameters
        return if_set(dollars), if_set(fuel)

    def value(self, values: ParameterValues, fuel_index: Callable[[], Working]) -> Working:
        """FIP is asked for only if the cost depends on it."""
        (dollars, fuel), (unit, fuel_unit) = self.parts(values), GENERIC_COSTS[self.name]
        if dollars is None and fuel is None:
            raise MissingInputs(
                [f"The generic cost “{self.label}” has no value. An Administrator sets it."]
            )
        note = f"The Resource Category is {CATEGORIES[self.category]}."
        if not fuel:
            return Working(self.name, dollars or ZERO, "6.8.2", unit=unit, note=note)
        fixed = Working(f"{self.name} in dollars", dollars or ZERO, unit=unit)
        burned = Working(f"{self.name} in fuel", fuel, unit=fuel_unit)
        return replace(at_fuel_price(self.name, fixed, burned, fuel_index()), note=note)


def at_fuel_price(name: str, fixed: Working, burned: Working, price: Working) -> Working:
    cost, formula = fixed.value + burned.value * price.value, f"{fixed.name} + {burned.name} * FIP"
    return Working(name, cost, "6.8.2", formula, named(fixed, burned, price), fixed.unit)


PARAMETERS = (
    PREMIUM,
    GAS_THRESHOLD,
    FIP_GAP,
    LOAD_HEAT_RATE,
    LOAD_CAP,
    MOST_RESTART,
    IDLED_LABOR_AFTER,
    WIND_FACTOR,
    WIND_PRICE,
    *CURTAILMENT,
    WIND_MONTHS,
    DIRECT_ASSIGNMENT,
    WIND_LIMIT,
    REVISION_DAYS,
    *(
        one
        for category in CATEGORIES
        for name in GENERIC_COSTS
        for one in GenericCost(category, name).parameters
    ),
)
