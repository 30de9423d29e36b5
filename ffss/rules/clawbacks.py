"""Claw-backs, and the grounds for decertification (Section 8.1.1.2.1.6(9) to (18))."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from ffss.rules import terms
from ffss.rules.availability import Hour
from ffss.rules.terms import TESTING, Edition
from portal.core.errors import Refused
from portal.core.money import ONE, ZERO, plain, rounded
from portal.core.parameters import ParameterValues
from portal.core.time import HOUR, Span, operating_day, time_label
from portal.core.workings import Working

# Less than this is the residue of a division, not a part of a day.
_RESIDUE = Decimal("1e-20")


@dataclass(frozen=True)
class Deployment:
    span: Span
    failed: bool
    # "fuel", "other" or "transmission". One that delivered in full needs none.
    cause: str = ""
    average_hsl: Decimal | None = None
    average_instructed: Decimal | None = None
    average_generation: Decimal | None = None


@dataclass(frozen=True)
class Clawback:
    start: datetime
    event: str
    reason: str
    days: int
    fraction: Decimal
    # Its value is days times fraction.
    working: Working


def for_watch(
    watch: Span, hours: Sequence[Hour], edition: Edition, values: ParameterValues
) -> Clawback | None:
    during = [hour for hour in hours if watch.start < hour.start + HOUR and hour.start < watch.end]
    missed = sum(hour.in_service and not (hour.available or hour.excused) for hour in during)
    if not missed:
        return None
    most = values(terms.WATCH_DAYS)
    if edition == Edition.CURRENT:
        days = rounded(min(Decimal(2 * missed) / len(during), ONE) * most, 0)
        formula = f"Min(2 * FFSSUHDW / FFSSDW, 1) * {plain(most)}, rounded"
    else:
        days, formula = most, f"{plain(most)} if FFSSUHDW > 0"
    working = Working(
        "FFSSDCB",
        days,
        edition.cite(9),
        formula,
        {"FFSSUHDW": Decimal(missed), "FFSSDW": Decimal(len(during))},
        "days",
    )
    reason = f"No Resource was available in {missed} of its {len(during)} hours."
    covered = (h for h in during if h.alternates and not (h.primary_available or h.deemed))
    if count := len(list(covered)):
        reason += f" An alternate stood in for {count} more."
    start = max(watch.start, during[0].start)
    event = f"Watch from {time_label(watch.start)}"
    return Clawback(start, event, reason, int(days), ONE, working) if days else None


def _measured(value: Decimal | None, field: str) -> Decimal:
    if value is None:
        raise Refused("A deployment that ran needs this average.", field=field)
    return value


def _shortfall(name: str, owed: Decimal, given: Decimal, least: Decimal) -> Working:
    return Working(
        name,
        (owed - given) / owed if given < least else ZERO,
        formula="(Owed - Average) / Owed, if Average < Least",
        inputs={"Owed": owed, "Average": given, "Least": least},
    )


def generation_shortfall(one: Deployment, awarded: Decimal, values: ParameterValues) -> Working:
    instructed = _measured(one.average_instructed, "average_instructed")
    generated = _measured(one.average_generation, "average_generation")
    least = values(terms.DELIVERY) * min(instructed, awarded)
    return _shortfall("Generation shortfall", instructed, generated, least)


def for_deployment(
    one: Deployment, awarded: Decimal, edition: Edition, values: ParameterValues
) -> Clawback | None:
    if one.cause == "transmission":
        return None
    fuel = one.cause == "fuel"
    days = values(terms.FUEL_DAYS if fuel else terms.OTHER_DAYS)
    if one.failed:
        share, paragraph = Working("Proportion", ONE), 10 if fuel else 13
        what = "failed to come or stay On-Line"
    else:
        hsl = _measured(one.average_hsl, "average_HSL")
        both = (
            _shortfall("HSL shortfall", awarded, hsl, values(terms.DELIVERY) * awarded),
            generation_shortfall(one, awarded, values),
        )
        share = Working(
            "Proportion",
            max(shortfall.value for shortfall in both),
            formula="Max(HSL shortfall, Generation shortfall)",
            inputs={shortfall.name: shortfall for shortfall in both},
        )
        paragraph = (11 if fuel else 14) + (both[1].value > both[0].value)
        what = f"ran {plain(share.value * 100, 1)}% short"
    if not share.value:
        return None
    if not one.cause:
        raise Refused(f"It {what}, so it needs a cause.", field="cause")
    working = Working(
        "Days clawed back",
        days * share.value,
        edition.cite(paragraph),
        "Days * Proportion",
        {"Days": days, "Proportion": share},
        "days",
    )
    reason = f"The Resource {what}, for a {'fuel-related' if fuel else 'non-fuel'} cause."
    event = f"Deployment from {time_label(one.span.start)}"
    return Clawback(one.span.start, event, reason, int(days), share.value, working)


def for_revocation(start: datetime, days: int) -> Clawback:
    working = Working("Days clawed back", Decimal(days), f"{TESTING}(24)", unit="days")
    reason = "A gas agreement that was not certified did not ensure firmness."
    return Clawback(start, "Revocation of the award", reason, days, ONE, working)


def spread(clawbacks: Sequence[Clawback], days: Sequence[date]) -> dict[date, dict[int, Decimal]]:
    """The part of each day that each claw-back takes, by its place in `clawbacks`.

    Each works back from its own day, then forward. If full days leave some of it over, it goes
    round again.
    """
    taken: dict[date, dict[int, Decimal]] = {day: {} for day in days}
    left_of = dict.fromkeys(days, ONE)
    for index, clawback in enumerate(clawbacks):
        own, owed = operating_day(clawback.start), clawback.days * clawback.fraction
        order = [day for day in reversed(days) if day <= own] + [day for day in days if day > own]
        while owed > _RESIDUE and (order := [day for day in order if left_of[day] > _RESIDUE]):
            for day in order:
                if (part := min(clawback.fraction, left_of[day], owed)) > _RESIDUE:
                    taken[day][index] = taken[day].get(index, ZERO) + part
                    left_of[day] -= part
                    owed -= part
    return taken


def counted_failures(
    deployments: Iterable[Deployment], awarded: Decimal, edition: Edition, values: ParameterValues
) -> dict[str, list[Deployment]]:
    """The deployments behind each of the first two grounds, where there are enough of them."""
    causes = ("fuel",) if edition == Edition.CURRENT else ("fuel", "other")
    counted = [one for one in deployments if one.cause in causes]
    found = {
        "failed_deployments": [one for one in counted if one.failed],
        "low_generation": [
            one
            for one in counted
            if not one.failed and generation_shortfall(one, awarded, values).value
        ],
    }
    return {ground: own for ground, own in found.items() if len(own) >= values(terms.FAILURES)}
