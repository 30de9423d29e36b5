from typing import Any

from django.urls import reverse

from firming import determinants
from firming.queries.season import SeasonInputs
from firming.rules.terms import LOW_PRC
from portal.accounts.models import Kind
from portal.core.seasons import Season
from portal.core.time import central
from portal.marketdata.reader.layouts import PRC
from portal.system import clock
from portal.web import charts

WITH_RESOURCES = (Kind.RESOURCE_ENTITY, Kind.QSE)


def this_season() -> Season:
    return Season.of(clock.today())


def season_tabs(page: str, season: Season) -> dict[str, Any]:
    """Centered on the season shown, so that any other is reached by stepping."""
    tabs = [(one, reverse(page, args=[one])) for one in map(season.shifted, range(-3, 3))]
    return {"season": season, "tabs": tabs}


def prc_chart(inputs: SeasonInputs) -> charts.Chart | None:
    points = determinants.lowest_prc(inputs.scan(PRC), inputs.season)
    labels = [
        f"{central(time):%b} {central(time).day} {central(time):%H:%M}".removesuffix(" 00:00")
        for time, _ in points
    ]
    series: dict[str, charts.Values] = {
        "Lowest PRC": [prc for _, prc in points],
        "Threshold": [inputs.values(LOW_PRC)] * len(points),
    }
    return charts.lines(
        f"The lowest PRC through {inputs.season}, against the threshold", labels, series, "MW"
    )
