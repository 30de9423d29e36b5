import html
import re
from decimal import Decimal

import pytest
from django.core.files.base import ContentFile

from portal.core.money import total
from portal.demo.story import settle
from portal.disputes.models import Resolution
from portal.disputes.operations import corrections, review
from portal.settlement.models import RunType, Statement
from portal.submissions import drafts
from portal.submissions import operations as workflow
from portal.submissions.models import Submission
from portal.system import clock, files
from tests.support import client_of
from tests.verify.support import assert_all_agree, members, verify, with_cell

DEMO_PROGRAMS = ["ers"]


@pytest.fixture
def statement(demo):
    return Statement.objects.filter(qse=demo.company("qse")).first()


def test_every_statement_agrees(demo, capsys, tmp_path):
    assert_all_agree(capsys, tmp_path, Statement.objects.all())


def test_an_altered_amount_is_named_and_missing_readings_are_not_agreement(
    statement, capsys, tmp_path
):
    bundle = members(statement)
    status, output = verify(
        capsys, tmp_path, with_cell(bundle, 1, "Amount", lambda x: Decimal(x) - 1)
    )
    assert status == 1 and re.findall(r"DIFFERS  Line (\d+)", output) == ["1"]
    del bundle["inputs/meter.csv"]
    status, output = verify(capsys, tmp_path, bundle)
    assert status == 3 and "lacks meter data" in output


def test_own_readings_are_worth_what_the_corrected_run_bills(demo):
    # The term is over by this run, so only the correction moves the next one.
    final = settle(demo, "ers", "2029-02-01-2", RunType.FINAL)
    statement = final.statements.get(qse=demo.company("qse"))
    header, *rows = members(statement)["inputs/meter.csv"].splitlines()
    own = "\n".join(
        [header, *(f"{row.rpartition(',')[0]},0" for row in rows if row.startswith("2029-03-0"))]
    )
    client, url = client_of(demo["qse"]), f"/disputes/compare/{statement.pk}/"
    page = client.post(url, {"file": ContentFile(own.encode(), "ours.csv")})
    worth = total(
        one.worth for one in page.context["report"].differing if one.line.code == "COMPAMT"
    )
    ticket = html.unescape(re.search(r'name="ticket" value="([^"]+)"', page.content.decode())[1])
    client.post(f"{url}draft/", {"ticket": ticket})
    draft = Submission.objects.get(kind_key="ers-dispute", status="draft")
    assert (draft.draft["first_day"], draft.draft["last_day"]) == (["2029-03-01"], ["2029-03-09"])

    # These readings count against the QSE, so the draft leaves the amount open.
    draft = drafts.save(demo["qse"], draft, draft.draft | {"amount": ["1"]})
    with clock.frozen(statement.run.approved_at):
        workflow.submit(demo["qse"], draft, name="Q", title="Officer")
    dispute = draft.dispute
    corrections.prepare(demo["reviewer"], dispute, files.path(files.put(own.encode())), "ours.csv")
    review.resolve(demo["reviewer"], dispute, Resolution.GRANTED, explanation="Agreed.")
    run = settle(demo, "ers", statement.run.period_key, RunType.TRUE_UP)
    billed = run.statements.get(qse=statement.qse).lines.filter(charge_code="COMPAMT")
    assert worth > 0 and total(line.billed for line in billed) == worth
