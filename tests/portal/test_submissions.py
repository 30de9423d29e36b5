import io
from uuid import uuid4

import pytest
from django.core import mail
from django.core.exceptions import PermissionDenied
from django.core.files.base import ContentFile
from django.db import connection
from django.test.utils import CaptureQueriesContext
from pypdf import PdfReader

from firming.filings import FormV
from portal.accounts.models import Role
from portal.accounts.operations import join
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.time import at
from portal.submissions import drafts, queries
from portal.submissions import operations as workflow
from portal.submissions.models import Status, Submission
from portal.system import audit
from tests.support import client_of, colleague, text_of, work

SIGNATURE = {"name": "Test Signer", "title": "Officer"}


def typed(cast, resource="MESA_COGEN", mw="70"):
    return {"resource": [str(cast.resource(resource).pk)], "dedicated_mw": [mw]}


@pytest.fixture
def draft(cast):
    return drafts.save(cast["owner"], drafts.start(cast["owner"], FormV(), uuid4()), typed(cast))


@pytest.fixture
def filed(cast, draft):
    drafts.attach(cast["owner"], draft, ContentFile(b"<script>", "terms.html"))
    workflow.submit(cast["owner"], draft, **SIGNATURE)
    return draft


def test_saving_twice_makes_one_draft_and_keeps_what_is_wrong(cast):
    client, form = client_of(cast["owner"]), {"token": uuid4(), "dedicated_mw": "plenty"}
    for _ in range(2):
        page = client.post("/filings/new/form-v/", form | {"action": "continue"}, follow=True)
    assert Submission.objects.count() == 1
    assert 'value="plenty"' in page.content.decode()
    assert "Capacity dedicated to the load (MW) : Enter a number" in text_of(page)


def test_only_offered_choices_can_be_posted(cast, draft):
    drafts.save(cast["owner"], draft, typed(cast, "REDFISH_COGEN"))
    with pytest.raises(Refused, match="Choose from the list"):
        workflow.submit(cast["owner"], draft, **SIGNATURE)


def test_a_preparer_drafts_but_cannot_sign(cast, draft):
    preparer = colleague(cast["owner"], Role.PREPARER)
    drafts.save(preparer, draft, typed(cast, mw="80"))
    with pytest.raises(PermissionDenied):
        workflow.submit(preparer, draft, **SIGNATURE)
    assert (
        client_of(colleague(cast["owner"], Role.VIEWER)).get("/filings/new/form-v/").status_code
        == 403
    )


def test_a_signature_covers_what_the_signer_saw(cast, draft):
    seen = drafts.checksum(draft, workflow.valid_form(cast["owner"], draft))
    drafts.attach(cast["owner"], draft, ContentFile(b"slipped in", "late.txt"))
    with pytest.raises(Refused, match="changed after you opened"):
        workflow.submit(cast["owner"], draft, checksum=seen, **SIGNATURE)


def test_a_double_click_submits_once(cast, filed):
    again = workflow.submit(cast["owner"], filed, checksum=filed.signed.checksum, **SIGNATURE)
    assert again.number == filed.versions.count() == audit.history(filed).count() == 1


def test_an_amendment_is_a_new_version_judged_by_the_first_date(cast, time, filed):
    first = filed.signed
    workflow.request_information(cast["reviewer"], filed, comment="Why 70?")
    time.move_to("2029-09-20T10:00")
    drafts.save(cast["owner"], filed, typed(cast, "SALT_FORK_COGEN", "75"))
    drafts.detach(cast["owner"], filed, first.attachments.get().pk)
    second = workflow.submit(cast["owner"], filed, **SIGNATURE)
    first.refresh_from_db()
    assert (first.content["dedicated_mw"], first.attachments.count()) == ("70", 1)
    assert (filed.subject, filed.submitted_at) == ("MESA_COGEN", at("2029-08-10T09:00"))
    assert [label for label, _, _ in queries.changes(first, second)] == [
        "Capacity dedicated to the load (MW)",
        "Attachments",
    ]
    with pytest.raises(Refused, match="amended while you were reading"):
        workflow.approve(cast["reviewer"], filed, version=1)


def test_nobody_decides_what_they_submitted(cast, filed):
    user = cast["owner"].user
    with pytest.raises(Refused, match="someone else must review"):
        workflow.approve(Viewer.acting(user, join(user, None, [Role.REVIEWER])), filed)
    with pytest.raises(PermissionDenied):
        workflow.approve(cast["analyst"], filed)


def test_a_rejection_needs_a_reason_that_no_e_mail_carries(cast, filed):
    with pytest.raises(Refused, match="reason"):
        workflow.reject(cast["reviewer"], filed, comment="")
    workflow.reject(cast["reviewer"], filed, comment="A secret reason.")
    work()
    assert {message.to[0] for message in mail.outbox} == {
        "owner@demo.example",
        "reviewer@demo.example",
    }
    assert not any(word in m.subject + m.body for m in mail.outbox for word in ("secret", "MESA"))
    with pytest.raises(Refused, match="now “Rejected”"):
        workflow.withdraw(cast["owner"], filed, reason="Too late.")


def test_assignment_puts_it_in_review(cast, filed):
    workflow.assign(cast["reviewer"], filed, assignee=cast["reviewer"].user)
    assert filed.status == Status.IN_REVIEW
    assert "MESA_COGEN" in text_of(client_of(cast["reviewer"]).get("/queue/?assigned=me"))
    assert "MESA_COGEN" not in text_of(client_of(cast["reviewer"]).get("/queue/?assigned=nobody"))


def test_staff_see_neither_drafts_nor_sealed_filings(cast, time, draft, monkeypatch):
    assert not queries.submissions(cast["reviewer"]).exists()
    monkeypatch.setattr(FormV, "sealed_until", lambda *_: at("2029-08-11"))
    workflow.submit(cast["owner"], draft, **SIGNATURE)
    assert not queries.queue(cast["reviewer"]).exists()
    assert not audit.events(cast["reviewer"]).filter(name="submission.submitted").exists()
    time.move_to("2029-08-11")
    assert list(queries.queue(cast["reviewer"])) == [draft]


def test_the_receipt_keeps_the_wording_that_was_signed(cast, filed):
    workflow.set_wording(cast["admin"], FormV(), text="Newer words.")
    content = client_of(cast["owner"]).get(f"/filings/{filed.pk}/receipt/1.pdf").content
    printed = PdfReader(io.BytesIO(content)).pages[0].extract_text()
    assert filed.signed.checksum in printed
    assert "Test Signer" in printed
    assert "Newer words" not in printed
    assert queries.wording(FormV()) == "Newer words."


def test_an_attachment_is_a_download_for_filer_and_staff_alone(cast, filed):
    url = f"/filings/{filed.pk}/attachments/{filed.attachments.get().pk}/"
    response = client_of(cast["reviewer"]).get(url)
    assert response.getvalue() == b"<script>"
    assert response["Content-Disposition"].startswith("attachment")
    assert response["Content-Type"] == "application/octet-stream"
    assert client_of(cast["qse"]).get(url).status_code == 404


def test_an_attachment_over_the_limit_is_refused(cast, draft, monkeypatch):
    monkeypatch.setattr(drafts, "MAX_ATTACHMENT_BYTES", 3)
    with pytest.raises(Refused, match="over 50 MB"):
        drafts.attach(cast["owner"], draft, ContentFile(b"four", "big.txt"))


def test_list_pages_take_the_same_queries_however_long(cast, filed):
    client = client_of(cast["reviewer"])

    def counts():
        found = []
        for url in (
            "/",
            "/queue/",
            "/filings/",
            "/inbox/",
            "/audit/",
            "/registry/resources/",
            "/firming/resources/",
        ):
            with CaptureQueriesContext(connection) as made:
                assert client.get(url).status_code == 200
            found.append(len(made))
        return found

    workflow.approve(
        cast["reviewer"], workflow.file(cast["owner"], FormV(), typed(cast, "YUCCA_COGEN", "40"))
    )
    before = counts()
    for number in range(6):
        cast.add_resource(
            "owner",
            f"N{number}",
            "generation",
            "gas",
            90,
            "",
            "2028-01-01",
            in_private_network=True,
        )
        form = workflow.file(cast["owner"], FormV(), typed(cast, f"N{number}"))
        if number % 2:
            workflow.approve(cast["reviewer"], form)
    assert counts() == before


def test_a_draft_that_a_colleague_has_just_deleted_says_so(cast, draft):
    drafts.discard(cast["owner"], draft)
    with pytest.raises(Refused, match="has been deleted"):
        drafts.save(cast["owner"], draft, typed(cast))
    with pytest.raises(Refused, match="has been deleted"):
        workflow.submit(cast["owner"], draft, **SIGNATURE)


def test_an_amendment_starts_with_the_mark_of_protection(cast, draft):
    workflow.submit(cast["owner"], draft, **SIGNATURE, protect=True)
    workflow.begin_amendment(cast["owner"], draft)
    page = client_of(cast["owner"]).get(f"/filings/{draft.pk}/sign/")
    assert page.context["form"]["protect"].value() is True


def test_a_question_is_the_filers_to_answer_and_not_a_named_companys(cast, filed):
    workflow.request_information(cast["reviewer"], filed, comment="Why?")
    Submission.objects.update(also_names=cast.company("qse"))
    assert [list(queries.unfinished(cast[part])) for part in ("owner", "qse")] == [[filed], []]
