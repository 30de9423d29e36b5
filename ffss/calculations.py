"""The `ffss-season` case of `calculate`."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from ffss.rules import clawbacks
from ffss.rules.availability import Hour
from ffss.rules.season import FuelCost, Season
from ffss.rules.terms import MOST_ALTERNATES, Edition, Winter
from portal.core.cases import Calculation, Input, NotNegative, Outcome, Positive, SpanInput
from portal.core.errors import Refused
from portal.core.money import ZERO, cents, rounded, total
from portal.core.parameters import protocol_values
from portal.core.time import hour_label
from portal.core.workings import Working


class Award(Input):
    FFSSACAP: Positive
    FFSSPR: NotNegative
    FFSSTCAP: NotNegative


class Derate(SpanInput):
    HSL: NotNegative


class Primary(Input):
    HSL: NotNegative
    unavailable: list[SpanInput] = []
    derates: list[Derate] = []


class Alternate(Input):
    HSL: NotNegative
    available: list[SpanInput] = []


class Deployment(SpanInput):
    outcome: Literal["failed", "ran"]
    cause: Literal["fuel", "other", "transmission"] | None = None
    average_hsl: NotNegative | None = Field(None, alias="average_HSL")
    average_instructed: NotNegative | None = None
    average_generation: NotNegative | None = None
    fuel_replacement_cost: NotNegative = ZERO


class SeasonInput(Input):
    season: int = Field(ge=1970, le=2198)
    edition: Annotated[Edition, BeforeValidator(str)]
    award: Award
    primary: Primary
    alternates: list[Alternate] = Field([], max_length=MOST_ALTERNATES)
    deemed_available: list[SpanInput] = []
    watches: list[SpanInput] = []
    deployments: list[Deployment] = []


def _hours(case: SeasonInput) -> list[Hour]:
    season = Winter(case.season).span

    def touched(spans: Iterable[SpanInput]) -> set[datetime]:
        inside = filter(None, (one.span.overlap(season) for one in spans))
        return {start for span in inside for start in span.hours()}

    out, deemed = touched(case.primary.unavailable), touched(case.deemed_available)
    alternates = [(one.HSL, touched(one.available)) for one in case.alternates]
    # The lowest is written last, so that it holds where two derates meet.
    derates = sorted(case.primary.derates, key=lambda one: -one.HSL)
    hsl = {start: one.HSL for one in derates for start in touched([one])}
    return [
        Hour(
            start,
            hsl.get(start, case.primary.HSL),
            start not in out,
            [mw for mw, available in alternates if start in available],
            start in deemed,
        )
        for start in season.hours()
    ]


def _deployments(case: SeasonInput) -> Iterator[clawbacks.Deployment]:
    winter = Winter(case.season)
    for index, one in enumerate(case.deployments):
        if not one.span.overlap(winter.span):
            raise Refused(f"It is outside the season {winter}.", field=f"deployments.{index}")
        deployment = clawbacks.Deployment(
            one.span,
            one.outcome == "failed",
            one.cause or "",
            one.average_hsl,
            one.average_instructed,
            one.average_generation,
        )
        try:
            clawbacks.for_deployment(deployment, case.award.FFSSACAP, case.edition, protocol_values)
        except Refused as refusal:
            raise Refused(str(refusal), field=f"deployments.{index}.{refusal.field}") from None
        yield deployment


def _workings(season: Season, payments: Sequence[Working]) -> Iterator[tuple[str, Working]]:
    yield from ((f"{one.event}. {one.reason}", one.working) for one in season.clawbacks)
    before = None
    for hour, payment in zip(season.hours, payments, strict=True):
        if payment.value != before:
            yield f"From {hour_label(hour.start)}", payment
        before = payment.value


def _season(case: SeasonInput) -> Outcome:
    season = Season(
        case.edition,
        case.award.FFSSACAP,
        case.award.FFSSPR,
        case.award.FFSSTCAP,
        _hours(case),
        protocol_values,
        [one.span for one in case.watches],
        list(_deployments(case)),
        [
            FuelCost(d.span, d.fuel_replacement_cost)
            for d in case.deployments
            if d.fuel_replacement_cost
        ],
    )
    payments = [season.payment(index) for index in range(len(season.hours))]

    def added(name: str) -> Decimal:
        return cents(total(dict(payment.steps)[name].value for payment in payments))

    lowest = season.lowest()
    assert lowest is not None
    result = {
        "hours": len(season.hours),
        "FFSSCRF": rounded(season.capacity_reduction(season.span.start).value, 12),
        "lowest_FFSSHREAF": rounded(lowest[1].factor, 12),
        "lowest_hour": lowest[0],
        "clawbacks": [
            {"days": one.days, "fraction": rounded(one.fraction, 12), "event": one.event}
            for one in season.clawbacks
        ],
        "days_paid": rounded(season.days_paid, 12),
        "FFSSSBF": added("FFSSSBF"),
        "FFSSFRC": added("FFSSFRC"),
        "FFSSAMT": cents(total(payment.value for payment in payments)),
        "decertification_grounds": list(season.grounds(season.deployments)),
    }
    return Outcome(result, _workings(season, payments))


CALCULATIONS = (Calculation("ffss-season", SeasonInput, _season),)
