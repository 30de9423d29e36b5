"""The demo's out-of-merit history: settled days, and a claim at each stage."""

from datetime import date
from decimal import Decimal
from functools import partial

from django.core.files.base import ContentFile

from oom_disputes import filings
from oom_disputes.demo.feed import UNITS, feed, follow
from oom_disputes.models import BoardSession, CostLine, Instruction, Service
from oom_disputes.operations import board, claims, instructions
from oom_disputes.rules import terms
from portal.core.time import Span, at
from portal.demo.cast import Cast
from portal.demo.story import Story, settle
from portal.settlement.models import Run, RunType
from portal.settlement.operations import approve_run
from portal.submissions import operations as workflow
from portal.submissions.models import Submission
from portal.system.operations import set_parameter

STORY = Story()
STORY.feed(feed)
STORY.suggest("qse", "Claim fuel and swing gas for the OOMC start of July 31", "oom:instructions")
STORY.suggest("rival-qse", "Follow your swing gas to the Board's agenda", "oom:agenda")
STORY.suggest("reviewer", "Verify the fuel that CAPROCK_PEAKERS claims", "oom:claims")
STORY.suggest("board", "Approve swing gas, and so start a Resettlement", "oom:agenda")
STORY.suggest("board", "Record the adoption of the request on emission credits", "oom:agenda")
STORY.suggest("analyst", "See which fuel price a weekend settles at", "oom:prices")
SINCE = date(2005, 1, 1)

# In the order of `terms.GENERIC_COSTS`: dollars, and the fuel to multiply by FIP.
GENERIC_COSTS = {
    "combined_cycle": (("0", "9"), ("0", "5"), ("6000", "1000"), ("0", "10")),
    "simple_cycle": (("0", "14"), ("0", "10"), ("2500", "150"), ("0", "15")),
    "gas_steam": (("0", "11.5"), ("0", "6"), ("1500", "200"), ("0", "12")),
    "coal": (("20", "0"), ("5", "0"), ("9000", "0"), ("22", "0")),
    "renewable": (("0", "0"), ("0", "0"), ("0", "0"), ("0", "0")),
}
# Operating Day: its runs' days, then (Resource, unit, service, hours, MW instructed, MW metered).
DAYS = {
    "2029-01-16": (
        ("2029-01-22", "2029-03-12", "2029-07-16"),
        [
            ("CAPROCK_STEAM", "", Service.OOMC, (6, 9), 220, 60),
            ("REDFISH_STEAM", "", Service.OOMC, (6, 9), 300, 90),
        ],
    ),
    "2029-02-08": (
        ("2029-02-13", "2029-04-04", "2029-08-07"),
        [("CAPROCK_STEAM", "", Service.OOMC, (5, 11), 220, 60)],
    ),
    "2029-06-12": (
        ("2029-06-18", "2029-08-06"),
        [
            ("CAPROCK_SMELTER", "", Service.UP, (15, 19), 20, 12),
            ("CAPROCK_MESA_WIND", "", Service.DOWN, (1, 3), 40, 30),
        ],
    ),
    "2029-07-17": (
        ("2029-07-23",),
        [
            ("CAPROCK_PEAKERS", "CAPROCK_PEAKER_1", Service.UP, (16, 18), 48, 144),
            ("CAPROCK_PEAKERS", "CAPROCK_PEAKER_2", Service.LOCAL_UP, (16, 18), 16, 144),
            ("REDFISH_STEAM", "", Service.OOMC, (14, 20), 300, 90),
        ],
    ),
    "2029-07-31": (("2029-08-06",), [("CAPROCK_STEAM", "", Service.OOMC, (14, 20), 220, 60)]),
    "2029-08-08": ((), [("CAPROCK_STEAM", "", Service.ZONAL_UP, (17, 18), 50, 110)]),
}


@STORY.setup
def register(cast: Cast) -> None:
    for name, unit in UNITS.items():
        kind, sgia = ("generation", "2003-01-01") if unit.category else ("load", "")
        resource = cast.add_resource(
            unit.fleet, name, kind, unit.fuel, unit.mw, sgia, str(SINCE), units=list(unit.units)
        )
        instructions.set_profile(
            cast["analyst"],
            resource=resource,
            effective=SINCE,
            zone=unit.zone,
            category=unit.category,
            aggregated=bool(unit.units),
        )
    set_value = partial(set_parameter, cast["admin"], effective=SINCE)
    for category, costs in GENERIC_COSTS.items():
        for name, (dollars, fuel) in zip(terms.GENERIC_COSTS, costs, strict=True):
            in_dollars, in_fuel = terms.GenericCost(category, name).parameters
            illustrative = partial(
                set_value, citation="Illustrative values for the demo, not ERCOT's."
            )
            if Decimal(fuel):
                illustrative(in_fuel, value=Decimal(fuel))
            if Decimal(dollars) or not Decimal(fuel):
                illustrative(in_dollars, value=Decimal(dollars))
    set_value(
        terms.WIND_MONTHS,
        effective=date(2028, 1, 1),
        value=Decimal(366),
        citation="Fictional: the demo extends it to December 2032.",
    )
    for day in ("2029-06-19", "2029-08-10", "2029-10-16", "2029-12-11", "2030-02-12", "2030-04-16"):
        board.schedule_session(cast["board"], day=date.fromisoformat(day))


def _instruct(cast: Cast, day: str) -> None:
    for name, unit, service, hours, mw, metered in DAYS[day][1]:
        span, starts = Span(*(at(f"{day}T{hour:02}:00") for hour in hours)), service == Service.OOMC
        instructions.record(
            cast["analyst"],
            resource=cast.resource(name),
            unit=unit,
            service=service,
            span=span,
            mw=Decimal(mw),
            online=not starts,
        )
        follow(name, span, metered, starts=starts)


for day, (run_days, _) in DAYS.items():
    STORY.at(f"{day}T21:00")(partial(_instruct, day=day))
    for run_day, run_type in zip(run_days, RunType, strict=False):
        STORY.at(f"{run_day}T15:00")(
            partial(settle, program="oom", period_key=day, run_type=run_type)
        )


def typed_rows(**rows: list[dict[str, str]]) -> dict[str, object]:
    """Repeating rows, under the names that a browser would post."""
    counts = {f"{name}-TOTAL_FORMS": len(filled) for name, filled in rows.items()}
    cells = {
        f"{name}-{index}-{field}": value
        for name, filled in rows.items()
        for index, row in enumerate(filled)
        for field, value in row.items()
    }
    return {**counts, **cells}


def _claim(
    cast: Cast,
    part: str,
    kind: filings.ClaimKind,
    name: str,
    facts: dict[str, str],
    **rows: list[dict[str, str]],
) -> Submission:
    typed: dict[str, object] = {
        "instruction": Instruction.objects.filter(resource__name=name)
        .exclude(service=Service.LOCAL_UP)
        .latest("start"),
        "contact_name": cast[part].person.name,
        "contact_details": cast[part].person.email,
        **facts,
        **typed_rows(**rows),
    }
    return workflow.file(
        cast[part], kind, typed, [ContentFile(b"A fictional invoice.\n", "invoice.txt")]
    )


def _points(*points: tuple[str, str]) -> list[dict[str, str]]:
    return [{"mw": mw, "heat_rate": heat_rate} for mw, heat_rate in points]


@STORY.at("2029-06-11T10:00")
def ask_for_emission_credits(cast: Cast) -> None:
    facts = {
        "reasons": "A fictional start used up the season's allowances.",
        "presenter": "Demo Rival QSE",
        "protocol_language": "Emission credits are documented by the broker's confirmation.",
    }
    costs = [{"category": "emission_credits", "amount": "9100", "documents": "invoice.txt"}]
    _claim(cast, "rival-qse", filings.GeneratorClaim(), "REDFISH_STEAM", facts, costs=costs)


@STORY.at("2029-06-19T14:00")
def approve_emission_credits(cast: Cast) -> None:
    line = CostLine.objects.get(category="emission_credits")
    board.approve(cast["board"], line, session=BoardSession.objects.earliest("day"))
    board.report_revision(cast["rival-qse"], line.revision, number="PRR 9000 (fictional)")


@STORY.at("2029-06-20T10:00")
def pay_emission_credits(cast: Cast) -> None:
    approve_run(cast["analyst"], Run.objects.get(program="oom", state=Run.State.DRAFT))


@STORY.at("2029-07-02T10:00")
def recover_a_loads_costs(cast: Cast) -> None:
    filed = _claim(
        cast,
        "qse",
        filings.LoadClaim(),
        "CAPROCK_SMELTER",
        {"restart_hours": "2", "reasons": "A fictional batch was lost."},
        costs=[
            {"category": "raw_material", "amount": "18400", "documents": "invoice.txt"},
            {"category": "idled_labor", "amount": "3200", "documents": "invoice.txt"},
        ],
    )
    for line in filed.dispute.oom_claim.lines.all():
        claims.verify(cast["reviewer"], line)


@STORY.at("2029-08-02T11:00")
def go_to_the_board(cast: Cast) -> None:
    facts = {
        "reasons": "A fictional start broke the day's swing limit.",
        "tested_on": "2029-03-14",
        "presenter": "Demo Rival QSE",
        "protocol_language": (
            "Swing gas charges are documented by the supply contract and its invoice."
        ),
    }
    filed = _claim(
        cast,
        "rival-qse",
        filings.GeneratorClaim(),
        "REDFISH_STEAM",
        facts,
        fuel=[{"price": "5.10", "documents": "invoice.txt"}],
        test_points=_points(("80", "12.4"), ("300", "10.1")),
        costs=[{"category": "swing_gas", "amount": "6400", "documents": "invoice.txt"}],
    )
    claims.verify(cast["reviewer"], filed.dispute.oom_claim.lines.get(category="fuel"))


@STORY.at("2029-08-08T14:00")
def leave_a_claim_in_review(cast: Cast) -> None:
    _claim(
        cast,
        "qse",
        filings.GeneratorClaim(),
        "CAPROCK_PEAKERS",
        {
            "reasons": "Fictional gas was bought within the day, above the index.",
            "tested_on": "2029-04-03",
        },
        fuel=[{"price": "6.25", "documents": "invoice.txt"}],
        test_points=_points(("30", "14.5"), ("90", "12.2"), ("180", "11.6")),
    )
