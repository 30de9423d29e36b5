"""During a term: obligations, deployments, tests and suspensions."""

from datetime import date, datetime, timedelta
from decimal import Decimal

from django.db import models
from django.urls import reverse

from ers.models.fields import Dated, megawatts, optional
from ers.models.procurement import Enrollment, Offer, Term
from portal.accounts.models import Company
from portal.core.time import Span, time_label
from portal.registry.models import Spanning


class ContractPeriod(Dated):
    term = models.ForeignKey(Term, models.PROTECT, related_name="periods")
    number = models.PositiveSmallIntegerField()
    seed = models.CharField(max_length=32)

    class Meta(Dated.Meta):
        ordering = ["first_day"]
        unique_together = [("term", "number")]

    def __str__(self) -> str:
        return f"{self.term}, Contract Period {self.number}"

    def get_absolute_url(self) -> str:
        return reverse("ers:period", args=[self.pk])

    @property
    def key(self) -> str:
        return f"{self.term.first_day}-{self.number}"


class Participation(models.Model):
    """A Resource's obligation in one Contract Period."""

    period = models.ForeignKey(ContractPeriod, models.PROTECT, related_name="participations")
    enrollment = models.ForeignKey(Enrollment, models.PROTECT, related_name="participations")
    renewed = models.BooleanField(default=False)
    carried = models.DurationField(default=timedelta)
    group = models.PositiveSmallIntegerField(default=1)
    depleted_at = models.DateTimeField(null=True)
    # The awarded offers that bind it in this period.
    offers = models.ManyToManyField(Offer, related_name="+")

    class Meta:
        ordering = ["period_id", "enrollment__name"]
        unique_together = [("period", "enrollment")]

    @property
    def mw(self) -> dict[str, Decimal]:
        return {o.time_period.name: o.awarded_mw or Decimal(0) for o in self.offers.all()}

    @property
    def base_load(self) -> dict[str, Decimal]:
        return {o.time_period.name: o.base_load for o in self.offers.all()}

    @property
    def paid_until(self) -> date:
        """A depleted Resource is paid to the end of the term."""
        return self.period.term.last_day if self.depleted_at else self.period.last_day


class Emergency(models.Model):
    """An Energy Emergency Alert at one level."""

    level = models.PositiveSmallIntegerField()
    start = models.DateTimeField()
    end = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-start"]


class Event(models.Model):
    """A deployment, from the VDI to the release."""

    period = models.ForeignKey(ContractPeriod, models.PROTECT, related_name="events")
    start = models.DateTimeField()
    # When Group 2 was called: `start` for a block, and None if it never was.
    second_start = models.DateTimeField(null=True)
    end = models.DateTimeField(null=True)
    # Whether every QSE's meter data for it has arrived.
    measured = models.BooleanField(default=False)

    class Meta:
        ordering = ["start"]

    def __str__(self) -> str:
        return f"Deployment of {time_label(self.start)}"

    def get_absolute_url(self) -> str:
        return reverse("ers:event", args=[self.pk])

    @property
    def called_as(self) -> str:
        if self.second_start is None:
            return "Group 1 only"
        if self.second_start == self.start:
            return "One block"
        return f"Group 1, then Group 2 at {time_label(self.second_start)}"

    def call(self, participation: Participation) -> Span | None:
        """From the Resource's own VDI to the release, if it was dispatched and released."""
        start = self.start if participation.group == 1 else self.second_start
        spent = participation.depleted_at and participation.depleted_at <= self.start
        return Span(start, self.end) if start and self.end and not spent else None


class Absence(Spanning):
    """A notice of unavailability or, with no `given`, a verified TDSP outage."""

    enrollment = models.ForeignKey(Enrollment, models.PROTECT, related_name="absences")
    given = models.DateField(null=True)


class Trial(Spanning):
    class Kind(models.TextChoices):
        UNANNOUNCED = "unannounced", "Unannounced test"
        SELF = "self", "Self-test"
        REINSTATEMENT = "reinstatement", "Reinstatement test"

    enrollment = models.ForeignKey(Enrollment, models.PROTECT, related_name="trials")
    kind = models.CharField(max_length=15, choices=Kind)
    mw = megawatts()
    base_load = megawatts()
    # Both None until its meter data has arrived.
    factor = optional(9, 6)
    passed = models.BooleanField(null=True)

    class Meta(Spanning.Meta):
        ordering = ["start"]

    @property
    def result(self) -> str:
        return {None: "Awaiting meter data", True: "Passed", False: "Failed"}[self.passed]


class Suspension(models.Model):
    """Of a Resource or, with none, of the QSE itself."""

    class Status(models.TextChoices):
        PROPOSED = "proposed", "Awaiting decision"
        EXCUSED = "excused", "Not suspended"
        IMPOSED = "imposed", "Suspended"
        REQUESTED = "requested", "Reinstatement requested"
        REINSTATED = "reinstated", "Passed its test"

    term = models.ForeignKey(Term, models.PROTECT, related_name="+")
    qse = models.ForeignKey(Company, models.PROTECT, related_name="+")
    enrollment = models.ForeignKey(Enrollment, models.PROTECT, null=True, related_name="+")
    ground = models.CharField(max_length=30)
    finding = models.TextField()
    terms = models.PositiveSmallIntegerField()
    status = models.CharField(max_length=12, choices=Status, default=Status.PROPOSED)
    reason = models.TextField(blank=True)
    recoup = models.BooleanField(default=False)
    first_day = models.DateField(null=True)
    last_day = models.DateField(null=True)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return self.subject

    def get_absolute_url(self) -> str:
        return reverse("ers:suspension", args=[self.pk])

    @property
    def subject(self) -> str:
        return str(self.enrollment or self.qse)


def span_until(start: datetime, end: datetime | None, now: datetime) -> Span:
    return Span(start, end or max(now, start))
