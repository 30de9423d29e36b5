"""From the RFP to the award."""

from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.db import models
from django.urls import reverse

from ffss.rules.terms import Edition, Winter
from portal.accounts.models import Company
from portal.core.time import Span, close_of, day_label
from portal.registry.models import Resource
from portal.submissions.models import Submission

EDITIONS = [(Edition.CURRENT.value, "Current Protocols"), (Edition.OF_2023.value, "2023 Protocols")]


def quantity(places: int = 1, **options: Any) -> "models.DecimalField[Decimal, Decimal]":
    return models.DecimalField(max_digits=places + 12, decimal_places=places, **options)


class Rfp(models.Model):
    edition = models.CharField(max_length=10, choices=EDITIONS)
    # November 15, unless it replaces a decertified Resource in mid-season.
    first_day = models.DateField()
    last_season = models.PositiveSmallIntegerField()
    duration_hours = models.PositiveSmallIntegerField()
    budget = quantity(2)
    offer_cap = quantity(2)
    qualify_by = models.DateField()
    offers_by = models.DateField()
    awards_by = models.DateField()
    replaces = models.ForeignKey("Decertification", models.PROTECT, null=True, related_name="rfps")
    issued_at = models.DateTimeField()
    awarded_at = models.DateTimeField(null=True)
    clearing_price = models.DecimalField(max_digits=14, decimal_places=2, null=True)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        if self.replaces_id:
            return f"Replacement RFP from {day_label(self.first_day)}"
        first, *later = self.winters
        return f"RFP for {first}" + (f" to {later[-1]}" if later else "")

    def get_absolute_url(self) -> str:
        return reverse("ffss:rfp", args=[self.pk])

    @property
    def winters(self) -> list[Winter]:
        return [Winter(y) for y in range(Winter.of(self.first_day).year, self.last_season + 1)]

    @property
    def closes(self) -> datetime:
        return close_of(self.offers_by)

    def days_of(self, winter: Winter) -> tuple[date, date]:
        return max(self.first_day, winter.first_day), winter.last_day

    @property
    def hours(self) -> int:
        return sum(len(Span.of_days(*self.days_of(winter)).hours()) for winter in self.winters)


class Qualification(models.Model):
    """A signed qualification form. It counts while its filing is approved."""

    class Path(models.TextChoices):
        DUAL_FUEL = "dual_fuel", "Dual fuel, with the alternative stored on site"
        OWN_STORAGE = "own_storage", "On-site storage, or own gas storage and pipeline"
        CONTRACTED_GAS = "contracted_gas", "Contracted gas storage and firm transportation"

    submission = models.OneToOneField(Submission, models.PROTECT, related_name="+")
    resource = models.ForeignKey(Resource, models.PROTECT, related_name="+")
    season = models.PositiveSmallIntegerField()
    path = models.CharField(max_length=20, choices=Path)
    fuel_source = models.CharField(max_length=100)
    tested_at = models.DateTimeField()
    tested_mw = quantity()
    lsl = quantity()
    heat_rate = quantity(3)
    # What the storage can give, in MMBtu: in all and, for contracted gas, in a day.
    fuel = quantity()
    daily_fuel = models.DecimalField(max_digits=13, decimal_places=1, null=True)
    agreements = models.JSONField(default=list)

    class Meta:
        ordering = ["tested_at", "pk"]

    def get_absolute_url(self) -> str:
        return reverse("submissions:detail", args=[self.submission_id])

    @property
    def winter(self) -> Winter:
        return Winter(self.season)


class Contract(models.Model):
    """An FFSS Qualified Contract, until a material change ends its certification."""

    submission = models.OneToOneField(Submission, models.PROTECT, related_name="+")
    resource = models.ForeignKey(Resource, models.PROTECT, related_name="+")
    name = models.CharField(max_length=100)
    changed_on = models.DateField(null=True)

    def __str__(self) -> str:
        return f"{self.name} ({self.resource})"


class Offer(models.Model):
    submission = models.OneToOneField(Submission, models.PROTECT, related_name="+")
    rfp = models.ForeignKey(Rfp, models.PROTECT, related_name="offers")
    qse = models.ForeignKey(Company, models.PROTECT, related_name="+")
    primary = models.ForeignKey(Resource, models.PROTECT, related_name="+")
    alternates = models.ManyToManyField(Resource, related_name="+")
    mw = quantity()
    price = quantity(2)
    fuel = quantity()
    lsl = quantity()
    tested_mw = quantity()
    emission_hours = models.PositiveIntegerField()
    restock_hours = models.PositiveIntegerField()
    # When its latest version was signed, which breaks a tie in price.
    signed_at = models.DateTimeField()
    left_out = models.TextField(blank=True)
    accepted = models.BooleanField(default=False)

    class Meta:
        ordering = ["price", "signed_at", "pk"]


class Award(models.Model):
    """An accepted offer's obligation in one season."""

    offer = models.ForeignKey(Offer, models.PROTECT, related_name="awards")
    season = models.PositiveSmallIntegerField()
    # Follows the primary's representation, until the season ends.
    qse = models.ForeignKey(Company, models.PROTECT, related_name="+")
    price = quantity(2)
    revoked = models.TextField(blank=True)

    class Meta:
        ordering = ["-season", "pk"]
        constraints = [models.UniqueConstraint(fields=["offer", "season"], name="one_ffss_award")]

    def __str__(self) -> str:
        return f"{self.primary}, {self.winter}"

    def get_absolute_url(self) -> str:
        return reverse("ffss:award", args=[self.pk])

    def plan_url(self, resource: Resource) -> str:
        return reverse("ffss:plan", args=[self.pk, resource.pk])

    @property
    def primary(self) -> Resource:
        return self.offer.primary

    @property
    def resources(self) -> list[Resource]:
        return [self.primary, *self.offer.alternates.all()]

    @property
    def winter(self) -> Winter:
        return Winter(self.season)

    @property
    def edition(self) -> Edition:
        return Edition(self.offer.rfp.edition)

    @property
    def span(self) -> Span:
        return Span.of_days(*self.offer.rfp.days_of(self.winter))

    @property
    def status(self) -> str:
        return "Revoked" if self.revoked else "Awarded"
