import re
from datetime import date

import pytest
from django.core.exceptions import PermissionDenied

from portal.accounts import keys, operations
from portal.accounts.models import ApiKey, Role
from portal.accounts.viewer import Viewer, viewer_of
from portal.system import audit
from tests.support import client_of, colleague, text_of

FORM = {"name": "Desk", "role": "signer", "last_day": "2029-08-31"}


def issue(by, role=Role.VIEWER):
    return keys.issue(by, name="Desk", role=role, last_day=date(2029, 8, 31))


def test_the_secret_is_shown_once_and_stored_nowhere(cast):
    client = client_of(cast["qse"])
    page = client.post("/accounts/keys/issue/", FORM)
    secret = re.search(r"rpk_[\w-]+", text_of(page))[0]
    assert "no-store" in page["Cache-Control"]
    assert keys.find(secret).company == cast.company("qse")
    kept = [ApiKey.objects.values(), audit.events(cast["qse"]).values(), client.session.items()]
    assert secret not in str([list(rows) for rows in kept]) + str(client.cookies)
    listed = text_of(client.get("/accounts/keys/"))
    assert secret not in listed
    assert f"Desk {secret[-4:]} Authorized Representative Demo QSE" in listed


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"last_day": "2029-08-09"}, "Choose a day from today"),
        ({"last_day": "2030-08-12"}, "Choose a day from today"),
        ({"role": "security_administrator"}, "Choose from the list"),
        ({"role": "analyst"}, "Choose from the list"),
        ({"name": "DESK"}, "A working key has this name"),
    ],
)
def test_a_bad_request_issues_nothing(cast, change, message):
    issue(cast["qse"])
    page = client_of(cast["qse"]).post("/accounts/keys/issue/", FORM | {"name": "Other"} | change)
    assert message in text_of(page)
    assert ApiKey.objects.count() == 1


def test_only_the_companys_security_administrator_manages_keys(cast):
    key, secret = issue(cast["qse"])
    signer, revoke = colleague(cast["qse"], Role.SIGNER), f"/accounts/keys/{key.pk}/revoke/"
    with pytest.raises(PermissionDenied):
        issue(signer)
    others = (signer, cast["rival-qse"], cast["admin"])
    assert [client_of(who).post(revoke).status_code for who in others] == [403, 404, 404]
    assert keys.find(secret)
    client_of(cast["qse"]).post(revoke)
    assert keys.find(secret) is None


def test_a_key_works_to_the_close_of_its_last_day(cast, time):
    _, secret = issue(cast["qse"])
    time.jump_to("2029-08-31 23:59")
    assert keys.find(secret)
    time.jump_to("2029-09-01 00:00")
    assert keys.find(secret) is None


@pytest.mark.parametrize("roles", [None, [Role.SIGNER]])
def test_a_key_ends_with_its_issuers_authority(cast, roles):
    issuer = colleague(cast["qse"], Role.SECURITY_ADMINISTRATOR)
    _, secret = issue(issuer)
    if roles:
        operations.set_roles(cast["qse"], issuer.memberships[0], roles=roles)
    else:
        operations.remove_person(cast["qse"], issuer.memberships[0])
    assert keys.find(secret) is None


def test_a_keys_background_work_has_its_role_until_it_is_revoked(cast):
    key, _ = issue(cast["qse"], Role.PREPARER)
    assert viewer_of(key.actor, key.company).roles == {Role.VIEWER, Role.PREPARER}
    assert viewer_of(key.actor, cast.company("rival-qse")) == Viewer(key.actor)
    keys.revoke(cast["qse"], key)
    assert viewer_of(key.actor, key.company) == Viewer(key.actor)
