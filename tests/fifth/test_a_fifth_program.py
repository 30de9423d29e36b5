"""The foundation carries a program that it has never heard of."""

from uuid import uuid4

from django.test import Client

from portal.deadlines.queries import to_do
from portal.demo.story import settle
from portal.settlement.models import RunType
from portal.settlement.queries import statements
from portal.submissions import operations as workflow
from portal.submissions.queries import queue
from portal.system.daily import start_daily_round
from tests.support import client_of, text_of, upload, work


def test_it_gets_a_form_a_deadline_a_charge_and_a_posting(cast, settings):
    settings.INSTALLED_APPS = [*settings.INSTALLED_APPS, "tests.fifth.heat"]
    qse, client = cast["qse"], client_of(cast["qse"])
    start_daily_round()
    work()
    duty = to_do(qse).filter(program="heat")
    assert duty.get().title == "File a heat pledge"
    assert "Heat pledge" in text_of(client.get("/filings/new/"))

    form = {"token": uuid4(), "mw": "12.5", "action": "continue"}
    review = client.post("/filings/new/heat-pledge/", form, follow=True)
    signature = {"name": "A", "title": "B", "agree": "on", "checksum": review.context["checksum"]}
    client.post(review.request["PATH_INFO"], signature)
    assert not duty.exists()
    workflow.approve(cast["reviewer"], queue(cast["reviewer"]).get())

    loads = f"Date,Hour Ending,{qse.company},{cast.company('rival-qse')}\n7/15/2029,18,1,4\n"
    upload(cast["analyst"], "market-data", loads)
    settle(cast, "heat", "2029-07", RunType.INITIAL)
    assert [statements(cast[part]).get().amount for part in ("qse", "rival-qse")] == [-100, 100]
    line = statements(qse).get().lines.get(charge_code="HEATAMT")
    assert "HEATAMT = -10 * MW" in text_of(client.get(line.get_absolute_url()))
    assert "July 2029" in text_of(Client().get("/mis/reports/99001/"))
