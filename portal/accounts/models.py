from datetime import datetime

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.db import models
from django.db.models import Q
from django.db.models.functions import Lower
from django.urls import reverse


class Kind(models.TextChoices):
    RESOURCE_ENTITY = "resource_entity", "Resource Entity"
    QSE = "qse", "QSE"
    TDSP = "tdsp", "TDSP"


class Role(models.TextChoices):
    VIEWER = "viewer", "Viewer"
    PREPARER = "preparer", "Preparer"
    SIGNER = "signer", "Authorized Representative"
    SECURITY_ADMINISTRATOR = "security_administrator", "Security Administrator"
    REVIEWER = "reviewer", "Reviewer"
    ANALYST = "analyst", "Settlement Analyst"
    BOARD_SECRETARY = "board_secretary", "Board Secretary"
    ADMINISTRATOR = "administrator", "Administrator"


COMPANY_ROLES = (Role.VIEWER, Role.PREPARER, Role.SIGNER, Role.SECURITY_ADMINISTRATOR)
KEY_ROLES = (Role.VIEWER, Role.PREPARER, Role.SIGNER)
STAFF_ROLES = (Role.REVIEWER, Role.ANALYST, Role.BOARD_SECRETARY, Role.ADMINISTRATOR)
# A Security Administrator can make anyone a signer, so is held to the same standard.
NEED_SECOND_FACTOR = frozenset({*STAFF_ROLES, Role.SIGNER, Role.SECURITY_ADMINISTRATOR})


class User(AbstractBaseUser):
    email = models.EmailField(unique=True)
    name = models.CharField(max_length=150)
    title = models.CharField(max_length=150, blank=True)
    is_active = models.BooleanField(default=True)
    # Set once, with the first role that needs one. After it, a password alone opens nothing.
    second_factor_due = models.DateTimeField(null=True, help_text="Real time")

    objects = BaseUserManager["User"]()
    USERNAME_FIELD = EMAIL_FIELD = "email"

    def __str__(self) -> str:
        return self.name


class Company(models.Model):
    name = models.CharField(max_length=200)
    duns = models.CharField("DUNS number", max_length=13, unique=True)
    is_resource_entity = models.BooleanField(default=False)
    is_qse = models.BooleanField(default=False)
    is_tdsp = models.BooleanField(default=False)

    class Meta:
        ordering = ["name"]
        constraints = [models.UniqueConstraint(Lower("name"), name="one_company_a_name")]

    def __str__(self) -> str:
        return self.name

    def __lt__(self, other: "Company") -> bool:
        """By name, which is the order that breaks ties when money is allocated."""
        return self.name < other.name

    def get_absolute_url(self) -> str:
        return reverse("accounts:company", args=[self.pk])

    @property
    def kinds(self) -> list[Kind]:
        return [kind for kind in Kind if getattr(self, f"is_{kind}")]

    @property
    def kind_names(self) -> str:
        return ", ".join(kind.label for kind in self.kinds)


class Grant(models.Model):
    """Roles at a company or, with no company, at ERCOT."""

    company = models.ForeignKey(Company, models.PROTECT, null=True)
    roles = models.JSONField(default=list)

    class Meta:
        abstract = True

    @property
    def organization(self) -> str:
        return self.company.name if self.company else "ERCOT"

    @property
    def role_names(self) -> str:
        return ", ".join(role.label for role in Role if role in self.roles)


class Membership(Grant):
    user = models.ForeignKey(User, models.CASCADE, related_name="memberships")

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["user", "company"], name="one_membership"),
            models.UniqueConstraint(
                fields=["user"], condition=Q(company=None), name="one_staff_post"
            ),
        ]


class Invitation(Grant):
    """With no roles, it only opens an account, from which to register a company."""

    # Blank only for a portal's first Administrator, who gives theirs on accepting.
    email = models.EmailField(blank=True)
    nonce = models.CharField(max_length=50, unique=True)
    invited_by = models.ForeignKey(User, models.CASCADE, null=True, related_name="+")
    expires_at = models.DateTimeField(help_text="Real time")


class ApiKeys(models.Manager["ApiKey"]):
    def live(self, now: datetime) -> models.QuerySet["ApiKey"]:
        return self.filter(revoked_at=None, expires_at__gt=now)


class ApiKey(models.Model):
    """Lets a company's script act with one role. Only the secret's SHA-256 is kept."""

    company = models.ForeignKey(Company, models.PROTECT, related_name="+")
    name = models.CharField(max_length=80)
    role = models.CharField(max_length=30, choices=Role)
    # An account that cannot sign in. Signatures and the audit trail name it, not a person.
    actor = models.OneToOneField(User, models.PROTECT, related_name="api_key")
    digest = models.CharField(max_length=64, unique=True)
    # Enough of the secret to tell which key a script holds.
    ending = models.CharField(max_length=4)
    issued_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    issued_at = models.DateTimeField()
    expires_at = models.DateTimeField()
    revoked_at = models.DateTimeField(null=True)
    last_used_on = models.DateField(null=True)

    objects = ApiKeys()

    class Meta:
        ordering = ["-pk"]
