"""What a program says about recomputing its lines: its `verification` module defines `VERIFIER`."""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from functools import cache
from importlib import import_module
from importlib.util import find_spec

import polars as pl

from portal import PROGRAM_PACKAGES
from portal.core.errors import Refused
from portal.core.time import DAY, HOUR, Span
from portal.core.workings import Working
from portal.disputes.rules import GRANTED_COST, claim_payment
from portal.marketdata.reader.schema import Layout
from portal.verify.bundle import Bundle, Line

Recompute = Callable[[Line], Working]


class CannotRecompute(Refused):
    """The line is then reported as not recomputed, never as agreeing."""


class Verifier:
    program = ""
    # The series that a bundle holds, and that a company's own file can replace.
    layouts: Sequence[Layout] = ()
    # Otherwise a granted cost is a given.
    recomputes_claims = False

    def reach(self, bundle: Bundle) -> Span:
        """When the rows lie. A value sampled before the period can still hold in its first hour."""
        return Span.of_days(bundle.manifest.first_day - 31 * DAY, bundle.manifest.last_day)

    def needed(self, layout: Layout, rows: pl.LazyFrame, bundle: Bundle) -> pl.LazyFrame:
        """Of the QSE's own rows, those that the lines rest on."""
        return rows

    def applicable(self, layout: Layout, own: pl.DataFrame, bundle: Bundle) -> pl.DataFrame:
        """Of a company's own rows, those that can bear on the statement."""
        whose = [key for key in layout.keys if key != "time"]
        held = bundle.inputs.rows(layout).group_by(whose)
        reach = held.agg(since=pl.min("time") - HOUR, until=pl.max("time") + HOUR)
        return own.join(reach, whose).filter(pl.col("time").is_between("since", "until"))

    def recomputer(self, bundle: Bundle) -> Recompute:
        """Apply the program's rules to the bundle's inputs, and to the givens in its workings.

        Allocations to Load never reach it.
        """
        return unknown

    def total_to_allocate(self, stated: Working) -> Working:
        """A market-wide total is a given, unless the program has a formula for it."""
        return stated

    def quantity(self, line: Line, working: Working) -> Decimal | None:
        """The line's quantity by these workings, where the rules compute one."""
        return None


def unknown(line: Line) -> Working:
    raise CannotRecompute(f"This version has no rule that recomputes {line.code}.")


def as_granted(line: Line) -> Working | None:
    """The line of a granted cost, which is a given."""
    stated = line.working
    if list(stated.inputs) != [GRANTED_COST]:
        return None
    return claim_payment(stated.name, steps(stated)[GRANTED_COST], section=stated.section)


def walk(working: Working) -> Iterator[tuple[str, Working]]:
    """Every step below this one, each under the name that its formula gives it."""
    for name, one in working.steps:
        yield name, one
        yield from walk(one)


def steps(working: Working) -> dict[str, Working]:
    """The working and its steps by name. Of two with one name, the first counts."""
    return dict(reversed([(working.name, working), *walk(working)]))


@cache
def verifier_of(program: str) -> Verifier:
    for package in PROGRAM_PACKAGES:
        if find_spec(f"{package}.verification"):
            found: Verifier = import_module(f"{package}.verification").VERIFIER
            if found.program == program:
                return found
    return Verifier()
