import io
import zipfile

import pytest
from django.test import Client

from portal.accounts import operations as accounts
from portal.accounts.models import Role
from portal.api.routes.mis import TOKEN_PATH
from portal.mis.operations import post, post_notice
from portal.registry.reports import OUTAGES
from tests.api.script import Script, faults
from tests.support import client_of, colleague, text_of, work

LIST = "/misapp/servlets/IceDocListJsonWS"
FILE = "/misdownload/servlets/mirDownload"
NOTICES = "/api/public-reports/archive/rp-90001"


def certified(cast, part, period="A secret period"):
    return post(OUTAGES, period, [["x"] * len(OUTAGES.columns)], company=cast.company(part))


def listed(client, report_id, **query):
    answer = client.get(LIST, {"reportTypeId": report_id, **query}).json()
    return [entry["Document"] for entry in answer["ListDocsByRptTypeRes"]["DocumentList"]]


def test_a_document_has_ercots_fourteen_fields(time):
    post_notice("First", "Text")
    time.jump_to("2029-11-04 01:30-06:00")
    notice = post_notice("Second", "Text")
    newest, oldest = listed(Client(), 90001, _1700000000="")
    name = "cdr.00090001.0000000000000000.20291104.013000000.Market_Notices_Second_xhr_csv.zip"
    assert newest == {
        "DocID": str(notice.pk),
        "ReportTypeID": "90001",
        "ReportName": "Market Notices",
        "FriendlyName": "Market_Notices_Second_xhr_csv",
        "ConstructedName": name,
        "Prefix": "cdr",
        "Extension": "zip",
        "ContentSize": str(notice.size),
        "PublishDate": "2029-11-04T01:30:00-06:00",
        "ExpiredDate": "2200-01-01T00:00:00-06:00",
        "DUNS": "0" * 16,
        "SecurityStatus": "P",
        "ILMStatus": "EXT",
        "DocCount": "0",
    }
    assert oldest["FriendlyName"] == "Market_Notices_First_csv"
    file = Client(headers={"Authorization": "Bearer junk"}).get(FILE, {"doclookupId": notice.pk})
    assert name in file["Content-Disposition"]
    assert len(file.getvalue()) == notice.size
    table = Client().get("/misapp/GetReports.do?reportTypeId=90001").content.decode()
    assert f'href="{FILE}?doclookupId={notice.pk}"' in table


def test_a_key_opens_its_own_certified_area_and_mimic_duns_nothing(cast):
    own, rivals = certified(cast, "qse"), certified(cast, "rival-qse")
    script, archive = Script(cast["qse"]), f"/api/public-reports/archive/{OUTAGES.emil_id}"
    mimic = {"mimic_duns": cast.company("rival-qse").duns}
    for client in (script, client_of(cast["qse"])):
        assert [one["DocID"] for one in listed(client, OUTAGES.id, **mimic)] == [str(own.pk)]
    assert [one["docId"] for one in script.get(archive).json()["archives"]] == [own.pk]
    for client in (script, Client()):
        assert faults(client.get(FILE, {"doclookupId": rivals.pk, **mimic}), 404)
        assert faults(client.get(NOTICES, {"download": rivals.pk}), 404)
    both = script.post(f"{archive}/download", {"docIds": [own.pk, rivals.pk]}, "application/json")
    assert list(faults(both, 404)) == ["docIds"]
    for path in (LIST, "/misapp/GetReports.do", archive):
        assert faults(Client().get(path, {"reportTypeId": OUTAGES.id, **mimic}), 401)

    def products(client):
        answer = client.get("/api/public-reports").json()
        return [one["reportTypeId"] for one in answer["_embedded"]["products"]]

    assert OUTAGES.id in set(products(script)) - set(products(Client()))


def test_the_archive_pages_and_filters_in_central_time(time):
    ids = []
    for moment in ("11-03 23:59:59.5", "11-04 01:30-05:00", "11-04 01:30-06:00", "11-05 00:00"):
        time.jump_to(f"2029-{moment}")
        ids.insert(0, post_notice(moment, "Text").pk)

    def found(**query):
        return [one["docId"] for one in Client().get(NOTICES, query).json()["archives"]]

    page = Client().get(NOTICES, {"size": 3, "page": 2}).json()
    assert page["_meta"] == {"totalRecords": 4, "pageSize": 3, "totalPages": 2, "currentPage": 2}
    (oldest,) = page["archives"]
    assert oldest["postDatetime"] == "2029-11-03T23:59:59.500"
    assert oldest["_links"]["endpoint"]["href"].endswith(f"/archive/RP-90001?download={ids[3]}")
    assert found(postDatetimeTo="2029-11-03T23:59:59") == ids[3:]
    twice = {"postDatetimeFrom": "2029-11-04T01:00:00", "postDatetimeTo": "2029-11-04T01:59:59"}
    assert found(**twice) == ids[1:3]
    assert found(page=9) == []

    chosen = {"docIds": [str(ids[0]), ids[1]]}
    bulk = Client().post(f"{NOTICES}/download", chosen, "application/json").getvalue()
    names = zipfile.ZipFile(io.BytesIO(bulk)).namelist()
    assert [name.split(".")[:2] for name in names] == [[str(pk), "cdr"] for pk in ids[:2]]


@pytest.mark.parametrize(
    ("path", "status", "field"),
    [
        (LIST, 422, "reportTypeId"),
        (f"{LIST}?reportTypeId=7", 404, "reportTypeId"),
        (f"{FILE}?doclookupId=x", 422, "doclookupId"),
        ("/api/public-reports/archive/none", 404, "emilId"),
        (f"{NOTICES}?page=0", 422, "page"),
        (f"{NOTICES}?postDatetimeFrom=soon", 422, "postDatetimeFrom"),
        (f"{NOTICES}?postDatetimeTo=9999-12-31T23:59:59", 422, "postDatetimeTo"),
    ],
)
def test_a_bad_parameter_is_named(db, path, status, field):
    assert list(faults(Client().get(path), status)) == [field]


@pytest.mark.parametrize(
    ("ids", "field"), [([], "docIds"), (list(range(1001)), "docIds"), ([1, "x"], "docIds.1")]
)
def test_a_bad_list_of_documents_is_named(db, ids, field):
    response = Client().post(f"{NOTICES}/download", {"docIds": ids}, "application/json")
    assert list(faults(response)) == [field]


def test_the_token_is_the_key_or_opens_only_what_is_public(cast):
    secret = Script(cast["qse"]).secret
    tokens = [Client().post(TOKEN_PATH, {"password": p}).json()["id_token"] for p in (secret, "x")]
    assert tokens == [secret, "public"]


def test_subscribers_hear_of_what_they_may_read(cast, mailoutbox):
    leaver, page = colleague(cast["qse"], Role.VIEWER), OUTAGES.get_absolute_url()
    for viewer in (cast["qse"], cast["qse"], cast["rival-qse"], leaver):
        client_of(viewer).post(f"{page}subscribe/")
    assert "Subscribed" in text_of(client_of(leaver).get("/mis/"))
    accounts.remove_person(cast["qse"], leaver.memberships[0])
    posting = certified(cast, "qse")
    certified(cast, "qse")
    work()
    (mail,) = mailoutbox
    assert mail.to == [cast["qse"].user.email]
    assert posting.get_absolute_url() in mail.body
    assert "secret" not in mail.subject + mail.body

    client_of(cast["qse"]).post(f"{page}unsubscribe/")
    certified(cast, "qse", "Another period")
    work()
    assert len(mailoutbox) == 1
