from datetime import date
from decimal import Decimal

from django.db import models
from django.db.models import Q
from django.urls import reverse

from oom_disputes.rules.claims import Cost
from oom_disputes.rules.fuel_index import price_label
from oom_disputes.rules.terms import CATEGORIES
from portal.accounts.models import Company
from portal.core.time import day_label, operating_day
from portal.core.workings import Working
from portal.disputes.models import Dispute
from portal.registry.models import Resource, Spanning
from portal.submissions.models import Version


class Profile(models.Model):
    """A Resource's place in the zonal market, until a later profile takes effect."""

    class Zone(models.TextChoices):
        NORTH = "north"
        NORTHEAST = "northeast"
        SOUTH = "south"
        WEST = "west"
        HOUSTON = "houston"

    resource = models.ForeignKey(Resource, models.PROTECT, related_name="+")
    effective = models.DateField()
    zone = models.CharField(max_length=20, choices=Zone)
    # Blank for a Load, which has no generic costs.
    category = models.CharField(max_length=20, choices=CATEGORIES, blank=True)
    # Metered and planned as one, while instructions name its units.
    aggregated = models.BooleanField(default=False)

    class Meta:
        ordering = ["resource__name", "effective"]
        constraints = [
            models.UniqueConstraint(fields=["resource", "effective"], name="one_profile_a_day")
        ]


class Service(models.TextChoices):
    OOMC = "oomc", "OOMC"
    UP = "oome_up", "OOME Up"
    DOWN = "oome_down", "OOME Down"
    ZONAL_UP = "zonal_up", "Zonal OOME Up"
    ZONAL_DOWN = "zonal_down", "Zonal OOME Down"
    LOCAL_UP = "local_up", "Local Balancing Energy Up"
    LOCAL_DOWN = "local_down", "Local Balancing Energy Down"


# The services whose MW make up each quantity of the formulas.
QUANTITIES = {
    "COOMRP": (Service.OOMC,),
    "IOOMUP": (Service.UP, Service.ZONAL_UP),
    "IOOMDN": (Service.DOWN, Service.ZONAL_DOWN),
    "LBEUQ": (Service.LOCAL_UP,),
    "LBEDQ": (Service.LOCAL_DOWN,),
}


class Instruction(Spanning):
    """A Dispatch Instruction. It is never edited: a wrong one is cancelled and recorded again."""

    resource = models.ForeignKey(Resource, models.PROTECT, related_name="+")
    # One of an Aggregated Unit's units.
    unit = models.CharField(max_length=100, blank=True)
    qse = models.ForeignKey(Company, models.PROTECT, related_name="+")
    service = models.CharField(max_length=20, choices=Service)
    # OOMC: the capacity awarded. Otherwise, how far from the Resource Plan.
    mw = models.DecimalField(max_digits=10, decimal_places=3)
    online = models.BooleanField()
    cancelled = models.BooleanField(default=False)

    class Meta(Spanning.Meta):
        ordering = ["-start", "pk"]
        indexes = [models.Index(fields=["start", "end"])]
        constraints = [
            *Spanning.Meta.constraints,
            models.CheckConstraint(condition=Q(mw__gt=0), name="instruction_is_positive"),
        ]

    def __str__(self) -> str:
        return f"{self.get_service_display()}, {self.unit or self.resource}, {self.span}"

    def get_absolute_url(self) -> str:
        return reverse("oom:instruction", args=[self.pk])

    @property
    def first_day(self) -> date:
        return operating_day(self.start)

    @property
    def last_day(self) -> date:
        return operating_day(self.last_hour)

    @property
    def quantity_name(self) -> str:
        return next(name for name, services in QUANTITIES.items() if self.service in services)

    @property
    def status(self) -> str:
        return "Cancelled" if self.cancelled else "Issued"


class Claim(Spanning):
    """What a cost claim adds to its dispute. Its span is the instruction's, or the wind month."""

    class Kind(models.TextChoices):
        OOMC = "oomc", "OOMC"
        UP = "oome_up", "OOME Up"
        LOAD = "load", "OOME Up by a Load"
        WIND = "wind", "Wind curtailment"

    dispute = models.OneToOneField(Dispute, models.PROTECT, related_name="oom_claim")
    kind = models.CharField(max_length=10, choices=Kind)
    resource = models.ForeignKey(Resource, models.PROTECT, related_name="+")
    qse = models.ForeignKey(Company, models.PROTECT, related_name="+")
    instruction = models.ForeignKey(Instruction, models.PROTECT, null=True, related_name="claims")
    # The last instructed Operating Day. Its statements pay the claim.
    day = models.DateField(db_index=True)
    restart_hours = models.DecimalField(max_digits=11, decimal_places=2, default=Decimal(0))
    presenter = models.CharField(max_length=200, blank=True)
    protocol_language = models.TextField(blank=True)

    # Wind: each hour's start, with the MWh that the wind allowed beyond what was produced.
    spare_wind = models.JSONField(default=dict)
    # Wind: what the Reviewer found to be overpaid, besides what `spare_wind` shows.
    further_excess = models.DecimalField(max_digits=15, decimal_places=2, default=Decimal(0))
    certified_version = models.ForeignKey(Version, models.PROTECT, null=True, related_name="+")

    class Meta(Spanning.Meta):
        ordering = ["-pk"]

    def get_absolute_url(self) -> str:
        return reverse("oom:claim", args=[self.pk])

    @property
    def first_day(self) -> date:
        return operating_day(self.start)

    @property
    def awaits_certification(self) -> bool:
        """An amendment is new matter, so the owner certifies again."""
        return (
            self.kind == self.Kind.WIND
            and self.certified_version_id != self.dispute.submission.current_id
        )


class BoardSession(models.Model):
    """The Executive Session of a regular Board meeting."""

    day = models.DateField(unique=True)

    class Meta:
        ordering = ["day"]

    def __str__(self) -> str:
        return day_label(self.day)


class CostLine(models.Model):
    class State(models.TextChoices):
        BEFORE_BOARD = "before_board", "Awaiting the Board"
        IN_REVIEW = "in_review", "Awaiting review"
        ASKED = "asked", "Documents requested"
        ACCEPTED = "accepted"
        REDUCED = "reduced"
        REFUSED = "refused"

    claim = models.ForeignKey(Claim, models.PROTECT, related_name="lines")
    category = models.CharField(max_length=30)
    label = models.CharField(max_length=200)
    amount = models.DecimalField(max_digits=15, decimal_places=2)
    # The QSE's reference to its attachments. Blank if it has none.
    documents = models.CharField(max_length=300, blank=True)
    fuel_price = models.DecimalField(max_digits=13, decimal_places=4, null=True)
    worksheet = models.JSONField(null=True)
    state = models.CharField(max_length=20, choices=State)
    # What the Reviewer verified, or the most that the Board approved.
    allowed = models.DecimalField(max_digits=15, decimal_places=2, null=True)
    comment = models.TextField(blank=True)
    decided_at_session = models.ForeignKey(
        BoardSession, models.PROTECT, null=True, related_name="lines"
    )

    class Meta:
        ordering = ["pk"]
        constraints = [
            models.CheckConstraint(
                condition=Q(allowed=None) | Q(allowed__gte=0, allowed__lte=models.F("amount")),
                name="allowed_is_within_the_claim",
            )
        ]

    @property
    def is_open(self) -> bool:
        return self.state in OPEN

    @property
    def is_locked(self) -> bool:
        """Someone has decided on it, so an amendment must keep it."""
        return not self.is_open or self.decided_at_session_id is not None

    @property
    def identity(self) -> tuple[str, Decimal, Decimal | None]:
        """What makes it the same line in an amendment."""
        # Fuel is the worksheet's result, which moves when a later run corrects the meter.
        size = self.working.leaves()["Share at this price"] if self.working else self.amount
        return (self.label, size, self.fuel_price)

    @property
    def price_label(self) -> str:
        return price_label(self.fuel_price) if self.fuel_price else ""

    @property
    def cost(self) -> Cost:
        amount = self.amount if self.allowed is None else self.allowed
        ordinary = self.state != self.State.BEFORE_BOARD
        return Cost(self.category, amount, bool(self.documents), ordinary, self.fuel_price)

    @property
    def working(self) -> Working | None:
        return Working.from_json(self.worksheet) if self.worksheet else None


WITH_REVIEWER = (CostLine.State.IN_REVIEW, CostLine.State.ASKED)
OPEN = (CostLine.State.BEFORE_BOARD, *WITH_REVIEWER)
VERIFIED = (CostLine.State.ACCEPTED, CostLine.State.REDUCED)


class Revision(models.Model):
    """The Protocol Revision Request that a QSE owes once the Board has approved its cost."""

    line = models.OneToOneField(CostLine, models.PROTECT, related_name="revision")
    due = models.DateField()
    number = models.CharField(max_length=30, blank=True)
    adopted_from = models.DateField(null=True)
    # The category that adoption made an ordinary one, and what the Protocols call it.
    category = models.CharField(max_length=30, blank=True)
    name = models.CharField(max_length=100, blank=True)

    class Meta:
        ordering = ["-pk"]

    def get_absolute_url(self) -> str:
        return reverse("oom:revision", args=[self.pk])

    @property
    def status(self) -> str:
        return "Adopted" if self.adopted_from else "Filed" if self.number else "Awaiting filing"
