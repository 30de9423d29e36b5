"""Every worked example of every calculation that is registered."""

import json

import pytest

from portal import calculate
from tests.support import SHARED

KNOWN = {calculation.name for calculation in calculate.calculations()}
CASES = [
    case
    for case in sorted((SHARED / "examples").glob("*.json"))
    if json.loads(case.read_bytes())["calculation"] in KNOWN
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.stem)
def test_example_agrees_and_explains_itself(case, capsys):
    status = calculate.main(["--check", "--explain", str(case)])
    printed = capsys.readouterr()
    assert (status, printed.err) == (0, "")
    assert "Result" in printed.out
