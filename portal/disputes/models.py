from decimal import Decimal
from typing import TYPE_CHECKING, cast

from django.db import models
from django.urls import reverse

from portal.accounts.models import Company
from portal.core.time import Span, day_label
from portal.core.workings import Working
from portal.marketdata.models import Batch, Extract
from portal.mis.models import Posting
from portal.settlement.models import Line, Run, Statement, settlers
from portal.submissions.models import Submission

if TYPE_CHECKING:
    from portal.disputes.kinds import DisputeKind
    from portal.settlement.settler import ChargeType, Settler


class DisputeType(models.TextChoices):
    DATA = "data", "Wrong data"
    RULE = "rule", "A rule was misapplied"
    COST = "cost", "Cost claim"


class Resolution(models.TextChoices):
    GRANTED = "granted"
    WITH_EXCEPTIONS = "with_exceptions", "Granted with Exceptions"
    DENIED = "denied"


class Dispute(models.Model):
    """Made when its filing is first signed. The contact and the reasons stay in the filing."""

    class Status(models.TextChoices):
        NOT_STARTED = "not_started"
        OPEN = "open"
        REJECTED = "rejected"
        WITHDRAWN = "withdrawn"
        ADR = "adr", "ADR"
        CLOSED = "closed"

    submission = models.OneToOneField(Submission, models.PROTECT, related_name="dispute")
    qse = models.ForeignKey(Company, models.PROTECT, related_name="+")
    program = models.CharField(max_length=30)
    period_key = models.CharField(max_length=60)
    statement = models.ForeignKey(Statement, models.PROTECT, null=True, related_name="+")
    line = models.ForeignKey(Line, models.PROTECT, null=True, related_name="+")
    charge_code = models.CharField(max_length=20)
    resource = models.CharField(max_length=100, blank=True)
    first_day = models.DateField()
    last_day = models.DateField()
    hours = models.CharField(max_length=200, blank=True)
    # What the QSE asks for, in its favor.
    amount = models.DecimalField(max_digits=15, decimal_places=2)
    type = models.CharField(max_length=10, choices=DisputeType)
    last_day_to_file = models.DateField()

    status = models.CharField(max_length=20, choices=Status, default=Status.NOT_STARTED)
    resolution = models.CharField(max_length=20, choices=Resolution, blank=True)
    explanation = models.TextField(blank=True)
    review_ended_at = models.DateTimeField(null=True)
    documents_returned_at = models.DateTimeField(null=True)
    # The clocks. Each is set only while it runs.
    data_due = models.DateTimeField(null=True)
    exceptions_due = models.DateTimeField(null=True)
    adr_due = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"{self.reference} ({self.submission})"

    def get_absolute_url(self) -> str:
        return reverse("disputes:detail", args=[self.pk])

    @property
    def reference(self) -> str:
        return self.submission.reference

    @property
    def kind(self) -> "DisputeKind":
        return cast("DisputeKind", self.submission.kind)

    @property
    def settler(self) -> "Settler":
        return settlers()[self.program]

    @property
    def charge_type(self) -> "ChargeType":
        return self.settler.charge_type(self.charge_code)

    @property
    def span(self) -> Span:
        return Span.of_days(self.first_day, self.last_day)

    @property
    def days_label(self) -> str:
        return " to ".join(day_label(day) for day in sorted({self.first_day, self.last_day}))

    @property
    def state_label(self) -> str:
        return ", ".join(filter(None, [self.get_status_display(), self.get_resolution_display()]))

    @property
    def takes_corrections(self) -> bool:
        return self.type != DisputeType.COST and (
            self.is_undecided or self.status == self.Status.ADR
        )

    @property
    def is_undecided(self) -> bool:
        return self.status in (self.Status.NOT_STARTED, self.Status.OPEN) and not self.resolution


class Grant(models.Model):
    """One granted part of a dispute. It waits until an approved run has billed it."""

    dispute = models.ForeignKey(Dispute, models.PROTECT, related_name="grants")
    # Granting the same key again changes nothing.
    key = models.CharField(max_length=100)
    number = models.PositiveSmallIntegerField()
    label = models.CharField(max_length=200)
    period_key = models.CharField(max_length=60)
    # A cost to pay, above zero. None where an input was corrected and the rules find the amount.
    amount = models.DecimalField(max_digits=15, decimal_places=2, null=True)
    workings = models.JSONField(null=True)
    # The hours whose Load pays for it.
    start = models.DateTimeField()
    end = models.DateTimeField()
    at_once = models.BooleanField(default=False)
    granted_at = models.DateTimeField()
    # The runs that began after it was granted, and so hold it.
    runs = models.ManyToManyField(Run, related_name="grants")
    billed_in = models.ForeignKey(Run, models.PROTECT, null=True, related_name="+")

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["dispute", "key"], name="granted_once")]

    @property
    def span(self) -> Span:
        return Span(self.start, self.end)

    @property
    def cost(self) -> Decimal:
        if self.amount is None:
            raise ValueError("This grant corrects an input, and has no amount of its own.")
        return self.amount

    @property
    def working(self) -> Working:
        """How the cost was reached, with the dispute as its source."""
        return Working.from_json(self.workings or {})


class Correction(Extract):
    """Rows that replace ERCOT's data if the dispute is granted."""

    dispute = models.ForeignKey(Dispute, models.PROTECT, related_name="corrections")
    # Where in the store the rows belong.
    scope = models.CharField(max_length=60, blank=True)
    file_name = models.CharField(max_length=200)
    # Rows of the file that lie outside the dispute.
    left_out = models.PositiveBigIntegerField(default=0)
    # The first changed values: whose, when, which, before and after.
    changes = models.JSONField(default=list)
    batch = models.OneToOneField(Batch, models.PROTECT, null=True, related_name="+")


class Proceeding(models.Model):
    """Alternative Dispute Resolution. A dispute has at most one."""

    dispute = models.OneToOneField(Dispute, models.PROTECT, related_name="proceeding")
    started_at = models.DateTimeField()
    position = models.TextField()
    protected_detail = models.TextField(blank=True)
    outcome = models.CharField(max_length=20, choices=Resolution, blank=True)
    finding = models.TextField(blank=True)
    notice = models.ForeignKey(Posting, models.PROTECT, null=True, related_name="+")
