"""Reading and searching, over the whole demo."""

import hashlib
import re
from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from portal.accounts.models import Role
from portal.core.time import DAY
from portal.submissions.models import Submission
from portal.system import clock
from portal.verify.command import main as verify
from tests.api.script import EXEMPTION, Script, faults
from tests.support import client_of, text_of

LISTS = ["resources", "submissions", "obligations", "statements", "documents", "firming/transfers"]


@pytest.fixture
def script(demo):
    Script(demo["qse"]).file("firming-exemption", EXEMPTION)
    return Script(demo["qse"], Role.VIEWER)


@pytest.mark.parametrize("path", LISTS)
def test_a_list_takes_few_queries_and_names_no_rival(demo, script, path):
    with CaptureQueriesContext(connection) as queries:
        page = script.read(path, limit=1000)
    assert page["items"]
    assert len(queries) < 12
    assert not re.search("REDFISH|Redfish|Tidewater", str(page))
    assert script.read(path, limit=1, offset=page["count"] - 1)["items"] == page["items"][-1:]


@pytest.mark.parametrize(
    ("listed", "one"),
    [
        ("resources", "resources/{}"),
        ("submissions", "submissions/{}"),
        ("statements", "statements/{}"),
        ("statements", "statements/{}/lines"),
        ("documents?area=certified", "documents/{}/file"),
        ("firming/transfers", "firming/transfers/{}"),
    ],
)
def test_a_record_opens_to_its_company_alone(demo, script, listed, one):
    rival, items = Script(demo["rival-qse"]), script.get(f"/api/v1/{listed}").json()["items"]
    assert items
    for item in items[:20]:
        response = script.get(path := f"/api/v1/{one.format(item['id'])}")
        assert response.status_code == 200
        assert response.getvalue()
        assert faults(rival.get(path), 404)


def test_lines_add_up_to_their_statement_and_its_file_has_its_checksum(demo):
    script = Script(demo["qse"], Role.VIEWER)
    statement = script.read("statements", program="firming")["items"][0]
    lines = script.read(f"statements/{statement['id']}/lines", limit=1000)["items"]
    assert sum(Decimal(line["amount"]) for line in lines) == Decimal(statement["amount"]) != 0
    documents = {one["id"]: one for one in script.read("documents", limit=1000)["items"]}
    document = documents[statement["document"]]
    content = script.get(document["download"]).getvalue()
    assert hashlib.sha256(content).hexdigest() == document["sha256"]


def test_a_script_fetches_a_bundle_and_verifies_it(demo, tmp_path):
    script = Script(demo["qse"], Role.VIEWER)
    path = f"/api/v1/statements/{script.read('statements', program='oom')['items'][0]['id']}/bundle"
    (tmp_path / "bundle.zip").write_bytes(script.get(path).content)
    assert verify([str(tmp_path / "bundle.zip")]) == 0
    assert faults(Script(demo["rival-qse"]).get(path), 404)


@pytest.mark.parametrize("part", ["owner", "qse", "tdsp"])
def test_every_form_and_upload_that_is_registered_describes_itself(demo, part):
    script = Script(demo[part])
    for form in script.read("forms"):
        assert script.read(f"forms/{form['key']}")["fields"]
        assert faults(script.file(form["key"], {}))
    assert all(kind["layouts"] for kind in script.read("upload-kinds"))


def found(viewer, text, **query):
    page = client_of(viewer).get("/search/", {"q": text, **query})
    return re.findall(r'<li><a href="([^"]+)">', page.content.decode().partition("<main")[2])


@pytest.mark.parametrize("part", ["owner", "qse", "analyst", "admin"])
def test_whatever_search_finds_opens(demo, part):
    links, client = found(demo[part], "caprock"), client_of(demo[part])
    assert demo.resource("CAPROCK_BESS").get_absolute_url() in links
    assert {client.get(link.replace("&amp;", "&"), follow=True).status_code for link in links} == {
        200
    }


def test_search_finds_nothing_of_a_rivals(demo):
    for text in ("caprock", "bluestem", "LLANO"):
        assert found(demo["rival-qse"], text) == found(demo["rival-owner"], text) == []
    assert "None of your records" in text_of(client_of(demo["tdsp"]).get("/search/?q=%25%25%25"))


def test_search_finds_a_filing_by_reference_or_content_unless_it_is_sealed(demo):
    filed = Script(demo["qse"]).file("firming-exemption", EXEMPTION).json()
    short = f"exm-{filed['id']}"
    for text in (filed["reference"], short, "4711 wind"):
        assert filed["page"] in found(demo["reviewer"], text)
    assert found(demo["qse"], f"ZZZ-{filed['id']}") == []
    Submission.objects.filter(pk=filed["id"]).update(sealed_until=clock.now() + DAY)
    for text in (short, "4711 wind"):
        assert found(demo["reviewer"], text) == []
        assert found(demo["qse"], text) == [filed["page"]]


def test_a_long_group_of_results_leads_to_the_rest(demo):
    page = text_of(client_of(demo["analyst"]).get("/search/?q=csv"))
    assert "More under Documents" in page
    assert len(found(demo["analyst"], "csv", **{"in": "Documents"})) > 8
