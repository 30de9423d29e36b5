from django.db import models
from django.urls import reverse

from portal.accounts.models import Company, Membership
from portal.core.time import day_label
from portal.mis.reports import Area, ReportType, report_types


class Posting(models.Model):
    """An immutable file. A correction is a new posting that names the one that it replaces."""

    report_id = models.PositiveIntegerField()
    area = models.CharField(max_length=10, choices=Area)
    company = models.ForeignKey(Company, models.PROTECT, null=True, related_name="+")
    # What it covers, in words. A report has one current posting per company and period.
    period = models.CharField(max_length=200)
    file_name = models.CharField(max_length=255)
    checksum = models.CharField(max_length=64)
    # Of the CSV alone, which tells a correction from a repeat.
    content_checksum = models.CharField(max_length=64)
    size = models.PositiveBigIntegerField()
    rows = models.PositiveIntegerField()
    posted_at = models.DateTimeField()
    public_from = models.DateField(null=True)
    replaces = models.OneToOneField("self", models.PROTECT, null=True, related_name="replaced_by")

    class Meta:
        ordering = ["-posted_at", "-pk"]
        indexes = [
            models.Index(fields=["report_id", "company", "period"]),
            models.Index(fields=["-posted_at", "-id"], name="postings_by_age"),
            models.Index(fields=["report_id", "-posted_at", "-id"], name="a_reports_postings"),
            models.Index(
                fields=["company", "report_id", "-posted_at", "-id"], name="a_companys_postings"
            ),
        ]
        constraints = [
            models.CheckConstraint(
                condition=models.Q(area=Area.CERTIFIED) ^ models.Q(company=None),
                name="certified_names_its_company",
            )
        ]

    def __str__(self) -> str:
        return f"{self.report.name}: {self.period}"

    def get_absolute_url(self) -> str:
        return reverse("mis:posting", args=[self.pk])

    @property
    def report(self) -> ReportType:
        return report_types()[self.report_id]

    @property
    def publicity(self) -> str:
        if self.area == Area.PUBLIC:
            return "Public"
        return f"From {day_label(self.public_from)}" if self.public_from else "Never"


class Subscription(models.Model):
    """A person's wish for an e-mail about each new document. It ends with their membership."""

    membership = models.ForeignKey(Membership, models.CASCADE, related_name="+")
    report_id = models.PositiveIntegerField(db_index=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["membership", "report_id"], name="one_subscription")
        ]
