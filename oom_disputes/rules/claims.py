"""What a cost claim pays (Sections 6.8.2.2(4) and (5), and 6.8.2.3(3), (4), (6) and (7))."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import Literal

from oom_disputes.rules import terms, wind
from portal.core.errors import MissingInputs
from portal.core.money import ZERO, cents, plain, total
from portal.core.parameters import ParameterValues
from portal.core.workings import Working, named

Kind = Literal["oomc", "oome_up", "load", "wind"]
SECTIONS = {
    "oomc": "6.8.2.2(4)",
    "oome_up": "6.8.2.3(3)",
    "load": "6.8.2.3(7)",
    "wind": wind.SECTION,
}
FUEL = "fuel"
# The categories whose documentation the Protocols lay down. Any other goes to the Board.
LISTED = {
    "oomc": (FUEL,),
    "oome_up": (FUEL,),
    "load": (
        "raw_material",
        "unusable_product",
        "idled_labor",
        "clean_up",
        "production",
        "backup_generation",
    ),
    "wind": ("lost_credits",),
}
OTHER = "other"
UNLISTED = ("swing_gas", "gas_demand", "emission_credits", OTHER)
LABELS = {
    FUEL: "Fuel",
    "raw_material": "Lost raw material",
    "unusable_product": "Product rendered unusable",
    "idled_labor": "Idled labor",
    "clean_up": "Clean-up to restart",
    "production": "Incremental production cost",
    "backup_generation": "Backup generation",
    "lost_credits": "Lost credits",
    "swing_gas": "Swing gas",
    "gas_demand": "Gas demand charges",
    "emission_credits": "Emission credits",
    OTHER: "Other",
}


class Standing(StrEnum):
    PAYABLE = "payable"
    AWAITING_DOCUMENTS = "awaiting_documents"
    AWAITING_BOARD = "awaiting_board"
    NOT_ALLOWED = "not_allowed"


@dataclass(frozen=True)
class Cost:
    category: str
    amount: Decimal
    documented: bool = False
    board_approved: bool = False
    fuel_price: Decimal | None = None


@dataclass(frozen=True)
class Service:
    """What was provided. Each kind uses only its own facts."""

    kind: Kind
    # Positive where ERCOT paid.
    payment_received: Decimal
    gas_fired: bool = False
    fuel_index: Decimal | None = None
    # A Load's instructed MW, or a wind Resource's registered capacity.
    mw: Decimal = ZERO
    hours: Decimal = ZERO
    restart_hours: Decimal = ZERO
    month: date = wind.FIRST_MONTH
    excess_payment: Decimal = ZERO
    limit_reached: date | None = None


def _is_cheap_gas(service: Service, cost: Cost, values: ParameterValues) -> bool:
    if cost.category != FUEL or not service.gas_fired or cost.fuel_price is None:
        return False
    if service.fuel_index is None:
        raise MissingInputs(["FIP is needed to tell whether the gas needs documents."])
    return cost.fuel_price < values(terms.GAS_THRESHOLD) * service.fuel_index


def why_not_allowed(service: Service, cost: Cost, values: ParameterValues) -> str:
    if service.kind == "wind":
        return wind.why_not_covered(service.month, values, service.limit_reached)
    least = values(terms.IDLED_LABOR_AFTER)
    if service.kind == "load" and cost.category == "idled_labor" and service.hours <= least:
        return f"Idled labor counts only if the instruction is longer than {plain(least)} hours."
    return ""


def standing(service: Service, cost: Cost, values: ParameterValues) -> Standing:
    if why_not_allowed(service, cost, values):
        return Standing.NOT_ALLOWED
    if cost.category not in LISTED[service.kind] and not cost.board_approved:
        return Standing.AWAITING_BOARD
    if cost.documented or _is_cheap_gas(service, cost, values):
        return Standing.PAYABLE
    return Standing.AWAITING_DOCUMENTS


def _load_cap(service: Service, values: ParameterValues) -> Working:
    rate, most = values(terms.LOAD_CAP), values(terms.MOST_RESTART)
    return Working(
        "Cap",
        rate * service.mw * (service.hours + min(service.restart_hours, most)),
        formula="Cap price * MW * (Hours + Min(Restart hours, Longest restart))",
        inputs={
            "Cap price": rate,
            "MW": service.mw,
            "Hours": service.hours,
            "Restart hours": service.restart_hours,
            "Longest restart": most,
        },
        unit="$",
    )


def recovery(service: Service, verified: Decimal, values: ParameterValues) -> Working:
    """What is owed beyond the standard payment, as a positive amount."""
    inputs = [
        Working("Verified cost", verified, unit="$"),
        Working("Payment received", service.payment_received, unit="$"),
    ]
    excess, formula = verified - service.payment_received, "Verified cost - Payment received"
    note = ""
    if service.kind == "oomc":
        inputs.append(Working("Premium", values(terms.PREMIUM)))
        excess += values(terms.PREMIUM) * verified
        formula = f"(1 + Premium) * {formula}"
    elif service.kind == "load":
        inputs.append(cap := _load_cap(service, values))
        excess, formula = min(excess, cap.value), f"Min({formula}, Cap)"
    elif service.kind == "wind":
        cap = wind.cap(service.month, service.mw, values)
        inputs += [cap, Working("Excess payment", service.excess_payment, unit="$")]
        excess = min(verified, cap.value) - service.excess_payment if excess > 0 else ZERO
        formula = "Min(Verified cost, Cap) - Excess payment"
        note = "Nothing is owed unless the verified cost exceeds the payment received."
    return Working(
        "Recovery",
        # Where the standard payment was a charge, that alone is no cost to recover.
        cents(max(ZERO, excess) if verified else ZERO),
        SECTIONS[service.kind],
        f"Max(0, {formula})",
        named(*inputs),
        "$",
        note,
    )


@dataclass(frozen=True)
class Assessment:
    standings: Sequence[tuple[Cost, Standing]]
    payable: Working

    def amount(self, wanted: Standing) -> Decimal:
        return cents(total(cost.amount for cost, found in self.standings if found == wanted))


def assess(service: Service, costs: Iterable[Cost], values: ParameterValues) -> Assessment:
    standings = [(cost, standing(service, cost, values)) for cost in costs]
    verified = total(cost.amount for cost, found in standings if found == Standing.PAYABLE)
    return Assessment(standings, recovery(service, verified, values))


def with_adr_award(recovered: Working, awarded: Decimal) -> Working:
    if not awarded:
        return recovered
    inputs = named(recovered, Working("Allowed in ADR", awarded, unit="$"))
    return Working(
        "Recovery in all",
        recovered.value + awarded,
        "9.14",
        "Recovery + Allowed in ADR",
        inputs,
        "$",
    )
