"""Removing a person, a key or a QSE's representation closes every way in, on the next request."""

from datetime import date

import pytest
from django.test import Client

from firming import reports
from firming.operations import exemptions
from portal.accounts import keys, operations
from portal.accounts.models import Role
from portal.accounts.queries import invitation_link
from portal.deadlines import feed
from portal.deadlines.operations import notify
from portal.mis.operations import post, set_subscription
from portal.registry.operations import change_parties
from tests.api.script import EXEMPTION, TRANSFER, Script, faults
from tests.support import client_of, colleague, span, text_of, work


def certified(cast, period):
    row = [""] * len(reports.SAGC.columns)
    return post(reports.SAGC, period, [row], company=cast.company("qse"))


def documents(cast):
    pk = certified(cast, "Before").pk
    return [
        f"/mis/documents/{pk}/download/",
        f"/misdownload/servlets/mirDownload?doclookupId={pk}",
        f"/api/public-reports/archive/{reports.SAGC.emil_id}?download={pk}",
    ]


def opened(client, addresses):
    return [address for address in addresses if client.get(address).status_code == 200]


def test_a_removed_person_keeps_no_page_feed_key_invitation_or_mail(cast, mailoutbox):
    leaver = colleague(cast["qse"], Role.SECURITY_ADMINISTRATOR, Role.SIGNER)
    browser, script = client_of(leaver), Script(leaver)
    set_subscription(leaver, reports.SAGC, wanted=True)
    back_door = operations.invite(leaver, leaver.company, email="me@home.example", roles=["signer"])
    others = operations.invite(cast["qse"], leaver.company, email="a@b.example", roles=["viewer"])
    filing = script.file("firming-exemption", EXEMPTION).json()["page"]
    pages = [*documents(cast), filing, "/search/?q=CAPROCK", "/statements/", "/accounts/keys/"]
    links = [feed.address(leaver.memberships[0]), invitation_link(back_door)]
    ways_in = [(browser, pages), (Client(), links), (script, ["/api/v1/me", *pages[1:3]])]
    assert all(opened(client, addresses) == addresses for client, addresses in ways_in)

    operations.remove_person(cast["qse"], leaver.memberships[0])
    assert [opened(client, addresses) for client, addresses in ways_in] == [[], [], []]
    assert opened(Client(), [invitation_link(others)])
    certified(cast, "After")
    notify(leaver.company, "News")
    work()
    assert mailoutbox and leaver.user.email not in {one.to[0] for one in mailoutbox}


def test_an_administrators_invitations_end_with_the_role(cast):
    leaver = colleague(cast["admin"], Role.ADMINISTRATOR)
    links = [
        invitation_link(operations.invite(leaver, company, email="me@home.example", roles=[role]))
        for company, role in ((None, Role.ANALYST), (cast.company("qse"), Role.SIGNER))
    ]
    operations.set_roles(cast["admin"], leaver.memberships[0], roles=[Role.REVIEWER])
    assert opened(Client(), links) == []


def test_a_revoked_key_opens_nothing_and_replays_nothing(cast):
    script, addresses = Script(cast["qse"]), ["/api/v1/resources", *documents(cast)[1:]]
    assert script.send("firming/transfers", TRANSFER, once="deal").status_code == 201
    assert opened(script, addresses) == addresses
    keys.revoke(cast["qse"], script.key)
    assert opened(script, addresses) == []
    assert faults(script.send("firming/transfers", TRANSFER, once="deal"), 401)


def test_a_qse_loses_a_resource_at_the_midnight_that_its_representation_ends(cast, time):
    wind, script, browser = (
        cast.resource("CAPROCK_WIND"),
        Script(cast["qse"]),
        client_of(cast["qse"]),
    )
    draft = script.file("firming-exemption", EXEMPTION, sign=False).json()["id"]
    parties = {"owner": cast.company("owner"), "qse": cast.company("rival-qse")}
    change_parties(cast["admin"], wind, effective=date(2029, 8, 15), **parties)
    before, after = (
        exemptions.grant(
            cast["reviewer"], resource=wind, cause="transmission", span=hours, evidence="A line."
        ).get_absolute_url()
        for hours in (span("2029-08-01", "2029-08-02"), span("2029-08-16", "2029-08-17"))
    )

    def sees_it():
        listed = [one["name"] for one in script.read("resources")["items"]]
        on_the_page = text_of(browser.get("/registry/resources/"))
        return [wind.name in listed, wind.name in on_the_page]

    time.jump_to("2029-08-14T23:59:59")
    assert sees_it() == [True, True]
    time.jump_to("2029-08-15T00:00")
    assert sees_it() == [False, False]
    assert opened(browser, [wind.get_absolute_url(), before, after]) == [before]
    assert faults(script.send(f"submissions/{draft}/sign"))
    assert faults(script.file("firming-exemption", EXEMPTION))
    assert faults(script.send("firming/transfers", TRANSFER))


@pytest.mark.parametrize("part", ["qse", "analyst"])
def test_a_role_that_is_taken_away_is_gone_from_an_open_session(cast, part):
    role, lesser = (Role.SIGNER, Role.VIEWER) if part == "qse" else (Role.ANALYST, Role.REVIEWER)
    person = colleague(cast[part], role)
    page = "/filings/new/firming-exemption/" if part == "qse" else "/uploads/new/market-data/"
    browser = client_of(person)
    assert browser.get(page).status_code == 200
    operations.set_roles(cast["admin"], person.memberships[0], roles=[lesser])
    assert browser.get(page).status_code == 403
