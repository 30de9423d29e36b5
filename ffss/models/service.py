"""What happens during a season."""

from datetime import datetime
from decimal import Decimal

from django.db import models
from django.urls import reverse

from ffss.models.procurement import Award
from ffss.rules import clawbacks
from portal.core.time import Span, time_label
from portal.disputes.models import Dispute
from portal.registry.models import Resource, Spanning

# Whether the Resource is available, and its HSL.
PlanHour = tuple[bool, Decimal]


def _average() -> "models.DecimalField[Decimal | None, Decimal | None]":
    return models.DecimalField(max_digits=13, decimal_places=1, null=True)


class PlanDay(models.Model):
    """One Operating Day of a Resource's Availability Plan."""

    resource = models.ForeignKey(Resource, models.PROTECT, related_name="+")
    day = models.DateField()
    # [available, HSL as text] for each of the day's hours, in order.
    hours = models.JSONField()
    late = models.BooleanField(default=False)

    class Meta:
        ordering = ["day"]
        constraints = [models.UniqueConstraint(fields=["resource", "day"], name="one_plan_a_day")]

    @property
    def by_hour(self) -> dict[datetime, PlanHour]:
        starts = Span.of_days(self.day).hours()
        return {s: (on, Decimal(hsl)) for s, (on, hsl) in zip(starts, self.hours, strict=True)}


class Watch(Spanning):
    """A Watch for winter weather. Until it is over, `end` is the expected end."""

    note = models.CharField(max_length=300)
    cancelled = models.BooleanField(default=False)

    def __str__(self) -> str:
        return f"Watch for winter weather from {time_label(self.start)}"


class Deployment(models.Model):
    class Status(models.TextChoices):
        REQUESTED = "requested"
        DENIED = "denied"
        DEPLOYED = "deployed"
        RECALLED = "recalled", "Awaiting its outcome"
        CLOSED = "closed"

    class Reason(models.TextChoices):
        CURTAILMENT = "curtailment", "Natural gas curtailment"
        PRESSURE = "pressure", "Low pipeline pressure"
        DISRUPTION = "disruption", "Another fuel supply disruption"

    class Outcome(models.TextChoices):
        RAN = "ran", "Ran on reserved fuel"
        FAILED = "failed", "Failed to come or stay On-Line"

    class Cause(models.TextChoices):
        FUEL = "fuel", "Fuel-related"
        OTHER = "other", "Not fuel-related"
        TRANSMISSION = "transmission", "Transmission outage or limitation"

    award = models.ForeignKey(Award, models.PROTECT, related_name="deployments")
    resource = models.ForeignKey(Resource, models.PROTECT, related_name="+")
    status = models.CharField(max_length=10, choices=Status)
    reason = models.CharField(max_length=20, choices=Reason)
    evidence = models.TextField()
    limitations = models.TextField(blank=True)
    start = models.DateTimeField()
    end = models.DateTimeField(null=True)
    ruc_start = models.DateTimeField(null=True)
    ruc_end = models.DateTimeField(null=True)
    outcome = models.CharField(max_length=10, choices=Outcome, blank=True)
    cause = models.CharField(max_length=20, choices=Cause, blank=True)
    average_hsl = _average()
    average_instructed = _average()
    average_generation = _average()

    class Meta:
        ordering = ["start", "pk"]

    def __str__(self) -> str:
        return f"{self.resource} from {time_label(self.start)}"

    def get_absolute_url(self) -> str:
        return reverse("ffss:deployment", args=[self.pk])

    @property
    def span(self) -> Span:
        """Until it is recalled, it runs to the end of the season."""
        return Span(self.start, self.end or self.award.span.end)

    @property
    def instructed(self) -> bool:
        return self.status in INSTRUCTED

    @property
    def cancelled_ruc_hours(self) -> list[datetime]:
        if not (self.ruc_start and self.ruc_end and self.instructed):
            return []
        both = self.span.overlap(Span(self.ruc_start, self.ruc_end))
        return both.hours() if both else []

    @property
    def facts(self) -> clawbacks.Deployment:
        averages = self.average_hsl, self.average_instructed, self.average_generation
        failed = self.outcome == self.Outcome.FAILED
        return clawbacks.Deployment(self.span, failed, self.cause, *averages)


INSTRUCTED = (Deployment.Status.DEPLOYED, Deployment.Status.RECALLED, Deployment.Status.CLOSED)


class FuelClaim(models.Model):
    """Ties a dispute to the deployment whose fuel it claims. What is granted stays with it."""

    dispute = models.OneToOneField(Dispute, models.PROTECT, related_name="ffss_claim")
    deployment = models.ForeignKey(Deployment, models.PROTECT, related_name="claims")


class Notice(models.Model):
    """Something told to, or asked of, the control room."""

    class Kind(models.TextChoices):
        UNAVAILABLE = "unavailable", "Unavailability"
        SWITCH = "switch", "Switch to an alternate"
        FUEL_WARNING = "fuel_warning", "Warning of fuel exhaustion"
        EMISSION_WARNING = "emission_warning", "Warning of emission exhaustion"
        FUEL_EXHAUSTED = "fuel_exhausted", "Fuel exhausted"
        EMISSIONS_EXHAUSTED = "emissions_exhausted", "Emission hours exhausted"
        REDUCED = "reduced", "Reduced capability"
        MAINTENANCE = "maintenance", "Critical maintenance"
        RESTOCKING = "restocking", "Restocking"

    class Status(models.TextChoices):
        RECEIVED = "received"
        REQUESTED = "requested", "Awaiting ERCOT"
        APPROVED = "approved"
        ORDERED = "ordered"
        DENIED = "denied"
        CANCELLED = "cancelled"

    award = models.ForeignKey(Award, models.PROTECT, related_name="notices")
    resource = models.ForeignKey(Resource, models.PROTECT, related_name="+")
    deployment = models.ForeignKey(Deployment, models.PROTECT, null=True, related_name="notices")
    kind = models.CharField(max_length=20, choices=Kind)
    status = models.CharField(max_length=10, choices=Status)
    start = models.DateTimeField()
    # The same as `start` for a notice about one moment.
    end = models.DateTimeField()
    text = models.TextField(blank=True)
    # An unavailability that ERCOT has found to be caused by the transmission system.
    transmission = models.BooleanField(default=False)
    received_at = models.DateTimeField()
    late = models.BooleanField(default=False)

    class Meta:
        ordering = ["start", "pk"]

    def __str__(self) -> str:
        return f"{self.get_kind_display()}: {self.resource}, {self.when}"

    def get_absolute_url(self) -> str:
        return reverse("ffss:notice", args=[self.pk])

    @property
    def span(self) -> Span:
        return Span(self.start, self.end)

    @property
    def when(self) -> str:
        return time_label(self.start) if self.start == self.end else str(self.span)

    @property
    def stands(self) -> bool:
        return self.status in (self.Status.RECEIVED, self.Status.APPROVED, self.Status.ORDERED)


class Flag(models.Model):
    """A ground for decertification that the portal has found, for a Reviewer to decide."""

    class Ground(models.TextChoices):
        FAILED_DEPLOYMENTS = "failed_deployments", "Repeated failures to come or stay On-Line"
        LOW_GENERATION = "low_generation", "Repeated failures to generate as instructed"
        LOW_AVAILABILITY = "low_availability", "Low availability"
        MATERIAL_CHANGE = "material_change", "Material change"

    class Status(models.TextChoices):
        OPEN = "open", "Awaiting a Reviewer"
        DECERTIFIED = "decertified"
        DISMISSED = "dismissed", "Closed with no action"

    award = models.ForeignKey(Award, models.PROTECT, related_name="flags")
    resource = models.ForeignKey(Resource, models.PROTECT, related_name="+")
    ground = models.CharField(max_length=20, choices=Ground)
    # Names the evidence, so that a decided flag is raised again only by new evidence.
    key = models.CharField(max_length=100)
    detail = models.TextField()
    status = models.CharField(max_length=20, choices=Status, default=Status.OPEN)

    class Meta:
        ordering = ["-pk"]
        constraints = [models.UniqueConstraint(fields=["award", "key"], name="one_flag_a_finding")]

    def get_absolute_url(self) -> str:
        return reverse("ffss:standing", args=[self.award_id])


class Decertification(models.Model):
    award = models.ForeignKey(Award, models.PROTECT, related_name="decertifications")
    resource = models.ForeignKey(Resource, models.PROTECT, related_name="+")
    start = models.DateTimeField()
    reason = models.TextField()
    successor = models.ForeignKey(Resource, models.PROTECT, null=True, related_name="+")
    successor_from = models.DateTimeField(null=True)
    plan_agreed = models.BooleanField(default=False)
    # Another Resource has been awarded its capacity.
    replaced = models.BooleanField(default=False)
    recertified_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["start", "pk"]

    def __str__(self) -> str:
        return f"{self.resource}, decertified from {time_label(self.start)}"

    def get_absolute_url(self) -> str:
        return reverse("ffss:standing", args=[self.award_id])

    def holds_at(self, time: datetime) -> bool:
        return self.start <= time and not (self.recertified_at and self.recertified_at <= time)
