from decimal import Decimal

from django.conf import settings
from django.db import models
from django.db.models import F, Q
from django.urls import reverse

from firming.rules.sagc import capacity_to_provide
from portal.accounts.models import Company
from portal.core.money import plain
from portal.core.seasons import Season
from portal.core.workings import Working
from portal.registry.models import Resource, Spanning
from portal.submissions.models import Submission
from portal.system.models import Job


class Seasonal(models.Model):
    season_key = models.CharField(max_length=12, db_index=True)

    class Meta:
        abstract = True

    @property
    def season(self) -> Season:
        return Season.parse(self.season_key)


class Attestation(models.Model):
    """A submitted Form V. It counts once its filing is approved."""

    submission = models.OneToOneField(Submission, models.PROTECT, related_name="+")
    resource = models.ForeignKey(Resource, models.PROTECT, related_name="attestations")


class ChangeNotice(models.Model):
    """A Notice of Change. It counts unless its filing is rejected or withdrawn."""

    submission = models.OneToOneField(Submission, models.PROTECT, related_name="+")
    attestation = models.ForeignKey(Attestation, models.PROTECT, related_name="notices")
    changed_on = models.DateField()


class Baseline(Seasonal):
    """A season's Baseline Period as posted. A later EUE table does not move it."""

    hours = models.JSONField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["season_key"], name="one_baseline")]


class Capability(Seasonal):
    """A Resource's SAGC for a season."""

    resource = models.ForeignKey(Resource, models.PROTECT, related_name="capabilities")
    # None where there is no history, until an Analyst enters a value.
    mw = models.DecimalField(max_digits=10, decimal_places=1, null=True)
    rating = models.DecimalField(max_digits=10, decimal_places=1)
    intervals = models.PositiveIntegerField()
    coverage = models.DecimalField(max_digits=7, decimal_places=6)
    workings = models.JSONField(null=True)

    class Meta:
        ordering = ["resource__name"]
        constraints = [models.UniqueConstraint(fields=["resource", "season_key"], name="one_sagc")]

    def get_absolute_url(self) -> str:
        return reverse("firming:capability", args=[self.pk])

    @property
    def working(self) -> Working | None:
        return Working.from_json(self.workings) if self.workings else None

    @property
    def basis(self) -> str:
        return (
            "Telemetry"
            if self.intervals
            else "Needs a value"
            if self.mw is None
            else "Entered by ERCOT"
        )

    @property
    def to_provide(self) -> Decimal | None:
        return None if self.mw is None else capacity_to_provide(self.rating, self.mw)


class Transfer(Seasonal, Spanning):
    class Status(models.TextChoices):
        UNCONFIRMED = "unconfirmed"
        CONFIRMED = "confirmed"
        REJECTED = "rejected"
        DELETED = "deleted"
        INVALID = "invalid"
        LAPSED = "lapsed"

    buyer = models.ForeignKey(Resource, models.PROTECT, related_name="+")
    seller = models.ForeignKey(Resource, models.PROTECT, related_name="+")
    buying_qse = models.ForeignKey(Company, models.PROTECT, related_name="+")
    selling_qse = models.ForeignKey(Company, models.PROTECT, related_name="+")
    mw = models.DecimalField(max_digits=10, decimal_places=1)
    status = models.CharField(max_length=12, choices=Status, default=Status.UNCONFIRMED)
    reported_by = models.ForeignKey(Company, models.PROTECT, related_name="+")
    # Counts edits, so that nobody confirms terms that they have not seen.
    revision = models.PositiveIntegerField(default=1)

    class Meta(Spanning.Meta):
        ordering = ["-pk"]
        constraints = [
            *Spanning.Meta.constraints,
            models.CheckConstraint(condition=Q(mw__gte=1), name="transfer_is_at_least_1_mw"),
            models.CheckConstraint(condition=~Q(buyer=F("seller")), name="transfer_has_two_sides"),
        ]

    def __str__(self) -> str:
        return f"{self.buyer} buys {plain(self.mw)} MW from {self.seller}"

    def get_absolute_url(self) -> str:
        return reverse("firming:transfer", args=[self.pk])

    @property
    def reference(self) -> str:
        return f"GFT-{self.pk:05}"

    @property
    def qses(self) -> list[Company]:
        return sorted({self.buying_qse, self.selling_qse})

    @property
    def counterparty(self) -> Company:
        return self.selling_qse if self.reported_by == self.buying_qse else self.buying_qse


class Exemption(Spanning):
    class Cause(models.TextChoices):
        PLANNED_OUTAGE = "planned_outage", "Approved Planned Outage"
        OPPORTUNITY_OUTAGE = "opportunity_outage", "Approved Opportunity Outage"
        DERATE = "derate", "Approved derate"
        TRANSMISSION = "transmission", "Transmission Outage"
        ENVIRONMENTAL = "environmental", "Environmental compliance"
        SWITCHABLE = "switchable", "Committed to a neighboring market"

    resource = models.ForeignKey(Resource, models.PROTECT, related_name="+")
    cause = models.CharField(max_length=20, choices=Cause)
    evidence = models.TextField()
    # The QSE's request, unless staff recorded it from ERCOT's own records.
    submission = models.OneToOneField(Submission, models.PROTECT, null=True, related_name="+")
    revoked = models.BooleanField(default=False)

    def get_absolute_url(self) -> str:
        return reverse("firming:exemption", args=[self.pk])

    @property
    def status(self) -> str:
        return "Revoked" if self.revoked else "Granted"


class MarketSuspension(Spanning):
    reason = models.TextField()


class Study(Seasonal):
    """A private what-if. It posts nothing."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    # Whom the person was acting for, whose data the study may hold.
    company = models.ForeignKey(Company, models.PROTECT, null=True, related_name="+")
    name = models.CharField(max_length=100)
    offer_cap = models.DecimalField(max_digits=11, decimal_places=2)
    # Counts changes. The result is current when it was reached for this revision.
    revision = models.PositiveIntegerField(default=0)
    result = models.JSONField(default=dict)
    job = models.ForeignKey(Job, models.PROTECT, null=True, related_name="+")

    class Meta:
        ordering = ["-pk"]

    def get_absolute_url(self) -> str:
        return reverse("firming:study", args=[self.pk])

    @property
    def scope(self) -> str:
        return f"study-{self.pk}"

    @property
    def is_current(self) -> bool:
        return bool(self.result.get("revision") == self.revision)


class StudyResource(models.Model):
    study = models.ForeignKey(Study, models.CASCADE, related_name="resources")
    name = models.CharField(max_length=100)
    owner = models.CharField(max_length=200, blank=True)
    # Set where the telemetry comes from the market's store, not from the study's own files.
    registered = models.ForeignKey(Resource, models.PROTECT, null=True, related_name="+")
    obligated = models.BooleanField(default=True)
    rating = models.DecimalField(max_digits=10, decimal_places=1, null=True)
    typed_sagc = models.DecimalField(max_digits=10, decimal_places=1, null=True)
    # The results.
    sagc = models.DecimalField(max_digits=10, decimal_places=1, null=True)
    penalty = models.DecimalField(max_digits=19, decimal_places=2, null=True)
    incentive = models.DecimalField(max_digits=19, decimal_places=2, null=True)
    # [heading, working] pairs.
    workings = models.JSONField(default=list)

    class Meta:
        ordering = ["name"]
        constraints = [models.UniqueConstraint(fields=["study", "name"], name="one_name_a_study")]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("firming:study-resource", args=[self.study_id, self.pk])


class StudyTransfer(Spanning):
    study = models.ForeignKey(Study, models.CASCADE, related_name="transfers")
    buyer = models.ForeignKey(StudyResource, models.CASCADE, related_name="+")
    seller = models.ForeignKey(StudyResource, models.CASCADE, related_name="+")
    mw = models.DecimalField(max_digits=10, decimal_places=1)
