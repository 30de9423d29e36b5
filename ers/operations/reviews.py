"""The baseline review, and the Meter Data Error Report."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

import polars as pl

from ers import determinants, reports
from ers.determinants import Energy
from ers.models import BaselineType, Enrollment, Term
from ers.queries import meters
from ers.rules import baselines, terms
from ers.rules.responses import LOOK_BACK
from portal.accounts.models import Company
from portal.core.errors import MissingInputs
from portal.core.money import rounded
from portal.core.time import DAY, HOUR, INTERVAL, Span, central, day_start
from portal.mis.operations import post
from portal.system import clock
from portal.system.queries import business_calendar, parameters_on

YEAR = 365 * DAY
# When each site's readings begin and end.
Edges = dict[str, tuple[datetime, datetime]]


def _edges(qse: Company) -> Edges:
    read = meters.readings(qse).filter(pl.col("kWh").is_not_null(), pl.col("time") < clock.now())
    found = read.group_by("site").agg(first=pl.col("time").min(), last=pl.col("time").max())
    rows = found.collect(engine="streaming").iter_rows()
    return {site: (first, last + INTERVAL) for site, first, last in rows}


def _supported(resource: Enrollment, hourly: dict[datetime, Decimal]) -> dict[str, list[str]]:
    if not hourly:
        return {}
    span, by_name = Span(min(hourly), max(hourly) + HOUR), defaultdict(list)
    for start, name in terms.time_periods(span, resource.term.blocks, business_calendar()).items():
        if start in hourly:
            by_name[name].append(hourly[start])
    line = parameters_on(resource.term.first_day)(terms.AVAILABLE_ABOVE)
    return {
        name: [str(rounded(mw, 4)) for mw in baselines.supported_mw(own, line)]
        for name, own in by_name.items()
    }


def _studies(
    qse: Company, resources: Sequence[Enrollment], edges: Edges
) -> Iterator[tuple[Enrollment, dict[str, Any]]]:
    """On the latest twelve months that a Load's sites with any data have in common."""
    sites = {one: [site for site in one.meters if site in edges] for one in resources}
    ends = {
        one: min(edges[site][1] for site in own)
        for one, own in sites.items()
        if own and one.kind == Enrollment.Kind.LOAD
    }
    yield from ((one, {"sites": len(sites[one])}) for one in resources if one not in ends)
    if not ends:
        return
    reach = Span(min(ends.values()) - YEAR, max(ends.values()))
    energy = Energy(meters.readings(qse, reach), {one.name: sites[one] for one in ends})
    calendar, temperatures = business_calendar(), meters.temperatures(reach)
    disturbed = meters.disturbed_days(resources)
    for one, end in ends.items():
        kwh = energy.kwh(one.name, Span(end - LOOK_BACK, end))
        fitted = _fits(baselines.History(kwh, calendar, disturbed[one.name], temperatures))
        supported = _supported(one, energy.hourly_mw(one.name, Span(end - YEAR, end)))
        yield one, {"sites": len(sites[one]), **fitted, "supported": supported}


def _fits(history: baselines.History) -> dict[str, Any]:
    starts = [start for call in baselines.rehearsals(history) for start in call.steps(INTERVAL)]
    fits, lacking = {}, {}
    for method in baselines.DEFAULTS:
        try:
            fit = baselines.fit(history, method)
        except MissingInputs as gap:
            lacking[method] = str(gap)
            continue
        figures = {"error": str(rounded(fit.error, 4)), "bias": str(rounded(fit.bias, 4))}
        kw = [float(rounded(fit.predicted[start] * 4, 3)) for start in starts]
        fits[method] = figures | {"note": fit.note, "kW": kw}
    return {
        "labels": [f"{central(start):%b %d %H:%M}" for start in starts],
        "kW": [float(history.readings[start] * 4) for start in starts],
        "fits": fits,
        "lacking": lacking,
    }


def _recommended(resource: Enrollment, review: dict[str, Any]) -> str:
    """The best default baseline, if it has every site's data and is good enough."""
    errors = {method: Decimal(fit["error"]) for method, fit in review.get("fits", {}).items()}
    best = min(errors, key=errors.__getitem__, default="")
    limit = parameters_on(resource.term.first_day)(terms.BASELINE_ERROR)
    whole = review["sites"] == len(resource.meters)
    return best if best and whole and errors[best] <= limit else BaselineType.ALTERNATE


def _review_rows(resource: Enrollment) -> Iterator[Sequence[object]]:
    review = resource.review
    yield "Sites with meter data", f"of {len(resource.meters)}", review.get("sites", 0)
    yield "Preliminary method", resource.method_label, None
    for method, fit in review.get("fits", {}).items():
        yield "Mean absolute error", BaselineType(method).label, fit["error"]
        yield "Bias", BaselineType(method).label, fit["bias"]
    for name, (steady, mean) in sorted(review.get("supported", {}).items()):
        yield "MW supported on a default baseline", name, steady
        yield "Average MW, before Maximum Base Load", name, mean


def post_gaps(term: Term, qse: Company, edges: Edges) -> None:
    """Before the term, gaps in the history sent. From then on, whatever the term still lacks."""
    resources = Enrollment.objects.filter(term=term, qse=qse).prefetch_related("sites")
    today = day_start(clock.today())
    if started := term.span.start < today:
        resources = resources.exclude(participations=None)
    names = {site: one.name for one in resources for site in one.meters}
    wanted = (term.span.start, min(term.span.end, today))
    last_year = (today - YEAR, today)
    spans = {site: wanted if started else edges.get(site, last_year) for site in names}
    read = meters.readings(qse, Span(*wanted) if started else None)
    rows = [
        (names[site], site, start, end, (end - start) // INTERVAL)
        for site, start, end in determinants.gaps(read, spans).iter_rows()
    ]
    post(reports.METER_ERRORS, str(term), rows, company=qse)


def review(qse: Company, resource_id: int | None = None) -> None:
    """Study the QSE's Resources again, or one of them, in the terms not yet reported on."""
    edges = _edges(qse)
    current = Enrollment.objects.filter(qse=qse, term__reported_on=None)
    chosen = current.filter(pk=resource_id) if resource_id else current
    for term in Term.objects.filter(pk__in=chosen.values("term")):
        studied = chosen.filter(term=term).select_related("term").defer("review")
        for resource, found in _studies(qse, list(studied.prefetch_related("sites")), edges):
            row = Enrollment.objects.filter(pk=resource.pk)
            row.update(review=found)
            following = row.filter(kind=Enrollment.Kind.LOAD, baseline_chosen=False)
            following.update(baseline=_recommended(resource, found))
        own = current.filter(term=term).prefetch_related("sites")
        rows = [(one.name, *row) for one in own for row in _review_rows(one)]
        post(reports.BASELINE_REVIEW, str(term), rows, company=qse)
        post_gaps(term, qse, edges)
