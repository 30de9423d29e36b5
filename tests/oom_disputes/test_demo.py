from django.core.files.base import ContentFile

from oom_disputes.models import Claim, CostLine, Revision
from portal.deadlines.models import Obligation
from portal.settlement.bundles import bundle_of, zipped
from portal.settlement.models import Statement
from portal.submissions import operations as workflow
from portal.submissions.models import Submission
from portal.verify import bundle, checking
from portal.verify.verifier import verifier_of
from tests.oom_disputes.market import amounts, settle
from tests.support import client_of, text_of

DEMO_PROGRAMS = ["oom"]


def test_the_demo_has_a_claim_at_each_stage_and_nothing_overdue(demo):
    assert list(Claim.objects.values_list("resource__name", "dispute__status")) == [
        ("CAPROCK_PEAKERS", "not_started"),
        ("REDFISH_STEAM", "open"),
        ("CAPROCK_SMELTER", "closed"),
        ("REDFISH_STEAM", "closed"),
    ]
    assert Revision.objects.get().status == "Filed"
    assert CostLine.objects.get(state="before_board").label == "Swing gas"
    assert not Obligation.objects.filter(state="missed").exists()


def test_every_kind_of_line_is_recomputed_from_its_bundle(demo, tmp_path):
    codes, path = set(), tmp_path / "bundle.zip"
    for statement in Statement.objects.filter(run__first_day__month__gte=6).exclude(
        qse=demo.company("partner-qse")
    ):
        path.write_bytes(zipped(statement))
        found = bundle.read(path, lambda program: verifier_of(program).layouts)
        assert checking.check(found).agreeing == statement.lines.count()
        codes |= {line.code for line in found.lines}
    assert codes == {charge_type.code for charge_type in statement.run.settler.all_charge_types}


def test_a_qses_own_meter_reading_shows_what_it_is_worth(demo, tmp_path):
    statement = Statement.objects.get(run__period_key="2029-07-31", qse=demo.company("qse"))
    own = tmp_path / "meter.csv"
    own.write_text(
        "Date,Interval Ending,Resource Name,Metered MWh\n7/31/2029,11:15,CAPROCK_STEAM,6\n"
    )
    report = checking.check(checking.with_own_values(bundle_of(statement), own, own.name)[0])
    price = statement.lines.first().working.leaves()["MCPE w1"]
    assert report.worth == 6 * price


def test_the_comparison_page_leads_to_a_dispute_that_bills_what_it_showed(demo):
    statement = Statement.objects.get(run__period_key="2029-07-31", qse=demo.company("qse"))
    qse, reviewer = client_of(demo["qse"]), client_of(demo["reviewer"])
    own = b"Date,Interval Ending,Resource Name,Metered MWh\n7/31/2029,14:00,CAPROCK_STEAM,2\n"
    page = qse.post(f"/disputes/compare/{statement.pk}/", {"file": ContentFile(own, "own.csv")})
    (difference,) = page.context["differences"]
    assert difference.worth < 0 and "last day to dispute this statement is" in text_of(page)
    qse.post(f"/disputes/compare/{statement.pk}/draft/", {"ticket": difference.ticket})
    filing = Submission.objects.get(status="draft")
    workflow.submit(demo["qse"], filing, name="Test", title="Tester")
    url = filing.dispute.get_absolute_url()
    reviewer.post(f"{url}correct/", {"attachment": filing.attachments.get().pk})
    reviewer.post(f"{url}resolve/", {"resolution": "granted", "explanation": "Yes.", "version": 1})
    run = settle(demo, "final", "2029-07-31")
    assert sum(amounts(run, "PCOOMRP", "billed")) == difference.worth == -filing.dispute.amount
