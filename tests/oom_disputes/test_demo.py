from oom_disputes.models import Claim, CostLine
from portal.deadlines.models import Obligation

DEMO_PROGRAMS = ["oom"]


def test_the_demo_has_a_claim_at_each_stage_and_nothing_overdue(demo):
    states = dict(Claim.objects.values_list("resource__name", "dispute__status"))
    assert states == {
        "CAPROCK_SMELTER": "closed",
        "REDFISH_STEAM": "open",
        "CAPROCK_PEAKERS": "not_started",
    }
    assert CostLine.objects.get(state="before_board").label == "Swing gas"
    assert not Obligation.objects.filter(state="missed").exists()
