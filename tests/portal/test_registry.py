from datetime import date

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from portal.core.errors import Refused
from portal.core.seasons import MONTHS
from portal.registry import operations, outages
from portal.registry.filings import PartyChange, RatingChange
from portal.submissions import operations as workflow
from tests.support import span


def change(cast, kind, effective, owner="owner"):
    values = {"resource": cast.resource("CAPROCK_WIND"), "effective": effective}
    values |= {"owner": cast.company(owner), "qse": cast.company("qse"), **dict.fromkeys(MONTHS, 1)}
    return workflow.file(cast["owner"], kind(), values)


@pytest.mark.parametrize("kind", [PartyChange, RatingChange])
def test_a_seller_changes_nothing_from_the_day_of_the_sale(cast, kind):
    waiting = change(cast, kind, "2029-10-01")
    workflow.approve(cast["admin"], change(cast, PartyChange, "2029-09-01", "rival-owner"))
    with pytest.raises(Refused, match="does not own CAPROCK_WIND on Oct 1, 2029"):
        workflow.approve(cast["admin"], waiting)
    with pytest.raises(Refused, match="does not own CAPROCK_WIND on Sep 1, 2029"):
        change(cast, kind, "2029-09-01")
    workflow.approve(cast["admin"], change(cast, RatingChange, "2029-08-31"))
    assert cast.resource("CAPROCK_WIND").rating_on("summer", date(2029, 8, 31)).mw == 1


@pytest.mark.parametrize(
    ("name", "units", "field"),
    [
        ("caprock_wind", [], "name"),
        ("llano_cc_1", [], "name"),
        ("NEW", ["Pecan_GT"], "units"),
        ("NEW", ["NEW_1", "LLANO_CC_2"], "units"),
    ],
)
def test_no_two_resources_share_a_name(cast, name, units, field):
    with pytest.raises(Refused, match="is in use") as refusal:
        operations.check_names(name, units)
    assert refusal.value.field == field
    operations.check_names("LLANO_CC", ["LLANO_CC_1"], cast.resource("LLANO_CC"))


def test_posting_a_days_outages_asks_no_more_for_more_resources(cast):
    asked = []
    for day, names in ((1, ["CAPROCK_GT1"]), (2, ["CAPROCK_WIND", "LLANO_CC", "MESA_COGEN"])):
        for name in names:
            hours = span(f"2029-08-0{day}T01:00", f"2029-08-0{day}T05:00")
            outages.report_outage(
                name, cast.resource(name), hours, type="forced_outage", available_mw=0, cause="Leak"
            )
        with CaptureQueriesContext(connection) as queries:
            outages.post_outages(date(2029, 8, day))
        asked.append(len(queries))
    assert asked[0] == asked[1]
