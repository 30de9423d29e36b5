"""Who is asking: a person, acting for one company or for ERCOT."""

from dataclasses import dataclass
from typing import TypeVar

from django.core.exceptions import PermissionDenied
from django.db.models import Q, QuerySet
from django.http import HttpRequest

from portal.accounts.models import STAFF_ROLES, ApiKey, Company, Membership, Role, User
from portal.system import clock

Rows = TypeVar("Rows", bound=QuerySet)
ACTING_AS = "membership"


@dataclass(frozen=True)
class Viewer:
    user: User | None = None
    company: Company | None = None
    roles: frozenset[str] = frozenset()
    memberships: tuple[Membership, ...] = ()

    @classmethod
    def acting(cls, user: User, membership: Membership | None, *others: Membership) -> "Viewer":
        if membership is None:
            return cls(user)
        roles = set(membership.roles)
        if membership.company:
            roles |= {Role.VIEWER, *([Role.PREPARER] if Role.SIGNER in roles else [])}
        return cls(user, membership.company, frozenset(roles), (membership, *others))

    @classmethod
    def of_key(cls, key: ApiKey) -> "Viewer":
        return cls.acting(key.actor, Membership(company=key.company, roles=[key.role]))

    @property
    def is_staff(self) -> bool:
        return self.company is None and self.has(*STAFF_ROLES)

    @property
    def person(self) -> User:
        if self.user is None:
            raise PermissionDenied("Sign in first.")
        return self.user

    @property
    def own_company(self) -> Company:
        if self.company is None:
            raise PermissionDenied("Only someone acting for a company can do this.")
        return self.company

    @property
    def can(self) -> dict[str, bool]:
        """For templates: `viewer.can.analyst`."""
        return {role.value: role in self.roles for role in Role}

    def has(self, *roles: str) -> bool:
        return not self.roles.isdisjoint(roles)

    def require(self, *roles: Role) -> None:
        if not self.has(*roles):
            raise PermissionDenied(f"This needs the role {' or '.join(r.label for r in roles)}.")

    def scope(self, rows: Rows, *company_fields: str) -> Rows:
        """Staff see every row; a company, those in which one of these fields names it."""
        if self.is_staff:
            return rows
        if self.company is None:
            return rows.none()
        return rows.filter(Q(*((name, self.company) for name in company_fields), _connector=Q.OR))


def viewer_of(user: User, company: Company | None) -> Viewer:
    """The person with the roles that they hold now, so that a job is scoped like a request."""
    membership = user.memberships.select_related("company").filter(company=company).first()
    if membership is None:
        key = ApiKey.objects.live(clock.now()).filter(actor=user, company=company).first()
        return Viewer.of_key(key) if key else Viewer(user)
    return Viewer.acting(user, membership)


def viewer_of_session(request: HttpRequest) -> Viewer:
    user = request.user
    if not isinstance(user, User):
        return Viewer()
    chosen = request.session.get(ACTING_AS)
    held = sorted(user.memberships.select_related("company"), key=lambda m: (m.pk != chosen, m.pk))
    return Viewer.acting(user, *held) if held else Viewer(user)
