"""A key issued in the browser, then the manual's examples and gridstatus against that portal."""

from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from tests.api.manual import examples, read_with_gridstatus, run

pytestmark = pytest.mark.browser


def issue_key(person, name):
    person.sign_in("qse")
    person.menu("API keys")
    person.follow("Issue a key")
    person.fill("Name", name)
    person.fill("Role", "Authorized Representative")
    person.press("Issue the key")
    key = person.main.locator("#secret").inner_text()
    person.follow("I have copied it")
    return key


def test_the_manuals_curl_examples_work_until_the_key_is_revoked(person, portal):
    key = issue_key(person, "Scheduling desk")
    for example in examples("bash"):
        answers = [run(["bash", "-ec", example], portal[0], key) for _ in range(2)]
        assert answers[0].startswith("{")
        if "Idempotency-Key" in example:
            assert answers[0] == answers[1]

    person.menu("Search")
    person.fill("Search for", "outage 4711")
    person.follow("Firming exemption request")
    person.sees("API key “Scheduling desk”")

    def status():
        headers = {"Authorization": f"Bearer {key}"}
        return person.page.request.get("/api/v1/me", headers=headers).status

    person.menu("API keys")
    person.follow("Revoke", person.row("Scheduling desk"))
    assert status() == 200
    person.press("Revoke")
    assert status() == 401


@pytest.mark.parametrize("with_key", [False, True], ids=["public", "certified"])
def test_gridstatus_reads_every_report(person, portal, with_key):
    key = issue_key(person, "Reports") if with_key else "a password for ERCOT"
    read = read_with_gridstatus(portal[0], key)

    person.page.goto("/mis/")
    has_documents = {
        item.locator("a").get_attribute("href").split("/")[-2]: "Latest:" in item.inner_text()
        for item in person.main.locator("#results li").all()
    }
    assert {report: count > 0 for report, count in read.items()} == has_documents
    assert sum(read.values()) > 5
    assert ("Certified area" in person.main.inner_text()) == with_key


def test_the_reference_works_and_loads_nothing_from_another_host(person, portal):
    elsewhere, complaints = [], []

    def only_the_portal(route):
        if urlsplit(route.request.url).netloc == urlsplit(portal[0]).netloc:
            return route.continue_()
        elsewhere.append(route.request.url)
        return route.abort()

    person.page.route("**/*", only_the_portal)
    person.page.on("console", lambda line: line.type == "error" and complaints.append(line.text))
    person.page.goto("/")
    person.follow("API", person.page.locator("footer"))
    operation = person.main.locator("details", has_text="Report a transfer")
    field = operation.get_by_role("cell", name="mw", exact=True).first
    expect(field).to_be_hidden()
    operation.locator("summary").click()
    expect(field).to_be_visible()
    person.follow("The OpenAPI document")
    assert "/api/v1/firming/transfers" in person.page.request.get(person.page.url).json()["paths"]
    assert (elsewhere, complaints) == ([], [])


def test_a_person_subscribes_to_a_report(person):
    person.sign_in("owner")
    person.menu("Reports (MIS)")
    person.follow("Market Notices")
    person.press("Subscribe by e-mail")
    person.sees("You will get an e-mail")
    person.press("Unsubscribe")
    person.sees("You are unsubscribed")
