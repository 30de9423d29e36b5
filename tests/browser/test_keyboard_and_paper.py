"""With no mouse and no JavaScript, and on paper."""

import io

import pytest
from pypdf import PdfReader

pytestmark = pytest.mark.browser
DEMO_PROGRAMS = ["firming"]
JAVASCRIPT = False
FOCUSED = """() => {
    const one = document.activeElement;
    return [(one.labels?.[0] ?? one).innerText.trim(), getComputedStyle(one).outlineStyle];
}"""


def tab_to(page, words):
    for _ in range(120):
        page.keyboard.press("Tab")
        name, outline = page.evaluate(FOCUSED)
        if name.startswith(words):
            assert outline != "none"
            return
    pytest.fail(f"Tab never reaches “{words}” on {page.url}")


def enter(page, words):
    tab_to(page, words)
    with page.expect_navigation():
        page.keyboard.press("Enter")


def type_in(page, words, keys):
    tab_to(page, words)
    page.keyboard.type(keys)


def printed(page):
    pages = PdfReader(io.BytesIO(page.pdf(format="Letter"))).pages
    return " ".join(" ".join(one.extract_text() for one in pages).split())


def test_a_form_is_filed_printed_and_approved_by_keyboard_alone(person):
    page = person.page
    page.goto("/")
    for words in ("Sign in", "owner", "New filing", "Form V"):
        enter(page, words)
    type_in(page, "Generation Resource", "MESA")
    type_in(page, "Capacity dedicated", "70")
    enter(page, "Review and sign")
    type_in(page, "I make the attestation", " ")
    enter(page, "Sign and submit")
    receipt = printed(page)
    assert all(words in receipt for words in ("Receipt for", "MESA_COGEN", "SHA-256"))
    assert not any(words in receipt for words in ("Inbox", "Sign out", "Download PDF"))

    reference = page.locator("h1").inner_text().split()[-1]
    for words in ("Switch role", "reviewer", "Review queue", reference, "Approve"):
        enter(page, words)
    person.sees("Approved")


def test_a_printed_statement_loses_no_column(person):
    person.sign_in("qse")
    person.menu("Statements")
    person.follow("Final")
    # The width that a Letter page has inside its margins.
    person.page.set_viewport_size({"width": 720, "height": 900})
    person.page.emulate_media(media="print")
    cut = "all => all.filter(one => one.scrollWidth > one.clientWidth).length"
    assert person.main.locator(".scroll").evaluate_all(cut) == 0
    assert "Billed now" in printed(person.page)
