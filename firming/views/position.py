from django.http import HttpResponse
from django.shortcuts import render

from firming.forms import WhatIfForm
from firming.queries.position import standings
from firming.queries.season import SeasonInputs
from firming.rules.terms import season_dates, transfer_window
from firming.views.common import season_tabs, this_season
from portal.accounts.models import Kind, Role
from portal.core.money import total
from portal.core.seasons import Season
from portal.core.time import central, hour_ending
from portal.system import clock
from portal.web import charts
from portal.web.access import Request, allow


@allow(Role.VIEWER, kinds=(Kind.QSE,))
def position(request: Request, season: Season | None = None) -> HttpResponse:
    season = season or this_season()
    inputs, what_if = SeasonInputs(season), WhatIfForm(request.GET)
    bought = what_if.cleaned_data["mw"] if what_if.is_valid() else None
    rows = standings(request.viewer, inputs, bought)
    by_hour = [[row for row in rows if row.position.hour.start == start] for start in inputs.starts]
    series = {
        "Long": [total(row.long.value for row in hour if row.long) for hour in by_hour],
        "Short": [-total(row.short.value for row in hour if row.short) for hour in by_hour],
    }
    labels = [
        f"{central(start):%b} {central(start).day} HE {hour_ending(start)}"
        for start in inputs.starts
    ]
    context = {
        "title": f"Firming position for {season}",
        "lead": (
            "Long or short in each Low Operation Reserve Hour, with confirmed transfers, as "
            "things stand. It is not a statement."
        ),
        "rows": rows,
        "hours": inputs.low_hours,
        "penalty": total(row.penalty.value for row in rows if row.penalty),
        "saving": total(row.saving for row in rows if row.saving),
        "incomplete": sum(row.penalty is None for row in rows),
        "what_if": what_if,
        "bought": bought,
        "dates": season_dates(season),
        "may_trade": request.viewer.has(Role.SIGNER) and clock.now() in transfer_window(season),
        "chart": charts.bars("MW long and short in each hour", labels, series, "MW"),
    }
    return render(
        request, "firming/position.html", context | season_tabs("firming:position", season)
    )
