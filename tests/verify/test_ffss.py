import json
import re
from decimal import Decimal

import pytest

from ffss.models import Deployment
from portal.settlement.models import Line, Statement
from tests.verify.support import assert_all_agree, members, verify, with_cell

DEMO_PROGRAMS = ["ffss"]


@pytest.fixture
def deployment(demo):
    return Deployment.objects.filter(outcome="ran").first()


@pytest.fixture
def statement(deployment):
    return (
        Line.objects.filter(
            resource=deployment.award.primary.name, start=deployment.span.hours()[0]
        )
        .last()
        .statement
    )


def test_every_statement_of_a_month_with_a_deployment_agrees(demo, statement, capsys, tmp_path):
    assert_all_agree(capsys, tmp_path, Statement.objects.filter(run=statement.run))


def test_an_altered_amount_is_named(statement, capsys, tmp_path):
    files = with_cell(members(statement), 300, "Amount", lambda x: Decimal(x) - 1)
    status, output = verify(capsys, tmp_path, files)
    assert status == 1 and re.findall(r"DIFFERS  Line (\d+)", output) == ["300"]


def test_own_telemetry_changes_the_claw_back(deployment, statement, capsys, tmp_path):
    files = members(statement)
    facts = json.loads(files["inputs/facts.json"])
    for recorded, _ in facts[deployment.award.primary.name]["deployments"]:
        recorded["cause"] = "other"
    own = (
        "Resource Name,Time "
        f"Stamp,HSL\n{deployment.resource.name},{deployment.start.isoformat()},1\n"
    )
    status, output = verify(capsys, tmp_path, files | {"inputs/facts.json": json.dumps(facts)}, own)
    assert status == 1 and "FFSSDRP" in output and "against you" in output


def test_without_the_season_a_fee_is_not_called_agreeing(statement, capsys, tmp_path):
    status, output = verify(capsys, tmp_path, members(statement) | {"inputs/facts.json": "{}"})
    assert status == 3 and "NOT RECOMPUTED  Line 1, FFSSAMT" in output


def test_after_a_change_of_qse_the_sums_are_givens(statement, capsys, tmp_path):
    files = members(statement)
    withheld = json.dumps(dict.fromkeys(json.loads(files["inputs/facts.json"])))
    assert verify(capsys, tmp_path, files | {"inputs/facts.json": withheld})[0] == 0
