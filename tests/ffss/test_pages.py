"""The pages that the browser scenarios do not pass through."""

from ffss.models import Deployment, Notice, Rfp, Watch
from ffss.operations import certification
from portal.core.time import at
from tests.ffss.support import deploy
from tests.support import client_of, text_of, upload

STAGE = "planned"


def send(viewer, url, **typed):
    """Open a form and post it. A time is given as "2029-12-10 09:00"."""
    client, values = client_of(viewer), {}
    assert client.get(url).status_code in (200, 405)
    for name, value in typed.items():
        is_time = name in ("start", "end")
        values |= (
            dict(zip((f"{name}_0", f"{name}_1"), value.split(), strict=True))
            if is_time
            else {name: value}
        )
    return text_of(client.post(url, values, follow=True))


def test_an_analyst_issues_an_rfp_with_the_usual_dates(cast, award):
    terms = {"edition": "2023", "seasons": 1, "duration_hours": 48, "budget": 1000, "offer_cap": 9}
    assert "This day has passed" in send(cast["analyst"], "/ffss/rfps/issue/", season=2029, **terms)
    page = send(cast["analyst"], "/ffss/rfps/issue/", season=2030, **terms)
    assert "Qualifications due Aug 15, 2030 Offers due Sep 1, 2030 Awards due Sep 30, 2030" in page
    assert "is still open" in send(cast["analyst"], "/ffss/rfps/issue/", season=2030, **terms)
    assert Rfp.objects.count() == 2


def test_requests_are_approved_or_denied(cast, award):
    qse, analyst, base = cast["qse"], cast["analyst"], award.get_absolute_url()
    disruption = {"start": "2029-12-10 09:00", "reason": "pressure", "evidence": "Seen"}
    send(qse, f"{base}ask/", **disruption)
    assert "Status Denied" in send(
        analyst, f"{Deployment.objects.get().get_absolute_url()}deny/", reason="No need"
    )
    restock = {"kind": "restocking", "start": "2029-12-11 09:00", "end": "2029-12-12 09:00"}
    assert "during or after a deployment" in send(qse, f"{base}notice/", **restock)
    send(analyst, f"{base}instruct/", **disruption)
    assert "Awaiting ERCOT" in send(qse, f"{base}notice/", **restock)
    notice = Notice.objects.get().get_absolute_url()
    assert "Status Approved" in send(analyst, f"{notice}approve/")
    assert "Status Cancelled" in send(analyst, f"{notice}refuse/", reason="An error")
    assert "Status Received" in send(
        qse, f"{base}notice/", kind="reduced", start="2029-12-10 10:00"
    )
    send(qse, f"{base}notice/", kind="emission_warning", start="2029-12-10 20:00")
    send(analyst, f"{Notice.objects.get(kind='emission_warning').get_absolute_url()}approve/")
    assert Deployment.objects.get(status="recalled").end == at("2029-12-10T20:00")


def test_the_control_room_opens_each_form_and_offers_the_telemetered_average(cast, award):
    assert "CAPROCK_ST1, 2029-30 Ask to deploy Report unavailability Switch to an" in text_of(
        client_of(cast["qse"]).get("/ffss/deployments/")
    )
    assert "CAPROCK" not in text_of(client_of(cast["rival-qse"]).get("/ffss/deployments/"))
    one = deploy(cast, award, "2029-12-08T06:00", 2)
    rows = "12/08/2029 06:00,CAPROCK_ST1,80\n12/08/2029 07:30,CAPROCK_ST1,100"
    upload(cast["analyst"], "ffss-net-output", f"Time Stamp,Resource Name,Net Output\n{rows}")
    form = client_of(cast["analyst"]).get(f"{one.get_absolute_url()}outcome/").context["form"]
    assert form.initial["average_generation"] == 85


def test_a_watch_and_an_outage_can_end_sooner(cast, award):
    times = {"start": "2029-12-10 09:00", "end": "2029-12-12 09:00"}
    send(cast["analyst"], "/ffss/watches/issue/", note="Ice", **times)
    slip = times | {"end": "2030-12-12 09:00"}
    assert "Check the year" in send(cast["analyst"], "/ffss/watches/issue/", note="Ice", **slip)
    assert "It overlaps" in send(cast["analyst"], "/ffss/watches/issue/", note="Ice", **times)
    assert "Dec 11, 2029 09:00" in send(
        cast["analyst"], f"/ffss/watches/{Watch.objects.get().pk}/", end="2029-12-11 09:00"
    )
    send(
        cast["qse"],
        f"{award.get_absolute_url()}unavailable/",
        resource=award.primary.pk,
        text="Out",
        **times,
    )
    assert "available again from Dec 10, 2029 11:00" in send(
        cast["qse"], f"{Notice.objects.get().get_absolute_url()}end/", end="2029-12-10 11:00"
    )


def test_one_flag_is_dismissed_and_another_leads_to_an_alternate(cast, award):
    for key in ("first", "second"):
        certification.raise_flag(award, award.primary, "material_change", key, "Reported.")
    second, first = (f"/ffss/decertification/grounds/{flag.pk}/" for flag in award.flags.all())
    assert "Closed with no action" in send(
        cast["reviewer"], f"{first}dismiss/", reason="Not adverse"
    )
    assert "No alternate is named" in send(
        cast["reviewer"], f"{second}decertify/", reason="Adverse"
    )
    page = send(
        cast["qse"],
        f"/ffss/decertification/{award.decertifications.get().pk}/alternate/",
        alternate=award.resources[1].pk,
    )
    assert "CAPROCK_ST2, from Dec 10, 2029 10:00" in page


def test_the_deployment_report_waits_for_the_end_of_the_season(cast, time, award):
    assert "runs through Mar 15, 2030" in send(cast["analyst"], "/ffss/reports/2029/post/")
    time.jump_to("2030-03-16")
    assert "The deployment report is posted" in send(cast["analyst"], "/ffss/reports/2029/post/")
