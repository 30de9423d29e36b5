"""Runs and statements, with a program whose charges each test dictates."""

from datetime import date
from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from portal.accounts.models import Company
from portal.core.workings import Working
from portal.settlement import calculation, operations, queries
from portal.settlement.models import Line, RunType, Statement, settlers
from portal.settlement.settler import Charge, Period
from portal.system import audit
from tests.support import client_of, text_of, work

DAY = date(2029, 8, 8)


class Market:
    def __init__(self, cast, monkeypatch):
        self.cast, self.settler, self.charges = cast, settlers()["oom"], []
        monkeypatch.setattr(self.settler, "charges", lambda *_: self.charges)
        monkeypatch.setattr(self.settler, "check_start", lambda *_: None)
        monkeypatch.setattr(self.settler, "on_approved", lambda _: None)

    def charge(self, amount, detail="", qse=None, charge_type=0):
        kind, amount = self.settler.charge_types[charge_type], Decimal(amount)
        working = Working(kind.code, amount, inputs={"MW": amount})
        return Charge(qse or self.cast.company("qse"), kind, DAY, amount, working, detail=detail)

    def start(self, charges, run_type=RunType.INITIAL):
        self.charges = charges
        period = Period(DAY.isoformat(), "Aug 8, 2029", DAY, DAY)
        return operations.start_run(self.cast["analyst"], self.settler, period, run_type, "Why.")

    def draft(self, charges, run_type=RunType.INITIAL):
        run = self.start(charges, run_type)
        work()
        run.refresh_from_db()
        return run

    def settle(self, charges, run_type=RunType.INITIAL):
        run = self.draft(charges, run_type)
        operations.approve_run(self.cast["second-analyst"], run)
        return run

    def page(self, record, part="second-analyst"):
        return text_of(client_of(self.cast[part]).get(record.get_absolute_url()))


@pytest.fixture
def market(cast, monkeypatch):
    return Market(cast, monkeypatch)


def test_a_draft_warns_until_the_day_on_which_it_is_due(market, time):
    run = market.draft([market.charge(1)])
    time.jump_to("2029-08-12T23:59")
    assert "Initial statements for this period are not due until Aug 13, 2029" in market.page(run)
    time.jump_to("2029-08-13")
    assert "not due until" not in market.page(run)


def test_a_posted_run_and_a_resettlement_do_not_warn(market):
    assert "not due until" not in market.page(market.settle([market.charge(1)]))
    assert "not due until" not in market.page(market.draft([], RunType.RESETTLEMENT))


def test_a_later_run_bills_differences_and_gives_back_across_chunks(market, monkeypatch):
    monkeypatch.setattr(calculation, "CHUNK", 2)
    rival = market.cast.company("rival-qse")
    first = [market.charge(n, str(n)) for n in range(6)]
    market.settle([*first, market.charge("0.10", "1", rival)])
    later = [market.charge(7, "5"), market.charge(1, "1"), market.charge("0.20", "new", None, 1)]
    run = market.draft(later, RunType.FINAL)
    own, other = run.statements.all()
    assert dict(own.lines.values_list("detail", "billed")) == {
        **{"5": 2, "1": 0, "new": Decimal("0.20")},
        **{"2": -2, "3": -3, "4": -4},
    }
    assert own.lines.get(detail="5").moved == [["MW", "5", "7"]]
    assert (own.amount, own.billed, other.billed) == tuple(map(Decimal, ("8.20", "-6.80", "-0.10")))
    kinds = market.settler.charge_types
    assert {
        t.charge_type: (t.lines, t.amount, t.billed) for t in queries.totals(run, [own, other])
    } == {
        kinds[0]: (6, 8, Decimal("-7.10")),
        kinds[1]: (1, Decimal("0.20"), Decimal("0.20")),
    }


def test_storing_a_run_takes_no_more_queries_for_more_qses(market):
    def queries_to_correct(qses, run_type):
        run = market.start([market.charge(1, qse=qse) for qse in qses], run_type)
        with CaptureQueriesContext(connection) as asked:
            calculation.calculate(run, lambda *_: None)
        operations.approve_run(market.cast["second-analyst"], run)
        return len(asked)

    many = [Company.objects.create(name=f"QSE {n}", duns=f"1{n:08}") for n in range(20)]
    queries_to_correct(many[:2], RunType.INITIAL)
    few = queries_to_correct(many[:2], RunType.FINAL)
    queries_to_correct(many, RunType.RESETTLEMENT)
    assert queries_to_correct(many, RunType.TRUE_UP) == few


def test_totals_are_shown_without_reading_the_lines(market):
    run = market.settle([market.charge("0.10", "a"), market.charge("0.20", "b")])
    with CaptureQueriesContext(connection) as asked:
        assert " 2 $0.30 $0.30 " in market.page(run)
    assert not [query for query in asked if "settlement_line" in query["sql"]]


def test_a_run_that_is_discarded_midway_stops_and_is_never_seen(market, monkeypatch):
    monkeypatch.setattr(calculation, "CHUNK", 1)
    analyst, seen = market.cast["analyst"], []

    def charges():
        yield market.charge(1, "a")
        seen.append((Line.objects.count(), [*queries.statements(analyst), *queries.lines(analyst)]))
        operations.discard_run(analyst, run)
        yield market.charge(1, "b")
        pytest.fail("It went on calculating.")

    run = market.start(charges())
    work()
    run.refresh_from_db()
    assert (seen, run.state, Statement.objects.count()) == ([(1, [])], "discarded", 0)


def test_what_a_lost_worker_left_of_a_discarded_run_is_cleared(market):
    run = market.start([])
    run.statements.create(qse=market.cast.company("qse"))
    operations.discard_run(market.cast["analyst"], run)
    work()
    assert not Statement.objects.exists()


def test_a_draft_names_the_inputs_that_changed_after_it_started(market):
    audit.record(None, "parameter.set", "The earlier change")
    run = market.draft([market.charge(1)])
    audit.record(None, "parameter.set", "The later change")
    assert [event.summary for event in queries.changes_since(run)] == ["The later change"]
