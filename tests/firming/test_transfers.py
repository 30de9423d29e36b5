from datetime import date
from decimal import Decimal as D

import pytest
from django.core.exceptions import PermissionDenied

from firming import reports
from firming.models import Transfer
from firming.operations import transfers
from firming.queries import records
from portal.accounts.models import Role
from portal.core.errors import Refused
from portal.deadlines.queries import messages, to_do
from portal.marketdata.operations import confirm
from portal.mis.models import Posting
from portal.registry.operations import change_parties, record_contract
from tests.support import client_of, colleague, posted, span, text_of, upload


@pytest.fixture
def terms(cast):
    return {
        "buying_qse": cast.company("qse"),
        "buyer": "CAPROCK_WIND",
        "selling_qse": cast.company("partner-qse"),
        "seller": "PECAN_BESS",
        "mw": D(20),
        "span": span("2029-08-06T18:00", "2029-08-06T20:00"),
    }


@pytest.fixture
def reported(cast, terms):
    return transfers.report(cast["qse"], **terms)


@pytest.mark.parametrize(
    ("change", "field", "message"),
    [
        ({"mw": D("0.9")}, "mw", "at least 1 MW"),
        ({"mw": D("1.25")}, "mw", "tenths"),
        ({"mw": D("100.1")}, "mw", "more than the nameplate"),
        ({"seller": "REDFISH_GT"}, "seller", "represents no Resource of this name"),
        ({"buyer": "CAPROCK_GT1"}, "buyer", "no obligation"),
        ({"span": span("2029-09-30", "2029-10-02")}, "last_hour", "one season"),
        ({"span": span("2029-10-01", "2029-10-02")}, "first_hour", "from Oct 1, 2029"),
        ({"span": span("2029-05-01", "2029-05-02")}, "first_hour", "was Jun 30, 2029"),
    ],
)
def test_an_invalid_transfer_is_refused_beside_its_field(cast, terms, change, field, message):
    with pytest.raises(Refused, match=message) as refusal:
        transfers.report(cast["qse"], **terms | change)
    assert refusal.value.field == field


def test_a_third_qse_cannot_report_it(cast, terms):
    with pytest.raises(Refused, match="You must be the buying or the selling QSE"):
        transfers.report(cast["rival-qse"], **terms)


def test_mra_hours_take_a_seller_out(cast, terms):
    hour = span("2029-08-06T19:00", "2029-08-06T20:00")
    record_contract(
        cast["analyst"], resource=cast.resource("PECAN_GT"), service="mra", mw=D(9), span=hour
    )
    with pytest.raises(Refused, match="not eligible to sell"):
        transfers.report(cast["qse"], **terms | {"seller": "PECAN_GT"})


def test_an_identical_report_confirms(cast, terms, reported):
    assert to_do(cast["partner-qse"]).count() == 1
    assert transfers.report(cast["qse"], **terms).status == "unconfirmed"
    assert transfers.report(cast["partner-qse"], **terms) == reported
    assert Transfer.objects.get().status == "confirmed"
    assert not to_do(cast["partner-qse"]).exists()


def test_a_near_match_names_its_field_and_turns_invalid_once_the_other_is_confirmed(
    cast, terms, reported
):
    near = transfers.report(cast["partner-qse"], **terms | {"mw": D(21)})
    assert list(records.near_matches(near)) == [(reported, [("Quantity", "21 MW", "20 MW")])]
    transfers.confirm(cast["partner-qse"], reported, revision=1)
    near.refresh_from_db()
    assert near.status == "invalid"
    with pytest.raises(Refused, match="already have a confirmed transfer"):
        transfers.report(cast["qse"], **terms | {"span": span("2029-08-06T19:00", "2029-08-07")})


def test_one_qse_on_both_sides_is_confirmed_at_once_with_one_notice(cast, terms):
    own = transfers.report(
        cast["qse"], **terms | {"selling_qse": cast.company("qse"), "seller": "caprock_bess"}
    )
    assert (own.status, messages(cast["qse"]).count()) == ("confirmed", 1)


def test_only_the_reporter_edits_and_nobody_confirms_unseen_terms(cast, terms, reported):
    with pytest.raises(Refused, match="Only the QSE that reported"):
        transfers.delete(cast["partner-qse"], reported)
    with pytest.raises(Refused, match="the other QSE confirms"):
        transfers.confirm(cast["qse"], reported, revision=1)
    transfers.edit(cast["qse"], reported, **terms | {"mw": D(90)})
    with pytest.raises(Refused, match="has edited"):
        transfers.confirm(cast["partner-qse"], reported, revision=1)
    assert transfers.confirm(cast["partner-qse"], reported, revision=2).mw == 90
    with pytest.raises(Refused, match="already confirmed"):
        transfers.delete(cast["qse"], reported)


def test_either_side_rejects_until_the_window_closes_and_only_confirmed_ones_go_public(
    cast, time, terms, reported
):
    days = [span(f"2029-08-{day}", f"2029-08-{day + 1}") for day in (11, 12)]
    rejected, lapsing = (transfers.report(cast["qse"], **terms | {"span": day}) for day in days)
    for one in (reported, rejected):
        transfers.confirm(cast["partner-qse"], one, revision=1)
    time.move_to("2029-10-30T23:59:59")
    transfers.reject(cast["qse"], rejected, reason="Agreed by telephone.")
    time.move_to("2029-10-31")
    with pytest.raises(Refused, match="was Oct 30, 2029"):
        transfers.reject(cast["partner-qse"], reported, reason="Too late.")
    transfers.revalidate()
    assert Transfer.objects.get(pk=lapsing.pk).status == "lapsed"
    time.move_to("2030-03-30")
    (row,) = posted(Posting.objects.get(report_id=reports.TRANSFER_DISCLOSURE.id))
    assert (row["Transfer"], row["FirstHourEnding"], row["LastHourEnding"]) == (
        reported.reference,
        "19:00",
        "20:00",
    )


def test_an_invalid_report_keeps_the_form_and_sends_a_message(cast, terms):
    form = {"buying_qse": terms["buying_qse"].pk, "selling_qse": terms["selling_qse"].pk, "mw": 5}
    form |= {"buyer": "CAPROCK_WIND", "seller": "PECAN_TYPO"}
    form |= {
        "first_hour_0": "2029-08-06",
        "first_hour_1": 19,
        "last_hour_0": "2029-08-06",
        "last_hour_1": 19,
    }
    page = client_of(cast["qse"]).post("/firming/transfers/report/", form)
    assert 'value="PECAN_TYPO"' in page.content.decode()
    assert "represents no Resource of this name" in text_of(page)
    assert messages(cast["qse"]).get().subject == "A transfer that you reported is invalid"


def test_a_preparer_uploads_transfers_and_a_signer_stores_them(cast, terms):
    header = (
        "Buying QSE,Buying Resource,Selling QSE,Selling Resource,MW,First Day,First Hour,Last "
        "Day,Last Hour\n"
    )
    buying, selling = terms["buying_qse"].name, terms["selling_qse"].duns
    row = f"{buying},CAPROCK_WIND,{selling},PECAN_BESS,5.5,8/6/2029,19:00,8/7/2029,24\n"
    preparer = colleague(cast["qse"], Role.PREPARER)
    assert (
        upload(preparer, "firming-transfers", header + row + row.replace("5.5", "0.5")).state
        == "rejected"
    )
    sent = upload(preparer, "firming-transfers", header + row, confirm=False)
    assert not Transfer.objects.exists()
    with pytest.raises(PermissionDenied):
        confirm(preparer, sent)
    confirm(cast["qse"], sent)
    assert Transfer.objects.get().span == span("2029-08-06T18:00", "2029-08-08")


def test_a_seller_cannot_probe_what_the_buyer_has_sold(cast, terms):
    offered = transfers.report(cast["partner-qse"], **terms | {"buyer": "CAPROCK_BESS"})
    with pytest.raises(Refused, match="no obligation"):
        transfers.confirm(cast["qse"], offered, revision=1)


def test_a_confirmed_transfer_stops_where_the_representation_does(cast, terms):
    own = terms | {"selling_qse": cast.company("qse"), "seller": "CAPROCK_BESS"}
    for days in (span("2029-08-12", "2029-08-20"), span("2029-08-20", "2029-08-25")):
        transfers.report(cast["qse"], **own | {"span": days})
    parties = {"owner": cast.company("owner"), "qse": cast.company("rival-qse")}
    change_parties(
        cast["admin"], cast.resource("CAPROCK_BESS"), effective=date(2029, 8, 15), **parties
    )
    transfers.revalidate()
    later, earlier = Transfer.objects.all()
    assert (later.status, earlier.span) == ("invalid", span("2029-08-12", "2029-08-15"))
