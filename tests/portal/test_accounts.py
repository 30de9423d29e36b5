import re
from datetime import date, timedelta
from urllib.parse import urlsplit

import pytest
from django.core import mail
from django.core.exceptions import PermissionDenied
from django.http import HttpResponse
from django.test import Client, RequestFactory

from portal.accounts import operations, queries
from portal.accounts.models import Company, Invitation, Role, User
from portal.accounts.viewer import Viewer, viewer_of
from portal.core.errors import Refused
from portal.demo.cast import PARTS
from portal.registry import filings
from portal.registry import queries as registry
from portal.submissions import operations as workflow
from portal.system import clock
from portal.web.access import AccessMiddleware
from portal.web.first_steps import first_steps
from tests.support import client_of, colleague, text_of, work

ACCOUNT = {"name": "Test Person", "password": "a long enough password"}


def link_of(invitation):
    return urlsplit(queries.invitation_link(invitation)).path


def test_a_view_that_names_nobody_is_closed():
    with pytest.raises(PermissionDenied):
        AccessMiddleware(HttpResponse).process_view(RequestFactory().get("/"), lambda request: None)


def test_an_invitation_works_once_for_its_own_address(cast):
    qse = cast["qse"]
    link = link_of(
        operations.invite(qse, qse.company, email="New@Test.example", roles=[Role.PREPARER])
    )
    work()
    assert link in mail.outbox[0].body
    assert "too short" in text_of(Client().post(link, ACCOUNT | {"password": "short"}))
    assert Client().post(link, ACCOUNT | {"email": "other@test.example"}).status_code == 302
    assert viewer_of(User.objects.get(email="new@test.example"), qse.company).roles == {
        "preparer",
        "viewer",
    }
    assert Client().get(link).status_code == 404


def test_an_old_or_altered_invitation_is_dead(cast):
    invitation = operations.invite(
        cast["admin"], None, email="a@test.example", roles=[Role.ANALYST]
    )
    assert Client().get(link_of(invitation)[:-3] + "/").status_code == 404
    Invitation.objects.update(expires_at=clock.real_now() - timedelta(1))
    assert Client().get(link_of(invitation)).status_code == 404


def test_a_company_grants_only_company_roles_and_only_its_own(cast):
    qse = cast["qse"]
    with pytest.raises(Refused):
        operations.invite(qse, qse.company, email="a@test.example", roles=[Role.ADMINISTRATOR])
    for company in (None, cast["rival-qse"].company):
        with pytest.raises(PermissionDenied):
            operations.invite(qse, company, email="a@test.example", roles=[Role.VIEWER])


def test_a_person_of_two_companies_acts_for_one_at_a_time(cast):
    rival, client = cast["rival-owner"], client_of(cast["owner"])
    link = link_of(
        operations.invite(rival, rival.company, email="owner@demo.example", roles=[Role.VIEWER])
    )
    assert "another e-mail address" in text_of(client_of(cast["tdsp"]).post(link))
    client.post(link)
    assert set(re.findall("CAPROCK|REDFISH", text_of(client.get("/registry/resources/")))) == {
        "REDFISH"
    }
    client.post("/accounts/switch/", {"membership": cast["owner"].memberships[0].pk})
    assert set(re.findall("CAPROCK|REDFISH", text_of(client.get("/registry/resources/")))) == {
        "CAPROCK"
    }


def test_removal_ends_access_at_once_but_the_last_manager_stays(cast):
    other = colleague(cast["qse"], Role.VIEWER)
    client = client_of(other)
    assert client.get("/statements/").status_code == 200
    operations.remove_person(cast["qse"], other.memberships[0])
    assert client.get("/statements/").status_code == 404
    with pytest.raises(Refused, match="only Security Administrator"):
        operations.remove_person(cast["qse"], cast["qse"].memberships[0])


def test_a_newcomer_registers_a_company(cast):
    client = Client()
    client.post("/accounts/register/", {"email": "founder@test.example"})
    client.post(link_of(Invitation.objects.get()), ACCOUNT)
    founder = Viewer(User.objects.get(email="founder@test.example"))
    facts = {"name": "New Power", "duns": "0123456789012", "kinds": ["qse"]}
    with pytest.raises(Refused, match="9 or 13 digits"):
        workflow.file(founder, filings.CompanyRegistration(), facts | {"duns": "1.2E+12"})
    filing = workflow.file(founder, filings.CompanyRegistration(), facts)
    assert client.get(filing.get_absolute_url()).status_code == 200
    assert client_of(cast["qse"]).get(filing.get_absolute_url()).status_code == 404
    workflow.request_information(cast["admin"], filing, comment="Who are you?")
    work()
    assert filing.get_absolute_url() in mail.outbox[-1].body
    assert mail.outbox[-1].to == ["founder@test.example"]
    workflow.approve(cast["admin"], filing)
    assert viewer_of(founder.user, Company.objects.get(duns="0123456789012")).has(Role.SIGNER)


def test_a_change_of_qse_moves_the_resource_on_its_day(cast, time):
    wind = cast.resource("CAPROCK_WIND")
    change = {"resource": wind, "owner": cast.company("owner"), "qse": cast.company("partner-qse")}
    filing = workflow.file(
        cast["owner"], filings.PartyChange(), change | {"effective": "2029-09-01"}
    )
    workflow.approve(cast["admin"], filing)
    time.move_to("2029-08-31T23:59")
    assert wind in registry.resources(cast["qse"])
    time.move_to("2029-09-01")
    assert wind not in registry.resources(cast["qse"])
    assert wind in registry.resources(cast["qse"], date(2029, 8, 31))
    assert wind in registry.resources(cast["partner-qse"])


def test_an_old_day_keeps_its_rating(cast):
    ratings = dict.fromkeys(("winter", "spring", "summer", "fall"), 190)
    change = ratings | {"resource": cast.resource("CAPROCK_WIND"), "effective": "2029-09-01"}
    workflow.approve(cast["admin"], workflow.file(cast["owner"], filings.RatingChange(), change))
    wind = cast.resource("CAPROCK_WIND")
    assert [wind.rating_on("summer", date(2029, month, 1)).mw for month in (8, 9)] == [200, 190]


def test_every_demo_role_has_things_to_try_and_no_real_person_does(cast, settings):
    assert "Things to try" not in text_of(client_of(cast["owner"]).get("/"))
    settings.PORTAL_DEMO = True
    assert [p for p in PARTS if "Things to try" not in text_of(client_of(cast[p]).get("/"))] == []


def test_an_empty_portal_tells_its_administrator_what_is_left(db):
    user = User.objects.create(email="first@test.example", name="Test Administrator")
    admin = Viewer.acting(user, operations.join(user, None, [Role.ADMINISTRATOR]))
    assert [step.label for step in first_steps(admin)][::2][:2] == [
        "Invite a Reviewer",
        "Add a company",
    ]
    colleague(admin, Role.REVIEWER)
    assert first_steps(admin)[0].label == "Invite two Settlement Analysts"


def test_help_that_django_writes_as_html_is_not_shown_as_text(cast):
    cast["qse"].user.set_password(ACCOUNT["password"])
    cast["qse"].user.save()
    assert "&lt;" not in client_of(cast["qse"]).get("/accounts/password/change/").content.decode()
