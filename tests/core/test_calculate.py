import json
import os
import subprocess
import sys

import pytest

from portal import calculate
from tests.support import ROOT

HOUR = {"start": "2029-08-06T18:00", "DASWCAP": 5000}
SHORT = {"name": "A", "qse": "Q", "kind": "generation", "obligated": True, "SAGC": 10.5}


def season(**changes):
    given = {"run": "final", "hours": [HOUR], "load_MWh": {"Q": 1}}
    given["resources"] = [SHORT | {"hours": [{"HATHSL": "4"}]}]
    return {"calculation": "firming-season", "input": given | changes}


@pytest.fixture
def run(tmp_path, capsys):
    def run(case, *flags):
        path = tmp_path / "case.json"
        path.write_text(case if isinstance(case, str) else json.dumps(case))
        return calculate.main([*flags, str(path)]), *capsys.readouterr()

    return run


def test_it_needs_no_django_and_no_home(tmp_path):
    (tmp_path / "case.json").write_text(json.dumps(season()))
    command = [sys.executable, "-X", "importtime", ROOT / "manage.py", "calculate", "case.json"]
    environment = os.environ | {"PORTAL_HOME": str(tmp_path / "home")}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert json.loads(done.stdout)["FCPAMTTOT"] == "6500.00"
    assert "django" not in done.stderr
    assert not (tmp_path / "home").exists()


def test_check_names_what_differs(run):
    assert run(season() | {"expected": {"FCPAMTTOT": "6500.00"}}, "--check")[0] == 0
    status, _, errors = run(
        season() | {"expected": {"resources": {"A": {"FCPAMT": "6500.01"}}}}, "--check"
    )
    assert status == 1
    assert "resources.A.FCPAMT: expected 6500.01, got 6500.00" in errors


def test_explain_shows_formula_and_section(run):
    printed = run(season(), "--explain")[1]
    assert "FCPAMT = $6,500.00  [Section 28.8(5)]" in printed
    assert "= FCPQ * FCPPR" in printed


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ("{", "This is not JSON"),
        ("[]", "A case is an object"),
        ({"calculation": "nope"}, "calculation: “nope” is not one of"),
        ({"calculation": "firming-season"}, "input: "),
        (season(run="later"), "input.run"),
        (season(hours=[HOUR | {"DASWCAP": "NaN"}]), "input.hours.0.DASWCAP"),
        (season(hours=[HOUR | {"start": "2029-03-11T02:00"}]), "clocks skip"),
        (season(hours=[{"start": HOUR["start"]}]), "no Day-Ahead offer cap"),
        (season(resources=[SHORT]), "A has no HATHSL for Aug 6, 2029 HE 19"),
        (season(resources=[SHORT | {"hours": [{"HATHSL": 1, "DAESSR": 1}]}]), "hours.0.DAESSR"),
        (season(resources=[SHORT | {"hours": []}]), "input.resources.0.hours"),
        (season(load_MWh={}), "input.load_MWh"),
        (season(files=["absent.csv"]), "There is no file absent.csv"),
    ],
)
def test_a_bad_case_exits_2_and_names_the_place(run, case, message):
    status, printed, errors = run(case)
    assert (status, printed) == (2, "")
    assert "case.json" in errors
    assert message in errors


def test_the_manuals_case_is_right(run):
    case = (ROOT / "docs/calculate.md").read_text().split("```json")[1].split("```")[0]
    assert run(case, "--check")[0] == 0
