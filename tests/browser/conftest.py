import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.browser.harness import PATIENCE, Person, running_portal

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture(scope="module")
def chromium():
    # Module scope: while Playwright's event loop runs, Django refuses to use the database.
    found = (
        os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    )
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed.")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=found, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture(scope="module")
def portal(request, chromium, tmp_path_factory):
    """One portal for the module, whose tests run in order, as its clock only moves forward.

    The module may set DEMO_PROGRAMS, or RUN_OPTIONS for `reliability-portal run`.
    """
    programs, options = (
        getattr(request.module, "DEMO_PROGRAMS", None),
        getattr(request.module, "RUN_OPTIONS", ()),
    )
    with running_portal(tmp_path_factory.mktemp("portal"), programs, options) as (url, log):
        yield url, log
        assert "Traceback" not in log.read_text()


@pytest.fixture
def person(request, chromium, portal):
    context = chromium.new_context(
        base_url=portal[0],
        viewport={"width": 1360, "height": 900},
        java_script_enabled=getattr(request.module, "JAVASCRIPT", True),
    )
    context.set_default_timeout(PATIENCE * 1000 / 4)
    page, faults = context.new_page(), []
    page.on("pageerror", faults.append)
    yield Person(page)
    context.close()
    assert faults == []
