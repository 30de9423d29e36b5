"""From a claim form's values, however unfinished, to its cost lines and what they would pay."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import Any

import polars as pl

from oom_disputes.layouts import WIND_MONTH
from oom_disputes.models import Claim, CostLine
from oom_disputes.queries import claims, records
from oom_disputes.rules import claims as rules
from oom_disputes.rules.fuel_cost import HeatRateCurve, fuel_cost
from portal.core.errors import Refused
from portal.core.money import ZERO, exact, plain, total
from portal.marketdata.queries import hours_in_words
from portal.marketdata.reader.files import read_file
from portal.system import files

Values = Mapping[str, Any]
WHOLE = Decimal(100)


@lru_cache(maxsize=8)
def wind_data(checksum: str, name: str) -> pl.DataFrame:
    """A stored file never changes, and a draft is checked again at every keystroke."""
    (reading,) = read_file(files.path(checksum), [WIND_MONTH], name=name)
    return reading.frame


def _spare_wind(claim: Claim, checksum: str, name: str) -> dict[str, str]:
    rows = wind_data(checksum, name).select("time", "possible", "produced", "speed").drop_nulls()
    spare = {
        start: exact(possible) - exact(produced) for start, possible, produced, _ in rows.rows()
    }
    hours = claim.span.hours()
    if gaps := [start for start in hours if start not in spare]:
        raise Refused(
            f"{name} must cover the whole month. It lacks values for {hours_in_words(gaps)}."
        )
    return {start.isoformat(): str(spare[start]) for start in hours}


def draft_of(values: Values) -> Claim | None:
    if instruction := values.get("instruction"):
        claim = claims.draft_for(instruction)
    elif all(values.get(name) for name in ("qse", "resource", "month")):
        claim = claims.wind_draft(
            values["qse"], values["resource"], date.fromisoformat(values["month"])
        )
    else:
        return None
    claim.restart_hours = values.get("restart_hours") or ZERO
    claim.presenter = values.get("presenter", "")
    claim.protocol_language = values.get("protocol_language", "")
    return claim


def _fuel_lines(basis: claims.Basis, values: Values) -> Iterator[CostLine]:
    if not (purchases := values.get("fuel")):
        return
    shares = [row["share"] or WHOLE for row in purchases]
    if total(shares) != WHOLE:
        raise Refused(f"The shares of the fuel add up to {plain(total(shares))}%. Make them 100%.")
    curve = HeatRateCurve((row["mw"], row["heat_rate"]) for row in values.get("test_points", ()))
    section = "6.8.2.2(5)(b)" if basis.claim.kind == Claim.Kind.OOMC else "6.8.2.3(4)(b)"
    loadings = list(basis.loadings())
    for row, share in zip(purchases, shares, strict=True):
        cost = fuel_cost(curve, loadings, row["price"], section, share / WHOLE)
        if not 0 < cost.value < 10**11:
            raise Refused(
                f"The worksheet gives a fuel cost of {cost.shown}. Check the prices and test "
                "points, and that the statement shows energy as deployed."
            )
        yield CostLine(
            category=rules.FUEL,
            label=rules.LABELS[rules.FUEL],
            amount=cost.value,
            documents=row["documents"],
            fuel_price=row["price"],
            worksheet=cost.to_json(),
            state=CostLine.State.IN_REVIEW,
        )


def _other_lines(claim: Claim, values: Values, filed: date) -> Iterator[CostLine]:
    adopted = records.adopted_categories(filed)
    for row in values.get("costs", ()):
        category = row["category"]
        ordinary = category in (*rules.LISTED[claim.kind], *adopted)
        label = rules.LABELS.get(category) or records.adopted_categories(date.max)[category]
        yield CostLine(
            category=category,
            label=": ".join(filter(None, (label, row["description"]))),
            amount=row["amount"],
            documents=row["documents"],
            state=CostLine.State.IN_REVIEW if ordinary else CostLine.State.BEFORE_BOARD,
        )


@dataclass(frozen=True)
class Quote:
    basis: claims.Basis
    lines: Sequence[CostLine]
    # What is wrong with the worksheet or the wind data. The other lines are quoted all the same.
    faults: Sequence[str]

    @cached_property
    def assessment(self) -> rules.Assessment:
        return rules.assess(
            self.basis.service, (line.cost for line in self.lines), self.basis.values
        )

    @property
    def at_most(self) -> Decimal:
        """What it pays if every cost that can be allowed is verified."""
        barred = self.assessment.amount(rules.Standing.NOT_ALLOWED)
        return self.basis.recovery(total(line.amount for line in self.lines) - barred).value


def quote(claim: Claim, values: Values, filed: date) -> Quote:
    basis = claims.Basis.posted(claim)
    basis.check_settled()
    lines, faults = [], []
    try:
        if data_file := values.get("data_file"):
            claim.spare_wind = _spare_wind(claim, *data_file)
        lines = list(_fuel_lines(basis, values))
    except Refused as fault:
        faults.append(str(fault))
    return Quote(basis, [*lines, *_other_lines(claim, values, filed)], faults)
