"""The wind provision (Section 6.8.2.3(6))."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from math import prod

from dateutil.relativedelta import relativedelta

from oom_disputes.rules import terms
from portal.core.money import ONE, ZERO, cents
from portal.core.parameters import ParameterValues
from portal.core.time import DAY, Span, day_label
from portal.core.workings import Working, named

SECTION = "6.8.2.3(6)"
FIRST_MONTH = date(2002, 7, 1)
MONTH = relativedelta(months=1)


def month_span(month: date) -> Span:
    return Span.of_days(month, month + MONTH - DAY)


def limit_reached_on(paid: Iterable[tuple[date, Decimal]], values: ParameterValues) -> date | None:
    accumulated = ZERO
    for day, amount in sorted(paid):
        accumulated += amount
        if accumulated >= values(terms.WIND_LIMIT):
            return day
    return None


def why_not_covered(month: date, values: ParameterValues, limit_reached: date | None = None) -> str:
    """Blank if the provision covers the month that starts on this day."""
    end = FIRST_MONTH + int(values(terms.WIND_MONTHS)) * MONTH
    if not FIRST_MONTH <= month < end:
        return f"The wind provision covers July 2002 to {end - DAY:%B %Y}."
    if values(terms.DIRECT_ASSIGNMENT):
        return "The wind provision ended when Local Congestion costs were directly assigned."
    if limit_reached and month >= limit_reached + MONTH:
        return (
            "The wind provision ended a month after paid claims reached its limit on "
            f"{day_label(limit_reached)}."
        )
    return ""


def cap(month: date, capacity: Decimal, values: ParameterValues) -> Working:
    year = max(0, min(relativedelta(month, FIRST_MONTH).years, len(terms.CURTAILMENT) - 1))
    factors = (
        Working("MaxCap", capacity, unit="MW"),
        Working("CCF", values(terms.WIND_FACTOR)),
        Working("Curtail", values(terms.CURTAILMENT[year])),
        Working("Hrs", Decimal(len(month_span(month).hours())), unit="hours"),
        Working("CRP", values(terms.WIND_PRICE), unit="$/MWh"),
    )
    product = prod((factor.value for factor in factors), start=ONE)
    return Working(
        "Cap", product, SECTION, "MaxCap * CCF * Curtail * Hrs * CRP", named(*factors), "$"
    )


def unsupported_payment(paid: Decimal, curtailed: Decimal, spare: Decimal) -> Decimal:
    """The part of an hour's OOME Down payment for energy that the wind could not have given.

    `spare` is what the wind made possible, less what was produced.
    """
    if curtailed <= 0:
        return ZERO
    unsupported = max(ZERO, curtailed - max(ZERO, spare))
    return cents(paid * unsupported / curtailed)
