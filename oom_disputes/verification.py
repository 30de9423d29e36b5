"""Recomputing an out-of-merit line from a statement's bundle. It needs no Django.

Meter readings come from the bundle's rows, so that a QSE can try its own. Prices, plans, bids and
instructions are givens in the workings.
"""

from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal

import polars as pl
from pydantic import TypeAdapter

from oom_disputes import determinants
from oom_disputes.layouts import METER
from oom_disputes.rules import capacity, claims, energy
from oom_disputes.rules.terms import GENERIC_COSTS, at_fuel_price
from portal.core.money import ZERO, cents, total
from portal.core.time import HOUR, INTERVAL, Span, at
from portal.core.workings import Working
from portal.disputes.rules import claim_payment
from portal.verify.bundle import Bundle, Line
from portal.verify.verifier import CannotRecompute, Recompute, Verifier, as_granted, steps, unknown

_DIRECTIONS = {"PEOOMUP": energy.UP, "PEOOMDN": energy.DOWN}


@dataclass(frozen=True)
class Claim:
    """A claim as a run keeps it."""

    service: claims.Service
    verified: Decimal
    awarded: Decimal
    # The standard payments that it tops up, and the MW of its own instruction among them.
    code: str
    span: Span
    mw: Decimal | None


CLAIM = TypeAdapter(Claim)


def _capacity_spans(bundle: Bundle) -> list[tuple[str, Span]]:
    kept = bundle.inputs.facts.get("oomc", ())
    return [(name, Span(at(start), at(end))) for name, start, end in kept]


def _stated(line: Line, name: str) -> Working:
    found = steps(line.working)
    if name in energy.INSTRUCTIONS:
        return found.get(name, Working(name, ZERO))
    if name in GENERIC_COSTS and found[name].inputs:
        return at_fuel_price(name, *(part for _, part in found[name].steps))
    return found[name]


class _Recomputer:
    def __init__(self, bundle: Bundle) -> None:
        self.bundle = bundle
        self.meter = determinants.by_name_and_time(
            bundle.inputs.scan(METER),
            pl.col("resource").str.to_lowercase(),
            "MR",
            [name.lower() for name in bundle.resources],
        )

    def _metered(self, line: Line, start: datetime) -> Working:
        if found := self.meter.get((line.resource.lower(), start)):
            return Working("MR", found[0], unit="MWh")
        raise CannotRecompute(f"The bundle lacks a meter reading of {line.resource}.")

    def _readings(self, line: Line, span: Span, mark: str) -> list[capacity.Reading]:
        return [
            capacity.Reading(_stated(line, f"MCPE {mark}{number}"), self._metered(line, start))
            for number, start in enumerate(span.steps(INTERVAL), 1)
        ]

    def _capacity(self, line: Line, hour: datetime) -> Working:
        stated, start = steps(line.working), capacity.no_start()
        if "RCGSC" in stated:
            (span,) = (
                span
                for name, span in _capacity_spans(self.bundle)
                if name == line.resource and hour in span
            )
            prior = self._readings(line, Span(span.start - capacity.RAMP, span.start), "w")
            start = capacity.start_price(_stated(line, "RCGSC"), prior, span.length // HOUR)
        readings = self._readings(line, Span.of_hour(hour), "j")
        operating = capacity.operating_price(_stated(line, "RCGMEC"), stated["MINCAP"], readings)
        awarded = stated.get("COOMRP", Working("COOMRP", ZERO))
        return capacity.payment(start, operating, stated.get("BPRP"), awarded)

    def _energy(self, line: Line, start: datetime) -> Working:
        direction, stated = _DIRECTIONS[line.code], steps(line.working)
        kind: energy.Kind = (
            "aggregated" if direction.net in stated else "load" if "BP" in stated else "unit"
        )

        def given(name: str) -> Working:
            return self._metered(line, start) if name == "MR" else _stated(line, name)

        return energy.payment(kind, direction, given, self.bundle.values_on(line.operating_day))

    def _claim(self, line: Line, claim: Claim) -> Working:
        """What the standard payment gains by other readings, the claim loses."""

        def gained(paid: Line) -> Decimal:
            return (paid.working.value - self(paid).value) * energy.share_of(paid.working, claim.mw)

        topped_up = (
            one
            for one in self.bundle.lines
            if (one.code, one.resource) == (claim.code, line.resource)
            and one.start
            and one.start in claim.span
            and one.working.inputs
        )
        received = cents(claim.service.payment_received + total(map(gained, topped_up)))
        service = replace(claim.service, payment_received=received)
        recovery = claims.recovery(
            service, claim.verified, self.bundle.values_on(claim.span.days()[0])
        )
        owed = claims.with_adr_award(recovery, claim.awarded)
        return claim_payment(line.code, owed, section=owed.section)

    def __call__(self, line: Line) -> Working:
        if granted := as_granted(line):
            kept = self.bundle.inputs.facts.get(line.detail)
            return self._claim(line, CLAIM.validate_python(kept)) if kept else granted
        if line.start and line.code == "PCOOMRP":
            return self._capacity(line, line.start)
        return (
            self._energy(line, line.start)
            if line.start and line.code in _DIRECTIONS
            else unknown(line)
        )


class OutOfMeritVerifier(Verifier):
    program = "oom"
    layouts = (METER,)
    recomputes_claims = True

    def reach(self, bundle: Bundle) -> Span:
        """A start rests on its ramp, which can lie days before a long instruction's last hour."""
        day = Span.of_days(bundle.manifest.first_day)
        return Span(
            min([day.start, *(span.start - capacity.RAMP for _, span in _capacity_spans(bundle))]),
            day.end,
        )

    def recomputer(self, bundle: Bundle) -> Recompute:
        return _Recomputer(bundle)

    def quantity(self, line: Line, working: Working) -> Decimal | None:
        return energy.energy_of(working) if line.code in _DIRECTIONS and working.inputs else None


VERIFIER = OutOfMeritVerifier()
