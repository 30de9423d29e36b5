"""An offer that meets the close is either in time and in the award, or refused whole."""

from datetime import date, timedelta
from itertools import chain, count, repeat
from types import SimpleNamespace
from unittest.mock import patch

import pytest
from django.db import connection, transaction

from ers import demo as ers
from ers import models as ers_models
from ers.demo.fleet import FLEET
from ffss import demo as ffss
from ffss import models as ffss_models
from ffss.operations import procurement
from portal.core.errors import Refused
from portal.demo.cast import Cast
from portal.submissions import drafts
from portal.submissions.models import Version
from portal.system import clock
from tests.ffss.conftest import build
from tests.portal.test_races import at_once, refusals

SECOND = timedelta(seconds=1)


def ffss_rfp(request):
    build("open")
    cast, rfp = Cast(), ffss_models.Rfp.objects.get()
    return SimpleNamespace(
        closes=rfp.closes,
        offer=lambda: ffss.offer(cast, "qse", ffss.PRIMARY, "10"),
        award=lambda: procurement.award(cast["analyst"], rfp),
        offers=ffss_models.Offer.objects,
        winners=ffss_models.Offer.objects.filter(accepted=True),
    )


def ers_rfp(request):
    cast, member = request.getfixturevalue("cast"), FLEET[-1]
    ers.set_the_cap(cast)
    ers.issue(cast, date(2029, 10, 1), "2029-08-17T17:00")
    ers.identify(cast, member)
    return SimpleNamespace(
        closes=ers_models.Term.objects.get().closes_at,
        offer=lambda: ers.offer(cast, member),
        award=lambda: ers.award(cast),
        offers=ers_models.Offer.objects,
        winners=ers_models.Offer.objects.filter(awarded_mw__gt=0),
    )


@pytest.fixture(params=[ffss_rfp, ers_rfp])
def rfp(request, time):
    return request.param(request)


def receipts():
    return Version.objects.filter(submission__kind_key__endswith="-offer")


def when(instant, action):
    def act():
        with clock.frozen(instant):
            action()

    return act


def test_whenever_the_close_comes_during_signing_no_late_offer_is_taken(rfp):
    for readings_in_time in count():
        readings = chain(repeat(rfp.closes - SECOND, readings_in_time), repeat(rfp.closes))
        try:
            with patch.object(clock, "now", readings.__next__), transaction.atomic():
                rfp.offer()
            break
        except Refused as refusal:
            assert "closed" in str(refusal)
            assert not rfp.offers.exists() and not receipts().exists()
    assert readings_in_time and rfp.offers.exists()
    assert receipts().get().signed_at == rfp.closes - SECOND


@pytest.mark.django_db(transaction=True)
def test_an_offer_and_the_award_at_once_agree(rfp):
    refused = refusals(at_once(when(rfp.closes - SECOND, rfp.offer), when(rfp.closes, rfp.award)))
    assert rfp.winners.count() == rfp.offers.count()
    assert rfp.offers.exists() == receipts().exists() == (not refused)


@pytest.mark.skipif(connection.vendor == "sqlite", reason="SQLite has one writer at a time")
@pytest.mark.django_db(transaction=True)
def test_an_offer_that_the_award_overtakes_is_refused(rfp):
    checksum = drafts.checksum

    def overtaken(*arguments):
        assert at_once(when(rfp.closes, rfp.award)) == [None]
        return checksum(*arguments)

    with patch.object(drafts, "checksum", overtaken), pytest.raises(Refused, match="closed"):
        when(rfp.closes - SECOND, rfp.offer)()
    assert not rfp.offers.exists()
