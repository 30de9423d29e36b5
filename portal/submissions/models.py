from typing import TYPE_CHECKING, Any

from django.conf import settings
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.urls import reverse

from portal import programs
from portal.accounts.models import Company, Role

if TYPE_CHECKING:
    from portal.submissions.kinds import FilingKind


class Status(models.TextChoices):
    DRAFT = "draft"
    SUBMITTED = "submitted"
    IN_REVIEW = "in_review", "In review"
    INFORMATION_REQUESTED = "information_requested", "Information requested"
    APPROVED = "approved"
    REJECTED = "rejected"
    WITHDRAWN = "withdrawn"


AWAITING_REVIEW = (Status.SUBMITTED, Status.IN_REVIEW)
UNDECIDED = (*AWAITING_REVIEW, Status.INFORMATION_REQUESTED)


def filing_kinds() -> dict[str, "FilingKind"]:
    return {kind.key: kind for program in programs.installed() for kind in program.filings}


class Submission(models.Model):
    kind_key = models.CharField(max_length=60)
    program = models.CharField(max_length=30)
    # Issued with the empty form, so that saving it twice makes one draft.
    token = models.UUIDField(unique=True)
    # None for a filing that a person makes before they have a company.
    company = models.ForeignKey(Company, models.PROTECT, null=True, related_name="+")
    # Another company that the record names, and that may read it once it is signed.
    also_names = models.ForeignKey(Company, models.PROTECT, null=True, related_name="+")
    created_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    status = models.CharField(max_length=30, choices=Status, default=Status.DRAFT)
    subject = models.CharField(max_length=300, blank=True)
    # The working copy, as typed: each field's name with its list of values.
    draft = models.JSONField(default=dict)
    amending = models.BooleanField(default=False)
    updated_at = models.DateTimeField()
    submitted_at = models.DateTimeField(null=True)
    decided_at = models.DateTimeField(null=True)
    review_role = models.CharField(max_length=30, choices=Role)
    review_due = models.DateTimeField(null=True)
    assignee = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+"
    )
    sealed_until = models.DateTimeField(null=True)
    current = models.ForeignKey("Version", models.PROTECT, null=True, related_name="+")

    class Meta:
        ordering = ["-updated_at", "-pk"]
        indexes = [
            models.Index(
                fields=["review_due", "id"],
                condition=models.Q(status__in=UNDECIDED),
                name="review_queue",
            ),
            models.Index(fields=["-updated_at", "-id"], name="filings_by_age"),
            models.Index(fields=["status", "-updated_at"], name="filings_by_status"),
            models.Index(fields=["company", "status"], name="a_companys_filings"),
        ]

    def __str__(self) -> str:
        return f"{self.kind.title}: {self.subject}" if self.subject else self.kind.title

    def get_absolute_url(self) -> str:
        return reverse("submissions:detail", args=[self.pk])

    @property
    def kind(self) -> "FilingKind":
        return filing_kinds()[self.kind_key]

    @property
    def reference(self) -> str:
        return f"{self.kind.prefix}-{self.pk:05}"

    @property
    def filer(self) -> str:
        return str(self.company or self.created_by)

    @property
    def filing_company(self) -> Company:
        if self.company is None:
            raise ValueError("A person made this filing for themselves.")
        return self.company

    @property
    def signed(self) -> "Version":
        if self.current is None:
            raise ValueError("A draft has no signed version.")
        return self.current

    @property
    def content(self) -> dict[str, Any]:
        return self.signed.content

    @property
    def is_editable(self) -> bool:
        return self.status in (Status.DRAFT, Status.INFORMATION_REQUESTED) or self.amending


class Attachment(models.Model):
    submission = models.ForeignKey(Submission, models.CASCADE, related_name="attachments")
    name = models.CharField(max_length=200)
    checksum = models.CharField(max_length=64)
    size = models.PositiveBigIntegerField()
    # Taken off the working copy. A version that was signed with it keeps it.
    removed = models.BooleanField(default=False)

    class Meta:
        ordering = ["pk"]


class Version(models.Model):
    """What was signed. It never changes."""

    submission = models.ForeignKey(Submission, models.PROTECT, related_name="versions")
    number = models.PositiveIntegerField()
    # The cleaned values: records as their keys; dates, instants and decimals as text.
    content = models.JSONField(encoder=DjangoJSONEncoder)
    # The same as the signer read it: (label, text) pairs.
    shown = models.JSONField()
    typed = models.JSONField()
    attachments = models.ManyToManyField(Attachment, related_name="versions")
    checks = models.JSONField(default=list)
    wording = models.TextField()
    marked_protected = models.BooleanField(default=False)
    checksum = models.CharField(max_length=64)
    signer = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    signer_name = models.CharField(max_length=150)
    signer_title = models.CharField(max_length=150)
    signed_at = models.DateTimeField()

    class Meta:
        ordering = ["number"]
        constraints = [models.UniqueConstraint(fields=["submission", "number"], name="one_version")]


class Wording(models.Model):
    """An Administrator's replacement of a form's attestation. The newest applies."""

    kind_key = models.CharField(max_length=60)
    text = models.TextField()
    set_at = models.DateTimeField()
    set_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")

    class Meta:
        ordering = ["-pk"]
