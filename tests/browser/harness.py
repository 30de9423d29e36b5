"""A real portal (web, worker and beat) on loopback, and a person who uses it in Chromium."""

import re
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from urllib.request import ProxyHandler, build_opener

from playwright.sync_api import expect

from tests.environment import own_environment
from tests.support import ROOT

COMMAND = [sys.executable, str(ROOT / "manage.py")]
PATIENCE = 120
expect.set_options(timeout=PATIENCE * 1000 / 2)


def _wait_until_ready(url, process, log):
    opener, deadline = build_opener(ProxyHandler({})), time.monotonic() + PATIENCE * 2
    while process.poll() is None and time.monotonic() < deadline:
        try:
            return opener.open(f"{url}/healthz", timeout=30).close()
        except OSError:
            time.sleep(0.3)
    raise RuntimeError(f"The portal did not start:\n{log.read_text()}")


@contextmanager
def running_portal(folder, programs=None, options=()):
    """Yields the address and the log's path. `programs` limits the demo to their history."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    log = folder / "log"
    with own_environment(folder / "home") as environment, log.open("w") as output:
        if programs:
            for step in (["migrate", "-v0"], ["load_demo", *programs]):
                subprocess.run([*COMMAND, *step], env=environment, check=True)
        command = [*COMMAND, "run", f"--port={port}", *options]
        process = subprocess.Popen(command, env=environment, stdout=output, stderr=output)
        try:
            _wait_until_ready(f"http://127.0.0.1:{port}", process, log)
            yield f"http://127.0.0.1:{port}", log
        finally:
            process.terminate()
            process.wait(60)


class Person:
    """Moves only by what is on the page: links, labels and buttons."""

    def __init__(self, page):
        self.page = page
        self.main = page.locator("main")

    def sign_in(self, part):
        self.page.context.clear_cookies()
        self.page.goto("/accounts/login/")
        self.page.locator(f"button[name=user][value='{part}']").click()
        self.page.wait_for_url("/")

    def sign_out(self):
        self.press("Sign out", self.page)

    def menu(self, label, under=None):
        """`under` names the heading, where two programs have a page of one name."""
        menu = self.page.locator("#menu")
        if under:
            menu = menu.locator(f"h2:text-is('{under}') + ul")
        menu.get_by_role("link", name=re.compile(rf"^{re.escape(label)}( \d+)?$")).first.click()
        self.page.wait_for_load_state()

    def follow(self, name, within=None):
        (within or self.main).get_by_role("link", name=name).first.click()
        self.page.wait_for_load_state()

    def press(self, name, within=None):
        (within or self.main).get_by_role("button", name=name, exact=True).first.click()
        self.page.wait_for_load_state()

    def fill(self, label, value, within=None):
        field = (within or self.main).get_by_label(re.compile(rf"^\s*{re.escape(label)}")).first
        if isinstance(value, bool):
            field.set_checked(value)
        elif field.evaluate("field => field.tagName") == "SELECT":
            field.select_option(
                field.locator("option", has_text=str(value)).first.get_attribute("value")
            )
        else:
            field.fill(str(value))

    def fill_when(self, label, day, part):
        """A date with an Hour Ending (a number) or with a time (text)."""
        group = self.main.get_by_role("group", name=label)
        group.get_by_label("Date").fill(day)
        if isinstance(part, int):
            group.get_by_label("Hour Ending").select_option(str(part))
        else:
            group.get_by_label("Time").fill(part)

    def choose_files(self, *paths):
        self.main.locator("input[type=file]").first.set_input_files(paths)

    def row(self, text):
        return self.main.get_by_role("row").filter(has_text=text).first

    def sees(self, *texts):
        for text in texts:
            expect(self.main).to_contain_text(text)

    def sign(self):
        self.press("Review and sign")
        self.fill("I make the attestation", True)
        self.press("Sign and submit")
        self.sees("Receipt for")

    def download(self, name, within=None):
        with self.page.expect_download() as started:
            (within or self.main).get_by_role("link", name=name).first.click()
        return started.value.path().read_bytes()

    def status_of(self, url):
        return self.page.request.get(url).status

    def move_clock(self, day, at="09:00"):
        self.sign_in("analyst")
        self.follow("Move the clock", self.page)
        self.fill_when("Move the clock to", day, at)
        self.press("Move the clock")
        expect(self.main).to_contain_text(
            "Everything that fell due has happened", timeout=PATIENCE * 3000
        )

    def settle(self, period, run_type, reason=""):
        """`analyst` runs it and `second-analyst` approves it."""
        self.sign_in("analyst")
        self.menu("Settlement runs")
        self.follow("Start a run")
        self.fill("Program and period", period)
        self.fill("Run", run_type)
        self.fill("Reason", reason)
        self.press("Start the run")
        self.sees("another Settlement Analyst must approve it")
        run = self.page.url
        self.sign_in("second-analyst")
        self.page.goto(run)
        self.press("Approve and post")
        self.sees("The statements are posted")
