from django.conf import settings
from django.core import signing
from django.db.models import QuerySet
from django.urls import reverse

from portal.accounts.models import Company, Invitation, Membership, Role
from portal.accounts.viewer import Viewer
from portal.system import clock

_LINKS = "portal.invitation"


def companies(viewer: Viewer) -> QuerySet[Company]:
    if viewer.is_staff:
        return Company.objects.all()
    return (
        Company.objects.filter(pk=viewer.company.pk) if viewer.company else Company.objects.none()
    )


def qses() -> QuerySet[Company]:
    """Who is registered as a QSE is public, so any form may offer the list."""
    return Company.objects.filter(is_qse=True)


def company_directory() -> dict[str, Company]:
    """Companies by what a file may call them: the name in lower case, or the DUNS number."""
    return {key: c for c in Company.objects.all() for key in (c.name.casefold(), c.duns)}


def manages(viewer: Viewer, company: Company | None) -> bool:
    """ERCOT's Administrator manages staff, and can let a company that is locked out back in."""
    if viewer.has(Role.ADMINISTRATOR):
        return True
    return viewer.has(Role.SECURITY_ADMINISTRATOR) and company == viewer.company


def memberships(viewer: Viewer) -> QuerySet[Membership]:
    rows = Membership.objects.select_related("user", "company").order_by("user__name")
    return viewer.scope(rows, "company")


def invitations(viewer: Viewer) -> QuerySet[Invitation]:
    rows = Invitation.objects.filter(expires_at__gt=clock.real_now()).exclude(roles=[])
    return viewer.scope(rows, "company")


def invitation_link(invitation: Invitation) -> str:
    # Signed, so that a copy of the database alone opens no invitation.
    token = signing.Signer(salt=_LINKS, sep=".").sign(invitation.nonce)
    return settings.PORTAL_URL + reverse("accounts:accept", args=[token])


def invitation_of(token: str) -> Invitation | None:
    try:
        nonce = signing.Signer(salt=_LINKS, sep=".").unsign(token)
    except signing.BadSignature:
        return None
    return Invitation.objects.filter(nonce=nonce, expires_at__gt=clock.real_now()).first()
