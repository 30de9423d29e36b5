import html
import io
import json
import re
import subprocess
import sys
from datetime import date
from decimal import Decimal

import openpyxl
import pypdf
import pytest
from django.core.files.base import ContentFile

from portal.core.money import dollars, total
from portal.demo.story import settle
from portal.disputes.models import Resolution
from portal.disputes.operations import corrections, review
from portal.settlement.models import Line, RunType, Statement
from portal.submissions import operations as workflow
from portal.submissions.models import Submission
from portal.system import files, guards
from portal.system.models import ParameterValue
from portal.verify.command import main
from tests.support import ROOT, client_of, text_of, upload
from tests.verify.support import assert_all_agree, members, saved, verify, with_cell

DEMO_PROGRAMS = ["firming"]
HEADER = "Resource Name,SCED Time Stamp,HSL\n"
# Its time stamps are not ERCOT's.
OURS = HEADER + "".join(f"CAPROCK_WIND,01/15/2029 05:{m:02}:00,44\n" for m in range(0, 60, 5))


@pytest.fixture
def statement(demo):
    return Statement.objects.get(
        qse=demo.company("qse"), run__period_key="2028-winter", run__type="final"
    )


def test_every_statement_agrees_and_names_no_other_companys_resource(demo, capsys, tmp_path):
    assert_all_agree(capsys, tmp_path, Statement.objects.all())


def test_an_altered_amount_is_named_on_whichever_line(statement, capsys, tmp_path):
    files = members(statement)
    for number in (1, 2, statement.lines.count()):
        altered = with_cell(files, number, "Amount", lambda x: Decimal(x) + Decimal("0.01"))
        status, output = verify(capsys, tmp_path, altered)
        assert status == 1 and re.findall(r"DIFFERS  Line (\d+)", output) == [str(number)]


@pytest.mark.parametrize("column", ["Quantity", "Billed"])
def test_other_altered_cells_are_named(statement, capsys, tmp_path, column):
    status, output = verify(capsys, tmp_path, with_cell(members(statement), 1, column, lambda _: 7))
    assert status == 1 and "DIFFERS  Line 1," in output


def test_a_removed_line_shows_in_the_total(statement, capsys, tmp_path):
    files = members(statement)
    files["lines.csv"] = "".join(files["lines.csv"].splitlines(keepends=True)[:2])
    status, output = verify(capsys, tmp_path, files)
    assert status == 1 and "but the lines add up to" in output


def test_a_line_without_its_inputs_is_not_called_agreeing(statement, capsys, tmp_path):
    files = members(statement)
    del files["inputs/sced.csv"]
    status, output = verify(capsys, tmp_path, files)
    assert status == 3 and "NOT RECOMPUTED  Line" in output and "no HATHSL" in output


def test_a_bundle_keeps_the_inputs_that_its_run_read(demo, statement, capsys, tmp_path):
    upload(demo["analyst"], "market-data", OURS)
    ParameterValue.objects.create(
        key="firming.penalty_share",
        effective=date(2028, 1, 1),
        value=Decimal("0.5"),
    )
    assert verify(capsys, tmp_path, members(statement))[0] == 0
    later = settle(demo, "firming", "2028-winter", RunType.TRUE_UP).statements.get(
        qse=statement.qse
    )
    assert later.billed and verify(capsys, tmp_path, members(later))[0] == 0


def test_a_difference_becomes_a_dispute_that_is_billed_at_its_worth(
    demo, time, statement, capsys, tmp_path
):
    time.jump_to("2029-07-02T09:00")
    status, output = verify(capsys, tmp_path, members(statement), OURS)
    assert status == 1 and "in your favor" in output and "to 44." in output
    client, url = client_of(demo["qse"]), f"/disputes/compare/{statement.pk}/"
    page = client.post(url, {"file": ContentFile(OURS.encode(), "ours.csv")})
    ticket = html.unescape(re.search(r'name="ticket" value="([^"]+)"', page.content.decode())[1])
    assert client_of(demo["rival-qse"]).post(f"{url}draft/", {"ticket": ticket}).status_code == 404
    for _ in range(2):
        client.post(f"{url}draft/", {"ticket": ticket})
    draft = Submission.objects.get(kind_key="dispute")
    workflow.submit(demo["qse"], draft, name="Q", title="Officer")
    dispute, attached = draft.dispute, draft.attachments.get()
    assert f"worth {dollars(dispute.amount)} in your favor" in output

    corrections.prepare(demo["reviewer"], dispute, files.path(attached.checksum), attached.name)
    review.resolve(demo["reviewer"], dispute, Resolution.GRANTED, explanation="Agreed.")
    run = settle(demo, "firming", "2028-winter", RunType.TRUE_UP)
    penalties = Line.objects.filter(statement__run=run, charge_code="FCPAMT")
    assert total(line.billed for line in penalties) == -dispute.amount
    assert verify(capsys, tmp_path, members(run.statements.get(qse=statement.qse)))[0] == 0


def test_the_bundles_own_telemetry_changes_nothing(statement, capsys, tmp_path):
    files = members(statement)
    assert verify(capsys, tmp_path, files, files["inputs/sced.csv"])[0] == 0


def test_a_file_about_something_else_is_refused(demo, statement, capsys, tmp_path):
    other = OURS.replace("CAPROCK", "REDFISH")
    status, output = verify(capsys, tmp_path, members(statement), other)
    assert status == 2 and "has no row for a Resource" in output
    page = client_of(demo["qse"]).post(
        f"/disputes/compare/{statement.pk}/", {"file": ContentFile(other.encode(), "x.csv")}
    )
    assert "has no row for a Resource" in text_of(page)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda files: {"other.txt": ""}, "has no statement.json"),
        (lambda files: files | {"workings.json": "{"}, "is damaged"),
        (lambda files: files | {"workings.json": "{}"}, "nothing for line 1"),
        (lambda files: with_cell(files, 1, "Amount", lambda _: "NaN"), "lines.csv, row 2, Amount"),
        (
            lambda files: files | {"statement.json": json.dumps({"format": 1})},
            "statement.json, program",
        ),
    ],
)
def test_a_damaged_bundle_gets_a_message(statement, capsys, tmp_path, damage, message):
    status, output = verify(capsys, tmp_path, damage(members(statement)))
    assert status == 2 and message in output


def test_what_is_no_zip_gets_a_message(capsys, tmp_path):
    (tmp_path / "a.zip").write_text("text")
    assert (main([str(tmp_path / "a.zip")]), main([str(tmp_path / "absent.zip")])) == (2, 2)
    assert re.search("not a zip.*\n.*cannot be read", capsys.readouterr().err)


def test_the_command_runs_without_django(statement, tmp_path):
    code = "import sys; sys.modules['django'] = None; from portal.cli import main; main()"
    command = [sys.executable, "-c", code, "verify", saved(tmp_path, members(statement))]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "") and "0 differ" in done.stdout


def test_downloads_hold_the_amounts_and_keep_text_as_text(demo, statement):
    with guards.lifted():
        statement.lines.filter(resource="CAPROCK_WIND").update(resource="=1+1")
    client, url = client_of(demo["qse"]), statement.get_absolute_url()
    sheet = openpyxl.load_workbook(io.BytesIO(client.get(f"{url}statement.xlsx").content))["Lines"]
    assert {cell.data_type for cell in sheet["D"] if cell.value == "=1+1"} == {"s"}
    assert total(Decimal(str(cell.value)) for cell in sheet["J"][1:]) == statement.amount
    pages = pypdf.PdfReader(io.BytesIO(client.get(f"{url}statement.pdf").content)).pages
    text = "".join(page.extract_text() for page in pages)
    assert dollars(statement.amount) in text and "=1+1" in text
    assert ",'=1+1," in members(statement)["lines.csv"]
    for name in ("statement.xlsx", "statement.pdf", "bundle.zip"):
        assert client_of(demo["rival-qse"]).get(url + name).status_code == 404


def test_the_manuals_examples_run_as_written(statement, capsys, tmp_path, monkeypatch):
    manual = (ROOT / "docs" / "checking-a-statement.md").read_text()
    plain, own, swapped, shown = re.findall(r"```\w+\n(.*?)```", manual, re.DOTALL)
    monkeypatch.chdir(tmp_path)
    saved(tmp_path, members(statement))
    (tmp_path / "ours.csv").write_text(own)
    assert [main(command.split()[2:]) for command in (plain, swapped)] == [0, 1]
    output = capsys.readouterr().out
    assert all(line in output for line in shown.splitlines()), output
