from datetime import date
from decimal import Decimal

import pytest
from django.db import transaction

from oom_disputes.operations import board, instructions
from oom_disputes.rules.terms import GenericCost
from portal.demo.cast import Cast, assemble
from portal.system import clock
from portal.system.operations import set_parameter
from tests.oom_disputes.market import hours, instruct, load_data, settle
from tests.support import PRESENT

SINCE = date(2005, 1, 1)


def _build(cast):
    """RCGFC is $60 up (12 × FIP) and $30 down, RCGSC $6,000 and RCGMEC $70."""
    for name, kind, fuel, units in (
        ("STEAM", "generation", "gas", []),
        ("PEAKERS", "generation", "gas", ["PEAKER_1", "PEAKER_2"]),
        ("WIND", "generation", "wind", []),
        ("MILL", "load", "other", []),
    ):
        resource = cast.add_resource(
            "owner", name, kind, fuel, 200, "2003-01-01", "2005-01-01", units=units
        )
        category = "" if kind == "load" else "gas_steam"
        instructions.set_profile(
            cast["analyst"],
            resource=resource,
            effective=SINCE,
            zone="west",
            category=category,
            aggregated=bool(units),
        )
    for name, part, value in (
        ("RCGFC_up", 1, 12),
        ("RCGFC_down", 0, 30),
        ("RCGSC", 0, 6000),
        ("RCGMEC", 0, 70),
    ):
        parameter = GenericCost("gas_steam", name).parameters[part]
        set_parameter(
            cast["admin"], parameter, effective=SINCE, value=Decimal(value), citation="Test"
        )
    board.schedule_session(cast["board"], day=date(2029, 8, 10))
    load_data(cast, "2029-07-31", "2029-08-02")


@pytest.fixture(scope="module")
def built_market(django_db_setup, django_db_blocker):
    with django_db_blocker.unblock(), transaction.atomic():
        with clock.frozen(PRESENT):
            _build(assemble())
        yield
        transaction.set_rollback(True)


@pytest.fixture
def market(built_market, time):
    return Cast()


@pytest.fixture
def oomc(market):
    """Four hours at 40 MW and 1,680 MMBtu, for which the Initial statement paid $4,800."""
    instruction = instruct(market, "STEAM", "oomc", hours(14, 18), 200)
    settle(market)
    return instruction
