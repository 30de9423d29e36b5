"""One page of every kind, as each role meets it: accessible, and no wider than a phone.

With SCREENSHOTS set to a folder, it also saves each page there at both widths.
"""

import os
import re
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from axe_playwright_python.sync_playwright import Axe
from django.urls import resolve

from portal.demo.cast import PARTS

pytestmark = pytest.mark.browser
DESKTOP, PHONE = {"width": 1280, "height": 800}, {"width": 390, "height": 800}
STANDARDS = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"]
AXE = {"runOnly": STANDARDS, "resultTypes": ["violations"]}
seen = set()


def kind_of(url):
    """Pages that differ only in their record, season or day are of one kind."""
    match = resolve(urlsplit(url).path)
    names = [v for v in match.kwargs.values() if isinstance(v, str) and not re.search(r"\d", v)]
    return match.route, *names


def faults_of(page, name):
    faults = [
        f"{fault['id']} at {fault['nodes'][0]['html'][:120]}"
        for fault in Axe().run(page, options=AXE).response["violations"]
        if fault["impact"] in ("serious", "critical")
    ]
    for size in (PHONE, DESKTOP):
        page.set_viewport_size(size)
        if page.evaluate("document.documentElement.scrollWidth > innerWidth"):
            faults.append(f"scrolls sideways at {size['width']} px")
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=Path(folder, str(size["width"]), f"{name}.png"), full_page=True)
    return faults


def test_the_check_finds_planted_faults(person):
    person.page.goto("/")
    person.main.evaluate("""main => {
        main.append(document.createElement("input"));
        main.style.minWidth = "600px";
    }""")
    faults = faults_of(person.page, "000-planted")
    assert [fault.split(" at ")[0] for fault in faults] == ["label", "scrolls sideways"]


@pytest.mark.parametrize("part", [None, *PARTS])
def test_every_kind_of_page_is_accessible_and_fits_a_phone(person, part):
    if part:
        person.sign_in(part)
    page, waiting, visited, faults = person.page, ["/"], set(), {}
    while waiting:
        url = waiting.pop(0)
        if (kind := kind_of(url)) in visited:
            continue
        visited.add(kind)
        answer = page.request.get(url)
        if not answer.headers["content-type"].startswith("text/html"):
            continue
        markup = answer.text()
        waiting += re.findall(r'<a [^>]*href="(/[^"#]*)', markup.replace("&amp;", "&"))
        # One address can give a role forms and tables that another has not met.
        pieces = r'<(?:form|table|select|textarea|img|details|fieldset)\b|type="\w+"'
        shape = kind[0], frozenset(re.findall(pieces, markup.partition("<main")[2]))
        if shape not in seen:
            seen.add(shape)
            page.goto(url)
            name = f"{len(seen):03}-{part}{re.sub(r'[^a-z0-9]+', '-', url)[:60]}"
            if found := faults_of(page, name):
                faults[url] = found
    assert len(visited) > 5
    assert not faults, "\n".join(f"{url}: {'; '.join(found)}" for url, found in faults.items())
