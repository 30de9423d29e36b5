import re
from datetime import UTC, datetime

import pytest
from django.core.exceptions import ImproperlyConfigured
from django.test import Client

from portal.accounts import keys
from portal.accounts.models import Role
from portal.api.routing import Router
from portal.mis.operations import post_notice
from portal.system import clock
from tests.api.script import Script, faults
from tests.support import client_of, text_of


def operations():
    paths = Client().get("/api/v1/openapi.json").json()["paths"]
    return [
        (method, re.sub(r"{\w+}", "1", path))
        for path, methods in paths.items()
        for method in methods
        if path.startswith("/api/v1/")
    ]


def test_no_operation_opens_without_a_working_key(cast):
    revoked = Script(cast["qse"])
    keys.revoke(cast["qse"], revoked.key)
    unknown = Client(headers={"Authorization": "Bearer rpk_é"})
    assert len(operations()) > 25
    for client in (Client(), client_of(cast["qse"]), revoked, unknown):
        for method, path in operations():
            assert list(faults(client.generic(method.upper(), path), 401)) == ["Authorization"]


def test_a_key_opens_no_page(cast):
    assert Script(cast["qse"]).get("/filings/").status_code == 302


def test_an_operation_must_name_who_may_call_it():
    with pytest.raises(ImproperlyConfigured):
        Router().get("/open")(lambda request: {})


@pytest.mark.parametrize(
    "body",
    [b"", b"[]", b"{", b"\xff", b'"\\ud800"', b"[" * 100_000, b'{"reason": "\\u0000"}', b"1e9" * 9],
    ids=lambda body: repr(body[:20]),
)
def test_a_bad_body_gets_a_json_refusal_everywhere(cast, body):
    script = Script(cast["qse"])
    for method, path in operations():
        if method != "get":
            response = script.generic(method.upper(), path, body, "application/json")
            assert response.status_code in (400, 404, 422), path
            assert response.json()["errors"][0]["message"]


def test_errors_are_json_and_name_the_field(cast):
    script = Script(cast["qse"])
    assert list(faults(script.get("/api/v1/resources?limit=0&offset=x"))) == ["limit", "offset"]
    assert list(faults(script.get("/api/v1/obligations?state=late"))) == ["state"]
    assert faults(script.get("/api/v1/nothing"), 404)
    assert faults(script.get(f"/api/v1/resources/{'9' * 30}"), 404)
    assert faults(script.get("/api/v1/resources?name=%00"), 400)
    assert "GET" in faults(script.send("resources"), 405)[None]


@pytest.mark.parametrize("once", [None, "a"])
def test_a_body_over_the_limit_is_refused(cast, once):
    response = Script(cast["qse"]).file("firming-exemption", {"a": "x" * 3_000_000}, once=once)
    assert "2.5 MB" in faults(response, 413)[None]


def test_a_file_over_the_limit_is_refused_unread(cast):
    response = Script(cast["qse"]).post(
        "/api/v1/upload-kinds/firming-transfers", CONTENT_LENGTH=str(6 * 1024**3)
    )
    assert list(faults(response, 413)) == ["Content-Length"]


@pytest.mark.parametrize(
    ("part", "length", "message"),
    [("analyst", 6 * 1024**3, "over 5 GB"), (None, 3 * 1024**2, "needs a sign-in")],
)
def test_a_page_refuses_a_body_over_the_limit_unread(cast, part, length, message):
    # Reading more than was really sent would fail the test client.
    page = client_of(part and cast[part]).post(
        "/uploads/new/market-data/", CONTENT_LENGTH=str(length)
    )
    assert page.status_code == 413 and message in text_of(page)


def test_too_many_requests_are_refused_until_the_next_minute(
    cast, settings, monkeypatch, django_assert_num_queries
):
    settings.API_REQUESTS_A_MINUTE = 3
    script, other = Script(cast["qse"], Role.VIEWER), Script(cast["qse"], Role.VIEWER)
    monkeypatch.setattr(clock, "real_now", lambda: datetime(2029, 1, 1, 0, 0, 45, tzinfo=UTC))
    for client, path in ((script, "/api/v1/me"), (Client(), "/api/public-reports")):
        assert [client.get(path).status_code for _ in range(4)] == [200, 200, 200, 429]
    with django_assert_num_queries(1):
        refused = script.get("/api/v1/resources")
    assert refused["Retry-After"] == "15"
    assert "3 requests a minute" in faults(refused, 429)[None]
    assert other.read("me")["role"] == "viewer"
    monkeypatch.setattr(clock, "real_now", lambda: datetime(2029, 1, 1, 0, 1, tzinfo=UTC))
    assert script.read("me")["company"] == "Bluestem Scheduling (fictional)"


def test_downloads_of_documents_have_a_larger_limit_of_their_own(time, settings, monkeypatch):
    settings.API_REQUESTS_A_MINUTE = 1
    monkeypatch.setattr(clock, "real_now", lambda: datetime(2029, 1, 1, tzinfo=UTC))
    pk = post_notice("A notice", "Its text.").pk
    addresses = [
        f"/misdownload/servlets/mirDownload?doclookupId={pk}",
        f"/api/public-reports/archive/RP-90001?download={pk}",
    ]
    assert [Client().get(url).status_code for url in addresses * 6] == [200] * 10 + [429] * 2
    assert [Client().get("/api/public-reports?download=1").status_code for _ in "ab"] == [200, 429]


def test_the_reference_lists_each_operation_with_its_fields(db):
    page = text_of(Client().get("/api/v1/"))
    assert "GET /api/v1/me Whom the key acts for" in page
    assert "items[].created_at date-time" in page
    assert "files list of file" in page
    assert "limit optional integer By default 100." in page


def test_choices_of_one_name_keep_their_own_values(db):
    document = Client().get("/api/v1/openapi.json").json()

    def choices(address, name):
        asked = document["paths"][f"/api/v1/{address}"]["get"]["parameters"]
        return next(one for one in asked if one["name"] == name)["schema"]["anyOf"][0]["enum"]

    assert "information_requested" in choices("submissions", "status")
    assert "confirmed" in choices("firming/transfers", "status")
    assert "met" in choices("obligations", "state")


def test_every_reference_in_the_openapi_document_resolves(db):
    response = Client().get("/api/v1/openapi.json")
    named = set(re.findall(r'"#/components/schemas/(\w+)"', response.content.decode()))
    assert "Errors" in named
    assert named <= set(response.json()["components"]["schemas"])
