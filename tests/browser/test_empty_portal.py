"""From an empty portal to a first approved Form V, without JavaScript."""

import re

import pytest

pytestmark = pytest.mark.browser
RUN_OPTIONS = ["--no-demo"]
JAVASCRIPT = False
PASSWORD = "a long enough password"


def invitation_in(text):
    return re.search(r"http://\S+/accounts/invitation/\S+/", text)[0]


def accept(person, link, email):
    person.page.context.clear_cookies()
    person.page.goto(link)
    if person.main.get_by_label("E-mail").is_enabled():
        person.fill("E-mail", email)
    person.fill("Your name", f"Test {email.partition('@')[0]}")
    person.fill("Your title", "Officer")
    person.fill("Password", PASSWORD)
    person.press("Create account")


def sign_in(person, email):
    person.page.context.clear_cookies()
    person.page.goto("/accounts/login/")
    person.fill("Email", email)
    person.fill("Password", PASSWORD)
    person.press("Sign in")


def approve(person, email, reference):
    sign_in(person, email)
    person.menu("Review queue")
    person.follow(reference)
    person.press("Approve")
    person.sees("Approved")


def test_the_demo_cannot_be_reached(person):
    assert person.page.request.post("/demo/sign-in/", form={"user": "admin"}).status == 404
    assert person.status_of("/demo/") == 404


def test_the_first_administrator_brings_a_form_v_to_approval(person, portal):
    accept(person, invitation_in(portal[1].read_text()), "admin@test.example")
    assert person.status_of("/demo/clock/") == 404
    person.menu("People")
    person.follow("Invite a person")
    person.fill("E-mail", "reviewer@test.example")
    person.fill("Reviewer", True)
    person.press("Send invitation")
    reviewers_link = invitation_in(person.main.inner_text())

    person.menu("Companies")
    person.follow("Add a company")
    person.fill("Legal name", "Test Power")
    person.fill("DUNS number", "01-234-5678")
    person.fill("Resource Entity", True)
    person.fill("QSE", True)
    person.fill("First contact", "owner@test.example")
    person.press("Save")
    owners_link = invitation_in(person.main.inner_text())
    accept(person, reviewers_link, "reviewer@test.example")

    accept(person, owners_link, "owner@test.example")
    person.menu("Resources", under="Records")
    person.follow("Register a Resource")
    facts = {
        "Resource name": "TEST_COGEN",
        "Represented by": "Test Power",
        "Owned and represented from": "2020-01-01",
        "Nameplate capacity": 100,
        "It is co-located": True,
        **{f"{season} rating": 95 for season in ("Winter", "Spring", "Summer", "Fall")},
    }
    for label, value in facts.items():
        person.fill(label, value)
    person.sign()
    approve(person, "admin@test.example", "RES-")

    sign_in(person, "owner@test.example")
    person.follow("New filing")
    person.follow("Form V")
    person.fill("Capacity dedicated", 51)
    person.press("Review and sign")
    person.sees("Generation Resource: Choose from the list.")
    person.fill("Generation Resource", "TEST_COGEN")
    person.sign()
    person.sees("012345678")
    approve(person, "reviewer@test.example", "FV-")
    person.sees("TEST_COGEN is not obligated from")
