"""Before a term: its RFP, its Resources and their offers."""

from decimal import Decimal
from itertools import groupby

from django.db import models
from django.db.models.functions import Upper
from django.urls import reverse

from ers.models.fields import Dated, megawatts, optional
from ers.rules.terms import Block, Days, Method
from portal.accounts.models import Company
from portal.submissions.models import Submission


class Term(Dated):
    """A Standard Contracting Term, with its Request for Proposals."""

    class State(models.TextChoices):
        DRAFT = "draft"
        ISSUED = "issued"
        AWARDED = "awarded"

    state = models.CharField(max_length=10, choices=State, default=State.DRAFT)
    closes_at = models.DateTimeField()
    award_by = models.DateField()
    awarded_on = models.DateField(null=True)
    reported_on = models.DateField(null=True)

    class Meta(Dated.Meta):
        ordering = ["-first_day"]

    def __str__(self) -> str:
        return f"{self.first_day:%b %Y} to {self.last_day:%b %Y}"

    def get_absolute_url(self) -> str:
        return reverse("ers:term", args=[self.pk])

    @property
    def blocks(self) -> list[Block]:
        return [Block(one.name, Days(one.days), one.endings) for one in self.time_periods.all()]


class TimePeriod(models.Model):
    DAYS = {"business": "Business Days", "other": "Weekends and holidays", "all": "Every day"}

    term = models.ForeignKey(Term, models.CASCADE, related_name="time_periods")
    name = models.CharField(max_length=20)
    days = models.CharField(max_length=10, choices=DAYS)
    # With none, it has the hours that no other Time Period has.
    endings = models.JSONField(default=list)
    mw_limit = optional(12, 3)
    cost_limit = optional(15, 2)

    class Meta:
        ordering = ["pk"]
        constraints = [
            models.UniqueConstraint("term", Upper("name"), name="one_time_period_a_name")
        ]

    def __str__(self) -> str:
        return self.name

    @property
    def endings_label(self) -> str:
        runs = groupby(enumerate(self.endings), key=lambda pair: pair[1] - pair[0])
        ends = ([ending for _, ending in run] for _, run in runs)
        return ", ".join("-".join(map(str, sorted({run[0], run[-1]}))) for run in ends)


# More than this are identified by workbook.
MOST_SITES_BY_FORM = 100


class BaselineType(models.TextChoices):
    MIDDLE = "middle", "Middle 8-of-10"
    MATCHING = "matching", "Matching Day Pair"
    REGRESSION = "regression", "Regression"
    ALTERNATE = "alternate", "Alternate baseline"


class Enrollment(models.Model):
    """An ERS Resource as its QSE identified it for one term. Its name carries it across terms."""

    class Kind(models.TextChoices):
        LOAD = "load", "Load"
        GENERATOR = "generator", "Generator"

    term = models.ForeignKey(Term, models.PROTECT, related_name="enrollments")
    qse = models.ForeignKey(Company, models.PROTECT, related_name="+")
    name = models.CharField(max_length=60)
    kind = models.CharField(max_length=10, choices=Kind)
    owner = models.CharField(max_length=200)
    # Follows the review until someone has chosen it. Blank for a Generator.
    baseline = models.CharField(max_length=12, choices=BaselineType, blank=True)
    baseline_chosen = models.BooleanField(default=False)
    # A reassignment that waits for the QSE's consent.
    proposed_baseline = models.CharField(max_length=12, choices=BaselineType, blank=True)
    # A more accurate default baseline, on which a Reviewer has its events judged.
    judged_on = models.CharField(max_length=12, choices=BaselineType, blank=True)
    review = models.JSONField(default=dict)
    approved = models.BooleanField(default=False)
    dually_committed = models.BooleanField(default=False)
    # The release of the latest deployment in which it met its obligation.
    last_success = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-term_id", "name"]
        constraints = [models.UniqueConstraint(fields=["term", "qse", "name"], name="one_ers_name")]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("ers:resource", args=[self.pk])

    @property
    def method(self) -> Method:
        if self.kind == self.Kind.GENERATOR:
            return Method.GENERATOR
        return Method.ALTERNATE if self.baseline == BaselineType.ALTERNATE else Method.DEFAULT

    @property
    def event_method(self) -> Method:
        return Method.DEFAULT if self.judged_on else self.method

    @property
    def event_baseline(self) -> str:
        return self.judged_on or self.baseline

    @property
    def method_label(self) -> str:
        return self.get_baseline_display() or "Metered output"

    def supported_mw(self, time_period: str, base_load: Decimal) -> Decimal | None:
        """What the baseline review found that its history supports, on its own baseline."""
        if not (found := self.review.get("supported", {}).get(time_period)):
            return None
        steady, mean = map(Decimal, found)
        return max(mean - base_load, Decimal(0)) if self.method is Method.ALTERNATE else steady

    @property
    def meters(self) -> list[str]:
        return [site.esi_id for site in self.sites.all()]


class Site(models.Model):
    enrollment = models.ForeignKey(Enrollment, models.CASCADE, related_name="sites")
    # Repeated here, so that the database itself keeps a site out of two Resources.
    term = models.ForeignKey(Term, models.PROTECT, related_name="+")
    esi_id = models.CharField(max_length=64)
    name = models.CharField(max_length=200)
    tdsp = models.ForeignKey(Company, models.PROTECT, related_name="+")

    class Meta:
        ordering = ["esi_id"]
        constraints = [
            models.UniqueConstraint(fields=["esi_id", "term"], name="one_resource_a_site")
        ]


class Commitment(Dated):
    """A site that is paid to respond in another program on these days."""

    esi_id = models.CharField(max_length=64, db_index=True)
    service = models.CharField(max_length=200)


class Offer(models.Model):
    enrollment = models.ForeignKey(Enrollment, models.PROTECT, related_name="offers")
    time_period = models.ForeignKey(TimePeriod, models.PROTECT, related_name="+")
    mw = megawatts()
    # None for self-provision, which has a proxy share instead.
    price = optional(10, 2)
    proxy_share = optional(7, 6)
    prorate = models.BooleanField(default=False)
    minimum_mw = optional(12, 3)
    base_load = megawatts()
    opt_in = models.BooleanField(default=False)
    revoked = models.BooleanField(default=False)
    representative = models.CharField(max_length=150)
    # ERCOT's limit on the award, where 0 rejects the offer.
    limited_mw = optional(12, 3)
    limit_reason = models.TextField(blank=True)
    awarded_mw = optional(12, 3)
    proxy_limit = optional(15, 6)

    class Meta:
        # A replaced offer is a new row, so this is the order of receipt.
        ordering = ["pk"]
        constraints = [
            models.UniqueConstraint(fields=["enrollment", "time_period"], name="one_ers_offer")
        ]

    def __str__(self) -> str:
        return f"{self.enrollment} in {self.time_period}"

    def get_absolute_url(self) -> str:
        return reverse("ers:offer", args=[self.pk])

    @property
    def renewal(self) -> str:
        return "Revoked" if self.revoked else "Opted in" if self.opt_in else "No"


class Agreement(models.Model):
    """Attachment G, once both sides have signed it."""

    qse = models.ForeignKey(Company, models.PROTECT, related_name="+")
    submission = models.OneToOneField(Submission, models.PROTECT, related_name="+")
    first_day = models.DateField()
    last_day = models.DateField(null=True)
    countersigner = models.CharField(max_length=320)
    countersigned_at = models.DateTimeField()
