from datetime import date, datetime, timedelta

from django.db import models
from django.db.models import F, Q
from django.db.models.functions import Upper
from django.urls import reverse

from portal.accounts.models import Company
from portal.core.seasons import MONTHS
from portal.core.time import Span, floor_to


class Resource(models.Model):
    class Kind(models.TextChoices):
        GENERATION = "generation", "Generation Resource"
        DISTRIBUTION_GENERATION = "distribution_generation", "Distribution Generation Resource"
        STORAGE = "storage", "Energy Storage Resource"
        LOAD = "load", "Load Resource"
        CONTROLLABLE_LOAD = "controllable_load", "Controllable Load Resource"

    class Fuel(models.TextChoices):
        GAS = "gas", "Natural gas"
        COAL = "coal", "Coal or lignite"
        NUCLEAR = "nuclear"
        WIND = "wind"
        SOLAR = "solar"
        HYDRO = "hydro"
        OTHER = "other", "Other or none"

    class Exclusion(models.TextChoices):
        RMR = "rmr", "Reliability Must-Run Unit"
        SETTLEMENT_ONLY = "settlement_only", "Settlement Only Generator"
        SELF_GENERATOR = "self_generator", "Registered self-generator"

    name = models.CharField(max_length=100)
    kind = models.CharField(max_length=30, choices=Kind)
    fuel = models.CharField(max_length=10, choices=Fuel, default=Fuel.OTHER)
    nameplate_mw = models.DecimalField(max_digits=10, decimal_places=1)
    sgia_executed = models.DateField(null=True)
    commissioned = models.DateField(null=True)
    exclusion = models.CharField(max_length=20, choices=Exclusion, blank=True)
    in_private_network = models.BooleanField(default=False)
    # A Combined Cycle Train's configurations, as telemetry names them.
    units = models.JSONField(default=list)

    class Meta:
        ordering = ["name"]
        constraints = [models.UniqueConstraint(Upper("name"), name="one_resource_a_name")]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("registry:resource", args=[self.pk])

    @property
    def generates(self) -> bool:
        return self.kind in GENERATING

    @property
    def telemetry_names(self) -> list[str]:
        """Its names in the store, which keeps them in capitals."""
        return [name.upper() for name in (self.name, *self.units)]

    # Each of these reads a prefetched list, so that a page of Resources costs no more queries.

    def tenure_on(self, day: date) -> "Tenure | None":
        return next((t for t in self.tenures.all() if t.start <= day < (t.end or date.max)), None)

    def qse_on(self, day: date) -> Company | None:
        tenure = self.tenure_on(day)
        return tenure.qse if tenure else None

    def rating_on(self, season_name: str, day: date) -> "Rating | None":
        dated = [r for r in self.ratings.all() if r.season == season_name and r.effective <= day]
        return max(dated, key=lambda rating: rating.effective, default=None)


GENERATING = (Resource.Kind.GENERATION, Resource.Kind.DISTRIBUTION_GENERATION)


class Tenure(models.Model):
    """Who owns and who represents a Resource, from `start` up to, not including, `end`."""

    resource = models.ForeignKey(Resource, models.PROTECT, related_name="tenures")
    owner = models.ForeignKey(Company, models.PROTECT, related_name="+")
    qse = models.ForeignKey(Company, models.PROTECT, related_name="+")
    start = models.DateField()
    end = models.DateField(null=True)

    class Meta:
        ordering = ["start"]
        constraints = [
            models.CheckConstraint(
                condition=Q(end__gt=F("start")) | Q(end=None), name="tenure_runs_forward"
            ),
            models.UniqueConstraint(
                fields=["resource"], condition=Q(end=None), name="one_open_tenure"
            ),
        ]


class Rating(models.Model):
    """The seasonal net maximum sustainable rating, until a later one takes effect."""

    resource = models.ForeignKey(Resource, models.PROTECT, related_name="ratings")
    season = models.CharField(max_length=10, choices=[(name, name.title()) for name in MONTHS])
    effective = models.DateField()
    mw = models.DecimalField(max_digits=10, decimal_places=1)

    class Meta:
        ordering = ["effective", "pk"]
        constraints = [
            models.UniqueConstraint(fields=["resource", "season", "effective"], name="one_rating"),
            models.CheckConstraint(condition=Q(mw__gt=0), name="rating_is_positive"),
        ]


class Spanning(models.Model):
    start = models.DateTimeField()
    end = models.DateTimeField()

    class Meta:
        abstract = True
        constraints = [
            models.CheckConstraint(
                condition=Q(end__gt=F("start")), name="%(app_label)s_%(class)s_runs_forward"
            )
        ]

    @property
    def span(self) -> Span:
        return Span(self.start, self.end)

    @property
    def last_hour(self) -> datetime:
        return floor_to(self.end - timedelta(microseconds=1))


class ReliabilityContract(Spanning):
    """A span in which this Resource is the one that carries a contracted duty."""

    class Service(models.TextChoices):
        BLACK_START = "black_start", "Black Start Service"
        FFSS = "ffss", "Firm Fuel Supply Service"
        MRA = "mra", "Must-Run Alternative"
        ERCOT_CONTRACT = "ercot_contract", "Capacity contracted by ERCOT"

    resource = models.ForeignKey(Resource, models.PROTECT, related_name="contracts")
    service = models.CharField(max_length=20, choices=Service)
    mw = models.DecimalField(max_digits=12, decimal_places=3)
    # The program record that keeps these rows up to date. Blank if staff entered it.
    source = models.CharField(max_length=100, blank=True, db_index=True)


class Outage(Spanning):
    """A Forced or Maintenance Outage or a Forced Derate, as a QSE reported it."""

    class Type(models.TextChoices):
        FORCED_OUTAGE = "forced_outage", "Forced Outage"
        MAINTENANCE_OUTAGE = "maintenance_outage", "Maintenance Outage"
        FORCED_DERATE = "forced_derate", "Forced Derate"

    resource = models.ForeignKey(Resource, models.PROTECT, related_name="+")
    source = models.CharField(max_length=100, unique=True)
    type = models.CharField(max_length=20, choices=Type)
    planned_end = models.DateTimeField()
    available_mw = models.DecimalField(max_digits=12, decimal_places=3)
    cause = models.CharField(max_length=300)
