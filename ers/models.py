from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import groupby

from django.db import models
from django.db.models import F, Q
from django.db.models.functions import Upper
from django.urls import reverse

from ers.rules.terms import Block, Days, Method
from portal.accounts.models import Company
from portal.core.time import Span, day_label, time_label
from portal.registry.models import Spanning
from portal.submissions.models import Submission


def _mw() -> "models.DecimalField[Decimal, Decimal]":
    return models.DecimalField(max_digits=12, decimal_places=3, default=Decimal(0))


def _optional(digits: int, places: int) -> "models.DecimalField[Decimal | None, Decimal | None]":
    return models.DecimalField(max_digits=digits, decimal_places=places, null=True)


class Dated(models.Model):
    first_day = models.DateField()
    last_day = models.DateField()

    class Meta:
        abstract = True
        constraints = [
            models.CheckConstraint(
                condition=Q(last_day__gte=F("first_day")), name="ers_%(class)s_runs_forward"
            )
        ]

    @property
    def span(self) -> Span:
        return Span.of_days(self.first_day, self.last_day)

    @property
    def days_label(self) -> str:
        return f"{day_label(self.first_day)} to {day_label(self.last_day)}"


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
    mw_limit = _optional(12, 3)
    cost_limit = _optional(15, 2)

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
    mw = _mw()
    # None for self-provision, which has a proxy share instead.
    price = _optional(10, 2)
    proxy_share = _optional(7, 6)
    prorate = models.BooleanField(default=False)
    minimum_mw = _optional(12, 3)
    base_load = _mw()
    opt_in = models.BooleanField(default=False)
    revoked = models.BooleanField(default=False)
    representative = models.CharField(max_length=150)
    # ERCOT's limit on the award, where 0 rejects the offer.
    limited_mw = _optional(12, 3)
    limit_reason = models.TextField(blank=True)
    awarded_mw = _optional(12, 3)
    proxy_limit = _optional(15, 6)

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
    mw = _mw()
    base_load = _mw()
    # Both None until its meter data has arrived.
    factor = _optional(9, 6)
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
