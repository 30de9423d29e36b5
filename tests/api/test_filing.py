from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest
from django import forms
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection

from firming.models import Transfer
from portal.accounts.models import Role
from portal.api import forms as json_forms
from portal.api.errors import Invalid
from portal.core.time import at
from portal.deadlines.queries import messages
from portal.demo.cast import assemble
from portal.marketdata.models import Upload
from portal.submissions import operations
from portal.submissions.filing_form import FilingForm, Rows
from portal.submissions.models import Submission
from portal.system import clock
from portal.web.forms import Form, QuantityField
from tests.api.script import EXEMPTION, TRANSFER, Script, faults
from tests.support import PRESENT, client_of, text_of, work

FORM = "firming-exemption"
CSV = (
    "Buying QSE,Buying Resource,Selling QSE,Selling Resource,MW,"
    "First Day,First Hour Ending,Last Day,Last Hour Ending\n"
    "Bluestem Scheduling (fictional),CAPROCK_WIND,Pecan Bayou Energy (fictional),PECAN_BESS,{},"
    "08/20/2029,18,08/20/2029,19\n"
)


def test_a_filing_is_signed_in_the_keys_name_and_reaches_the_reviewer(cast):
    script = Script(cast["qse"])
    response = script.file(FORM, EXEMPTION)
    filed = response.json()
    assert (response.status_code, filed["status"]) == (201, "submitted")
    assert filed["submitted_at"].endswith("-05:00")
    assert filed["signed"]["signer_name"] == f"API key “{script.key.name}”"
    page = text_of(client_of(cast["reviewer"]).get(filed["page"]))
    assert "CAPROCK_WIND" in page
    span = Submission.objects.get().content["span"]
    assert (at(span["start"]), at(span["end"])) == (at("2029-08-20 17:00"), at("2029-08-20 20:00"))


@pytest.mark.parametrize(
    ("change", "field", "message"),
    [
        ({"resource": "REDFISH_GT"}, "resource", "Choose from the list"),
        ({"resource": ["CAPROCK_WIND"]}, "resource", "Send text or a number"),
        ({"evidence": None}, "evidence", "Fill this in"),
        ({"evidense": "x"}, "evidense", "No such field"),
        ({"first_hour": "2029-08-20T17:30"}, "first_hour", "start of an hour"),
        ({"first_hour": "2029-08-20"}, "first_hour", "both the date and the time"),
        ({"first_hour": "0001-01-01T00:00Z"}, "first_hour", "Send a time like"),
        ({"first_hour": "2030-03-10T02:00"}, "first_hour", "clocks skip"),
        ({"first_hour": "2029-11-04T01:00"}, "first_hour", "occurs twice"),
        ({"last_hour": "2029-08-20T16:00"}, "last_hour", "must not be before"),
        ({"available_mw": 1.25}, "available_mw", "1 decimal place"),
    ],
)
def test_a_refusal_names_the_field_and_keeps_nothing(cast, change, field, message):
    assert message in faults(Script(cast["qse"]).file(FORM, EXEMPTION | change))[field]
    assert not Submission.objects.exists()


def test_the_offset_tells_the_repeated_hours_apart(cast):
    hours = {"first_hour": "2029-11-04T01:00-05:00", "last_hour": "2029-11-04T01:00-06:00"}
    span = Script(cast["qse"]).file(FORM, EXEMPTION | hours).json()["signed"]["content"]["span"]
    assert span == {"start": "2029-11-04T06:00:00+00:00", "end": "2029-11-04T08:00:00+00:00"}


def test_roles_are_those_of_the_pages(cast):
    viewer, preparer, signer = (
        Script(cast["qse"], role) for role in (Role.VIEWER, Role.PREPARER, Role.SIGNER)
    )
    assert "Preparer" in faults(viewer.file(FORM, EXEMPTION, sign=False), 403)[None]
    assert "Authorized Representative" in faults(preparer.file(FORM, EXEMPTION), 403)[None]
    assert faults(preparer.send("firming/transfers", TRANSFER), 403)
    assert faults(Script(cast["owner"]).file(FORM, EXEMPTION), 404)
    assert faults(signer.file("company-registration", {}), 404)
    assert not Submission.objects.exists()

    draft = f"submissions/{preparer.file(FORM, EXEMPTION, sign=False).json()['id']}"
    proof = {"file": SimpleUploadedFile("proof.txt", b"approved")}
    assert preparer.post(f"/api/v1/{draft}/attachments", proof).status_code == 201
    assert faults(preparer.send(f"{draft}/sign"), 403)
    rival = Script(cast["rival-qse"])
    assert faults(rival.send(f"{draft}/sign"), 404) == faults(rival.get(f"/api/v1/{draft}"), 404)
    signed = signer.send(f"{draft}/sign", {"protect": True}).json()["signed"]
    assert [one["name"] for one in signed["attachments"]] == ["proof.txt"]
    assert "already been submitted" in faults(signer.send(f"{draft}/sign", {"comment": ""}))[None]


def test_a_question_is_answered_by_an_amendment(cast):
    script = Script(cast["qse"])
    path = f"submissions/{script.file(FORM, EXEMPTION).json()['id']}"
    operations.request_information(cast["reviewer"], Submission.objects.get(), comment="Which?")
    assert script.read(path)["question"] == "Which?"

    def amend(**change):
        return script.send(path, {"values": EXEMPTION | change, "sign": True}, method="put")

    assert "cannot change" in faults(amend(resource="CAPROCK_SOLAR"))["resource"]
    assert amend(evidence="Outage 4712").json()["signed"]["number"] == 2
    assert list(faults(script.send(f"{path}/withdraw", {"reason": " "}))) == ["reason"]
    assert script.send(f"{path}/withdraw", {"reason": "Moved"}).json()["status"] == "withdrawn"


def test_a_form_lists_only_the_companys_own_choices(cast):
    fields = {f["name"]: f for f in Script(cast["qse"]).read(f"forms/{FORM}")["fields"]}
    names = {choice["label"] for choice in fields["resource"]["choices"]}
    assert "CAPROCK_WIND" in names
    assert not any(name.startswith("REDFISH") for name in names)
    assert (fields["first_hour"]["type"], fields["available_mw"]["type"]) == ("hour", "number")


class SiteForm(Form):
    mw = QuantityField()
    metered = forms.BooleanField(required=False)


class SitesForm(FilingForm):
    rows = {"sites": Rows(SiteForm, "Sites", "site", least=1, most=2)}


def test_rows_are_a_list_of_objects():
    def form(sites):
        typed = json_forms.typed(SitesForm(None, submission=None), {"sites": sites})
        return SitesForm(typed, submission=None)

    good = form([{"mw": 1, "metered": True}, {"mw": "2.5", "metered": False}])
    assert good.is_valid()
    assert [tuple(row.values()) for row in good.cleaned_data["sites"]] == [(1, True), (2.5, False)]
    assert "sites.1.mw" in dict(json_forms.faults_of(form([{"mw": 1}, {"mw": -1}])))
    for sites, field in (([{"metered": "no"}], "sites.0.metered"), ([{}] * 3, "sites")):
        with pytest.raises(Invalid) as refused:
            form(sites)
        assert list(dict(refused.value.faults)) == [field]


def test_a_repeated_idempotency_key_files_once(cast):
    script = Script(cast["qse"])
    assert faults(script.file(FORM, EXEMPTION | {"cause": "x"}, once="a"))
    first, again = (script.file(FORM, EXEMPTION, once="a") for _ in range(2))
    assert (again.status_code, again.json()) == (201, first.json())
    assert again["Idempotent-Replay"] == "true"
    changed = script.file(FORM, EXEMPTION | {"evidence": "Other"}, once="a")
    assert list(faults(changed, 409)) == ["Idempotency-Key"]
    assert list(faults(script.file(FORM, EXEMPTION, once="a" * 201))) == ["Idempotency-Key"]
    assert Submission.objects.count() == 1
    rivals = Script(cast["rival-qse"]).file(FORM, EXEMPTION | {"resource": "REDFISH_GT"}, once="a")
    assert rivals.json()["subject"].startswith("REDFISH_GT")


def test_twin_requests_at_once_file_once(transactional_db):
    with clock.frozen(PRESENT):
        qse = assemble()["qse"]
        scripts = [Script(qse) for _ in range(4)]

    def file(script):
        try:
            with clock.frozen(PRESENT):
                return script.file(FORM, EXEMPTION, once="twin").json()["id"]
        finally:
            connection.close()

    with ThreadPoolExecutor(len(scripts)) as pool:
        assert set(pool.map(file, scripts)) == {Submission.objects.get().pk}


def test_a_transfer_from_report_to_rejection(cast):
    qse, partner = Script(cast["qse"]), Script(cast["partner-qse"])
    by_duns = TRANSFER | {"selling_qse": cast.company("partner-qse").duns}
    reported = qse.send("firming/transfers", by_duns).json()
    assert (reported["mw"], reported["last_hour"]) == ("12.3", "2029-08-20T19:00:00-05:00")
    path = f"firming/transfers/{reported['id']}"
    assert qse.send(path, TRANSFER | {"mw": "14"}, method="put").json()["revision"] == 2
    assert "edited" in faults(partner.send(f"{path}/confirm", {"revision": 1}))[None]
    assert faults(Script(cast["rival-qse"]).send(f"{path}/confirm", {"revision": 2}), 404)
    assert partner.send(f"{path}/confirm", {"revision": 2}).json()["status"] == "confirmed"
    assert qse.read("firming/transfers", status="confirmed")["count"] == 1
    assert "already confirmed" in faults(qse.send(path, method="delete"))[None]
    assert partner.send(f"{path}/reject", {"reason": "No deal"}).json()["status"] == "rejected"


def test_an_invalid_transfer_is_refused_and_the_inbox_is_told(cast):
    response = Script(cast["qse"]).send("firming/transfers", TRANSFER | {"buyer": "X"}, once="a")
    assert "represents no Resource" in faults(response)["buyer"]
    assert messages(cast["qse"]).get().subject == "A transfer that you reported is invalid"


def send_csv(script, mw, kind="firming-transfers", **headers):
    file = SimpleUploadedFile("transfers.csv", CSV.format(mw).encode())
    return script.post(f"/api/v1/upload-kinds/{kind}", {"files": file}, headers=headers)


def test_an_upload_is_previewed_then_confirmed(cast):
    preparer, signer = Script(cast["qse"], Role.PREPARER), Script(cast["qse"])
    sent = [send_csv(preparer, 5, idempotency_key="u").json() for _ in range(2)]
    assert sent[0] == sent[1]
    assert faults(send_csv(preparer, 6, idempotency_key="u"), 409)
    work()
    path = f"uploads/{Upload.objects.get().pk}"
    assert preparer.read(path)["previews"][0]["rows"] == 1
    assert faults(preparer.send(f"{path}/confirm"), 403)
    assert faults(Script(cast["rival-qse"]).send(f"{path}/confirm"), 404)
    assert not Transfer.objects.exists()
    assert signer.send(f"{path}/confirm").json()["state"] == "stored"
    assert Transfer.objects.get().mw == Decimal(5)


def test_a_faulty_upload_names_row_and_column(cast):
    script = Script(cast["qse"])
    pk = send_csv(script, "lots").json()["id"]
    work()
    (problem,) = script.read(f"uploads/{pk}")["problems"]
    assert (problem["row"], problem["field"], problem["value"]) == (2, "MW", "lots")
    assert faults(send_csv(script, 5, "market-data"), 404)
    assert list(faults(script.post("/api/v1/upload-kinds/firming-transfers"))) == ["files"]
