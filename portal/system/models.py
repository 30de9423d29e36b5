from datetime import timedelta

from django.conf import settings
from django.db import models

from portal import programs

_AREAS = {"marketdata": "Uploads", "mis": "MIS"}


class DemoClock(models.Model):
    """The one row that says how far the demo's clock is from the real one."""

    offset = models.DurationField(default=timedelta)
    # Fictional market data exists for the days before this one.
    fed_until = models.DateField(null=True)


class Job(models.Model):
    """Work that was accepted. It is written in the transaction that accepts it."""

    class State(models.TextChoices):
        WAITING = "waiting"
        DONE = "done"
        FAILED = "failed"

    name = models.CharField(max_length=100)
    key = models.CharField(max_length=400, unique=True)
    arguments = models.JSONField(default=dict)
    run_at = models.DateTimeField(help_text="Market time")
    state = models.CharField(max_length=10, choices=State, default=State.WAITING)
    attempts = models.PositiveSmallIntegerField(default=0)
    held_until = models.DateTimeField(null=True, help_text="Real time: a lease, or a retry's wait")
    percent = models.PositiveSmallIntegerField(default=0)
    step = models.CharField(max_length=200, blank=True)
    error = models.CharField(max_length=200, blank=True)

    class Meta:
        indexes = [models.Index(fields=["state", "run_at"])]

    @property
    def label(self) -> str:
        area, _, action = self.name.partition(".")
        named = _AREAS.get(area) or dict(programs.choices()).get(area) or area.capitalize()
        return f"{named}: {action.replace('_', ' ').replace('sagc', 'SAGC')}"


class Heartbeat(models.Model):
    """The last sweep that a machine took. It proves beat, the queue and a worker together."""

    machine = models.CharField(max_length=255, unique=True)
    at = models.DateTimeField(help_text="Real time")


class HolidayChange(models.Model):
    """A staff edit to the standard holidays, which exist for every year without being stored."""

    day = models.DateField(unique=True)
    name = models.CharField(max_length=100, blank=True)
    is_holiday = models.BooleanField()


class ParameterValue(models.Model):
    key = models.CharField(max_length=100)
    effective = models.DateField()
    value = models.DecimalField(max_digits=19, decimal_places=6)
    citation = models.CharField(max_length=300)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["key", "effective"], name="one_value_a_day")]


class AuditEvent(models.Model):
    at = models.DateTimeField()
    name = models.CharField(max_length=100)
    summary = models.TextField()
    # What the actor wrote: a question, an answer or a reason.
    comment = models.TextField(blank=True)
    actor = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    # The company whose record this is. With none, only staff see the event.
    company = models.ForeignKey("accounts.Company", models.PROTECT, null=True, related_name="+")
    target = models.CharField(max_length=100, blank=True, db_index=True)
    sealed_until = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-pk"]


class AuditSeal(models.Model):
    """A link of the audit trail's hash chain."""

    number = models.PositiveBigIntegerField(primary_key=True)
    event = models.OneToOneField(AuditEvent, models.PROTECT, related_name="seal")
    digest = models.CharField(max_length=64)
