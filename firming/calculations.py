"""The `firming-*` cases of `calculate`."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import asdict
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator

from firming import determinants, sagc_history
from firming.rules import applicability, reserve_hours, sagc, settlement, transfers
from firming.rules.terms import season_dates
from portal.core.cases import (
    Calculation,
    Day,
    FileInput,
    Input,
    Instant,
    NotNegative,
    Number,
    Outcome,
    Positive,
    SpanInput,
)
from portal.core.errors import Refused
from portal.core.money import ZERO, cents, rounded, total
from portal.core.parameters import protocol_values
from portal.core.seasons import Season
from portal.core.time import floor_to, hour_label
from portal.core.workings import Working
from portal.marketdata.reader.files import read_case_files
from portal.marketdata.reader.layouts import PRC, SCED
from portal.marketdata.series import Series

SeasonKey = Annotated[Season, PlainValidator(lambda key: Season.parse(str(key)))]
Kind = Literal["generation", "distribution_generation", "storage", "load", "controllable_load"]


def _distinct(field: str, names: Iterable[object]) -> None:
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise Refused(f"{twice[0]} is listed twice.", field=field)


class RegisteredResource(Input):
    name: str
    kind: Kind
    SGIA: Day | None = None
    commissioned: Day | None = None
    exclusion: Literal["rmr", "settlement_only", "self_generator"] | None = None
    form_v_submitted: Day | None = None


class ApplicabilityInput(Input):
    season: SeasonKey
    resources: list[RegisteredResource]


def _applicability(case: ApplicabilityInput) -> Outcome:
    _distinct("resources", (one.name for one in case.resources))
    results = {}
    for index, one in enumerate(case.resources):
        if one.kind == "generation" and not one.exclusion:
            needed = "SGIA" if one.SGIA is None else "commissioned"
            if one.SGIA is None or (one.SGIA >= applicability.FIRST_SGIA and not one.commissioned):
                raise Refused(
                    "A Generation Resource needs it.", field=f"resources.{index}.{needed}"
                )
        forms = [applicability.FormV(one.form_v_submitted)] if one.form_v_submitted else []
        facts = applicability.Facts(
            one.kind, one.SGIA, one.commissioned, one.exclusion or "", forms
        )
        duty = applicability.obligation(facts, case.season)
        results[one.name] = {
            "obligated": duty.holds,
            "may_sell": applicability.eligibility_to_sell(facts).holds,
            "reason": duty.reason,
            "section": duty.section,
        }
    return Outcome({"dates": asdict(season_dates(case.season)), "resources": results})


class RatedResource(Input):
    name: str
    units: list[str] = []
    commissioned: Day
    SBSRC: Positive
    SRC: dict[int, Positive] = {}


class SagcInput(Input):
    season: SeasonKey
    files: list[FileInput]
    resources: list[RatedResource]


def _sagc(case: SagcInput) -> Outcome:
    _distinct("resources", (unit for one in case.resources for unit in {one.name, *one.units}))
    windows = {r.name: sagc.history_window(case.season, r.commissioned) for r in case.resources}
    units = {one.name: one.units for one in case.resources}
    history = sagc_history.yearly_hsl(Series(read_case_files(case.files, SCED)), units, windows)
    results, workings = {}, []
    for index, one in enumerate(case.resources):
        if not (years := history[one.name]):
            message = f"The files hold no HSL of {one.name} for a {case.season.name} in the five "
            raise Refused(
                f"{message}years before, since commissioning.", field=f"resources.{index}"
            )
        ratio = sagc.mean_ratio(years, {y.year: one.SRC.get(y.year, one.SBSRC) for y in years})
        capability = sagc.sagc(ratio, one.SBSRC, protocol_values)
        workings.append((one.name, capability))
        results[one.name] = {
            "intervals": sum(year.intervals for year in years),
            "mean_ratio": rounded(ratio.value, 12),
            "SAGC": capability.value,
            "coverage": rounded(sagc.coverage(years, windows[one.name]), 6),
        }
    return Outcome({"resources": results}, workings)


class EueEntry(Input):
    month: int = Field(ge=1, le=12)
    hour_ending: int = Field(ge=1, le=24)
    MWh: NotNegative


class ReserveHoursInput(Input):
    season: SeasonKey
    files: list[FileInput] = Field(min_length=1)
    EUE: list[EueEntry] = []


def _reserve_hours(case: ReserveHoursInput) -> Outcome:
    eue = [reserve_hours.UnservedEnergy(e.month, e.hour_ending, e.MWh) for e in case.EUE]
    high_risk = reserve_hours.high_risk_hours(case.season, eue, protocol_values)
    baseline = reserve_hours.baseline_hours(case.season, high_risk)
    prc = Series(read_case_files(case.files, PRC))
    if determinants.prc_samples(prc, case.season).head(1).collect().is_empty():
        raise Refused(f"The files hold no PRC for {case.season}.", field="files")
    below = determinants.hours_below(prc, case.season, baseline, protocol_values)
    hours = reserve_hours.lowest_hours(below, protocol_values)
    workings = [(f"High-risk Hour Ending {ending}", share) for ending, share in high_risk.items()]
    for hour in hours:
        inputs = {"Unbroken minutes low": hour.minutes_low}
        lowest = Working("Lowest PRC", hour.lowest_prc, "2.1", inputs=inputs, unit="MW")
        workings.append((hour_label(hour.start), lowest))
    listed = [{"start": hour.start, "lowest_PRC": rounded(hour.lowest_prc, 6)} for hour in hours]
    return Outcome(
        {"baseline_hours": baseline, "hours_below": len(below), "hours": listed}, workings
    )


class HourInput(Input):
    start: Instant
    DASWCAP: NotNegative | None = None
    market_suspension: bool = False


class HourValues(Input):
    HATHSL: Number | None = None
    DAESR: Number | None = None
    DAASQ: NotNegative | None = None
    RCCRS: NotNegative | None = None
    GFEXEMPTFLAG: Annotated[int, Field(ge=0, le=1)] | None = None
    SOCBH: Number | None = None
    SOCBHM: Number | None = None
    HATNPC: Number | None = None
    HATLPC: Number | None = None
    HATMPC: Number | None = None
    HADAL: NotNegative | None = None


class SettledResource(Input):
    name: str
    qse: str
    kind: Kind
    obligated: bool
    SAGC: NotNegative | None = None
    units: list[str] = []
    hours: list[HourValues] | None = None


class TransferInput(SpanInput):
    buyer: str
    seller: str
    MW: Number


class SeasonInput(Input):
    run: Literal["initial", "final"]
    hours: list[HourInput]
    resources: list[SettledResource]
    transfers: list[TransferInput] = []
    load_MWh: dict[str, Number] = {}
    files: list[FileInput] = []


def _check_season(case: SeasonInput) -> None:
    _distinct("resources", (unit for one in case.resources for unit in {one.name, *one.units}))
    _distinct("hours", (hour_label(hour.start) for hour in case.hours))
    for index, hour in enumerate(case.hours):
        if hour.start != floor_to(hour.start):
            raise Refused("An hour starts on the hour.", field=f"hours.{index}.start")
    for index, one in enumerate(case.resources):
        if one.hours is not None and len(one.hours) != len(case.hours):
            message = f"It has {len(one.hours)} entries, and the case has {len(case.hours)} hours."
            raise Refused(message, field=f"resources.{index}.hours")
        if one.obligated and one.kind not in applicability.GENERATING_KINDS:
            message = "Only a Generation Resource can be obligated (Section 28.2.1)."
            raise Refused(message, field=f"resources.{index}.obligated")
    names = {one.name for one in case.resources}
    for index, transfer in enumerate(case.transfers):
        for side in ("buyer", "seller"):
            if getattr(transfer, side) not in names:
                message = f"{getattr(transfer, side)} is not among the resources."
                raise Refused(message, field=f"transfers.{index}.{side}")
        try:
            transfers.check_quantity(transfer.MW)
        except Refused as refusal:
            raise Refused(str(refusal), field=f"transfers.{index}.MW") from None


def _participants(case: SeasonInput) -> Iterable[settlement.Participant]:
    starts = [hour.start for hour in case.hours]
    units = {one.name: one.units for one in case.resources}
    sced = Series(read_case_files(case.files, SCED))
    measured = determinants.hourly(sced, {"HATHSL": "HSL"}, units, starts)
    for one in case.resources:
        for start, given in zip(starts, one.hours or [HourValues()] * len(starts), strict=True):
            for name, value in {**dict(given), "SAGC": one.SAGC}.items():
                if value is not None:
                    number = rounded(value, 1) if name == "HATHSL" else value + ZERO
                    measured[one.name][start][name] = Working(name, number)
        yield settlement.Participant(one.name, one.kind, one.obligated, measured[one.name])


def _resource_result(rows: list[settlement.Settled]) -> dict[str, Any]:
    def hsl(row: settlement.Settled) -> object:
        facts = row.position.facts
        if "HATHSL" in facts.determinants:
            return facts["HATHSL"]
        # A Load has no HSL. For the others it is unknown, and was not needed.
        return rounded(ZERO, 1) if facts.kind.endswith("load") else None

    return {
        "HATHSL": [hsl(row) for row in rows],
        "FCPQ": [rounded(row.short.value, 6) for row in rows],
        "FCIQ": [rounded(row.long.value, 6) for row in rows],
        "FCPAMT": cents(total(row.penalty.value for row in rows if row.penalty)),
        "FCIAMT": cents(total(row.incentive.value for row in rows if row.incentive)),
    }


def _season(case: SeasonInput) -> Outcome:
    _check_season(case)
    final = case.run == "final"
    hours = [
        settlement.Hour(
            hour.start,
            None if hour.DASWCAP is None else Working("DASWCAP", hour.DASWCAP, unit="$/MWh"),
            hour.market_suspension,
        )
        for hour in case.hours
    ]
    deals = [settlement.Transfer(t.buyer, t.seller, t.MW, t.span) for t in case.transfers if final]
    held = list(settlement.positions(hours, list(_participants(case)), deals))
    settled = settlement.settle(held, protocol_values, money=final)
    try:
        to_load = settled.to_load(case.load_MWh)
    except Refused as refusal:
        raise Refused(str(refusal), field="load_MWh") from None

    by_resource, workings = defaultdict(list), []
    for row in settled.hours:
        by_resource[row.position.resource].append(row)
        heading = f"{row.position.resource}, {hour_label(row.position.hour.start)}"
        workings += [(heading, row.penalty or row.short), (heading, row.incentive or row.long)]
    result = {
        "resources": {r.name: _resource_result(by_resource[r.name]) for r in case.resources},
        "FCPAMTTOT": settled.penalties,
        "FCIQTOT": rounded(settled.long_total, 6),
        "FCIPR": rounded(settled.incentive_price.value, 12),
        "FCIAMTTOT": settled.incentives,
        "LAFCEXAMT": {qse: share.value for qse, share in to_load.items()},
    }
    return Outcome(result, [*workings, *(to_load.items() if final else ())])


CALCULATIONS = [
    Calculation("firming-applicability", ApplicabilityInput, _applicability),
    Calculation("firming-sagc", SagcInput, _sagc),
    Calculation("firming-reserve-hours", ReserveHoursInput, _reserve_hours),
    Calculation("firming-season", SeasonInput, _season),
]
