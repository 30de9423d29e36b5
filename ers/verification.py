"""Recomputing an ERS statement from its bundle, down to the meter readings. It needs no Django."""

from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal

import polars as pl
from pydantic import TypeAdapter

from ers.determinants import Energy
from ers.rules import availability, events
from ers.rules import settlement as rules
from ers.rules.responses import Duty, Setting
from portal.core.business_days import BusinessCalendar
from portal.core.time import Span, operating_day
from portal.core.workings import Working
from portal.marketdata.reader.layouts import METER
from portal.marketdata.reader.schema import Layout
from portal.verify.bundle import Bundle, Line
from portal.verify.verifier import Recompute, Verifier, unknown


@dataclass(frozen=True)
class Serving:
    """One Resource in one Contract Period of the term."""

    record: availability.Record
    period: Span
    had_deployment: bool
    # Set if the period had not ended when the run began.
    so_far: datetime | None
    # Whether the statement is for this period.
    settled: bool


@dataclass(frozen=True)
class Facts:
    """A QSE's portfolio as a run keeps it."""

    term: Span
    # When the readings that count lie.
    reach: Span
    sites: dict[str, list[str]]
    hours: list[tuple[datetime, str]]
    holidays: list[date]
    emergencies: list[Span]
    serving: list[Serving]
    events: list[list[Duty]]
    temperatures: dict[datetime, Decimal]


FACTS = TypeAdapter(Facts)


def _facts(bundle: Bundle) -> Facts | None:
    """A QSE that only serves Load has none."""
    return FACTS.validate_python(bundle.inputs.facts) if bundle.inputs.facts else None


class _Portfolio:
    def __init__(self, bundle: Bundle, facts: Facts) -> None:
        self.facts, self.hours = facts, dict(facts.hours)
        self.calendar = BusinessCalendar(set(facts.holidays))
        self.values = bundle.values_on(operating_day(facts.term.start))
        self.energy = Energy(bundle.inputs.rows(METER).lazy(), facts.sites)
        results = [(one, self._availability(one)) for one in facts.serving]
        self.weights = {result.name: result.weight for one, result in results if one.settled}
        self.available = availability.portfolio([result for _, result in results])
        setting = Setting(self.energy.kwh, self.hours, self.calendar, facts.temperatures)
        pooled = (
            events.pooled(duty.intervals(duty.response(setting)) for duty in duties)
            for duties in facts.events
        )
        self.performed = events.performance([one for event in pooled for one in event])

    def _availability(self, one: Serving) -> availability.Availability:
        period = availability.Period(
            one.period,
            self.hours,
            self.facts.emergencies,
            one.had_deployment,
            self.calendar,
            self.values,
        )
        record = replace(one.record, metered=self.energy.hourly_mw(one.record.name, one.period))
        return availability.evaluate(record, period, so_far=one.so_far)

    def _delivered(self, resource: str, stated: Working) -> Working:
        (_, awarded), *_ = stated.steps
        return rules.delivered(
            stated.name, awarded, self.weights[resource], self.available, self.performed
        )

    def recompute(self, line: Line) -> Working:
        given = dict(line.working.steps)
        if line.code == "COMPAMT":
            mw = self._delivered(line.resource, given["COMPDELMW"])
            return rules.competitive_amount(given["OFFERPRICE"].value, mw, given["TPH"].value)
        if line.code != "SPAMT":
            return unknown(line)
        hours, limit = dict(given["TPH"].steps), dict(given["SPCUL"].steps)
        awards = {
            name: (self._delivered(name, mw), hours[name].value)
            for name, mw in given["SPDELMW"].steps
        }
        loads = limit["ERSLRS"].leaves()
        share = rules.load_share(loads["Load"], loads["Total Load"])
        limited = rules.upper_limit(share, limit["T"])
        return rules.self_provided_amount(awards, limited, given["COMPAVGPRICE"])


class ErsVerifier(Verifier):
    program = "ers"
    layouts = (METER,)

    def reach(self, bundle: Bundle) -> Span:
        return facts.reach if (facts := _facts(bundle)) else super().reach(bundle)

    def needed(self, layout: Layout, rows: pl.LazyFrame, bundle: Bundle) -> pl.LazyFrame:
        sites = facts.sites.values() if (facts := _facts(bundle)) else ()
        return rows.filter(pl.col("site").is_in([site for own in sites for site in own]))

    def recomputer(self, bundle: Bundle) -> Recompute:
        return _Portfolio(bundle, facts).recompute if (facts := _facts(bundle)) else unknown


VERIFIER = ErsVerifier()
