"""Private what-ifs, reached by the same readers and rules as settlement."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

import polars as pl
from django.db import transaction

from firming import determinants, sagc_history
from firming.models import Study, StudyResource
from firming.operations.preseason import rating_for
from firming.queries.study import StudyInputs
from firming.rules import sagc, settlement
from firming.rules.transfers import check_quantity
from portal.accounts.viewer import Viewer
from portal.core.errors import MissingInputs, Refused
from portal.core.money import total
from portal.core.seasons import Season
from portal.core.time import Span, hour_label
from portal.core.workings import Source, Working
from portal.marketdata import store
from portal.marketdata.operations import forget_scope
from portal.marketdata.reader.layouts import SCED
from portal.registry.models import Resource
from portal.system import jobs

MOST_LISTED = 20


@transaction.atomic
def recalculate(study: Study) -> Study:
    study.refresh_from_db(from_queryset=Study.objects.select_for_update())
    study.revision += 1
    study.job = jobs.enqueue("firming.study", study_id=study.pk, revision=study.revision)
    study.save()
    return study


@transaction.atomic
def save_study(
    by: Viewer, study: Study | None, *, name: str, season: Season, offer_cap: Decimal
) -> Study:
    values = {"name": name, "season_key": season.key, "offer_cap": offer_cap}
    if study is None:
        return recalculate(Study.objects.create(user=by.person, company=by.company, **values))
    Study.objects.filter(pk=study.pk).update(**values)
    for member in study.resources.all() if season != study.season else ():
        if member.registered:
            member.rating = rating_for(member.registered, season)
            member.save()
    return recalculate(study)


@transaction.atomic
def delete_study(study: Study) -> None:
    forget_scope(study.scope)
    study.delete()


def put_resource(study: Study, *, name: str, **facts: Any) -> None:
    """Add a Resource or replace its facts. The caller recalculates."""
    if len(name) > 100:
        raise Refused("Shorten the name to 100 characters.", field="resource")
    if facts.get("rating") is None and facts.get("typed_sagc") is None:
        message = f"Give its {study.season.name} rating, to take SAGC from history, or its SAGC."
        raise Refused(message, field="rating")
    study.resources.update_or_create(name=name.upper(), defaults=facts)


@transaction.atomic
def save_resource(study: Study, **facts: Any) -> Study:
    put_resource(study, **facts)
    return recalculate(study)


@transaction.atomic
def pick_resources(study: Study, *, resources: Sequence[Resource]) -> Study:
    for resource in resources:
        facts = {"rating": rating_for(resource, study.season), "obligated": resource.generates}
        put_resource(study, name=resource.name, registered=resource, **facts)
    return recalculate(study)


@transaction.atomic
def remove(study: Study, record: Any) -> Study:
    record.delete()
    return recalculate(study)


@transaction.atomic
def try_transfer(
    study: Study, *, buyer: StudyResource, seller: StudyResource, mw: Decimal, span: Span
) -> Study:
    check_quantity(mw)
    if buyer == seller:
        raise Refused("The buying and selling Resources must differ.", field="seller")
    if not span.overlap(study.season.span):
        raise Refused(f"Choose hours in {study.season}.", field="first_hour")
    pair = study.transfers.filter(buyer__in=[buyer, seller], seller__in=[buyer, seller])
    if pair.filter(start__lt=span.end, end__gt=span.start).exists():
        message = "These two already have a transfer in one of these hours (Section 28.5.2(1))."
        raise Refused(message, field="first_hour")
    study.transfers.create(buyer=buyer, seller=seller, mw=mw, start=span.start, end=span.end)
    return recalculate(study)


def _kind(member: StudyResource) -> str:
    return member.registered.kind if member.registered else Resource.Kind.GENERATION


def _units(members: Sequence[StudyResource]) -> dict[str, list[str]]:
    return {one.name: one.registered.units if one.registered else [] for one in members}


def _capabilities(inputs: StudyInputs, members: Sequence[StudyResource]) -> dict[str, Working]:
    found = {
        one.name: Working("SAGC", one.typed_sagc, unit="MW", note="Given in the study.")
        for one in members
        if one.typed_sagc is not None
    }
    rest = [one for one in members if one.name not in found and _kind(one).endswith("generation")]
    windows = {
        o.name: sagc.history_window(
            inputs.season, o.registered.commissioned if o.registered else None
        )
        for o in rest
    }
    history = sagc_history.yearly_hsl(inputs.scan(SCED), _units(rest), windows)
    for one in rest:
        if (years := history[one.name]) and one.rating:
            ratio = sagc.mean_ratio(years, {year.year: one.rating for year in years})
            note = (
                f"The data covers {sagc.coverage(years, windows[one.name]):.1%} of the five-year "
                "window."
            )
            found[one.name] = replace(sagc.sagc(ratio, one.rating, inputs.values), note=note)
    return found


def _settle(
    inputs: StudyInputs, members: Sequence[StudyResource], capabilities: dict[str, Working]
) -> settlement.SeasonSettlement:
    study, kinds = inputs.study, {one.name: _kind(one) for one in members}
    cap = Working("DASWCAP", study.offer_cap, unit="$/MWh", note="Given in the study.")
    found = determinants.measure(inputs.scan, _units(members), kinds, inputs.starts)
    for name, capability in capabilities.items():
        for values in found[name].values():
            values["SAGC"] = Working("SAGC", capability.value, unit="MW")
    held = settlement.positions(
        [settlement.Hour(start, cap) for start in inputs.starts],
        [
            settlement.Participant(
                o.name,
                kinds[o.name],
                o.obligated and kinds[o.name].endswith("generation"),
                found[o.name],
            )
            for o in members
        ],
        [
            settlement.Transfer(
                t.buyer.name, t.seller.name, t.mw, t.span, Source("A transfer tried in the study")
            )
            for t in study.transfers.select_related("buyer", "seller")
        ],
    )
    return settlement.settle(
        [one for one in held if one.facts.takes_part], inputs.values, money=True
    )


def _record(
    member: StudyResource, capability: Working | None, rows: list[settlement.Settled] | None
) -> None:
    member.sagc = capability.value if capability else None
    member.penalty = None if rows is None else total(r.penalty.value for r in rows if r.penalty)
    member.incentive = (
        None if rows is None else total(r.incentive.value for r in rows if r.incentive)
    )
    shown = [("Season", capability)] + [
        (hour_label(row.position.hour.start), row.incentive if row.long.value else row.penalty)
        for row in rows or ()
    ]
    member.workings = [[heading, working.to_json()] for heading, working in shown if working]


def calculate(study: Study, progress: jobs.Progress) -> None:
    members = list(
        study.resources.select_related("registered").prefetch_related("registered__tenures")
    )
    inputs = StudyInputs(study, members)
    progress(15, "Taking SAGC from history")
    capabilities = _capabilities(inputs, members)
    progress(40, "Finding the Low Operation Reserve Hours, and reading their telemetry")
    telemetered = (
        store.scan(SCED, scope=study.scope)
        .rows.select(pl.col("resource").unique().sort())
        .collect()
    )
    listed = {one.name for one in members}
    result: dict[str, Any] = {
        "revision": study.revision,
        "hours": [
            [hour.start.isoformat(), str(hour.lowest_prc), str(hour.minutes_low)]
            for hour in inputs.low_hours
        ],
        "hours_below": len(inputs.below),
        "hours_without_prc": len(inputs.hours_without_prc()),
        "unlisted": [name for name in telemetered["resource"] if name not in listed][:MOST_LISTED],
    }
    by_name: dict[str, list[settlement.Settled]] = defaultdict(list)
    try:
        settled = _settle(inputs, members, capabilities)
    except MissingInputs as gaps:
        result |= {"missing": gaps.missing[:MOST_LISTED], "missing_count": len(gaps.missing)}
    else:
        for row in settled.hours:
            by_name[row.position.resource].append(row)
        figures = (
            settled.penalties,
            -settled.incentives,
            settled.surplus.value,
            settled.incentive_price.value,
        )
        result["totals"] = dict(
            zip(("penalties", "incentives", "surplus", "price"), map(str, figures), strict=True)
        )
    progress(85, "Saving the workings")
    has_amounts = "totals" in result and bool(inputs.low_hours)
    for member in members:
        _record(
            member, capabilities.get(member.name), by_name[member.name] if has_amounts else None
        )
    with transaction.atomic():
        if Study.objects.filter(pk=study.pk, revision=study.revision).update(result=result):
            StudyResource.objects.bulk_update(
                members, ["sagc", "penalty", "incentive", "workings"], 50
            )
