"""Pages whose cost must not grow with the market's history."""

import re
from datetime import date

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from firming.filings import FormV
from portal.accounts.viewer import Viewer
from portal.core.time import at
from portal.deadlines import queries as deadlines
from portal.deadlines.models import Message
from portal.deadlines.operations import mark_read
from portal.mis import queries as mis
from portal.mis.operations import post, post_notice
from portal.mis.reports import MARKET_NOTICE
from portal.registry.reports import OUTAGES
from portal.submissions import operations as workflow
from portal.submissions.views.review import QueueTable
from portal.web import paging
from tests.support import PRESENT, client_of, text_of


def send(viewer, count):
    Message.objects.bulk_create(
        Message(company=viewer.company, at=PRESENT, subject=f"Note {n}") for n in range(count)
    )


@pytest.mark.parametrize(
    ("page", "told"),
    [
        ("", "1–2 of more than 4 Next"),
        ("nonsense", "1–2 of more than 4 Next"),
        ("0", "1–2 of more than 4 Next"),
        ("2", "3–4 of more than 8 Previous Next"),
        ("4", "7–8 of 9 Previous Next"),
        ("999999999", "9–9 of 9 Previous Export"),
    ],
)
def test_a_long_list_is_counted_only_a_little_past_the_page(cast, monkeypatch, page, told):
    monkeypatch.setattr(paging, "PAGE_SIZE", 2)
    monkeypatch.setattr(paging, "COUNTED", 4)
    send(cast["qse"], 9)
    client = client_of(cast["qse"])
    assert told in text_of(client.get("/inbox/", {"page": page}))
    assert client.get("/inbox/", {"export": "csv", "page": page}).getvalue().count(b"Note") == 9


def test_cells_read_as_django_tables2_writes_them(cast):
    filed = workflow.file(
        cast["owner"], FormV(), {"resource": cast.resource("MESA_COGEN"), "dedicated_mw": 70}
    )
    filed.subject, filed.checks = "<b>R&D</b>", [["Look.", True]]
    table = QueueTable([filed])
    cells = re.findall(r"<td[^>]*>(.*?)</td>", paging.table_body(table.columns, [filed]))
    assert cells == [
        "&lt;b&gt;R&amp;D&lt;/b&gt;" if cell == filed.subject else cell for cell in table.rows[0]
    ]


def test_the_queue_asks_no_more_for_more_filings(cast):
    client, asked = client_of(cast["reviewer"]), []
    for name in ("MESA_COGEN", "SALT_FORK_COGEN"):
        workflow.file(cast["owner"], FormV(), {"resource": cast.resource(name), "dedicated_mw": 70})
        with CaptureQueriesContext(connection) as queries:
            assert name in text_of(client.get("/queue/"))
        asked.append(len(queries))
    assert asked[0] == asked[1]


def test_news_is_the_unread_among_the_latest_messages(cast, monkeypatch):
    monkeypatch.setattr(deadlines, "RECENT", 3)
    qse = cast["qse"]
    send(qse, 5)
    send(cast["rival-qse"], 5)
    mark_read(qse, deadlines.messages(qse).filter(subject="Note 3"))
    assert [message.subject for message in deadlines.news(qse)] == ["Note 4", "Note 2"]
    assert deadlines.unread_messages(qse).count() == 4
    assert not deadlines.news(cast["reviewer"])


def test_a_reports_latest_document_is_the_latest_that_one_may_see(cast, time):
    notice, own = post_notice("A notice", "Text."), cast.company("qse")
    post(OUTAGES, "Monday", [], company=own, day=date(2029, 8, 6))
    time.jump_to("2029-08-11")
    post(OUTAGES, "Monday", [], company=cast.company("rival-qse"), day=date(2029, 8, 6))
    public = {MARKET_NOTICE.id: notice.posted_at}
    assert mis.last_posted(Viewer()) == mis.last_posted(cast["tdsp"]) == public
    assert mis.last_posted(cast["qse"]) == public | {OUTAGES.id: PRESENT}
    assert mis.last_posted(cast["analyst"]) == public | {OUTAGES.id: at("2029-08-11")}
