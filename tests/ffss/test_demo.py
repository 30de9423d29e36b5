from decimal import Decimal

from ffss import reports
from ffss.models import Award
from portal.deadlines.models import Obligation
from portal.mis.models import Posting
from tests.support import client_of, posted, text_of

DEMO_PROGRAMS = ["ffss"]


def latest(report):
    return posted(Posting.objects.get(report_id=report.id, replaced_by=None))


def test_the_settled_season_has_its_reports_and_agrees_with_its_view(demo):
    # 19 days of the 2,903 hours at $950 are clawed back.
    fees = (2903 - 19 * 24) * Decimal("950.00")
    assert latest(reports.YEARLY_TOTALS) == [
        {"Season": "2028-29", "StandbyFees": str(fees), "FuelReplacementCosts": "126800.00"}
    ]
    assert f"${fees:,}" in text_of(
        client_of(demo["qse"]).get(Award.objects.get().get_absolute_url())
    )
    assert list(latest(reports.DEPLOYMENT_REPORT)[0].values()) == [
        "2028-29",
        "Natural gas curtailment",
        "1",
        "1",
        "18",
        "100.0",
    ]
    assert latest(reports.DEPLOYED_DISCLOSURE)[0]["Resource"] == "CAPROCK_ST1"
    assert not Obligation.objects.filter(program="ffss", state__in=["missed", "met_late"]).exists()
