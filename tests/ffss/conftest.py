"""The market is built once for a module, as far as its STAGE: open, awarded or planned."""

from datetime import date
from decimal import Decimal

import pytest
from django.db import transaction

from ffss import demo
from ffss.models import Rfp
from ffss.operations import plans, procurement
from ffss.queries import records
from portal.core.time import at
from portal.demo.cast import Cast, assemble
from portal.submissions import operations as workflow
from portal.system import clock
from tests.support import PRESENT, work

AWARDED = "2029-09-10"


def plan_the_season(cast, award):
    hours = dict.fromkeys(award.span.hours(), (True, Decimal(110)))
    plans.save(cast["qse"], award, award.primary, hours)


def build(stage):
    """The QSE's primary and one alternate win 100 MW at $10, so $1,000 an hour."""
    cast = assemble()
    demo.register_resources(cast)
    terms = {"budget": Decimal(6_000_000), "offer_cap": Decimal(17)}
    rfp = procurement.issue(
        cast["analyst"], edition="current", first_day=date(2029, 11, 15), **terms
    )
    for name in (demo.PRIMARY, demo.ALTERNATE):
        workflow.approve(cast["reviewer"], demo.qualify(cast, "qse", name, "2029-08-01"))
    if stage != "open":
        demo.offer(cast, "qse", demo.PRIMARY, "10", alternates=[cast.resource(demo.ALTERNATE)])
        with clock.frozen(at(AWARDED)):
            procurement.award(cast["analyst"], rfp)
            if stage == "planned":
                plan_the_season(cast, records.all_awards().get())
        with clock.frozen(at("2029-12-01" if stage == "planned" else AWARDED)):
            work()


@pytest.fixture(scope="module")
def market(request, django_db_setup, django_db_blocker):
    with django_db_blocker.unblock(), transaction.atomic():
        with clock.frozen(PRESENT):
            build(request.module.STAGE)
        yield
        transaction.set_rollback(True)


@pytest.fixture
def cast(market, time):
    return Cast()


@pytest.fixture
def edition():
    return "current"


@pytest.fixture
def rfp(cast, edition):
    Rfp.objects.update(edition=edition)
    return Rfp.objects.get()


@pytest.fixture
def unplanned(time, rfp):
    time.jump_to(AWARDED)
    return records.all_awards().get()


@pytest.fixture
def award(cast, time, unplanned):
    plan_the_season(cast, unplanned)
    time.jump_to("2029-12-10T09:00")
    return unplanned
