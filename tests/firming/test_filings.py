import pytest

from firming.filings import ChangeNotice, ExemptionRequest, FormV
from firming.models import Exemption
from firming.operations.calendar import daily
from firming.queries.records import facts_of, with_attestations
from firming.rules.applicability import obligation
from portal.core.errors import Refused
from portal.core.seasons import Season
from portal.deadlines.queries import to_do
from portal.mis.models import Posting
from portal.registry.queries import registered
from portal.registry.reports import OUTAGE_DISCLOSURE
from portal.submissions import drafts
from portal.submissions import operations as workflow
from portal.system import clock
from tests.support import posted, span, upload

FALL = Season(2029, "fall")


def form_v(cast, mw=70):
    return workflow.file(
        cast["owner"], FormV(), {"resource": cast.resource("MESA_COGEN"), "dedicated_mw": mw}
    )


def obligated_from_fall():
    facts = facts_of(with_attestations(registered()).get(name="MESA_COGEN"))
    return [obligation(facts, FALL.shifted(count)).holds for count in range(3)]


@pytest.mark.parametrize(
    ("mw", "message"),
    [(60, "more than 50%"), (121, "cannot exceed"), (-1, "greater than or equal")],
)
def test_form_v_needs_more_than_half_of_the_nameplate(cast, mw, message):
    with pytest.raises(Refused, match=message):
        form_v(cast, mw)


def test_form_v_at_the_last_second_counts_however_late_its_review(cast, time):
    time.move_to("2029-09-16T23:59:59")
    filing = form_v(cast)
    assert obligated_from_fall() == [True] * 3
    with pytest.raises(Refused, match="already has a Form V"):
        form_v(cast)
    time.move_to("2029-10-15")
    workflow.approve(cast["reviewer"], filing)
    assert obligated_from_fall() == [False] * 3


def test_filing_meets_the_deadline_and_a_rejection_reopens_it(cast):
    daily(clock.today())
    due = to_do(cast["owner"]).filter(title__contains="MESA_COGEN")
    filing = form_v(cast)
    assert not due.exists()
    workflow.reject(cast["reviewer"], filing, comment="The load has moved away.")
    assert due.exists()


def test_a_late_notice_of_change_is_accepted_flagged_and_ends_the_exclusion(cast, time):
    workflow.approve(cast["reviewer"], form_v(cast))
    time.move_to("2029-11-05")
    change = {
        "resource": cast.resource("MESA_COGEN"),
        "changed_on": "2029-10-05",
        "description": "The mill closed.",
    }
    notice = workflow.file(cast["owner"], ChangeNotice(), change)
    assert notice.signed.checks == [
        ["It was due on Nov 4, 2029. It is accepted, and flagged as 1 day(s) late.", True]
    ]
    assert obligated_from_fall() == [False, True, True]
    time.move_to("2030-01-10")
    workflow.approve(cast["reviewer"], form_v(cast))
    assert obligated_from_fall() == [False, True, False]


def request(cast, **more):
    hours = {
        "first_hour_0": "2029-08-09",
        "first_hour_1": 19,
        "last_hour_0": "2029-08-09",
        "last_hour_1": 20,
    }
    facts = {
        "resource": cast.resource("CAPROCK_WIND"),
        "cause": "transmission",
        "evidence": "A secret.",
    }
    return workflow.file(cast["qse"], ExemptionRequest(), hours | facts | more)


def test_an_exemption_is_requested_until_the_window_closes(cast, time):
    time.move_to("2029-10-30T23:59")
    filing = request(cast)
    time.move_to("2029-10-31")
    with pytest.raises(Refused, match=r"closed on Oct 30, 2029\. Dispute"):
        request(cast)
    workflow.approve(cast["reviewer"], filing)
    assert Exemption.objects.get().span == span("2029-08-09T18:00", "2029-08-09T20:00")


def test_a_reported_outage_is_public_on_day_4_without_its_evidence(cast, time):
    request(cast, outage_type="forced_derate", available_mw=50)
    public = Posting.objects.filter(report_id=OUTAGE_DISCLOSURE.id)
    time.move_to("2029-08-12T23:59")
    assert not public.exists()
    time.move_to("2029-08-13")
    (row,) = posted(public.get())
    assert (row["Resource"], row["OutageType"], float(row["OutagedMW"])) == (
        "CAPROCK_WIND",
        "Forced Derate",
        150,
    )
    assert "secret" not in str(row)


def test_staff_record_exemptions_from_a_file_once(cast):
    content = "Resource,Cause,First Day,First Hour,Last Day,Last Hour,Evidence\n"
    content += "llano_cc,Approved Planned Outage,11/4/2029,2*,11/4/2029,3,Entry 7\n"
    for _ in range(2):
        upload(cast["reviewer"], "firming-exemptions", content)
    assert Exemption.objects.get().span == span("2029-11-04T01:00-06:00", "2029-11-04T03:00")


def test_an_amendment_after_the_window_adds_no_hours(cast, time):
    filing = request(cast)
    time.jump_to("2029-11-02")
    workflow.begin_amendment(cast["qse"], filing)
    drafts.save(cast["qse"], filing, filing.draft | {"first_hour_0": ["2029-06-01"]})
    with pytest.raises(Refused, match="closed on Oct 30"):
        workflow.submit(cast["qse"], filing, name="A", title="B")
    drafts.save(
        cast["qse"], filing, filing.draft | {"first_hour_0": ["2029-08-09"], "first_hour_1": ["20"]}
    )
    assert workflow.submit(cast["qse"], filing, name="A", title="B").number == 2


def test_a_change_cannot_come_before_its_form_v(cast):
    workflow.approve(cast["reviewer"], form_v(cast))
    change = {
        "resource": cast.resource("MESA_COGEN"),
        "changed_on": "2019-01-05",
        "description": "A slip.",
    }
    with pytest.raises(Refused, match="cannot come before"):
        workflow.file(cast["owner"], ChangeNotice(), change)
