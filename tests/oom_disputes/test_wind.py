from datetime import date
from decimal import Decimal

import pytest
from django.core.exceptions import PermissionDenied
from django.core.files.base import ContentFile

from oom_disputes import filings
from oom_disputes.operations import claims
from oom_disputes.rules import terms, wind
from portal.core.errors import Refused
from portal.core.spreadsheets import HOUR_COLUMNS, hour_cells, to_csv
from portal.core.time import at
from portal.deadlines.models import Obligation
from portal.demo.market import feed_load
from portal.system.operations import set_parameter
from tests.oom_disputes.market import amounts, cost, file, hours, instruct, settle, state_of, typed
from tests.support import client_of, text_of

JULY, DAY = date(2029, 7, 1), "2029-07-31"


def set_value(cast, parameter, value):
    set_parameter(cast["admin"], parameter, effective=JULY, value=Decimal(value), citation="Test")


@pytest.fixture
def curtailed(market):
    """Two hours of 40 MWh, paid $400 each."""
    feed_load(market, wind.month_span(JULY))
    set_value(market, terms.WIND_MONTHS, 400)
    instruct(market, "WIND", "oome_down", hours(1, 3, DAY), 40, metered=40)
    settle(market, day=DAY)
    return market


def claim_for(cast, amount=90_000, skip=0):
    """In the second instructed hour the wind allowed only 10 of the 40 MWh."""
    rows = [
        (*hour_cells(hour), 40, 9, 50 if hour == at(f"{DAY}T02:00") else 80)
        for hour in wind.month_span(JULY).hours()[skip:]
    ]
    data = to_csv((*HOUR_COLUMNS, "Production MWh", "Wind Speed", "Possible MWh"), rows)
    values = typed(
        {"resource": cast.resource("WIND"), "month": JULY}, costs=[cost("lost_credits", amount)]
    )
    return file(cast, values, filings.WindClaim, [ContentFile(data, "july.csv")])


def certify(cast, claim, part="owner"):
    claims.certify(cast[part], claim, name="Test", title="Tester", version=1)


def test_a_certified_claim_is_paid_its_cap_less_the_excess(curtailed):
    claim = claim_for(curtailed)
    with pytest.raises(Refused, match="not certified"):
        claims.verify(curtailed["reviewer"], claim.lines.get())
    with pytest.raises(PermissionDenied):
        certify(curtailed, claim, "qse")
    certify(curtailed, claim)
    assert Obligation.objects.get(company=curtailed.company("owner")).state == "met"
    claims.verify(
        curtailed["reviewer"], claim.lines.get(), further_excess=Decimal(64), comment="HE 2."
    )
    assert state_of(claim) == "Open, Granted with Exceptions"
    assert "$64.00 is deducted" in claim.dispute.explanation
    run = settle(curtailed, "final", DAY)
    # 200 MW * 30% * 5% * 744 hours * $27, less three quarters of one hour's $400, less $64.
    assert amounts(run, "CLAIMAMT") == [-59_900]
    assert sum(amounts(run, "LACLAIMAMT")) == 59_900
    set_value(curtailed, terms.WIND_LIMIT, 50_000)
    ledger = text_of(client_of(curtailed["rival-qse"]).get("/oom/wind/"))
    assert "$59,900.00" in ledger and "limit was reached on Aug 10, 2029" in ledger
    assert claim.dispute.reference not in ledger


def test_the_owner_sees_the_claim_but_not_the_dispute(curtailed):
    claim = claim_for(curtailed)
    filing, owner = claim.dispute.submission.get_absolute_url(), client_of(curtailed["owner"])
    assert "I make the certification" in text_of(owner.get(filing, follow=True))
    assert owner.get(claim.dispute.get_absolute_url()).status_code == 404
    assert client_of(curtailed["rival-owner"]).get(claim.get_absolute_url()).status_code == 404


def test_the_data_must_cover_the_month_and_a_month_is_claimed_once(curtailed):
    window = Obligation.objects.get(key__startswith="oom:window")
    assert window.title == "If you wish, claim costs: OOME Down, WIND, July 2029"
    with pytest.raises(Refused, match="lacks values for Jul 1, 2029 HE 1 and 2 later"):
        claim_for(curtailed, skip=3)
    claim_for(curtailed)
    with pytest.raises(Refused, match="already claims costs for this Resource and month"):
        claim_for(curtailed)


@pytest.mark.parametrize(
    ("parameter", "value", "reason"),
    [
        (terms.WIND_MONTHS, 54, "to December 2006"),
        (terms.DIRECT_ASSIGNMENT, 1, "directly assigned"),
    ],
)
def test_no_cost_is_allowed_outside_the_provision(curtailed, parameter, value, reason):
    set_value(curtailed, parameter, value)
    claim = claim_for(curtailed)
    certify(curtailed, claim)
    with pytest.raises(Refused, match=reason):
        claims.verify(curtailed["reviewer"], claim.lines.get())
