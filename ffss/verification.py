"""Recomputing an FFSS statement from its bundle. It needs no Django."""

from dataclasses import dataclass, fields, replace
from datetime import datetime
from decimal import Decimal
from itertools import groupby
from typing import Any

import polars as pl
from pydantic import TypeAdapter

from ffss.rules import fee, terms
from ffss.rules.availability import Hour, Rolling
from ffss.rules.clawbacks import Deployment
from ffss.rules.qualification import average_output
from ffss.rules.season import FuelCost, Season
from ffss.rules.terms import Edition, Winter
from portal.core.money import exact
from portal.core.parameters import ParameterValues
from portal.core.time import HOUR, Span
from portal.core.workings import Working
from portal.marketdata.reader.layouts import RESOURCE
from portal.marketdata.reader.schema import Field, Layout, Timing
from portal.verify.bundle import Bundle, Line
from portal.verify.verifier import Recompute, Verifier, steps, unknown

# ERCOT records a deployment's averages, so only the QSE's own file has such rows.
TELEMETRY = Layout(
    "ffss-deployment-telemetry",
    "HSL and net output during a deployment",
    Timing.INSTANT,
    (
        RESOURCE,
        Field("HSL", "HSL", "number", ("High Sustained Limit", "Telemetered HSL"), False),
        Field("MW", "Telemetered Net Output", "number", ("Net Output", "Net Real Power"), False),
    ),
    one_of=("HSL", "MW"),
)
_AVERAGES = {"average_hsl": "HSL", "average_generation": "MW"}


@dataclass(frozen=True)
class Award:
    """A `Season` as a run keeps it, by the name of the primary Resource."""

    edition: Edition
    awarded: Decimal
    price: Decimal
    tested: Decimal
    watches: list[Span]
    fuel_costs: list[FuelCost]
    retests: dict[datetime, Decimal]
    revoked: bool
    # Each stretch of like hours: its first, and how many there are.
    hours: list[tuple[Hour, int]]
    # Each with the name of the Resource that ran.
    deployments: list[tuple[Deployment, str]]


_AWARD = TypeAdapter(Award)
_SAME = [one.name for one in fields(Award) if one.name not in ("hours", "deployments")]


def kept(season: Season, deployments: list[tuple[Deployment, str]]) -> Any:
    alike = groupby(season.hours, lambda hour: replace(hour, start=season.span.start))
    hours = [(first, 1 + len(rest)) for first, *rest in (group for _, group in alike)]
    same = {name: getattr(season, name) for name in _SAME}
    return _AWARD.dump_python(Award(**same, hours=hours, deployments=deployments), mode="json")


def _awards(bundle: Bundle) -> dict[str, Award]:
    return {name: _AWARD.validate_python(one) for name, one in bundle.inputs.facts.items() if one}


def _during(deployment: Deployment, resource: str) -> pl.Expr:
    span = deployment.span
    return (pl.col("resource") == resource) & pl.col("time").is_between(
        span.start - HOUR, span.end, closed="left"
    )


def _remeasured(deployment: Deployment, resource: str, rows: pl.DataFrame) -> Deployment:
    own, averages = rows.filter(_during(deployment, resource)).sort("time"), {}
    for name, column in _AVERAGES.items():
        samples = [(time, exact(mw)) for time, mw in own.select("time", column).drop_nulls().rows()]
        if (average := average_output(samples, deployment.span)) is not None:
            averages[name] = average
    return replace(deployment, **averages)  # type: ignore[arg-type]


def _values(bundle: Bundle) -> ParameterValues:
    return bundle.values_on(Winter.of(bundle.manifest.first_day).first_day)


def _from_sums(line: Line, values: ParameterValues) -> Working:
    """Where part of the season was another QSE's, what rests on that part is a given."""
    given, standby = steps(line.working), fee.NO_FEE
    if "FFSSAWARD" in given:
        awarded, over_the_window = given["FFSSACAP"].value, given["FFSSACAPSUM"].value
        sums = Rolling(given["AVCAPSUM"].value, over_the_window, int(over_the_window / awarded))
        standby = fee.standby_fee(
            fee.award_amount(given["FFSSPR"].value, awarded),
            fee.capacity_reduction(awarded, given["FFSSTCAP"].value),
            fee.availability_reduction(sums, values(terms.FULL_FEE_FROM)),
            given["FFSSDRP"],
        )
    return fee.payment(standby, given["FFSSFRC"])


def _season(award: Award, bundle: Bundle) -> Season:
    rows = bundle.inputs.rows(TELEMETRY)
    return Season(
        **{name: getattr(award, name) for name in _SAME},
        hours=[
            replace(first, start=first.start + index * HOUR)
            for first, count in award.hours
            for index in range(count)
        ],
        values=_values(bundle),
        deployments=[_remeasured(one, resource, rows) for one, resource in award.deployments],
    )


class FfssVerifier(Verifier):
    program = "ffss"
    layouts = (TELEMETRY,)

    def applicable(self, layout: Layout, own: pl.DataFrame, bundle: Bundle) -> pl.DataFrame:
        deployed = (
            _during(*one) for award in _awards(bundle).values() for one in award.deployments
        )
        return own.filter(pl.any_horizontal(False, *deployed))

    def recomputer(self, bundle: Bundle) -> Recompute:
        seasons = {name: _season(award, bundle) for name, award in _awards(bundle).items()}

        def recompute(line: Line) -> Working:
            if line.code != "FFSSAMT" or line.start is None:
                return unknown(line)
            if bundle.inputs.facts[line.resource] is None:
                return _from_sums(line, _values(bundle))
            season = seasons[line.resource]
            (index,) = season.places(Span.of_hour(line.start))
            return season.payment(index)

        return recompute


VERIFIER = FfssVerifier()
