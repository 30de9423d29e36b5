import io

import openpyxl
import pytest

from portal.marketdata import operations, store, workbooks
from portal.marketdata.models import Batch, Preview, upload_kinds
from portal.marketdata.reader.files import read_file
from portal.marketdata.reader.layouts import PRC
from portal.marketdata.reader.schema import Unreadable
from portal.registry.models import Resource
from tests.support import client_of, text_of, upload, work

FIRST = "time,PRC\n8/6/29 1:00,10\n8/6/29 1:05,20\n"
CORRECTION = "time,PRC\n8/6/29 1:05,25\n8/6/29 1:10,30\n"
LAYOUTS = {layout.key: layout for kind in upload_kinds().values() for layout in kind.layouts}


def stored():
    return store.scan(PRC).rows.sort("time").collect()["PRC"].to_list()


def test_a_later_file_replaces_values_and_the_preview_says_which(cast):
    analyst = cast["analyst"]
    upload(analyst, "market-data", FIRST)
    later = upload(analyst, "market-data", CORRECTION, confirm=False)
    page = text_of(client_of(analyst).get(later.get_absolute_url()))
    assert "1 new, 1 changed, 0 the same" in page
    assert "PRC 20 becomes 25" in page
    assert stored() == [10, 20]
    operations.confirm(analyst, later)
    upload(analyst, "market-data", FIRST, name="the first again.csv")
    assert stored() == [10, 25, 30]
    operations.withdraw(analyst, later, reason="It was the wrong day.")
    assert stored() == [10, 20]


def test_a_faulty_file_stores_nothing_and_comes_back_marked(cast):
    sent = upload(cast["analyst"], "market-data", FIRST + "8/6/29 1:10,=1+1\n")
    assert (sent.state, Batch.objects.count(), Preview.objects.count()) == ("rejected", 0, 0)
    url = f"{sent.get_absolute_url()}files/{sent.originals.get().pk}/marked.xlsx"
    cell = openpyxl.load_workbook(
        io.BytesIO(client_of(cast["analyst"]).get(url).content)
    ).worksheets[0]["B4"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    assert "Write a number" in cell.comment.text
    assert client_of(cast["qse"]).get(url).status_code == 404


def test_a_long_file_comes_back_with_only_what_is_faulty(tmp_path, monkeypatch):
    monkeypatch.setattr(workbooks, "WHOLE_FILE_ROWS", 20)
    rows = [f"8/6/29 1:{n:02},a,b,c,{'lots' if n == 40 else n},d" for n in range(60)]
    (path := tmp_path / "long.csv").write_text("\n".join(["time,A,B,C,PRC,D", *rows]))
    with pytest.raises(Unreadable) as fault:
        read_file(path, [PRC])
    marked = workbooks.marked_workbook(path, path.name, fault.value.problems)
    sheet = openpyxl.load_workbook(io.BytesIO(marked)).worksheets[0]
    assert (sheet.max_row, sheet.max_column, sheet["D1"].value) == (11, 4, "PRC")
    assert sheet["D11"].value == "lots" and sheet["D11"].comment.text.startswith("Row 42:")


def test_which_column_is_which_is_asked_once(cast):
    sent = upload(cast["analyst"], "market-data", "when,reserve\n8/6/29 1:00,10\n")
    assert sent.state == "needs_mapping"
    client_of(cast["analyst"]).post(
        f"{sent.get_absolute_url()}?layout=prc", {"column_time": 0, "column_PRC": 1}
    )
    work()
    operations.confirm(cast["analyst"], sent)
    upload(cast["analyst"], "market-data", "when,reserve\n8/6/29 1:05,20\n")
    assert stored() == [10, 20]


def test_records_are_stored_all_or_none(cast):
    header = (
        "Resource,Resource Entity,QSE,Represented From,Kind,Nameplate MW,Winter Rating MW,Spring "
        "Rating MW,Summer Rating MW,Fall Rating MW\n"
    )
    owner, qse = cast.company("owner"), cast.company("qse")
    good = f"NEW_1,{owner},'{qse.duns},1/1/2029,Generation Resource,50,50,49,48,49\n"
    sent = upload(
        cast["admin"],
        "resources",
        header + good + good.replace("NEW_1", "NEW_2").replace(owner.name, "Nobody"),
    )
    assert [(p["row"], p["column"], p["value"]) for p in sent.originals.get().problems] == [
        (3, "Resource Entity", "Nobody")
    ]
    assert not Resource.objects.filter(name__startswith="NEW").exists()
    for _ in range(2):
        upload(cast["admin"], "resources", header + good)
    assert cast.resource("NEW_1").ratings.count() == 4


@pytest.mark.parametrize("key", LAYOUTS)
def test_every_template_reads_as_its_own_layout(key, tmp_path):
    (tmp_path / "template.csv").write_bytes(workbooks.template(LAYOUTS[key]))
    for kind in upload_kinds().values():
        if LAYOUTS[key] in kind.layouts:
            (reading,) = read_file(tmp_path / "template.csv", kind.layouts)
            assert (reading.layout.key, reading.frame.height) == (key, 1)


def test_doubtful_telemetry_is_pointed_out_before_it_is_stored(cast):
    content = "time,resource,HSL\n8/6/29 1:00,caprock_wind,90000\n8/6/39 1:00,CAPROCK_WND,5\n"
    upload(cast["analyst"], "market-data", content, confirm=False)
    notes = " ".join(Preview.objects.get().summary["notes"])
    for doubt in (
        "such as CAPROCK_WND",
        "1 row(s) are in the future",
        "nameplate for CAPROCK_WIND",
    ):
        assert doubt in notes
