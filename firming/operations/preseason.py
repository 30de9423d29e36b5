"""The Baseline Period and SAGC, both posted 30 days before a season (Section 28.3.1)."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from decimal import Decimal

from django.db import transaction
from django.db.models import QuerySet
from django.urls import reverse

from firming import reports, sagc_history
from firming.models import Baseline, Capability
from firming.queries.season import high_risk_hours
from firming.rules import reserve_hours, sagc
from firming.rules.terms import SAGC_CAP
from portal.accounts.models import Company, Role
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.money import plain, rounded
from portal.core.seasons import Season
from portal.core.workings import Working
from portal.deadlines import operations as deadlines
from portal.marketdata import store
from portal.marketdata.reader.layouts import SCED
from portal.mis.models import Posting
from portal.mis.operations import post
from portal.registry import queries as registry
from portal.registry.models import GENERATING, Resource, Tenure
from portal.system import audit, clock, jobs
from portal.system.models import Job
from portal.system.queries import parameters_on


@transaction.atomic
def post_baseline(by: Viewer | None, season: Season) -> None:
    if by:
        by.require(Role.ANALYST)
    if Baseline.objects.filter(season_key=season.key).exists() and clock.now() >= season.span.start:
        raise Refused(f"{season.label} has begun, so its Baseline Period can no longer change.")
    hours = reserve_hours.baseline_hours(season, high_risk_hours(season))
    Baseline.objects.update_or_create(season_key=season.key, defaults={"hours": hours})
    ramps = reserve_hours.RAMP_HOURS[season.name]
    rows = [
        (season.key, f"{h:02}:00", "Ramp hour" if h in ramps else "High-risk hour") for h in hours
    ]
    post(reports.BASELINE, season.label, rows)
    deadlines.meet(f"firming:baseline:{season.key}")
    audit.record(by, "firming.baseline_posted", f"The Baseline Period of {season} was posted")


@transaction.atomic
def request_sagc(by: Viewer | None, season: Season) -> Job:
    if by:
        by.require(Role.ANALYST)
    audit.record(by, "firming.sagc_requested", f"SAGC for {season} was calculated")
    return jobs.enqueue("firming.sagc", season=season.key)


def post_what_is_missing(season: Season) -> None:
    """On the last day, so that no company is left without its values."""
    if not Baseline.objects.filter(season_key=season.key).exists():
        post_baseline(None, season)
    if not Capability.objects.filter(season_key=season.key).exists():
        request_sagc(None, season)


def rating_for(resource: Resource, season: Season) -> Decimal:
    """The rating when the season began or, for a Resource registered later, its first."""
    first = min(
        rating.effective for rating in resource.ratings.all() if rating.season == season.name
    )
    rating = resource.rating_on(season.name, max(first, season.first_day))
    assert rating is not None
    return rating.mw


def _generators(season: Season) -> QuerySet[Resource]:
    in_market = registry.tenures_during(season.first_day, season.last_day).values("resource")
    return registry.registered().filter(kind__in=GENERATING, pk__in=in_market)


def follow_the_registry(season: Season) -> None:
    """Posted SAGC gains a new Resource, takes a new rating, and reaches a new owner or QSE."""
    posted = dict(
        Capability.objects.filter(season_key=season.key).values_list("resource", "rating")
    )
    if not posted:
        return
    if stale := [
        one.pk for one in _generators(season) if posted.get(one.pk) != rating_for(one, season)
    ]:
        jobs.enqueue("firming.sagc", season=season.key, only=stale)
    elif Tenure.objects.filter(end__gte=min(clock.today(), season.first_day)).exists():
        _post_sagc(season)


def _from_telemetry(season: Season, only: Collection[int]) -> Iterator[Capability]:
    resources = _generators(season).filter(pk__in=only) if only else _generators(season)
    windows = {one.name: sagc.history_window(season, one.commissioned) for one in resources}
    history = sagc_history.yearly_hsl(
        store.scan(SCED), {one.name: one.units for one in resources}, windows
    )
    values = parameters_on(season.first_day)
    for resource in resources:
        years = history[resource.name]
        capability = Capability(
            season_key=season.key,
            resource=resource,
            rating=rating_for(resource, season),
            intervals=sum(year.intervals for year in years),
            coverage=rounded(sagc.coverage(years, windows[resource.name]), 6),
        )
        if years:
            ratings = {
                year.year: rating_for(resource, Season(year.year, season.name)) for year in years
            }
            working = sagc.sagc(sagc.mean_ratio(years, ratings), capability.rating, values)
            capability.mw, capability.workings = working.value, working.to_json()
        yield capability


def _post_sagc(season: Season) -> int:
    """Post each company's values, and return how many Resources still lack one."""
    rows: dict[Company, list[tuple[object, ...]]] = defaultdict(list)
    parties: dict[int, set[Company]] = defaultdict(set)
    for tenure in registry.tenures_during(season.first_day, season.last_day).select_related(
        "owner", "qse"
    ):
        parties[tenure.resource_id] |= {tenure.owner, tenure.qse}
    capabilities = Capability.objects.filter(season_key=season.key).select_related("resource")
    for one in capabilities.exclude(mw=None):
        for company in parties[one.resource_id]:
            row = (
                season.key,
                one.resource.name,
                one.mw,
                one.to_provide,
                one.rating,
                one.basis,
                one.coverage,
            )
            rows[company].append(row)
    earlier = set(Posting.objects.filter(report_id=reports.SAGC.id, period=season.label))
    for company, own in rows.items():
        posting = post(reports.SAGC, season.label, own, company=company, day=season.last_day)
        if posting not in earlier:
            deadlines.notify(company, f"Posted: SAGC for {season}", url=posting.get_absolute_url())
    lacking = capabilities.filter(mw=None).count()
    if not lacking:
        deadlines.meet(f"firming:sagc:{season.key}")
    return lacking


def calculate_sagc(season: Season, progress: jobs.Progress, only: Collection[int] = ()) -> None:
    progress(10, "Reading five years of telemetry")
    found = list(_from_telemetry(season, only))
    progress(85, "Posting to each company")
    with transaction.atomic():
        entered = Capability.objects.filter(season_key=season.key, intervals=0).exclude(mw=None)
        # A value that an Analyst entered stands until there is telemetry to replace it.
        standing = set(entered.values_list("resource", flat=True))
        Capability.objects.bulk_create(
            [one for one in found if one.intervals or one.resource_id not in standing],
            update_conflicts=True,
            unique_fields=["resource", "season_key"],
            update_fields=["mw", "rating", "intervals", "coverage", "workings"],
        )
        for one in found:
            if one.resource_id in standing:
                entered.filter(resource=one.resource).update(rating=one.rating)
        if lacking := _post_sagc(season):
            subject = f"{lacking} Resource(s) have no history, and need an SAGC for {season}"
            deadlines.notify(Role.ANALYST, subject, url=reverse("firming:sagc", args=[season]))


@transaction.atomic
def enter_sagc(by: Viewer, capability: Capability, *, mw: Decimal, reason: str) -> None:
    by.require(Role.ANALYST)
    capability.refresh_from_db(from_queryset=Capability.objects.select_for_update())
    if capability.intervals:
        raise Refused(
            "This Resource has telemetry, so its SAGC is calculated. Correct the data instead."
        )
    most = rounded(parameters_on(capability.season.first_day)(SAGC_CAP) * capability.rating, 1)
    if mw > most:
        raise Refused(f"The cap on its SAGC is {plain(most)} MW (Section 28.6).", field="mw")
    working = Working(
        "SAGC", mw, "28.6", unit="MW", note=f"Entered by ERCOT, for lack of history: {reason}"
    )
    capability.mw, capability.workings = mw, working.to_json()
    capability.save()
    summary = f"SAGC of {capability.resource} for {capability.season} was entered as {plain(mw)} MW"
    audit.record(by, "firming.sagc_entered", summary, target=capability, comment=reason)
    _post_sagc(capability.season)
