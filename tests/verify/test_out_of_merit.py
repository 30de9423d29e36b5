import csv
import io
import re
from decimal import Decimal

from portal.core.money import dollars
from portal.demo.story import settle
from portal.settlement.models import Line, RunType, Statement
from tests.support import upload
from tests.verify.support import assert_all_agree, members, verify, with_cell

DEMO_PROGRAMS = ["oom"]


def test_every_statement_agrees(demo, capsys, tmp_path):
    assert {"PCOOMRP", "PEOOMUP", "PEOOMDN", "CLAIMAMT"} <= set(
        Line.objects.values_list("charge_code", flat=True)
    )
    assert_all_agree(capsys, tmp_path, Statement.objects.all())


def test_an_altered_amount_of_each_charge_type_is_named(demo, capsys, tmp_path):
    for line in {line.charge_code: line for line in Line.objects.defer("workings")}.values():
        number = line.statement.lines.filter(pk__lte=line.pk).count()
        files = with_cell(members(line.statement), number, "Amount", lambda x: Decimal(x) - 1)
        status, output = verify(capsys, tmp_path, files)
        assert status == 1 and re.findall(r"DIFFERS  Line (\d+)", output) == [str(number)]


def test_own_meter_values_are_worth_what_a_corrected_run_bills(demo, capsys, tmp_path):
    statement = Line.objects.filter(charge_code="CLAIMAMT").last().statement
    files = members(statement)
    header, *rows = csv.reader(io.StringIO(files["inputs/resource-meter.csv"]))
    own = "\n".join(
        map(",".join, [header, *([*row[:2], f"{float(row[2]) * 0.8:.2f}"] for row in rows)])
    )
    status, output = verify(capsys, tmp_path, files, own)
    upload(demo["analyst"], "market-data", own)
    run = settle(demo, "oom", statement.run.period_key, RunType.RESETTLEMENT, "Meter data")
    moved = (
        run.statements.get(qse=statement.qse)
        .lines.exclude(charge_code__startswith="LA")
        .exclude(billed=0)
    )
    assert status == 1 and moved
    assert sorted(re.findall(r"recomputed, it is (-?\$[\d,]+\.\d\d)", output)) == sorted(
        dollars(x.amount) for x in moved
    )
