"""The program's dated duties, put on each party's calendar as they come into view."""

from datetime import date

from django.urls import reverse

from firming import reports
from firming.models import Baseline, Capability
from firming.operations import preseason, transfers
from firming.operations.attestations import form_v_duty
from firming.operations.settlement import SETTLER, period_of
from firming.queries import records
from firming.queries.season import SeasonInputs
from firming.rules.applicability import form_v_first_season, obligation
from firming.rules.terms import FIRST_SEASON, season_dates
from portal.accounts.models import Role
from portal.core.seasons import Season
from portal.core.time import close_of, day_start
from portal.deadlines.models import Obligation
from portal.deadlines.operations import oblige
from portal.mis.models import Posting
from portal.registry import queries as registry
from portal.settlement.operations import expect_statements
from portal.system import jobs


def _in_force(season: Season) -> bool:
    return season.first_day >= FIRST_SEASON.first_day


def _preseason(season: Season, today: date) -> None:
    post_by = season_dates(season).post_by
    if today > post_by:
        return
    has_baseline = Baseline.objects.filter(season_key=season.key).exists()
    values = Capability.objects.filter(season_key=season.key)
    for key, what, section, page, done in (
        ("baseline", "the Baseline Period", "28.3.1(2)", "firming:season", has_baseline),
        (
            "sagc",
            "SAGC",
            "28.3.1(1)",
            "firming:sagc",
            values.exists() and not values.filter(mw=None).exists(),
        ),
    ):
        if not done:
            oblige(
                Role.ANALYST,
                f"firming:{key}:{season.key}",
                f"Post {what} for {season}",
                due=close_of(post_by),
                program="firming",
                section=section,
                url=reverse(page, args=[season]),
                consequence="On the last day the portal posts it from the data that it has.",
            )
    jobs.enqueue(
        "firming.last_day_to_post", key=season.key, at=day_start(post_by), season=season.key
    )


def _form_v(today: date) -> None:
    season = form_v_first_season(today)
    unfiled = registry.registered().filter(in_private_network=True)
    for resource in records.with_attestations(
        unfiled.exclude(pk__in=records.open_attestations().values("resource"))
    ):
        tenure = resource.tenure_on(today)
        if tenure and obligation(records.facts_of(resource), season).holds:
            oblige(
                tenure.owner,
                form_v_duty(resource.pk, season),
                f"File Form V to exclude {resource} from {season}, if it mostly serves its own "
                "load",
                due=close_of(season_dates(season).form_v_by),
                program="firming",
                section="28.2.1(3)",
                url=f"{reverse('submissions:new', args=['form-v'])}?resource={resource.pk}",
                consequence=f"It stays obligated for {season}.",
                lapses=True,
            )


def _transfer_windows(season: Season, today: date) -> None:
    resources = records.with_attestations(registry.registered())
    obligated = [one for one in resources if obligation(records.facts_of(one), season).holds]
    for qse in {qse for resource in obligated if (qse := resource.qse_on(today))}:
        oblige(
            qse,
            f"firming:window:{season.key}:{qse.pk}",
            f"Report transfers and request exemptions for {season}",
            due=close_of(season_dates(season).last_day_for_transfers),
            program="firming",
            section="28.5(1)",
            url=reverse("firming:position", args=[season]),
            consequence="No transfer can be added, and an exemption needs a dispute.",
            lapses=True,
        )


def _puct_report(season: Season, today: date) -> None:
    key, due = f"firming:puct:{season.key}", season_dates(season).report_by
    posted = Posting.objects.filter(report_id=reports.PUCT_REPORT.id, period=season.label)
    if today > due or Obligation.objects.filter(key=key).exists() or posted.exists():
        return
    # Reading a season's PRC is the dearest step of the day, so after the first it is weekly.
    if (today - season.last_day).days % 7 == 1 and SeasonInputs(season).low_hours:
        oblige(
            Role.ANALYST,
            key,
            f"File the {season} report with the PUCT, which posts with the Final run",
            due=close_of(due),
            program="firming",
            section="28.3.2(3)",
            url=reverse("firming:season", args=[season]),
            consequence="ERCOT is late with the PUCT.",
        )


def daily(today: date) -> None:
    season = Season.of(today)
    transfers.revalidate()
    _form_v(today)
    for coming in filter(_in_force, (season.shifted(1), season.shifted(2))):
        _preseason(coming, today)
    for posted in (season, season.shifted(1)):
        preseason.follow_the_registry(posted)
    for past in map(season.shifted, (-1, -2, -3)):
        # Again, in case a holiday has moved a date.
        if Obligation.objects.filter(
            key__startswith=f"statement:firming:{past.key}", state="open"
        ).exists():
            expect_statements(SETTLER, period_of(past))
    if _in_force(season):
        _transfer_windows(season, today)
        expect_statements(SETTLER, period_of(season))
    for past in filter(_in_force, (season.shifted(-1), season.shifted(-2))):
        _puct_report(past, today)
