import logging
import os
import re
import subprocess
import time as real_time
from datetime import timedelta

import pytest
from allauth.mfa.totp.internal.auth import format_hotp_value, hotp_value
from django.core.management import CommandError, call_command
from django.test import Client

from portal.accounts import operations
from portal.accounts.models import Role
from portal.system import clock
from tests.browser.harness import COMMAND
from tests.support import ROOT, client_of, colleague, text_of

PASSWORD = "a long enough password"
SETUP = "/accounts/two-step/totp/activate/"


@pytest.fixture
def wait(monkeypatch):
    def pass_by(**span):
        later = clock.real_now() + timedelta(**span)
        monkeypatch.setattr(clock, "real_now", lambda: later)

    return pass_by


def with_password(viewer):
    viewer.user.set_password(PASSWORD)
    viewer.user.save(update_fields=["password"])
    return viewer


def sign_in(viewer, password=PASSWORD):
    client, who = Client(), {"login": viewer.user.email, "password": password}
    return client, client.post("/accounts/login/", who, follow=True)


def is_in(client):
    return client.get("/filings/").status_code == 200


def code_of(secret, ahead=0):
    return format_hotp_value(hotp_value(secret, int(real_time.time()) // 30 + ahead))


def test_the_policy_allows_nothing_inline_and_no_other_host(db):
    for url in ("/", "/accounts/login/", "/api/v1/", "/nowhere"):
        parts = Client().get(url)["Content-Security-Policy"].split("; ")
        policy = {name: rest for name, _, rest in (part.partition(" ") for part in parts)}
        assert policy["default-src"] == policy["frame-ancestors"] == "'none'"
        assert policy["script-src"] == policy["style-src"] == policy["form-action"] == "'self'"


def test_no_template_needs_what_the_policy_forbids():
    inline = re.compile(r"<style|\sstyle=|\son[a-z]+=|\shx-on|<script(?![^>]*src=)|javascript:")
    assert [t.name for t in ROOT.glob("templates/**/*.html") if inline.search(t.read_text())] == []


def test_a_session_lasts_while_it_is_used(cast, wait):
    client = client_of(cast["qse"])
    for _ in range(3):
        wait(minutes=29)
        assert is_in(client)
    wait(minutes=31)
    page = client.get("/filings/", follow=True)
    assert "signed out after 30 minutes" in text_of(page)
    assert not is_in(client)


def test_the_password_pages_show_their_help_as_words(cast):
    page = client_of(with_password(cast["qse"])).get("/accounts/password/change/")
    assert "at least 12 characters" in text_of(page)
    assert "<" not in text_of(page)


def test_five_wrong_passwords_lock_that_account_alone(cast):
    target, other = with_password(cast["qse"]), with_password(cast["owner"])
    for _ in range(5):
        sign_in(target, "a wrong guess")
    client, page = sign_in(target)
    assert "Too many failed login attempts" in text_of(page)
    assert not is_in(client)
    assert is_in(sign_in(other)[0])


@pytest.mark.parametrize(
    ("part", "role", "needed"),
    [
        ("admin", Role.BOARD_SECRETARY, True),
        ("qse", Role.SIGNER, True),
        ("qse", Role.SECURITY_ADMINISTRATOR, True),
        ("qse", Role.PREPARER, False),
    ],
)
def test_after_the_grace_a_password_alone_opens_nothing(cast, wait, part, role, needed):
    person = colleague(cast[part], role)
    assert ("needs two-step sign-in" in text_of(client_of(person).get("/"))) == needed
    wait(hours=73)
    operations.set_roles(cast["admin"], person.memberships[0], roles=[role])
    client = client_of(person)
    for url in ("/", "/filings/", "/mis/", "/api/public-reports"):
        assert client.get(url).get("Location") == (SETUP if needed else None)


def test_a_second_factor_from_setup_to_reset(transactional_db, cast, wait):
    signer = with_password(cast["qse"])
    wait(hours=73)
    earlier, _ = sign_in(signer)
    client, page = sign_in(signer)
    page = client.post(page.wsgi_request.get_full_path(), {"password": PASSWORD}, follow=True)
    secret = re.search(r'id="secret">(\w+)', page.content.decode())[1]
    page = client.post(SETUP, {"code": code_of(secret)}, follow=True)
    recovery = re.search(r"\b\d{8}\b", text_of(page))[0]
    assert is_in(client)
    assert not is_in(earlier)

    for code, works in (("000000", False), (code_of(secret, 1), True), (recovery, True)):
        client, page = sign_in(signer)
        client.post(page.wsgi_request.path, {"code": code})
        assert is_in(client) == works

    call_command("reset_second_factor", signer.user.email.upper())
    assert client.get("/")["Location"] == SETUP
    with pytest.raises(CommandError):
        call_command("reset_second_factor", signer.user.email)


def test_the_demo_asks_for_none_of_it_and_stays_on_loopback(cast, wait, settings):
    settings.PORTAL_DEMO = True
    client = client_of(cast["admin"])
    wait(days=5)
    assert is_in(client)
    # Only the test client's word for who is calling: nothing is sent anywhere.
    assert client.get("/", REMOTE_ADDR="192.0.2.1").status_code == 403


def test_what_staff_read_is_logged_without_their_search_words(cast, caplog):
    caplog.set_level(logging.INFO, "portal.reads")
    page = cast.resource("CAPROCK_WIND").get_absolute_url()
    for viewer in (cast["reviewer"], cast["qse"]):
        for url in (page, "/glossary/", "/search/?q=secret"):
            client_of(viewer).get(url)
    assert caplog.messages == [
        f"reviewer@demo.example read '{page}' {{}}",
        "reviewer@demo.example read '/search/' {}",
    ]


def test_check_deploy_is_clean_behind_tls(tmp_path):
    environment = os.environ | {
        "DJANGO_SETTINGS_MODULE": "portal.settings",
        "PORTAL_HOME": str(tmp_path),
        "PORTAL_URL": "https://portal.example",
    }
    command = [*COMMAND, "check", "--deploy", "--fail-level=WARNING"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert done.stdout == "System check identified no issues (0 silenced).\n", done.stderr
