"""`reliability-portal calculate`: the portal's readers and rules, with no database or settings."""

import argparse
import json
import sys
from collections.abc import Iterator, Mapping
from datetime import date, datetime
from decimal import Decimal, InvalidOperation
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from portal import PROGRAM_PACKAGES
from portal.core.cases import Calculation, Outcome
from portal.core.errors import Refused
from portal.core.money import rounded
from portal.core.time import central


def calculations() -> Iterator[Calculation]:
    for package in ("portal", *PROGRAM_PACKAGES):
        if find_spec(f"{package}.calculations"):
            yield from import_module(f"{package}.calculations").CALCULATIONS


def _load(path: Path) -> dict[str, Any]:
    try:
        case = json.loads(path.read_bytes(), parse_float=Decimal)
    except OSError as error:
        raise Refused(f"The file cannot be read: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise Refused(f"This is not JSON: {error}.") from None
    if not isinstance(case, dict):
        raise Refused('A case is an object: {"calculation": …, "input": …}.')
    return case


def _run(case: Mapping[str, Any], folder: Path) -> Outcome:
    calculation = next((c for c in calculations() if c.name == case.get("calculation")), None)
    if calculation is None:
        known = ", ".join(c.name for c in calculations())
        raise Refused(f"calculation: “{case.get('calculation', '')}” is not one of {known}.")
    try:
        given = calculation.input.model_validate(case.get("input"), context={"folder": folder})
    except ValidationError as error:
        faults = [
            f"{'.'.join(map(str, ('input', *fault['loc'])))}: "
            + fault["msg"].removeprefix("Value error, ")
            for fault in error.errors()[:10]
        ]
        raise Refused("\n  ".join(faults)) from None
    try:
        return calculation.run(given)
    except Refused as refusal:
        place = f"input.{refusal.field}" if refusal.field else "input"
        raise Refused(f"{place}: {refusal}") from None


def printable(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {printable(key): printable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [printable(item) for item in value]
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, datetime):
        return central(value).isoformat()
    return value.isoformat() if isinstance(value, date) else value


def _agrees(expected: Any, actual: Any) -> bool:
    if isinstance(expected, bool) or isinstance(actual, bool):
        return expected is actual
    try:
        wanted, found = Decimal(str(expected)), Decimal(str(actual))
        exponent = wanted.as_tuple().exponent
        # A whole number is exact: an expected 30000 does not accept 30000.40.
        places = -exponent if isinstance(exponent, int) and exponent < 0 else 2
        return rounded(found, places) == wanted
    except InvalidOperation:
        return bool(expected == actual)


def differences(expected: Any, actual: Any, place: str = "expected") -> Iterator[str]:
    if isinstance(expected, dict) and isinstance(actual, dict):
        for key, wanted in expected.items():
            if key in actual:
                yield from differences(wanted, actual[key], f"{place}.{key}")
            else:
                yield f"{place}.{key}: the result has no such value"
    elif isinstance(expected, list) and isinstance(actual, list):
        if len(expected) != len(actual):
            yield f"{place}: expected {len(expected)} entries, got {len(actual)}"
        for index, (wanted, found) in enumerate(zip(expected, actual, strict=False)):
            yield from differences(wanted, found, f"{place}.{index}")
    elif not _agrees(expected, actual):
        yield f"{place}: expected {expected}, got {actual}"


def _explain(outcome: Outcome) -> Iterator[str]:
    for heading, working in outcome.workings:
        yield from ("", heading, *working.explain(1))
    yield from ("", "Result")
    for key, value in printable(outcome.result).items():
        yield f"  {key} = {value if isinstance(value, str) else json.dumps(value)}"


def _calculate(path: Path, *, check: bool, explain: bool) -> int:
    case = _load(path)
    if check and not case.get("expected"):
        raise Refused("expected: --check needs values to compare with.")
    outcome = _run(case, path.parent)
    result = printable(outcome.result)
    if explain:
        print(f"{path}: {case.get('title', case['calculation'])}", *_explain(outcome), sep="\n")
    else:
        print(json.dumps(result))
    found = list(differences(case["expected"], result)) if check else []
    for difference in found:
        print(f"{path}: {difference}", file=sys.stderr)
    return 1 if found else 0


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="reliability-portal calculate", description=__doc__)
    parser.add_argument("cases", nargs="+", type=Path, metavar="CASE.json")
    parser.add_argument("--check", action="store_true", help="compare with the case's expected")
    parser.add_argument("--explain", action="store_true", help="print the workings as text")
    options = parser.parse_intermixed_args(arguments)
    status = 0
    for path in options.cases:
        try:
            status = max(status, _calculate(path, check=options.check, explain=options.explain))
        except Refused as refusal:
            print(f"{path}: {refusal}", file=sys.stderr)
            status = 2
    return status
