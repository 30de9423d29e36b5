from collections import defaultdict
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING, Any

from django.conf import settings
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.db.models import Q
from django.urls import reverse

from portal import programs
from portal.accounts.models import Company
from portal.core.time import day_label, start_label
from portal.core.workings import Working
from portal.marketdata.store import Mark
from portal.mis.models import Posting
from portal.system.models import Job

if TYPE_CHECKING:
    from portal.settlement.settler import ChargeType, Period, Settler


def settlers() -> dict[str, "Settler"]:
    return {program.key: program.settler for program in programs.installed() if program.settler}


def _money() -> "models.DecimalField[Decimal, Decimal]":
    return models.DecimalField(max_digits=15, decimal_places=2, default=Decimal(0))


class RunType(models.TextChoices):
    INITIAL = "initial"
    FINAL = "final"
    TRUE_UP = "true_up", "True-Up"
    RESETTLEMENT = "resettlement"


class Run(models.Model):
    class State(models.TextChoices):
        CALCULATING = "calculating"
        MISSING_INPUTS = "missing_inputs", "Missing inputs"
        DRAFT = "draft"
        APPROVED = "approved"
        DISCARDED = "discarded"

    program = models.CharField(max_length=30)
    period_key = models.CharField(max_length=60)
    period_label = models.CharField(max_length=100)
    first_day = models.DateField()
    last_day = models.DateField()
    type = models.CharField(max_length=20, choices=RunType)
    # Counts a period's Resettlements, of which there may be many.
    number = models.PositiveSmallIntegerField(default=1)
    previous = models.ForeignKey("self", models.PROTECT, null=True, related_name="+")
    state = models.CharField(max_length=20, choices=State, default=State.CALCULATING)
    missing = models.JSONField(default=list)
    # Whatever the program needs again at approval, such as the hours that it found.
    findings = models.JSONField(default=dict)
    # The parameters and the state of the store that it read, for its statements' bundles.
    snapshot = models.JSONField(default=dict)
    reason = models.TextField(blank=True)
    job = models.ForeignKey(Job, models.PROTECT, null=True, related_name="+")
    # None if the portal started it.
    started_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+"
    )
    started_at = models.DateTimeField()
    approved_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+"
    )
    approved_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-pk"]
        constraints = [
            models.UniqueConstraint(
                fields=["program", "period_key"],
                condition=Q(state__in=["calculating", "draft"]),
                name="one_open_run_a_period",
            ),
            models.UniqueConstraint(
                fields=["program", "period_key", "type", "number"],
                condition=Q(state="approved"),
                name="each_run_is_billed_once",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.program_name}, {self.label}"

    def get_absolute_url(self) -> str:
        return reverse("settlement:run", args=[self.pk])

    @property
    def settler(self) -> "Settler":
        return settlers()[self.program]

    @property
    def period(self) -> "Period":
        from portal.settlement.settler import Period

        return Period(self.period_key, self.period_label, self.first_day, self.last_day)

    @cached_property
    def kept(self) -> dict[int, dict[str, Any]]:
        """While it calculates: what the program wants in `KeptFacts`, by the key of its QSE."""
        return defaultdict(dict)

    @property
    def data_mark(self) -> Mark | None:
        taken = self.snapshot
        return Mark(taken["last_batch"], datetime.fromisoformat(taken["at"])) if taken else None

    @property
    def due_on(self) -> date | None:
        """The day set for statements of its type. A Resettlement has none."""
        scheduled = self.type in self.settler.scheduled_runs
        return self.settler.due(self.period, RunType(self.type)) if scheduled else None

    @property
    def program_name(self) -> str:
        return programs.name_of(self.program)

    @property
    def type_label(self) -> str:
        return self.get_type_display() + (f" {self.number}" if self.number > 1 else "")

    @property
    def label(self) -> str:
        return f"{self.period_label} {self.type_label}"


class Statement(models.Model):
    run = models.ForeignKey(Run, models.CASCADE, related_name="statements")
    qse = models.ForeignKey(Company, models.PROTECT, related_name="+")
    amount = _money()
    # The difference from the run before: what changes hands now.
    billed = _money()
    # Noted as the lines are written, so that no page reads them all. By Charge Type's code:
    # [lines, amount, billed].
    totals = models.JSONField(default=dict, encoder=DjangoJSONEncoder)
    names_resources = models.BooleanField(default=False)
    has_details = models.BooleanField(default=False)
    posting = models.OneToOneField(Posting, models.PROTECT, null=True, related_name="+")

    class Meta:
        ordering = ["-run_id", "qse__name"]
        constraints = [models.UniqueConstraint(fields=["run", "qse"], name="one_statement_a_qse")]

    def __str__(self) -> str:
        return f"{self.run} statement"

    def get_absolute_url(self) -> str:
        return reverse("settlement:statement", args=[self.pk])

    def add(self, line: "Line") -> None:
        """Count a new line in the totals."""
        count, amount, billed = self.totals.get(line.charge_code, (0, 0, 0))
        self.totals[line.charge_code] = (count + 1, amount + line.amount, billed + line.billed)
        self.amount += line.amount
        self.billed += line.billed
        self.names_resources |= bool(line.resource)
        self.has_details |= bool(line.detail)


class KeptFacts(models.Model):
    """The QSE's own records as the run read them, for the statement's bundle."""

    statement = models.OneToOneField(Statement, models.CASCADE, related_name="+")
    facts = models.JSONField()


class Line(models.Model):
    statement = models.ForeignKey(Statement, models.CASCADE, related_name="lines", db_index=False)
    # The same in every run of the period, so that a later run finds the line that it corrects.
    key = models.CharField(max_length=250)
    charge_code = models.CharField(max_length=20)
    operating_day = models.DateField()
    # The hour or interval, unless the line covers the whole period.
    start = models.DateTimeField(null=True)
    resource = models.CharField(max_length=100, blank=True)
    detail = models.CharField(max_length=100, blank=True)
    quantity = models.DecimalField(max_digits=15, decimal_places=3, null=True)
    amount = _money()
    billed = _money()
    workings = models.JSONField()
    # [name, before, after] for each input that differs from the run before.
    moved = models.JSONField(default=list)

    class Meta:
        ordering = ["pk"]
        indexes = [models.Index(fields=["statement", "id"], name="lines_in_order")]
        constraints = [models.UniqueConstraint(fields=["statement", "key"], name="one_line_a_key")]

    def __str__(self) -> str:
        when = start_label(self.start) if self.start else day_label(self.operating_day)
        return ", ".join(filter(None, (self.charge_code, self.resource, when, self.detail)))

    def get_absolute_url(self) -> str:
        return reverse("settlement:line", args=[self.pk])

    @property
    def charge_type(self) -> "ChargeType":
        return self.statement.run.settler.charge_type(self.charge_code)

    @property
    def dispute_url(self) -> str:
        return f"{self.statement.run.settler.dispute_url}?line={self.pk}"

    @property
    def working(self) -> Working:
        return Working.from_json(self.workings)
