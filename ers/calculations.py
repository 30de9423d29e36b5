"""The program's `calculate` cases."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

from ers import cases
from ers.determinants import Energy
from ers.rules import availability, baselines, clearing, events, settlement, terms
from portal.core.business_days import BusinessCalendar
from portal.core.cases import Calculation, Outcome
from portal.core.errors import Refused
from portal.core.money import ZERO, cents, total
from portal.core.parameters import protocol_values
from portal.core.time import INTERVAL
from portal.core.workings import Working
from portal.marketdata.reader.files import read_case_files
from portal.marketdata.reader.layouts import METER


def _distinct(names: Iterable[str], field: str) -> None:
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise Refused(f"“{repeated[0]}” is listed twice.", field=field)


def _clearing(case: cases.Clearing) -> Outcome:
    _distinct((offer.name for offer in case.offers), "offers")
    provided: dict[str, clearing.SelfProvision] = {}
    for one in case.self_provision:
        before = provided.get(one.qse, clearing.SelfProvision(ZERO, one.proxy_LRS))
        if before.proxy_share != one.proxy_LRS:
            raise Refused(f"{one.qse} has two proxy shares.", field="self_provision")
        provided[one.qse] = clearing.SelfProvision(before.mw + one.MW, one.proxy_LRS)
    cleared = clearing.clear(
        [clearing.Offer(o.name, o.MW, o.price, o.prorate, o.minimum_MW) for o in case.offers],
        provided,
        hours=case.hours,
        mw_limit=case.MW_limit,
        cost_limit=case.cost_limit,
        values=protocol_values,
    )
    result = {
        "awards": cleared.awards,
        "competitive_MW": total(cleared.awards.values()),
        "cost": cleared.cost.value,
        "proxy_SPCUL": {qse: limit.value for qse, limit in cleared.proxy_limits.items()},
    }
    return Outcome(result, [("Awards", cleared.cost), *cleared.proxy_limits.items()])


def _baseline(case: cases.Baseline) -> Outcome:
    rows = read_case_files(case.files, METER)
    sites = rows.select("site").unique().collect()["site"].to_list()
    kwh = Energy(rows, {"all": sites}).kwh("all")
    history = baselines.History(kwh, BusinessCalendar(case.holidays), case.excluded_days)
    found = baselines.DEFAULTS[case.method](history, case.span)
    result = {
        "days_used": found.days,
        "adjustment": found.adjustment.value,
        "kWh": list(found.kwh.values()),
    }
    return Outcome(result, [("Baseline", found.adjustment)])


def _record(one: cases.AvailableResource, hours: Sequence[datetime]) -> availability.Record:
    metered = dict.fromkeys(hours, one.metered.MW) if one.metered else {}
    for exception in one.metered.exceptions if one.metered else ():
        metered |= dict.fromkeys(exception.span.hours(), exception.MW)
    return availability.Record(
        one.name,
        one.method,
        one.MW,
        metered,
        base_load=dict.fromkeys(one.MW, one.MBL),
        notices=[availability.Notice(notice.span, notice.given) for notice in one.notices],
        trials=[availability.Trial(t.span, t.by == "ercot", t.passed) for t in one.tests],
        deployments=[deployment.span for deployment in one.deployments],
        outages=[outage.span for outage in one.tdsp_outages],
    )


def _availability(case: cases.Availability) -> Outcome:
    _distinct((one.name for one in case.resources), "resources")
    calendar, span, blocks = BusinessCalendar(case.holidays), case.contract_period.span, case.blocks
    if case.term.span.overlap(span) != span:
        raise Refused("It must lie within the term.", field="contract_period")
    if clash := terms.overlap(blocks):
        raise Refused(f"{clash[0]} and {clash[1]} share an hour.", field="business_hours")
    for index, one in enumerate(case.resources):
        if unknown := set(one.MW) - {block.name for block in blocks}:
            raise Refused(f"{min(unknown)} is not a Time Period.", field=f"resources.{index}.MW")
    period = availability.Period(
        span,
        terms.time_periods(case.term.span, blocks, calendar),
        [emergency.span for emergency in case.eea],
        any(one.deployments for one in case.resources),
        calendar,
        protocol_values,
    )
    hours = span.hours()
    found = [availability.evaluate(_record(one, hours), period) for one in case.resources]
    whole = availability.portfolio(found)
    resources = {
        one.name: {
            "HOURS": one.hours,
            "ERSAF": {name: factor.value for name, factor in one.factors.items()},
            "depleted": one.depleted_at is not None,
            **{part.name: part.value for part in (one.share_of_term, one.weight, one.combined)},
            "suspension_terms": availability.suspension_terms(
                one.combined.value, whole.value, protocol_values
            ),
        }
        for one in found
    }
    workings = [(one.name, part) for one in found for part in (one.combined, one.weight)]
    result = {"resources": resources, "ERSAFCOMB": whole.value}
    return Outcome(result, [*workings, ("Portfolio", whole)])


def _response(one: cases.Responder, event: cases.Event) -> events.Response:
    starts = terms.sustained_response(event.span).steps(INTERVAL)

    def by_interval(values: Sequence[Decimal | None] | Decimal) -> dict[datetime, Decimal]:
        listed = [values] * len(starts) if isinstance(values, Decimal) else values
        return {start: v for start, v in zip(starts, listed, strict=False) if v is not None}

    if isinstance(one.MW, list) and len(one.MW) < len(events.fractions(event.span)):
        raise Refused(f"{one.name} needs an MW for every interval, or 0.", field="events")
    lists = (one.MW, one.metered_MWh, one.baseline_MWh, one.MBL)
    mw, metered, baseline, base_load = map(by_interval, lists)
    return events.Response(one.name, one.method, mw, metered, baseline, base_load, one.dispatched)


def _event(case: cases.Events) -> Outcome:
    def judged(counted: Sequence[events.Interval]) -> dict[str, Any]:
        met = events.ten_minutes_met(counted, protocol_values)
        return {"ERSEPF": events.performance(counted).value, "ten_minute_met": met}

    each, portfolio = [], []
    dispatched: dict[str, list[events.Interval]] = defaultdict(list)
    for event in case.events:
        _distinct((one.name for one in event.resources), "events")
        own = {r.name: events.intervals(event.span, _response(r, event)) for r in event.resources}
        together = events.pooled(own.values())
        portfolio += together
        each.append(judged(together) | {"resources": {n: judged(i) for n, i in own.items()}})
        for one in event.resources:
            dispatched[one.name] += own[one.name] if one.dispatched else []
    whole = events.performance(portfolio)
    factors = {name: events.performance(counted) for name, counted in dispatched.items()}
    resources = {
        name: {
            "ERSEPF": factor.value,
            "suspension_terms": events.suspension_terms(factor.value, whole.value, protocol_values),
        }
        for name, factor in factors.items()
    }
    result = {"events": each, "ERSEPF": whole.value, "resources": resources}
    return Outcome(result, [*factors.items(), ("Portfolio", whole)])


def _settlement(case: cases.Settlement) -> Outcome:
    awards = []
    for index, one in enumerate(case.awards):
        if (qse := case.qses.get(one.qse)) is None:
            raise Refused(f"{one.qse} is not among the QSEs.", field=f"awards.{index}.qse")
        if one.price is None and not one.self_provided:
            raise Refused("A competitive award needs its price.", field=f"awards.{index}.price")
        awards.append(
            settlement.Award(
                one.qse,
                f"Award {index + 1}",
                Working("SPOFFERMW" if one.self_provided else "COMPOFFERMW", one.MW, unit="MW"),
                None if one.self_provided else one.price,
                one.TPH,
                Working("ERSAFWT", one.ERSAFWT),
                Working("ERSAFCOMB", qse.ERSAFCOMB),
                Working("ERSEPF", qse.ERSEPF),
            )
        )
    settled = settlement.settle(awards, {name: qse.load_MWh for name, qse in case.qses.items()})
    workings = [(award.qse, amount) for award, amount in settled.competitive]
    workings += [*settled.self_provided.items(), *settled.charges.items()]
    qses = {
        name: dict.fromkeys(("COMPAMT", "SPAMT", "LAERSAMT"), cents(ZERO)) for name in case.qses
    }
    for name, working in [*workings, *settled.limits.items()]:
        qses[name][working.name] = qses[name].get(working.name, ZERO) + working.value
    totals = {one.name: one.value for one in (settled.average_price, settled.payments)}
    return Outcome(totals | {"qses": qses}, workings)


CALCULATIONS = [
    Calculation("ers-clearing", cases.Clearing, _clearing),
    Calculation("ers-baseline", cases.Baseline, _baseline),
    Calculation("ers-availability", cases.Availability, _availability),
    Calculation("ers-event", cases.Events, _event),
    Calculation("ers-settlement", cases.Settlement, _settlement),
]
