import pytest
from django.db import transaction
from django.test import override_settings
from hypothesis import settings as hypothesis

from portal.demo import cast as casting
from portal.demo.operations import build
from portal.system import clock
from tests.support import PRESENT, Clock

hypothesis.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.load_profile("seeded")


@pytest.fixture
def time(db):
    """The market clock, standing still at the demo's present until the test moves it."""
    with clock.frozen(PRESENT):
        moving = Clock()
        yield moving
        moving.release()


@pytest.fixture
def cast(time):
    """The demo's companies, people and Resources, with no history and no market data."""
    return casting.assemble()


@pytest.fixture(scope="module")
def demo_market(request, django_db_setup, django_db_blocker):
    """The demo, built once for the module. Its DEMO_PROGRAMS may limit it to some programs."""
    with django_db_blocker.unblock(), transaction.atomic():
        with override_settings(PORTAL_DEMO=True):
            build(getattr(request.module, "DEMO_PROGRAMS", ()))
        yield
        transaction.set_rollback(True)


@pytest.fixture
def demo(demo_market, time, settings):
    settings.PORTAL_DEMO = True
    return casting.Cast()
