from django.conf import settings
from django.db import models
from django.urls import reverse

from portal.accounts.models import Company, Role


class Addressed(models.Model):
    """For a company or, with none, for the ERCOT staff who hold `role`."""

    company = models.ForeignKey(Company, models.PROTECT, null=True, related_name="+")
    role = models.CharField(max_length=30, choices=Role, blank=True)
    url = models.CharField(max_length=500, blank=True)

    class Meta:
        abstract = True

    @property
    def party(self) -> Company | Role:
        return self.company or Role(self.role)

    @property
    def party_name(self) -> str:
        return self.company.name if self.company else f"ERCOT {Role(self.role).label}"


class Obligation(Addressed):
    class State(models.TextChoices):
        OPEN = "open"
        MET = "met"
        MET_LATE = "met_late", "Met late"
        MISSED = "missed"
        LAPSED = "lapsed"
        CANCELLED = "cancelled"

    key = models.CharField(max_length=200, unique=True)
    program = models.CharField(max_length=30)
    title = models.CharField(max_length=500)
    section = models.CharField(max_length=50, blank=True)
    consequence = models.TextField(blank=True)
    due_at = models.DateTimeField()
    state = models.CharField(max_length=10, choices=State, default=State.OPEN)
    # A chance rather than a duty: past its time it lapses, and nothing is owed any more.
    lapses = models.BooleanField(default=False)
    on_miss = models.JSONField(null=True)

    class Meta:
        ordering = ["due_at", "pk"]
        indexes = [
            models.Index(fields=["company", "state", "due_at"]),
            models.Index(
                fields=["role", "due_at"],
                condition=models.Q(state__in=["open", "missed"]),
                name="a_roles_duties",
            ),
        ]


class Message(Addressed):
    at = models.DateTimeField()
    subject = models.CharField(max_length=600)
    body = models.TextField(blank=True)
    read_by = models.ManyToManyField(settings.AUTH_USER_MODEL, related_name="+")

    class Meta:
        ordering = ["-pk"]
        indexes = [
            models.Index(fields=["company", "-id"], name="a_companys_messages"),
            models.Index(fields=["role", "-id"], name="a_roles_messages"),
        ]

    def get_absolute_url(self) -> str:
        return reverse("deadlines:message", args=[self.pk])
