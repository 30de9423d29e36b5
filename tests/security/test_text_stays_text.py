"""Resources of every program take hostile names, and every way out of the portal is read."""

import csv
import io
import re
import zipfile

import openpyxl
import pytest
from django.test import Client
from icalendar import Calendar
from pypdf import PdfReader

from ers.models import Enrollment
from portal.deadlines import feed
from portal.deadlines.operations import oblige
from portal.mis.operations import post_notice, set_subscription
from portal.mis.queries import postings
from portal.mis.reports import MARKET_NOTICE
from portal.registry.models import Resource
from portal.settlement.models import Line, settlers
from portal.system import clock, guards
from tests.api.script import EXEMPTION, TRANSFER, Script
from tests.portal.test_every_page import crawl
from tests.support import client_of, work

FORMULA, SCRIPT = NAMES = "=1+1", "<script>"


@pytest.fixture
def hostile(demo):
    set_subscription(demo["qse"], MARKET_NOTICE, wanted=True)
    script, partner = Script(demo["qse"]), Script(demo["partner-qse"])
    for old, name in zip(("CAPROCK_WIND", "CAPROCK_SOLAR"), NAMES, strict=True):
        Resource.objects.filter(name=old).update(name=name)
        with guards.lifted():
            Line.objects.filter(resource=old).update(resource=name)
        filed = script.file("firming-exemption", EXEMPTION | {"resource": name, "evidence": name})
        reported = partner.send("firming/transfers", TRANSFER | {"buyer": name})
        assert (filed.status_code, reported.status_code) == (201, 201)
        due = clock.now().replace(month=9)
        oblige(demo.company("qse"), name, f"{name}\r\nEND:VEVENT", due=due, program="firming")
        post_notice(name, name)
    # The other programs' Resources keep their own names after the hostile part.
    for old, start in {
        **dict.fromkeys(("CAPROCK_ST1", "CAPROCK_STEAM", "CAPROCK_MILL"), SCRIPT),
        **dict.fromkeys(("CAPROCK_ST2", "CAPROCK_PEAKERS", "CAPROCK_STORES"), FORMULA),
    }.items():
        for model in (Resource, Enrollment):
            model.objects.filter(name=old).update(name=start + old)
        with guards.lifted():
            Line.objects.filter(resource=old).update(resource=start + old)
    work()
    return demo


def texts_in(name, content):
    """(kind of file, text) for whatever a download holds. A cell must never be a formula."""
    kind = name.rpartition(".")[2]
    if kind == "zip":
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for member in archive.namelist():
                assert not set(member) & set("<>=")
                yield from texts_in(member, archive.read(member))
    elif kind == "csv":
        cells = [cell for row in csv.reader(io.StringIO(content.decode())) for cell in row]
        assert not [cell for cell in cells if cell.lstrip().startswith("=")], name
        yield kind, " ".join(cells)
    elif kind == "xlsx":
        book = openpyxl.load_workbook(io.BytesIO(content))
        cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
        assert not [c for c in cells if c.data_type == "f" and "1+1" in c.value], name
        yield kind, " ".join(str(cell.value) for cell in cells)
    elif kind == "pdf":
        yield kind, " ".join(page.extract_text() for page in PdfReader(io.BytesIO(content)).pages)


@pytest.mark.parametrize(("part", "kinds"), [("qse", "csv xlsx pdf"), ("reviewer", "csv pdf")])
def test_pages_and_downloads(hostile, part, kinds):
    client, pages, seen = client_of(hostile[part]), [], set()
    named = Line.objects.filter(resource__regex="^[<=]").order_by("pk")
    statements = {
        named.filter(statement__run__program=program)[0].statement for program in settlers()
    }
    ends = ("", "lines.csv", "statement.xlsx", "statement.pdf", "bundle.zip")
    files = [one.get_absolute_url() + end for one in statements for end in ends]
    crawled = {url: page for url, (page, _) in crawl(client).items() if not page.streaming}
    streamed = [f"/mis/documents/{one.pk}/download/" for one in postings(hostile[part])[:10]]
    for url in [*crawled, *streamed, "/search/?q=%3Cscript%3E", *files]:
        response = crawled.get(url) or client.get(url, follow=True)
        if disposition := response.get("Content-Disposition"):
            name = re.fullmatch(r'attachment; filename="([\w. ()-]+)"', disposition)[1]
            for kind, text in texts_in(name, response.getvalue()):
                seen |= {(kind, one) for one in NAMES if one in text}
        elif response["Content-Type"].startswith("text/html"):
            assert SCRIPT not in response.content.decode(), url
            pages.append(response.content.decode())
    assert sum("&lt;script&gt;" in page and FORMULA in page for page in pages) > 5
    assert seen >= {(kind, name) for kind in kinds.split() for name in NAMES}


def test_calendar_entries_file_names_and_mail(hostile, mailoutbox):
    ics = Client().get(feed.address(hostile["qse"].memberships[0]))
    assert ics["Content-Type"].startswith("text/calendar")
    titles = [str(event["summary"]) for event in Calendar.from_ical(ics.content).walk("VEVENT")]
    assert {f"{name}\nEND:VEVENT" for name in NAMES} <= set(titles)

    for name in NAMES:
        assert re.fullmatch(r"[\w.]+", post_notice(name, name).file_name)
    table = Client().get("/misapp/GetReports.do?reportTypeId=90001")
    assert SCRIPT not in table.content.decode()

    assert any("Market Notices" in mail.subject for mail in mailoutbox)
    for mail in (one.message() for one in mailoutbox):
        assert mail.get_content_type() == "text/plain"
        assert not any(name in mail.as_string() for name in NAMES)
