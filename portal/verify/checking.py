"""Checking a bundle's lines, and what a company's own values would change."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import NamedTuple

import polars as pl

from portal.core.errors import Refused
from portal.core.money import ZERO, dollars, plain, rounded, total
from portal.core.time import operating_day
from portal.core.workings import NO_LONGER_ARISES, Working
from portal.marketdata.own_values import replacements
from portal.marketdata.reader.files import read_file
from portal.verify import allocation
from portal.verify.bundle import Bundle, Line
from portal.verify.verifier import CannotRecompute, Recompute, Verifier, as_granted, verifier_of

# What a rule raises when a bundle has lost an input, or holds one that makes no sense.
_UNUSABLE = (Refused, LookupError, ValueError, ArithmeticError)


@dataclass(frozen=True)
class Finding:
    line: Line
    # With None, `reason` says why the line was not recomputed.
    working: Working | None = None
    quantity: Decimal | None = None
    reason: str = ""

    @property
    def amount(self) -> Decimal:
        """A line that states only a quantity has no money in it yet."""
        return self.working.value if self.working and self.working.unit == "$" else ZERO

    @property
    def worth(self) -> Decimal:
        """What would be billed to set it right. Negative is in the QSE's favor."""
        return self.amount - self.line.amount if self.working else ZERO

    @property
    def faults(self) -> list[str]:
        line, found = self.line, []
        if self.working and self.worth:
            found.append(
                f"The statement says {dollars(line.amount)}; recomputed, it is "
                f"{dollars(self.amount)}."
            )
        elif self.working and rounded(self.working.value, 6) != rounded(line.working.value, 6):
            found.append(
                f"Its workings say {line.working.shown}; recomputed, it is {self.working.shown}."
            )
        if self.quantity is not None and rounded(self.quantity, 3) != line.quantity:
            found.append(
                f"Its quantity is {plain(line.quantity or ZERO)}; recomputed, it is "
                f"{plain(self.quantity, 3)}."
            )
        if not found and line.billed != line.amount - line.before:
            found.append(
                f"It bills {dollars(line.billed)}, but differs from the run before by "
                f"{dollars(line.amount - line.before)}."
            )
        return found

    @property
    def moved(self) -> list[str]:
        """The inputs whose values are not those in the statement's workings."""
        if not self.working:
            return []
        stated, found = self.line.working.leaves(), self.working.leaves()
        return [
            f"{name} {plain(stated[name])} to {plain(value)}"
            for name, value in found.items()
            if name in stated and plain(stated[name]) != plain(value)
        ]


@dataclass(frozen=True)
class Report:
    findings: Sequence[Finding]
    # Totals that are not the sum of the lines.
    total_faults: Sequence[str]

    @property
    def differing(self) -> list[Finding]:
        return [one for one in self.findings if one.faults]

    @property
    def not_recomputed(self) -> list[Finding]:
        return [one for one in self.findings if not one.working and not one.faults]

    @property
    def agreeing(self) -> int:
        return sum(1 for one in self.findings if one.working and not one.faults)

    @property
    def worth(self) -> Decimal:
        return total(one.worth for one in self.findings)


def _recompute(verifier: Verifier, by_program: Recompute, line: Line) -> Working:
    stated = line.working
    if allocation.is_allocation(stated):
        amount = verifier.total_to_allocate(stated.steps[0][1])
        return allocation.recompute(stated, amount, line.remainder_cent)
    if not verifier.recomputes_claims and (granted := as_granted(line)):
        return granted
    if stated.note == NO_LONGER_ARISES:
        return replace(stated, value=ZERO)
    return by_program(line)


def _total_faults(bundle: Bundle) -> Iterator[str]:
    for label, stated, added in (
        ("period total", bundle.manifest.amount, total(line.amount for line in bundle.lines)),
        ("amount billed", bundle.manifest.billed, total(line.billed for line in bundle.lines)),
    ):
        if stated != added:
            yield f"The {label} is {dollars(stated)}, but the lines add up to {dollars(added)}."


def _why_not(error: Exception) -> str:
    return (
        str(error)
        if isinstance(error, Refused)
        else "The bundle lacks an input that its rule needs."
    )


def check(bundle: Bundle) -> Report:
    verifier = verifier_of(bundle.manifest.program)
    try:
        by_program = verifier.recomputer(bundle)
    except _UNUSABLE as error:
        by_program = partial(_refuse, _why_not(error))

    def finding(line: Line) -> Finding:
        try:
            working = _recompute(verifier, by_program, line)
            return Finding(line, working, verifier.quantity(line, working))
        except _UNUSABLE as error:
            return Finding(line, reason=_why_not(error))

    return Report([finding(line) for line in bundle.lines], list(_total_faults(bundle)))


def _refuse(reason: str, line: Line) -> Working:
    raise CannotRecompute(reason)


class Swapped(NamedTuple):
    bundle: Bundle
    # How many of the file's rows bear on the statement, and the days on which they differ.
    applied: int
    days: list[date]


def with_own_values(bundle: Bundle, path: Path, name: str) -> Swapped:
    """The bundle with the file's values in place of ERCOT's."""
    verifier = verifier_of(bundle.manifest.program)
    if not verifier.layouts:
        raise Refused("No line of this statement rests on meter or telemetry values.")
    series, applied, days = dict(bundle.inputs.series), 0, set()
    for reading in read_file(path, verifier.layouts, name=name):
        layout, ercot = reading.layout, bundle.inputs.rows(reading.layout)
        own = verifier.applicable(layout, reading.frame, bundle)
        rows = replacements(ercot, own, layout)
        both = pl.concat([ercot, rows], how="diagonal")
        series[layout.key] = both.unique(layout.keys, keep="last", maintain_order=True)
        changed = rows.join(ercot, rows.columns, "anti", nulls_equal=True)
        days |= set(map(operating_day, changed["time"].unique()))
        applied += own.height
    if not applied:
        raise Refused(
            f"{name} has no row for a Resource or meter, and a time, that this statement rests on."
        )
    swapped = replace(bundle, inputs=replace(bundle.inputs, series=series))
    return Swapped(swapped, applied, sorted(days))
