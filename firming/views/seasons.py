"""A season's dates, Baseline Period, reserves and Market Suspensions."""

from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from firming.forms import SuspensionForm
from firming.models import MarketSuspension
from firming.operations import exemptions, preseason
from firming.queries.season import SeasonInputs, posted_baseline
from firming.rules.reserve_hours import RAMP_HOURS
from firming.rules.terms import season_dates
from firming.views.common import prc_chart, season_tabs, this_season
from portal.accounts.models import Role
from portal.core.seasons import Season
from portal.core.statement_dates import statement_dates
from portal.core.time import day_label, operating_day
from portal.programs import Link
from portal.system.queries import business_calendar
from portal.web.access import SIGNED_IN, Request, allow
from portal.web.forms import ReasonForm, form_page
from portal.web.navigation import open_links


@allow(SIGNED_IN)
def season_page(request: Request, season: Season | None = None) -> HttpResponse:
    season = season or this_season()
    inputs, dates = SeasonInputs(season), season_dates(season)
    statements = statement_dates(season.last_day, business_calendar())
    timeline = [
        ("Baseline Period and SAGC posted by", dates.post_by),
        ("Form V due", dates.form_v_by),
        ("Initial statement: quantities", statements.initial),
        ("Transfers and exemptions close", dates.last_day_for_transfers),
        ("Final statement: amounts", statements.final),
        ("Report to the PUCT", dates.report_by),
        ("True-Up statement", statements.true_up),
        ("SAGC and transfers public from", dates.public_from),
    ]
    links = [
        Link("Settle this season", f"{reverse('settlement:start')}?period=firming/{season.key}"),
        Link("Record a Market Suspension", reverse("firming:add-suspension")),
    ]
    context = {
        "title": f"Generation Firming: {season}",
        "lead": (
            f"{day_label(season.first_day)} to {day_label(season.last_day)}. Obligated Resources "
            "must be available at their SAGC whenever PRC runs low in the Baseline Period."
        ),
        "actions": open_links(request.viewer, links),
        "timeline": [(label, day_label(day)) for label, day in timeline],
        "baseline": inputs.baseline,
        "high_risk": [hour for hour in inputs.baseline if hour not in RAMP_HOURS[season.name]],
        "posted": posted_baseline(season) is not None,
        "hours": inputs.low_hours,
        "hours_below": len(inputs.below),
        "chart": prc_chart(inputs),
        "suspensions": MarketSuspension.objects.filter(
            start__lt=season.span.end, end__gt=season.span.start
        ),
    }
    return render(request, "firming/season.html", context | season_tabs("firming:season", season))


@allow(Role.ANALYST)
@require_POST
def post_baseline(request: Request, season: Season) -> HttpResponse:
    preseason.post_baseline(request.viewer, season)
    messages.success(request, "The Baseline Period is posted in the Public area.")
    return redirect("firming:season", season)


@allow(Role.ANALYST)
def add_suspension(request: Request) -> HttpResponse:
    def record(**values: Any) -> str:
        exemptions.record_suspension(request.viewer, **values)
        return reverse("firming:season", args=[Season.of(operating_day(values["span"].start))])

    return form_page(
        request,
        SuspensionForm,
        record,
        title="Record a Market Suspension",
        lead="No penalty is charged in its hours. Incentives stay. Section 28.7(4).",
        done="The Market Suspension is recorded.",
        back=reverse("firming:season"),
    )


@allow(Role.ANALYST)
def remove_suspension(request: Request, pk: int) -> HttpResponse:
    suspension = get_object_or_404(MarketSuspension, pk=pk)
    return form_page(
        request,
        ReasonForm,
        lambda reason: exemptions.remove_suspension(request.viewer, suspension, reason=reason),
        title="Remove a Market Suspension",
        lead=f"Penalties apply again from {suspension.span}.",
        submit="Remove",
        done="The Market Suspension is removed.",
        back=reverse("firming:season"),
    )
