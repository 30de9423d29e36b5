"""A small market with round numbers, and the steps that the tests share."""

from datetime import date
from decimal import Decimal

import polars as pl
from django.core.files.base import ContentFile

from oom_disputes import filings, layouts
from oom_disputes.demo import typed_rows
from oom_disputes.models import BoardSession
from oom_disputes.operations import board, instructions
from portal.core.time import Span
from portal.demo import story
from portal.demo.market import feed_load, keep, times
from portal.settlement.models import Line, RunType
from portal.submissions import drafts
from portal.submissions import operations as workflow
from portal.submissions.models import Submission
from tests.support import span, work

DAY = "2029-08-01"
CURVE = [{"mw": 20, "heat_rate": 12}, {"mw": 60, "heat_rate": 10}, {"mw": 200, "heat_rate": 10}]
BOARD = {"presenter": "Test Presenter", "protocol_language": "Show the contract."}


def measure(layout, when, **columns):
    rows = times(when, layout.timing.step)
    keep(layout, [rows.with_columns(**{name: pl.lit(value) for name, value in columns.items()})])


def load_data(cast, first, last):
    """MCPE $40 and FIP $5. STEAM is planned at its 40 MW limit, and all follow their plans."""
    when = Span.of_days(date.fromisoformat(first), date.fromisoformat(last))
    feed_load(cast, when)
    measure(layouts.PRICES, when, zone="LZ_WEST", MCPE=40.0)
    keep(layouts.FUEL_PRICE, [pl.DataFrame({"date": when.days(), "price": 5.0})])
    for name, mw in {"STEAM": 40.0, "PEAKERS": 100.0, "MILL": 24.0, "WIND": 80.0}.items():
        measure(layouts.PLANS, when, resource=name, OL=mw, MINCAP=40.0)
        measure(layouts.METER, when, resource=name, MR=mw / 4)


def hours(first, last, day=DAY):
    return span(f"{day}T{first:02}:00", f"{day}T{last:02}:00")


def instruct(cast, name, service, when, mw, *, metered=None, online=True, unit=""):
    if metered is not None:
        measure(layouts.METER, when, resource=name, MR=metered / 4)
    return instructions.record(
        cast["analyst"],
        resource=cast.resource(name),
        service=service,
        span=when,
        mw=Decimal(mw),
        online=online,
        unit=unit,
    )


def settle(cast, run_type="initial", day=DAY):
    return story.settle(cast, "oom", day, RunType(run_type), "A test.")


def amounts(run, code, field="amount"):
    return list(
        Line.objects.filter(statement__run=run, charge_code=code).values_list(field, flat=True)
    )


def typed(facts, **rows):
    usual = {
        "contact_name": "Test Contact",
        "contact_details": "555-0100",
        "reasons": "It cost more.",
    }
    return usual | facts | typed_rows(**rows)


def fuel_claim(instruction, price="9", documents="invoice.txt", costs=(), curve=CURVE):
    facts = {"instruction": instruction.pk, "tested_on": "2029-01-05", **BOARD}
    return typed(
        facts, fuel=[{"price": price, "documents": documents}], test_points=curve, costs=costs
    )


def cost(category, amount, documents="invoice.txt", **more):
    return {"category": category, "amount": amount, "documents": documents, **more}


def file(cast, values, kind=filings.GeneratorClaim, attachments=()):
    invoice = ContentFile(b"A secret price.", "invoice.txt")
    return workflow.file(cast["qse"], kind(), values, [invoice, *attachments]).dispute.oom_claim


def line_of(claim, category):
    return claim.lines.get(category=category)


SWING = [cost("swing_gas", 2500)]


def state_of(claim):
    claim.dispute.refresh_from_db()
    return claim.dispute.state_label


def billed(run):
    paid = sum(amounts(run, "CLAIMAMT", "billed"))
    assert sum(amounts(run, "LACLAIMAMT", "billed")) == -paid
    return -paid


def approve(cast, line, **facts):
    board.approve(cast["board"], line, session=BoardSession.objects.first(), **facts)
    work()


def amend(cast, claim, values):
    submission = Submission.objects.get(pk=claim.dispute.submission_id)
    workflow.begin_amendment(cast["qse"], submission)
    drafts.save(cast["qse"], submission, {name: [str(value)] for name, value in values.items()})
    workflow.submit(cast["qse"], submission, name="Test", title="Tester")
