"""Recomputing a firming statement from its bundle. It needs no Django."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal

import polars as pl

from firming import determinants
from firming.rules import settlement as rules
from firming.rules.quantities import ResourceHour, incentive_quantity, penalty_quantity
from portal.core.errors import MissingInputs
from portal.core.money import ZERO
from portal.core.workings import Working
from portal.marketdata.reader.layouts import DAM_AWARDS, LOAD_RESOURCE, SCED, STORAGE
from portal.marketdata.reader.schema import Layout
from portal.marketdata.reader.timing import UTC_TIME
from portal.verify.bundle import Bundle, Line
from portal.verify.verifier import Recompute, Verifier, steps, unknown

# These come from approved records, which the workings name. The rest is measured again.
_RECORDED = ("SAGC", "RCCRS", "GFEXEMPTFLAG", "FTCS", "FTCP")
_QUANTITIES = {"FCPAMT": "FCPQ", "FCIAMT": "FCIQ"}


def _hours(lines: Sequence[Line]) -> list[datetime]:
    return sorted({line.start for line in lines if line.start})


class FirmingVerifier(Verifier):
    program = "firming"
    layouts = (SCED, STORAGE, LOAD_RESOURCE, DAM_AWARDS)

    def needed(self, layout: Layout, rows: pl.LazyFrame, bundle: Bundle) -> pl.LazyFrame:
        """The settled hours, and for each value the sample that still holds when one begins."""
        hours, time = _hours(bundle.lines), pl.col("time")
        inside = time.dt.truncate("1h").is_in(pl.Series(hours, dtype=UTC_TIME).implode())
        rows = rows.with_columns(passed=pl.sum_horizontal(0, *(time >= hour for hour in hours)))
        holding = (
            time
            == time.filter(pl.col(name).is_not_null() & ~inside).max().over("resource", "passed")
            for name in layout.values
        )
        return rows.filter(inside | (pl.any_horizontal(holding) & (pl.col("passed") < len(hours))))

    def recomputer(self, bundle: Bundle) -> Recompute:
        resources, values = bundle.resources, bundle.values_on(bundle.manifest.first_day)
        measured = determinants.measure(
            bundle.inputs.scan,
            {name: one.units for name, one in resources.items()},
            {name: one.kind for name, one in resources.items()},
            _hours(bundle.lines),
        )

        def recompute(line: Line) -> Working:
            if line.code not in _QUANTITIES or line.start is None:
                return unknown(line)
            given = steps(line.working)
            # The paragraph that was applied says how the Resource stood in that hour.
            paragraph = given[_QUANTITIES[line.code]].section
            facts = ResourceHour(
                resources[line.resource].kind,
                obligated=paragraph in ("28.8(5)(a)", "28.9(3)"),
                determinants=measured[line.resource][line.start]
                | {name: given[name] for name in _RECORDED if name in given},
                market_suspension=paragraph == "28.7(4)",
            )
            if facts.missing:
                raise MissingInputs(f"The bundle has no {name} for it." for name in facts.missing)
            has_money = line.working.name == line.code
            if line.code == "FCPAMT":
                short, hour = penalty_quantity(facts), rules.Hour(line.start, given.get("DASWCAP"))
                return rules.penalty(short, hour, values) if has_money else short
            long = incentive_quantity(facts)
            if not has_money:
                return long
            price = rules.incentive_price(given["FCPAMTTOT"].value, given["FCIQTOT"].value, values)
            return rules.incentive(long, price)

        return recompute

    def total_to_allocate(self, stated: Working) -> Working:
        if "FCPAMTTOT" not in (given := stated.leaves()):
            return stated
        return rules.SeasonSettlement((), ZERO, given["FCPAMTTOT"], given["FCIAMTTOT"]).surplus

    def quantity(self, line: Line, working: Working) -> Decimal | None:
        found = steps(working).get(_QUANTITIES.get(line.code, ""))
        return found.value if found else None


VERIFIER = FirmingVerifier()
