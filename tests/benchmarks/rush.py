"""The last hour before a deadline: 200 people file Form V at once while a settlement runs.

They all press "Sign and submit" with seconds to spare, so the portal gets to most of them only
after the deadline. It needs PostgreSQL and Redis, named by DATABASE_URL and REDIS_URL.
"""

import json
import re
import socket
import statistics
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from http.client import HTTPConnection
from pathlib import Path
from tempfile import TemporaryDirectory

import psycopg
import requests
from django.utils.html import strip_tags

from tests.benchmarks.measure import ROOT, Bound, call, measure
from tests.environment import own_environment

PEOPLE, LATECOMERS, WEB_PROCESSES, WORKERS = 200, 5, 2, 2
SECONDS_TO_SPARE = 3
PATIENCE = 900


def _step(function, environment, *arguments):
    return json.loads(call(f"rush_market.{function}", *arguments, **environment).output)


class Browser:
    def __init__(self, address, session):
        self.address, self.http = address, requests.Session()
        self.http.trust_env = False  # No proxy: this is for loopback alone.
        self.http.cookies["sessionid"] = session

    def send(self, method, url, **options):
        url = self.address + url if url.startswith("/") else url
        self.page = self.http.request(method, url, timeout=PATIENCE, **options)
        self.page.raise_for_status()
        return self.page

    def hidden(self):
        return dict(re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', self.page.text))


class Filer(Browser):
    def __init__(self, address, person):
        super().__init__(address, person["session"])
        self.resource = person["resource"]

    def fill_in(self):
        self.send("GET", "/")
        form = self.send("GET", "/filings/new/form-v/").url
        typed = self.hidden() | {"resource": self.resource, "dedicated_mw": "7"}
        self.send("POST", form, data=typed, headers={"HX-Request": "true"})
        typed |= {"dedicated_mw": "70", "action": "continue"}
        evidence = {"attachments": ("load.txt", f"{self.resource:08}" * 25_000)}
        self.send("POST", form, data=typed, files=evidence)
        assert self.page.url.endswith("/sign/"), self.page.url

    def get_ready(self):
        """So that pressing takes this process no time, and the portal's own delay is measured."""
        signature = self.hidden() | {"name": "A", "title": "B", "agree": "on"}
        request = requests.Request("POST", self.page.url, data=signature)
        self.signature = self.http.prepare_request(request)
        self.connection = HTTPConnection(self.address.removeprefix("http://"), timeout=PATIENCE)
        self.connection.connect()

    def press(self):
        sent, self.pressed = self.signature, time.time()
        self.connection.request("POST", sent.path_url, sent.body, sent.headers)

    def read_receipt(self):
        with closing(self.connection):
            answer, self.answered = self.connection.getresponse(), time.time()
        assert answer.status == 302, answer.status
        page = self.send("GET", answer.headers["Location"]).text
        self.receipt = strip_tags(re.search(r"Received on (.*?)\. Keep", page)[1])


def _keep_settling(analyst, run, over):
    """Runs one period again and again, and counts the drafts."""
    drafts = 0
    while True:
        while "This is a draft" not in analyst.send("GET", run).text:
            assert "The run stopped" not in analyst.page.text
            time.sleep(1)
        drafts += 1
        if over.is_set():
            return drafts
        run = analyst.send("POST", f"{run}again/", data=analyst.hidden()).url


def _family(pid):
    found = [pid]
    for task in Path(f"/proc/{pid}/task").glob("*/children"):
        with suppress(OSError):
            found += [one for child in task.read_text().split() for one in _family(int(child))]
    return found


def _peak_mb(process):
    statuses = (Path(f"/proc/{pid}/status").read_text() for pid in _family(process.pid))
    return sum(int(kb) for text in statuses for kb in re.findall(r"VmHWM:\s+(\d+)", text)) / 1024


def _watch_connections(url, over):
    most = 0
    others = "SELECT count(*) - 1 FROM pg_stat_activity WHERE datname = current_database()"
    with psycopg.connect(url, autocommit=True) as database:
        while not over.wait(0.2):
            most = max(most, database.execute(others).fetchone()[0])
    return most


@contextmanager
def _service(environment, log, *arguments):
    command = [sys.executable, ROOT / "manage.py", *arguments]
    with subprocess.Popen(command, env=environment, stdout=log, stderr=log) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def _portal(environment, log_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address = f"http://127.0.0.1:{port}"
    environment = environment | {"PORTAL_URL": address, "LOG_FORMAT": "json"}
    with log_path.open("w") as log, ExitStack() as stack:
        web, *workers, _ = (
            stack.enter_context(_service(environment, log, *arguments))
            for arguments in (
                ("web", f"--port={port}", f"--processes={WEB_PROCESSES}"),
                *[("worker",)] * WORKERS,
                ("beat",),
            )
        )
        while web.poll() is None:
            with suppress(requests.RequestException):
                Browser(address, "").send("GET", "/healthz")
                break
            time.sleep(0.5)
        yield address, web, workers


def _wait_for(database, condition, *values):
    given_up = time.monotonic() + PATIENCE
    while not database.execute(f"SELECT {condition}", values).fetchone()[0]:
        assert time.monotonic() < given_up, condition
        time.sleep(1)


def _rush(address, market, url):
    """Returns the filers, the real time of the deadline, the drafts and the most connections."""
    everyone = [Filer(address, person) for person in market["people"]]
    over = threading.Event()
    with (
        ThreadPoolExecutor(len(everyone) + 2) as pool,
        psycopg.connect(url, autocommit=True) as database,
    ):
        try:
            connections = pool.submit(_watch_connections, url, over)
            analyst = Browser(address, market["analyst"])
            drafts = pool.submit(_keep_settling, analyst, market["run"], over)
            list(pool.map(Filer.fill_in, everyone))
            list(pool.map(Filer.get_ready, everyone))
            # The rest of the hour passes. From here on, the demo's clock is left to run.
            deadline = time.time() + SECONDS_TO_SPARE
            moved = 'UPDATE system_democlock SET "offset" = make_interval(secs => %s)'
            database.execute(moved, [market["due"] - deadline])
            reading = []
            for filers, moment in ((everyone[:PEOPLE], 0), (everyone[PEOPLE:], deadline)):
                time.sleep(max(0, moment - time.time()))
                for filer in filers:
                    filer.press()
                reading += [pool.submit(filer.read_receipt) for filer in filers]
            for receipt in reading:
                receipt.result()
        finally:
            over.set()
        drafts.result()
        waiting = "FROM system_job WHERE state = 'waiting' AND run_at <= to_timestamp(%s)"
        _wait_for(database, f"NOT EXISTS (SELECT {waiting})", market["due"])
    return everyone, deadline, drafts.result(), connections.result()


def _faults(filers, deadline, due, records):
    for number, filer in enumerate(filers):
        record, in_time = records["filings"].get(str(filer.resource)), number < PEOPLE
        expected = {
            "filings": 1,
            "events": 1,
            "content": "70",
            "attachment": f"{filer.resource:08}" * 2,
            "receipt": filer.receipt,
            "in_time": in_time,
            "duty": "met" if in_time else "lapsed",
            "told_of_a_miss": not in_time,
        }
        if record is None:
            yield f"Filer {number}: the filing is lost"
        elif wrong := [
            f"{k} is {record[k]}, not {v}" for k, v in expected.items() if record[k] != v
        ]:
            yield f"Filer {number}: {'; '.join(wrong)}"
        elif not filer.pressed - 0.001 <= record["at"] - due + deadline <= filer.answered:
            yield f"Filer {number}: the receipt's time is not between the press and the answer"
    yield from (f"A job failed: {name}" for name in records["failed"])


def run(environment, folder):
    market = _step("prepare", environment, PEOPLE + LATECOMERS)
    log = Path(folder) / "rush.log"
    with _portal(environment, log) as (address, web, workers):
        filers, deadline, drafts, connections = _rush(address, market, environment["DATABASE_URL"])
        peaks = _peak_mb(web), max(map(_peak_mb, workers))
    records = _step("conclude", environment)
    errors = re.findall(r'.*(?:"ERROR"|"CRITICAL"|Traceback).*', log.read_text())
    faults = [*_faults(filers, deadline, market["due"], records), *errors]
    in_time, ahead = filers[:PEOPLE], market["due"] - deadline
    waits = [filer.answered - filer.pressed for filer in in_time]
    lags = [records["filings"][str(f.resource)]["at"] - ahead - f.pressed for f in in_time]
    print(f"{PEOPLE} people sign {SECONDS_TO_SPARE} s before a deadline, and {LATECOMERS} after it")
    print(f"  {drafts} settlement runs calculated meanwhile")
    print(f"  Answered after the deadline: {sum(f.answered > deadline for f in in_time)}")
    print(
        f"  Wait for the answer: median {statistics.median(waits):.1f} s, most {max(waits):.1f} s"
    )
    print(
        f"  Receipt's time after the press: most {max(lags):.2f} s,",
        f"{max(lags) / max(waits):.3f} times the longest wait",
    )
    print(f"  At most {connections} database connections")
    print(f"  Peak memory: the web server {peaks[0]:,.0f} MB; a worker {peaks[1]:,.0f} MB")
    for fault in faults[:20]:
        print(f"  {fault}")
    return Bound("Errors, lost filings and wrong receipts", len(faults), 0)


def bounds(folder):
    with TemporaryDirectory(dir=folder) as home, own_environment(home) as environment:
        for step in (["migrate", "-v0"], ["load_demo"]):
            measure("manage.py", *step, **environment)
        yield run(environment, home)
