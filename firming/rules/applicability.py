"""Who is obligated, and who may sell (Section 28.2)."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from dateutil.relativedelta import relativedelta

from firming.rules.terms import season_dates
from portal.core.seasons import Season
from portal.core.time import day_label

FIRST_SGIA = date(2027, 1, 1)
GENERATING_KINDS = ("generation", "distribution_generation")
# Each with its item in 28.2.1(2) and in 28.2.2(2).
EXCLUSIONS = {
    "rmr": ("a Reliability Must-Run Unit", "c", "b"),
    "settlement_only": ("a Settlement Only Generator", "e", "d"),
    "self_generator": ("registered as a self-generator", "f", "e"),
}


def form_v_first_season(submitted: date) -> Season:
    """The first season that starts 15 days or more after the form was submitted."""
    season = Season.of(submitted).shifted(1)
    return season if submitted <= season_dates(season).form_v_by else season.shifted(1)


def season_after_change(changed: date) -> Season:
    return Season.of(changed).shifted(1)


def mostly_serves_the_load(dedicated: Decimal, nameplate: Decimal) -> bool:
    return dedicated * 2 > nameplate


@dataclass(frozen=True)
class FormV:
    submitted: date
    changed: date | None = None

    def covers(self, season: Season) -> bool:
        started = form_v_first_season(self.submitted).first_day <= season.first_day
        return started and (self.changed is None or season.first_day <= self.changed)


@dataclass(frozen=True)
class Facts:
    kind: str
    sgia: date | None = None
    commissioned: date | None = None
    exclusion: str = ""
    forms_v: Sequence[FormV] = ()


@dataclass(frozen=True)
class Finding:
    holds: bool
    reason: str
    section: str


def obligation(facts: Facts, season: Season) -> Finding:
    if facts.kind == "storage":
        return Finding(False, "Energy Storage Resources have no obligation.", "28.2.1(2)(a)")
    if facts.kind not in GENERATING_KINDS:
        return Finding(False, "Only Generation Resources have an obligation.", "28.2.1(1)")
    if facts.exclusion:
        what, item, _ = EXCLUSIONS[facts.exclusion]
        return Finding(False, f"It is {what}.", f"28.2.1(2)({item})")
    if facts.sgia is None or facts.sgia < FIRST_SGIA:
        reason = f"It has no original SGIA executed on or after {day_label(FIRST_SGIA)}."
        return Finding(False, reason, "28.2.1(1)(a)")
    if facts.commissioned is None or facts.commissioned + relativedelta(years=1) > season.first_day:
        reason = "It has less than 12 months in operation at the start of the season."
        return Finding(False, reason, "28.2.1(1)(b)")
    if form := next((form for form in facts.forms_v if form.covers(season)), None):
        reason = f"The Form V submitted on {day_label(form.submitted)} excludes it."
        return Finding(False, reason, "28.2.1(2)(g)")
    reason = "Its SGIA is from 2027 or later, and it has been in operation for 12 months."
    return Finding(True, reason, "28.2.1(1)")


def eligibility_to_sell(facts: Facts) -> Finding:
    if facts.exclusion:
        what, _, item = EXCLUSIONS[facts.exclusion]
        return Finding(False, f"It is {what}.", f"28.2.2(2)({item})")
    return Finding(True, "Generation, storage and Load Resources may sell.", "28.2.2(1)")
