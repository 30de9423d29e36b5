"""Runs the examples of the manual's API page against a portal on loopback."""

import json
import os
import re
import subprocess
import sys
from importlib.util import find_spec

import pytest

from tests.support import ROOT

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


def run(command, address, key):
    environment = {"PATH": os.environ["PATH"], "PORTAL": address, "KEY": key, "NO_PROXY": "*"}
    done = subprocess.run(
        command, env=environment, capture_output=True, text=True, timeout=600, check=False
    )
    assert done.returncode == 0, done.stderr[-3000:]
    return done.stdout


def read_with_gridstatus(address, key):
    """{report type ID: documents}, for every type that the key, or any other password, lists."""
    if not find_spec("gridstatus"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("gridstatus is not installed.")
    (example,) = examples("python")
    script = ONLY_THE_PORTAL + example + "api.sleep_seconds = 0" + READ_EVERYTHING
    return json.loads(run([sys.executable, "-c", script], address, key).splitlines()[-1])
