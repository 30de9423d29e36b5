"""Recompute a statement from its bundle, with no server or database.

Exits with 0 if every line agrees, 1 if something differs, 2 if a file cannot be used, and 3 if
nothing differs but a line could not be recomputed.
"""

import argparse
import sys
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

from portal.core.errors import Refused
from portal.core.money import dollars
from portal.verify import bundle as bundles
from portal.verify.checking import Report, check, with_own_values
from portal.verify.verifier import verifier_of


def _worth(amount: Decimal) -> str:
    return f"{dollars(abs(amount))} {'in your favor' if amount < 0 else 'against you'}"


def _text(report: Report, *, explain: bool) -> Iterator[str]:
    for one in report.differing:
        yield f"DIFFERS  {one.line}"
        yield from (f"  {fault}" for fault in one.faults)
        if one.moved:
            yield f"  Inputs that moved: {'; '.join(one.moved)}."
        if one.worth:
            yield f"  Worth {_worth(one.worth)}."
        if explain and one.working:
            yield from one.working.explain(2)
    for one in report.not_recomputed:
        yield from (f"NOT RECOMPUTED  {one.line}", f"  {one.reason}")
    yield from (f"DIFFERS  {fault}" for fault in report.total_faults)
    yield (
        f"Lines: {report.agreeing:,} agree, {len(report.differing):,} differ, "
        f"{len(report.not_recomputed):,} not recomputed."
    )
    if report.worth:
        yield f"Together the differences are worth {_worth(report.worth)}."


def _verify(path: Path, own_files: list[Path], *, explain: bool) -> int:
    bundle = bundles.read(path, lambda program: verifier_of(program).layouts)
    print(f"{bundle.manifest.title}, for {bundle.manifest.qse}")
    for file in own_files:
        if not file.is_file():
            raise Refused(f"There is no file {file}.")
        bundle, applied, _ = with_own_values(bundle, file, file.name)
        print(
            f"With {applied:,} row(s) of {file.name}. Market-wide totals and prices stay as given."
        )
    report = check(bundle)
    print(*_text(report, explain=explain), sep="\n")
    return 1 if report.differing or report.total_faults else 3 if report.not_recomputed else 0


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="reliability-portal verify", description=__doc__)
    parser.add_argument("bundle", type=Path, metavar="BUNDLE.zip")
    parser.add_argument(
        "--with",
        dest="own",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="your own meter or telemetry values, in place of ERCOT's; may be repeated",
    )
    parser.add_argument(
        "--explain",
        action="store_true",
        help="print the recomputed workings of each line that differs",
    )
    options = parser.parse_args(arguments)
    try:
        return _verify(options.bundle, options.own, explain=options.explain)
    except Refused as refusal:
        print(f"{options.bundle}: {refusal}", file=sys.stderr)
        return 2
