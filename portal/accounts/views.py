from typing import Any

from allauth.core import ratelimit
from django.conf import settings
from django.contrib import messages
from django.contrib.auth import login
from django.contrib.auth.views import redirect_to_login
from django.db import transaction
from django.db.models import Q
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from portal.accounts import forms, operations, queries
from portal.accounts.models import STAFF_ROLES, Company, Invitation, Kind, Role, User
from portal.accounts.viewer import ACTING_AS
from portal.core.errors import Refused
from portal.programs import Link
from portal.web import tables
from portal.web.access import MEMBER, PUBLIC, SIGNED_IN, Request, allow
from portal.web.forms import Form, form_page

MANAGERS = (Role.SECURITY_ADMINISTRATOR, Role.ADMINISTRATOR)


class CompanyTable(tables.Table):
    name = tables.Text("Company", linkify=True)
    duns = tables.Text("DUNS number")
    kind_names = tables.Text("Registered as", orderable=False)


@allow(*STAFF_ROLES)
def companies(request: Request) -> HttpResponse:
    return tables.list_page(
        request,
        CompanyTable,
        queries.companies(request.viewer),
        title="Companies",
        lead=(
            "Registered Market Participants. A company applies by itself, or an Administrator "
            "adds it."
        ),
        empty="No company is registered yet.",
        search=("name", "duns"),
        filters={"kind": tables.switch("Kind", {k.label: Q(**{f"is_{k}": True}) for k in Kind})},
        actions=[Link("Add a company", reverse("accounts:add-company"))],
    )


def _company(request: Request, pk: int | None) -> Company | None:
    if pk is None:
        return request.viewer.company
    return get_object_or_404(queries.companies(request.viewer), pk=pk)


def _people_url(company: Company | None) -> str:
    return company.get_absolute_url() if company else reverse("accounts:people")


@allow(MEMBER)
def people(request: Request, pk: int | None = None) -> HttpResponse:
    viewer, company = request.viewer, _company(request, pk)
    manages = queries.manages(viewer, company)
    about = f"{company.kind_names}. DUNS number {company.duns}. " if company else ""
    context = {
        "title": f"People of {company or 'ERCOT'}",
        "lead": f"{about}Each person's roles say what they may do.",
        "company": company,
        "members": queries.memberships(viewer).filter(company=company),
        "invitations": queries.invitations(viewer).filter(company=company) if manages else [],
        "manages": manages,
    }
    return render(request, "accounts/people.html", context)


def _announce(request: Request, invitation: Invitation) -> None:
    """Without a mail server nothing is delivered, so the inviter gets the link to pass on."""
    if settings.EMAIL_BACKEND.endswith("smtp.EmailBackend"):
        messages.success(request, f"An invitation is on its way to {invitation.email}.")
    else:
        link = queries.invitation_link(invitation)
        messages.success(
            request, f"This portal sends no e-mail. Give {invitation.email} this link: {link}"
        )


@allow(Role.ADMINISTRATOR)
def add_company(request: Request) -> HttpResponse:
    @transaction.atomic
    def add(email: str, **facts: Any) -> Company:
        company = operations.add_company(request.viewer, **facts)
        roles = [Role.SECURITY_ADMINISTRATOR, Role.SIGNER]
        _announce(request, operations.invite(request.viewer, company, email=email, roles=roles))
        return company

    back = reverse("accounts:companies")
    lead = "Its first contact gets an invitation, and then invites the others."
    return form_page(
        request, forms.NewCompanyForm, add, title="Add a company", lead=lead, back=back
    )


@allow(*MANAGERS)
def invite(request: Request, pk: int | None = None) -> HttpResponse:
    company = _company(request, pk)
    return form_page(
        request,
        forms.InviteForm,
        lambda **who: _announce(request, operations.invite(request.viewer, company, **who)),
        title=f"Invite a person to {company or 'ERCOT'}",
        lead="The link works once, for 7 days.",
        submit="Send invitation",
        back=_people_url(company),
        form_options={"company": company},
    )


@allow(*MANAGERS)
@require_POST
def cancel_invitation(request: Request, pk: int) -> HttpResponse:
    invitation = get_object_or_404(queries.invitations(request.viewer), pk=pk)
    operations.cancel_invitation(request.viewer, invitation)
    messages.success(request, "The invitation no longer works.")
    return redirect(_people_url(invitation.company))


@allow(*MANAGERS)
def set_roles(request: Request, pk: int) -> HttpResponse:
    member = get_object_or_404(queries.memberships(request.viewer), pk=pk)
    return form_page(
        request,
        forms.RolesForm,
        lambda roles: operations.set_roles(request.viewer, member, roles=roles),
        title=f"Roles of {member.user.name}",
        lead="A change holds from the next page that they open.",
        done="The roles apply at once.",
        back=_people_url(member.company),
        initial={"roles": member.roles},
        form_options={"company": member.company},
    )


@allow(*MANAGERS)
def remove_person(request: Request, pk: int) -> HttpResponse:
    member = get_object_or_404(queries.memberships(request.viewer), pk=pk)
    return form_page(
        request,
        Form,
        lambda: operations.remove_person(request.viewer, member),
        title=f"Remove {member.user.name}?",
        lead=(
            f"They lose access to {member.organization} at once. The API keys and invitations that "
            "they issued stop working. What they signed stays on record."
        ),
        submit="Remove",
        done="They have been removed.",
        back=reverse("home") if member.user == request.viewer.user else _people_url(member.company),
    )


@allow(SIGNED_IN)
@require_POST
def switch(request: Request) -> HttpResponse:
    for membership in request.viewer.memberships:
        if str(membership.pk) == request.POST.get("membership"):
            request.session[ACTING_AS] = membership.pk
    return redirect("home")


@allow(PUBLIC)
def register(request: Request) -> HttpResponse:
    if request.viewer.user:
        return redirect("submissions:new", "company-registration")

    def send(email: str) -> None:
        if not ratelimit.consume(request, action="reset_password", key=email.lower()):
            raise Refused("Too many links were asked for. Try again in a minute.")
        invitation = operations.open_invitation(email)
        if settings.PORTAL_DEMO:
            _announce(request, invitation)
        else:
            messages.success(request, f"A link is on its way to {email}.")

    lead = "First confirm your e-mail address. Then you fill in and sign the registration form."
    title, back = "Register a company", reverse("home")
    return form_page(
        request, forms.EmailForm, send, title=title, lead=lead, submit="Send me a link", back=back
    )


@allow(PUBLIC)
def accept(request: Request, token: str) -> HttpResponse:
    invitation = queries.invitation_of(token)
    if invitation is None:
        page = {
            "title": "This invitation no longer works",
            "lead": "It was used, or is over 7 days old. Ask for a new one.",
        }
        return render(request, "base.html", page, status=404)
    existing = User.objects.filter(email=invitation.email).first()
    if existing and request.viewer.user is None:
        return redirect_to_login(request.path)

    def finish(password: str = "", email: str = "", **person: str) -> None:
        user = request.viewer.person if existing else User(email=email.lower(), **person)
        if not existing:
            user.set_password(password)
        membership = operations.accept_invitation(invitation, user)
        login(request, user, settings.AUTHENTICATION_BACKENDS[0])
        request.session[ACTING_AS] = membership and membership.pk

    return form_page(
        request,
        Form if existing else forms.AccountForm,
        finish,
        title=f"Join {invitation.organization}" if invitation.roles else "Open your account",
        lead=f"You are invited as {invitation.role_names}." if invitation.roles else "",
        submit="Accept" if existing else "Create account",
        back=reverse("home"),
        initial={"email": invitation.email},
    )
