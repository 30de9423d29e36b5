"""A key issued in the browser, then the manual's examples and gridstatus against that portal."""

import json
import os
import re
import subprocess
import sys
from importlib.util import find_spec
from urllib.parse import urlsplit

import pytest

from tests.browser.harness import PATIENCE
from tests.support import ROOT

pytestmark = pytest.mark.browser
MANUAL = (ROOT / "docs" / "api.md").read_text()
# Runs before any client code, so that an address that was overlooked fails and goes nowhere.
ONLY_THE_PORTAL = """
import os, sys, urllib.parse
_portal = urllib.parse.urlsplit(os.environ["PORTAL"])
def _only_the_portal(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo"):
        address = arguments[1] if event == "socket.connect" else arguments
        if tuple(address[:2]) != (_portal.hostname, _portal.port):
            raise RuntimeError(f"{address} is not the portal.")
sys.addaudithook(_only_the_portal)
"""
# Follows the manual's example, and uses what that sets up.
READ_EVERYTHING = """
import json
from gridstatus.base import NoDataFoundException

read = {}
for product in api.get_public_reports()["_embedded"]["products"]:
    where = {"base_url": urlsplit(portal).netloc, "session": session}
    try:
        documents = ercot._get_documents(product["reportTypeId"], **where)
    except NoDataFoundException:
        read[product["reportTypeId"]] = 0
        continue
    tables = [ercot.read_doc(one, parse=False, session=session) for one in documents]
    for bulk in (True, False):
        rest = api.get_historical_data("/" + product["emilId"], first, last, bulk_download=bulk)
        pd.testing.assert_frame_equal(rest, pd.concat(tables))
    for table in tables:
        if len(table) and {"DeliveryDate", "HourEnding", "DSTFlag"} <= set(table):
            hours = table.dropna(subset="HourEnding")
            parsed = ercot.parse_doc(hours.copy()).sort_index()
            endings = [f"{start.hour + 1:02}:00" for start in parsed["Interval Start"]]
            assert endings == list(hours["HourEnding"])
    read[product["reportTypeId"]] = len(documents)
print(json.dumps(read))
"""


def examples(language):
    blocks = re.findall(rf"```{language}\n(.*?)```", MANUAL, re.S)
    assert blocks
    assert "://" not in "".join(blocks), "An example may only use the address in PORTAL."
    return blocks


def run(command, portal, key):
    environment = {"PATH": os.environ["PATH"], "PORTAL": portal[0], "KEY": key, "NO_PROXY": "*"}
    done = subprocess.run(
        command, env=environment, capture_output=True, text=True, timeout=PATIENCE * 2, check=False
    )
    assert done.returncode == 0, done.stderr[-3000:]
    return done.stdout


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
        answers = [run(["bash", "-ec", example], portal, key) for _ in range(2)]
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
    if not find_spec("gridstatus"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("gridstatus is not installed.")
    key = issue_key(person, "Reports") if with_key else "a password for ERCOT"
    (example,) = examples("python")
    script = ONLY_THE_PORTAL + example + "api.sleep_seconds = 0" + READ_EVERYTHING
    read = json.loads(run([sys.executable, "-c", script], portal, key).splitlines()[-1])

    person.page.goto("/mis/")
    rows = person.main.locator("tbody tr").all()
    on_the_page = {
        row.locator("a").get_attribute("href").split("/")[-2]: int(
            row.locator(".number").inner_text()
        )
        for row in rows
    }
    assert read == on_the_page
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
    person.sees("Reliability Portal API", "Report a transfer")
    person.main.get_by_text("The report types").click()
    person.press("Try it out")
    person.press("Execute")
    person.sees("RP-90001")
    assert (elsewhere, complaints) == ([], [])


def test_a_person_subscribes_to_a_report(person):
    person.sign_in("owner")
    person.menu("Reports (MIS)")
    person.follow("Market Notices")
    person.press("Subscribe by e-mail")
    person.sees("You will get an e-mail")
    person.press("Unsubscribe")
    person.sees("You are unsubscribed")
