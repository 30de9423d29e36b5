from typing import TYPE_CHECKING

from django.conf import settings
from django.db import models
from django.urls import reverse

from portal import programs
from portal.accounts.models import Company
from portal.system.models import Job

if TYPE_CHECKING:
    from portal.marketdata.kinds import UploadKind


def upload_kinds() -> dict[str, "UploadKind"]:
    return {kind.key: kind for program in programs.installed() for kind in program.uploads}


class Upload(models.Model):
    """Files that are stored together, or not at all."""

    class State(models.TextChoices):
        READING = "reading"
        NEEDS_MAPPING = "needs_mapping", "Needs your help"
        REJECTED = "rejected"
        PREVIEW = "preview", "Awaiting confirmation"
        STORED = "stored"
        DISCARDED = "discarded"

    kind_key = models.CharField(max_length=60)
    # Whose data it becomes: the market's if blank, or else something that the kind names.
    scope = models.CharField(max_length=60, blank=True)
    company = models.ForeignKey(Company, models.PROTECT, null=True, related_name="+")
    created_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    private = models.BooleanField(default=False)
    created_at = models.DateTimeField()
    names = models.CharField(max_length=300)
    state = models.CharField(max_length=20, choices=State, default=State.READING)
    job = models.ForeignKey(Job, models.PROTECT, null=True, related_name="+")

    class Meta:
        ordering = ["-pk"]

    def get_absolute_url(self) -> str:
        return reverse("marketdata:upload", args=[self.pk])

    @property
    def kind(self) -> "UploadKind":
        return upload_kinds()[self.kind_key]


class Original(models.Model):
    """One file, kept as it was sent."""

    upload = models.ForeignKey(Upload, models.CASCADE, related_name="originals")
    name = models.CharField(max_length=200)
    checksum = models.CharField(max_length=64)
    size = models.PositiveBigIntegerField()
    # What its sender told the reader: `layout`, `columns` and `constants`.
    hints = models.JSONField(default=dict)
    # What the reader needs to be told: `layout`, `reason`, first `rows`, and columns `found`.
    question = models.JSONField(null=True)
    problems = models.JSONField(default=list)

    class Meta:
        ordering = ["pk"]


class Extract(models.Model):
    """Rows of one layout, as a Parquet file."""

    layout_key = models.CharField(max_length=60)
    checksum = models.CharField(max_length=64)
    rows = models.PositiveBigIntegerField()
    first = models.DateTimeField(null=True)
    last = models.DateTimeField(null=True)

    class Meta:
        abstract = True
        ordering = ["pk"]


class Preview(Extract):
    """What was understood from a file, before anyone has confirmed it."""

    original = models.ForeignKey(Original, models.CASCADE, related_name="previews")
    summary = models.JSONField()


class Batch(Extract):
    """Stored rows. For the same key, a later batch replaces an earlier one."""

    scope = models.CharField(max_length=60, blank=True)
    # Says where the rows came from, in workings.
    label = models.CharField(max_length=300)
    original = models.ForeignKey(Original, models.PROTECT, null=True, related_name="batches")
    stored_at = models.DateTimeField()
    withdrawn_at = models.DateTimeField(null=True)

    class Meta(Extract.Meta):
        indexes = [models.Index(fields=["layout_key", "scope", "last"])]


class RememberedMapping(models.Model):
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    header_checksum = models.CharField(max_length=64)
    hints = models.JSONField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["user", "header_checksum"], name="one_mapping")
        ]
