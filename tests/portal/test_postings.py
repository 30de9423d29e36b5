import hashlib
import re
from dataclasses import replace
from datetime import date

from django.test import Client

from firming import reports
from portal.mis import queries
from portal.mis.models import Posting
from portal.mis.operations import post
from portal.mis.reports import Protection
from tests.support import client_of, posted

LAST_DAY = date(2029, 2, 28)


def post_sagc(cast, part, mw):
    row = ("2028-winter", f"={part}", mw, 5, 100, "a secret basis", 1)
    return post(reports.SAGC, "Winter 2028", [row], company=cast.company(part), day=LAST_DAY)


def disclosures():
    return Posting.objects.filter(report_id=reports.SAGC_DISCLOSURE.id)


def test_a_posting_is_named_and_checksummed_and_for_one_company(cast):
    posting = post_sagc(cast, "qse", 1)
    assert re.fullmatch(
        r"rpt\.00090102\.0{7}\d{9}\.20290810\.090000000\.SAGC_Winter_2028_csv\.zip",
        posting.file_name,
    )
    url = f"/mis/documents/{posting.pk}/download/"
    assert (
        hashlib.sha256(client_of(cast["qse"]).get(url).getvalue()).hexdigest() == posting.checksum
    )
    for other in (Client(), client_of(cast["rival-qse"])):
        assert other.get(url).status_code == 404
        assert other.get(f"/mis/documents/download/?id={posting.pk}").status_code == 404


def test_the_secure_area_needs_a_company(cast):
    posting = post(reports.RESERVE_HOURS, "Winter 2028", [])
    assert posting in queries.postings(cast["tdsp"])
    assert Client().get(posting.get_absolute_url()).status_code == 404


def test_a_repeat_changes_nothing_and_a_correction_names_what_it_replaces(cast):
    first = post_sagc(cast, "qse", 1)
    assert post_sagc(cast, "qse", 1) == first
    assert post_sagc(cast, "qse", 2).replaces == first


def test_disclosure_holds_the_listed_fields_of_current_postings_from_day_181(cast, time):
    for part, mw in (("qse", 1), ("qse", 2), ("rival-qse", 3)):
        post_sagc(cast, part, mw)
    time.move_to("2029-08-27T23:59:59")
    assert not disclosures().exists()
    time.move_to("2029-08-28")
    assert posted(disclosures().get()) == [
        {"Season": "2028-winter", "Resource": f"'={part}", "SAGC": mw, "CapacityToProvideMW": "5"}
        for part, mw in (("qse", "2"), ("rival-qse", "3"))
    ]
    post_sagc(cast, "qse", 4)
    time.move_to("2029-08-29")
    assert [row["SAGC"] for row in posted(disclosures().first())] == ["4", "3"]


def test_the_later_protection_wins_and_none_means_never():
    def public_from(*days):
        return replace(reports.SAGC, protections=[Protection("(x)", n) for n in days]).public_from(
            LAST_DAY
        )

    assert public_from(60, 180) == date(2029, 8, 28)
    assert public_from(60, None) is None
    assert public_from() is None
