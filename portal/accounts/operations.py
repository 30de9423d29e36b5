import secrets
from collections.abc import Sequence
from datetime import timedelta

from django.conf import settings
from django.core.exceptions import PermissionDenied
from django.db import transaction

from portal.accounts import keys, queries
from portal.accounts.models import (
    COMPANY_ROLES,
    NEED_SECOND_FACTOR,
    STAFF_ROLES,
    Company,
    Invitation,
    Kind,
    Membership,
    Role,
    User,
)
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.system import audit, clock, jobs

INVITATION_LIFE = timedelta(days=7)


def _require_manager(by: Viewer, company: Company | None) -> None:
    if not queries.manages(by, company):
        raise PermissionDenied("This needs the role Security Administrator.")


def _check_roles(company: Company | None, roles: Sequence[str]) -> None:
    if not roles or not set(roles) <= set(COMPANY_ROLES if company else STAFF_ROLES):
        raise Refused("Choose at least one of the listed roles.", field="roles")


def check_new_company(name: str, duns: str) -> None:
    if Company.objects.filter(duns=duns).exists():
        raise Refused(
            "A company with this DUNS number is registered. Ask it to invite you.", field="duns"
        )
    if Company.objects.filter(name__iexact=name).exists():
        raise Refused(
            "A company with this name is registered. Use your full legal name.", field="name"
        )


@transaction.atomic
def add_company(by: Viewer, *, name: str, duns: str, kinds: Sequence[str]) -> Company:
    by.require(Role.ADMINISTRATOR)
    check_new_company(name, duns)
    flags = {f"is_{kind}": kind in kinds for kind in Kind}
    company = Company.objects.create(name=name, duns=duns, **flags)
    audit.record(
        by, "company.registered", f"{name} was registered", target=company, company=company
    )
    return company


@transaction.atomic
def open_invitation(
    email: str, company: Company | None = None, roles: Sequence[str] = (), by: User | None = None
) -> Invitation:
    email = email.lower()
    earlier = Invitation.objects.filter(email=email, company=company)
    # Anyone can ask for a bare account, and that must not cancel an invitation to the staff.
    (earlier if roles else earlier.filter(roles=[])).delete()
    invitation = Invitation.objects.create(
        email=email,
        company=company,
        roles=list(roles),
        nonce=secrets.token_hex(16),
        invited_by=by,
        expires_at=clock.real_now() + INVITATION_LIFE,
    )
    if email:
        jobs.enqueue("accounts.send_invitation", invitation_id=invitation.pk)
    return invitation


@transaction.atomic
def invite(by: Viewer, company: Company | None, *, email: str, roles: Sequence[str]) -> Invitation:
    _require_manager(by, company)
    _check_roles(company, roles)
    if Membership.objects.filter(company=company, user__email=email.lower()).exists():
        raise Refused("This person is already a member. Change their roles instead.", field="email")
    invitation = open_invitation(email, company, roles, by.person)
    audit.record(
        by, "person.invited", f"{email} was invited as {invitation.role_names}", company=company
    )
    return invitation


@transaction.atomic
def cancel_invitation(by: Viewer, invitation: Invitation) -> None:
    _require_manager(by, invitation.company)
    summary = f"The invitation of {invitation.email} was cancelled"
    audit.record(by, "person.uninvited", summary, company=invitation.company)
    invitation.delete()


def _start_grace(user: User, roles: Sequence[str]) -> None:
    if not NEED_SECOND_FACTOR.isdisjoint(roles):
        due = clock.real_now() + timedelta(hours=settings.MFA_GRACE_HOURS)
        User.objects.filter(pk=user.pk, second_factor_due=None).update(second_factor_due=due)


@transaction.atomic
def join(user: User, company: Company | None, roles: Sequence[str]) -> Membership:
    membership, _ = Membership.objects.update_or_create(
        user=user, company=company, defaults={"roles": list(roles)}
    )
    _start_grace(user, roles)
    summary = f"{user.name} joined as {membership.role_names}"
    audit.record(Viewer(user), "person.joined", summary, company=company)
    return membership


@transaction.atomic
def accept_invitation(invitation: Invitation, user: User) -> Membership | None:
    """`user` is the invited person's account, new or existing. An invitation works once."""
    if invitation.email not in ("", user.email):
        raise Refused("This invitation is for another e-mail address.")
    if not Invitation.objects.filter(pk=invitation.pk).delete()[0]:
        raise Refused("This invitation has already been used.")
    if user.pk is None:
        if User.objects.filter(email=user.email).exists():
            raise Refused("This e-mail address already has an account. Sign in first.")
        user.save()
    return join(user, invitation.company, invitation.roles) if invitation.roles else None


def _give_up_authority(by: Viewer, membership: Membership, kept_roles: Sequence[str]) -> None:
    """A manager's keys and open invitations end with their role: either would let them back in."""
    company = membership.company
    manager = Role.SECURITY_ADMINISTRATOR if company else Role.ADMINISTRATOR
    everyone = Membership.objects.select_for_update().filter(company=company).order_by("pk")
    managers = [one.pk for one in everyone if manager in one.roles]
    if manager in kept_roles or membership.pk not in managers:
        return
    if len(managers) == 1:
        raise Refused(f"This is the only {manager.label}. Give someone else that role first.")
    keys.revoke_issued_by(by, membership)
    sent = Invitation.objects.filter(invited_by=membership.user)
    # An Administrator may have invited people to any company.
    for invitation in sent.filter(company=company) if company else sent:
        cancel_invitation(by, invitation)


@transaction.atomic
def set_roles(by: Viewer, membership: Membership, *, roles: Sequence[str]) -> None:
    _require_manager(by, membership.company)
    _check_roles(membership.company, roles)
    _give_up_authority(by, membership, roles)
    membership.roles = list(roles)
    membership.save()
    _start_grace(membership.user, roles)
    summary = f"{membership.user.name} is now {membership.role_names}"
    audit.record(by, "person.roles_set", summary, company=membership.company)


@transaction.atomic
def remove_person(by: Viewer, membership: Membership) -> None:
    _require_manager(by, membership.company)
    _give_up_authority(by, membership, ())
    audit.record(
        by, "person.removed", f"{membership.user.name} was removed", company=membership.company
    )
    membership.delete()
