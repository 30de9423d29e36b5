"""The first Administrator of an empty portal sets up two-step sign-in, and then needs it."""

import re

import pytest

from tests.security.test_sessions import PASSWORD, code_of

pytestmark = pytest.mark.browser
RUN_OPTIONS = ["--no-demo"]
EMAIL = "admin@test.example"


def test_from_the_banner_to_signing_in_with_a_code(person, portal):
    complaints = []
    person.page.on("console", lambda line: line.type == "error" and complaints.append(line.text))
    person.page.goto(re.search(r"http://\S+/invitation/\S+/", portal[1].read_text())[0])
    for label, value in {"E-mail": EMAIL, "Your name": "Test", "Password": PASSWORD}.items():
        person.fill(label, value)
    person.press("Create account")

    person.follow("Set it up", person.page)
    person.fill("Password", PASSWORD)
    person.press("Confirm")
    secret = person.main.locator("#secret").inner_text()
    person.fill("Authenticator code", code_of(secret))
    person.press("Turn it on")
    person.sees("Recovery codes")
    person.follow("Two-step sign-in", person.page)
    assert "needs two-step" not in person.page.content()

    person.sign_out()
    person.follow("Sign in", person.page)
    person.fill("Email", EMAIL)
    person.fill("Password", PASSWORD)
    person.press("Sign in")
    person.fill("Code", code_of(secret, 1))
    person.press("Sign In")
    person.sees("Your roles: Administrator")
    assert complaints == []
