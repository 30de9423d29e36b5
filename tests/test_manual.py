"""The manual names only what exists."""

import re

import pytest

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PACKAGES = ("portal", "firming", "ffss", "ers", "oom_disputes", "tests")
SOURCES = [path for package in PACKAGES for path in (ROOT / package).rglob("*.py")]
TESTS = {name for path in SOURCES for name in re.findall(r"def (test_\w+)", path.read_text())}
TESTS |= {path.stem for path in SOURCES}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_names_real_code_tests_and_pages(page):
    text = page.read_text()
    assert set(re.findall(r"\btest_\w+", text)) - TESTS == set()
    files = re.findall(r"`([\w/]+\.py)`", text)
    assert [name for name in files if not any(str(p).endswith(f"/{name}") for p in SOURCES)] == []
    links = re.findall(r"\]\((?!http|#)([^)#]+)", text)
    assert [link for link in links if not (page.parent / link).exists()] == []
