"""API keys. A key is looked up on every request, so revoking it ends access at once."""

import hashlib
import secrets
from datetime import date

from django.db import transaction
from django.db.models import QuerySet

from portal.accounts.models import KEY_ROLES, ApiKey, Membership, Role, User
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.time import DAY, close_of, day_label
from portal.system import audit, clock

# Lets a secret scanner, and a person, recognise a key.
PREFIX = "rpk_"
LONGEST_LIFE = 366 * DAY


def _digest(secret: str) -> str:
    # 256 random bits cannot be guessed, so a slow hash would add nothing.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def keys(viewer: Viewer) -> QuerySet[ApiKey]:
    return ApiKey.objects.filter(company=viewer.company).select_related("issued_by")


def find(secret: str) -> ApiKey | None:
    if not secret.startswith(PREFIX):
        return None
    live = ApiKey.objects.live(clock.now()).select_related("company", "actor")
    return live.filter(digest=_digest(secret)).first()


def note_use(key: ApiKey) -> None:
    """By the day, so that reading through the API does not write on every request."""
    if key.last_used_on != clock.today():
        ApiKey.objects.filter(pk=key.pk).update(last_used_on=clock.today())


@transaction.atomic
def issue(by: Viewer, *, name: str, role: str, last_day: date) -> tuple[ApiKey, str]:
    """The key, and its secret, which cannot be shown again."""
    by.require(Role.SECURITY_ADMINISTRATOR)
    if role not in KEY_ROLES:
        raise Refused("Choose from the list.", field="role")
    latest = clock.today() + LONGEST_LIFE
    if not clock.today() <= last_day <= latest:
        raise Refused(f"Choose a day from today to {day_label(latest)}.", field="last_day")
    if ApiKey.objects.live(clock.now()).filter(company=by.company, name__iexact=name).exists():
        raise Refused("A working key has this name. Choose another, or revoke it.", field="name")
    actor = User(
        email=f"{secrets.token_hex(16)}@keys.invalid",
        name=f"API key “{name}”",
        title=f"Issued by {by.person.name}"[:150],
        is_active=False,
    )
    actor.set_unusable_password()
    actor.save()
    secret = PREFIX + secrets.token_urlsafe(32)
    key = ApiKey.objects.create(
        company=by.own_company,
        name=name,
        role=role,
        actor=actor,
        digest=_digest(secret),
        ending=secret[-4:],
        issued_by=by.person,
        issued_at=clock.now(),
        expires_at=close_of(last_day),
    )
    summary = f"{actor} was issued as {key.get_role_display()}, until {day_label(last_day)}"
    audit.record(by, "key.issued", summary, target=key, company=key.company)
    return key, secret


def _end(by: Viewer, key: ApiKey, reason: str = "") -> None:
    if ApiKey.objects.filter(pk=key.pk, revoked_at=None).update(revoked_at=clock.now()):
        summary = f"{key.actor} was revoked"
        audit.record(by, "key.revoked", summary, target=key, company=key.company, comment=reason)


@transaction.atomic
def revoke(by: Viewer, key: ApiKey) -> None:
    by.require(Role.SECURITY_ADMINISTRATOR)
    if key.company != by.company:
        raise Refused("This key is not your company's.")
    _end(by, key)


def revoke_issued_by(by: Viewer, membership: Membership) -> None:
    """Whoever issued a key has seen its secret, so it must not outlast their authority."""
    live = ApiKey.objects.live(clock.now())
    for key in live.filter(company=membership.company, issued_by=membership.user):
        _end(by, key, f"{membership.user} is no longer a Security Administrator.")
