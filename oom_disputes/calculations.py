"""The `oom-*` cases of `calculate`."""

import re
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Annotated, Any

from pydantic import Field, PlainValidator

from oom_disputes import determinants
from oom_disputes.layouts import FUEL_PRICE
from oom_disputes.rules import capacity, claims, energy
from portal.core.cases import Calculation, Day, FileInput, Input, NotNegative, Number, Outcome
from portal.core.errors import Refused
from portal.core.money import ZERO, cents, rounded, total
from portal.core.parameters import protocol_values
from portal.core.time import EARLIEST_DAY, LATEST_DAY, day_label
from portal.core.workings import Working
from portal.marketdata.reader.files import read_case_files
from portal.marketdata.series import Series


def _needed(part: Input, name: str, place: str = "") -> Any:
    if (value := getattr(part, name)) is None:
        raise Refused("The result needs it.", field=f"{place}{name}")
    return value


class Metered(Input):
    MCPE: Number
    MR: Number

    @property
    def reading(self) -> capacity.Reading:
        return capacity.Reading(
            Working("MCPE", self.MCPE, unit="$/MWh"), Working("MR", self.MR, unit="MWh")
        )


class CapacityHour(Input):
    BPRP: Number | None = None
    COOMRP: NotNegative = ZERO
    intervals: list[Metered] = Field(min_length=4, max_length=4)


class CapacityInput(Input):
    online: bool
    RCGSC: Number | None = None
    RCGMEC: Number
    MINCAP: NotNegative
    prior_intervals: list[Metered] = []
    hours: list[CapacityHour] = Field(min_length=1)


def _capacity(case: CapacityInput) -> Outcome:
    start = capacity.no_start()
    if not case.online:
        if len(case.prior_intervals) < capacity.PRIOR_INTERVALS:
            raise Refused("A start needs the twelve intervals before it.", field="prior_intervals")
        prior = [one.reading for one in case.prior_intervals[-capacity.PRIOR_INTERVALS :]]
        start = capacity.start_price(
            Working("RCGSC", _needed(case, "RCGSC"), unit="$"), prior, len(case.hours)
        )
    energy_cost = Working("RCGMEC", case.RCGMEC, unit="$/MWh")
    low_limit = Working("MINCAP", case.MINCAP, unit="MW")
    hours, workings = [], []
    for number, hour in enumerate(case.hours, 1):
        operating = capacity.operating_price(
            energy_cost, low_limit, [one.reading for one in hour.intervals]
        )
        bid = None if hour.BPRP is None else Working("BPRP", hour.BPRP, unit="$/MW")
        paid = capacity.payment(start, operating, bid, Working("COOMRP", hour.COOMRP, unit="MW"))
        hours.append({"PO": rounded(operating.value, 6), "PCOOMRP": paid.value})
        workings.append((f"Hour {number}", paid))
    paid_in_all = total(hour["PCOOMRP"] for hour in hours)
    return Outcome(
        {"PS": rounded(start.value, 6), "hours": hours, "PCOOMRP": paid_in_all}, workings
    )


class UnitInstructions(Input):
    IOOMUP: NotNegative = ZERO
    IOOMDN: NotNegative = ZERO
    LBEUQ: NotNegative = ZERO
    LBEDQ: NotNegative = ZERO


class EnergyInterval(Input):
    MCPE: Number | None = None
    MR: Number | None = None
    OL: Number | None = None
    BP: Number | None = None
    units: list[UnitInstructions] = []


class EnergyInput(Input):
    kind: energy.Kind
    RCGFC_up: Number | None = None
    RCGFC_down: Number | None = None
    FIP: Number | None = None
    intervals: list[EnergyInterval]


def _energy_input(case: EnergyInput, index: int, name: str) -> Working:
    interval = case.intervals[index]
    if name in energy.INSTRUCTIONS:
        return Working(name, total(getattr(unit, name) for unit in interval.units), unit="MWh")
    if name in EnergyInterval.model_fields:
        return Working(name, _needed(interval, name, f"intervals.{index}."))
    return Working(name, _needed(case, name))


def _energy(case: EnergyInput) -> Outcome:
    intervals, workings = [], []
    for index, interval in enumerate(case.intervals):
        place = f"intervals.{index}.units"
        if case.kind != "aggregated" and len(interval.units) > 1:
            raise Refused("Only an Aggregated Unit has more than one unit.", field=place)
        if case.kind == "load" and any(unit.IOOMDN for unit in interval.units):
            raise Refused("A Load is only instructed up.", field=place)
        given = partial(_energy_input, case, index)
        both = [
            energy.payment(case.kind, way, given, protocol_values)
            for way in (energy.UP, energy.DOWN)
        ]
        intervals.append({paid.name: paid.value for paid in both})
        workings += [(f"Interval {index + 1}", paid) for paid in both]
    totals = {name: cents(total(one[name] for one in intervals)) for name in ("PEOOMUP", "PEOOMDN")}
    return Outcome({"intervals": intervals, **totals}, workings)


class FuelIndexInput(Input):
    files: list[FileInput] = Field(min_length=1)
    days: list[Day]


def _fuel_index(case: FuelIndexInput) -> Outcome:
    index = determinants.fuel_index(Series(read_case_files(case.files, FUEL_PRICE)))
    prices = {
        day: {
            run: index.on(day, protocol_values, initial=run == "initial")
            for run in ("initial", "final")
        }
        for day in case.days
    }
    return Outcome(
        {
            "FIP": {
                day: {run: one.value for run, one in runs.items()} for day, runs in prices.items()
            }
        },
        [
            (f"{day_label(day)}, {run} run", one)
            for day, runs in prices.items()
            for run, one in runs.items()
        ],
    )


def _month(text: object) -> date:
    match = re.fullmatch(r"([0-9]{4})-(0[1-9]|1[0-2])", str(text))
    if not match or not EARLIEST_DAY.year <= int(match[1]) <= LATEST_DAY.year:
        raise ValueError(f"“{text}” is not a month. Write it like 2004-10.")
    return date(int(match[1]), int(match[2]), 1)


class CostInput(Input):
    category: str = Field(min_length=1)
    amount: NotNegative
    documented: bool = False
    board_approved: bool = False
    fuel_price: Number | None = None


class ClaimInput(Input):
    kind: claims.Kind
    payment_received: Number
    gas_fired: bool = False
    FIP: Number | None = None
    MW: NotNegative | None = None
    hours: NotNegative | None = None
    restart_hours: NotNegative = ZERO
    month: Annotated[date, PlainValidator(_month)] | None = None
    MaxCap: NotNegative | None = None
    excess_payment: NotNegative = ZERO
    costs: list[CostInput]


def _claim(case: ClaimInput) -> Outcome:
    facts: dict[str, Any] = {"gas_fired": case.gas_fired, "fuel_index": case.FIP}
    if case.kind == "load":
        facts = {
            "mw": _needed(case, "MW"),
            "hours": _needed(case, "hours"),
            "restart_hours": case.restart_hours,
        }
    elif case.kind == "wind":
        facts = {
            "mw": _needed(case, "MaxCap"),
            "month": _needed(case, "month"),
            "excess_payment": case.excess_payment,
        }
    service = claims.Service(case.kind, case.payment_received, **facts)
    found = claims.assess(
        service, [claims.Cost(**dict(cost)) for cost in case.costs], protocol_values
    )
    amounts: dict[str, Decimal] = {one.value: found.amount(one) for one in claims.Standing}
    return Outcome(amounts | {"payable": found.payable.value}, [("The claim", found.payable)])


CALCULATIONS = [
    Calculation("oom-capacity", CapacityInput, _capacity),
    Calculation("oom-energy", EnergyInput, _energy),
    Calculation("oom-fuel-index", FuelIndexInput, _fuel_index),
    Calculation("oom-claim", ClaimInput, _claim),
]
