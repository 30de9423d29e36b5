"""Generation Firming from end to end, on one portal whose clock moves forward."""

import csv
import io
import zipfile
from decimal import Decimal

import pytest
from playwright.sync_api import expect

from tests.support import SHARED, needs_shared

pytestmark = pytest.mark.browser
DEMO_PROGRAMS = ["firming"]


def rows_of(content):
    return list(csv.DictReader(io.StringIO(content.decode())))


def unzipped(content):
    archive = zipfile.ZipFile(io.BytesIO(content))
    return rows_of(archive.read(archive.namelist()[0]))


def start_form_v(person, resource, dedicated):
    person.sign_in("owner")
    person.follow("New filing")
    person.follow("Form V")
    person.fill("Generation Resource", resource)
    person.fill("Capacity dedicated", dedicated)


def open_in_queue(person, resource):
    person.sign_in("reviewer")
    person.menu("Review queue")
    person.follow("FV-", person.row(resource))


def obligations(person, resource):
    person.sign_in("owner")
    person.menu("Does it apply?")
    person.follow(resource)
    return lambda season: person.row(season).locator(".badge").inner_text()


def test_form_v_is_questioned_amended_and_approved(person):
    start_form_v(person, "MESA_COGEN", 60)
    person.sees("above 60 MW", "Draft saved")
    person.page.reload()
    expect(person.main.get_by_label("Capacity dedicated")).to_have_value("60")
    person.fill("Capacity dedicated", 70)
    person.sees("takes effect from fall 2029")
    person.sign()
    assert person.download("Download PDF").startswith(b"%PDF")

    open_in_queue(person, "MESA_COGEN")
    person.sees("58.3% of the nameplate")
    person.fill("Question or reason", "Is 70 MW the contracted figure?")
    person.press("Ask for information")

    person.sign_in("owner")
    person.follow("Form V: MESA_COGEN")
    person.sees("Is 70 MW the contracted figure?")
    person.follow("Answer")
    person.fill("Capacity dedicated", 75)
    person.choose_files({"name": "contract.txt", "mimeType": "text/plain", "buffer": b"75 MW"})
    person.sign()

    open_in_queue(person, "MESA_COGEN")
    expect(person.row("Capacity dedicated")).to_contain_text("7075")
    assert person.download("contract.txt") == b"75 MW"
    person.press("Approve")

    status = obligations(person, "MESA_COGEN")
    assert (status("Summer 2029"), status("Fall 2029")) == ("Obligated", "Not obligated")


def test_winter_becomes_public_on_day_181_and_not_before(person):
    def public_winter(report):
        person.menu("Reports (MIS)")
        person.follow(report)
        return person.main.get_by_role("row").filter(has_text="Winter 2028")

    person.move_clock("2029-08-27", "23:00")
    person.menu("Reports (MIS)")
    person.main.get_by_role("link", name="SAGC", exact=True).click()
    certified = person.row("Winter 2028").get_by_role("link", name="Download").get_attribute("href")
    person.sign_out()
    for report in ("SAGC Disclosure", "Firming Transfers Disclosure"):
        expect(public_winter(report)).to_have_count(0)
    assert person.status_of(certified) == 404

    person.move_clock("2029-08-28", "00:01")
    person.sign_out()
    sagc = unzipped(person.download("Download", public_winter("SAGC Disclosure")))
    assert list(sagc[0]) == ["Season", "Resource", "SAGC", "CapacityToProvideMW"]
    assert {"CAPROCK_WIND", "REDFISH_GT"} <= {row["Resource"] for row in sagc}
    deals = unzipped(person.download("Download", public_winter("Firming Transfers Disclosure")))
    assert sorted(row["MW"] for row in deals) == ["15.5", "30.0"]
    assert person.status_of(certified) == 404


def test_a_form_v_one_day_late_takes_effect_a_season_later(person):
    person.move_clock("2029-09-17")
    start_form_v(person, "SALT_FORK_COGEN", 50)
    person.sees("The deadline for fall 2029 was Sep 16, 2029", "takes effect from winter 2029")
    person.sign()
    open_in_queue(person, "SALT_FORK_COGEN")
    person.press("Approve")
    status = obligations(person, "SALT_FORK_COGEN")
    assert (status("Fall 2029"), status("Winter 2029")) == ("Obligated", "Not obligated")


def test_a_transfer_reaches_the_final_statement_and_no_rival(person):
    person.sign_in("qse")
    person.menu("Position")
    person.follow("$", person.row("CAPROCK_WIND"))
    person.fill("Selling QSE", "Pecan Bayou")
    person.fill("Selling Resource", "PECAN_BESS")
    person.fill("Quantity", 20)
    person.press("Report the transfer")
    person.sees("Unconfirmed", "CAPROCK_WIND buys 20 MW from PECAN_BESS")
    secrets = [person.page.url]

    person.sign_in("partner-qse")
    person.follow("Confirm or reject transfer")
    person.press("Confirm")
    person.sees("The transfer is confirmed")

    person.move_clock("2029-10-31")
    person.settle("Summer 2029", "Final")
    secrets.append(person.page.url)

    person.sign_in("qse")
    person.menu("Statements")
    person.follow("Summer 2029 Final")
    download = person.main.get_by_role("link", name="Download statement").get_attribute("href")
    secrets += [person.page.url, download]
    lines = rows_of(person.download("Download statement"))
    person.sees(f"{abs(sum(Decimal(line['Amount']) for line in lines)):,}")
    assert not any(line["Resource"].startswith(("PECAN", "REDFISH")) for line in lines)

    person.follow("Penalty Charge", person.row("CAPROCK_WIND"))
    secrets.append(person.page.url)
    person.sees("FTCP 20 MW", "Confirmed transfer GFT-")
    person.main.locator("summary", has_text="HATHSL").first.click()
    expect(person.main.get_by_role("cell", name="Aug 6, 2029 18:15:14 CDT").first).to_be_visible()

    person.sign_in("rival-qse")
    assert [person.status_of(url) for url in secrets] == [404] * 5


def start_study(person, name, *files):
    person.sign_in("analyst")
    person.menu("Studies")
    person.follow("New study")
    person.fill("Name", name)
    person.fill("Season", "Winter 2020")
    person.fill("Day-Ahead offer cap", 5000)
    person.press("Save")
    person.sees("Low Operation Reserve Hours")
    person.follow("Upload files")
    person.choose_files(*(SHARED / "data" / file for file in files))
    person.press("Upload and preview")


@needs_shared
def test_a_study_of_winter_storm_uri(person):
    start_study(person, "Uri", "uri/prc.csv", "uri/hsl.zip", "uri/resources.csv")
    person.sees("read as PRC", "read as SCED telemetry", "137,088")
    person.press("Confirm and store")
    person.sees("15 Low Operation Reserve Hours", "$204,179,700.00", "$80,545,800.00")


@needs_shared
def test_a_study_takes_sagc_from_a_real_wind_farm(person):
    start_study(person, "Wind", "sced/MWEC_G1.csv")
    person.sees("Which column is which")
    person.fill("Or one Resource Name", "MWEC_G1")
    person.press("Read the file")
    person.sees("11,610")
    person.press("Confirm and store")
    person.sees("have telemetry but no rating")
    person.main.get_by_role("link", name="MWEC_G1", exact=True).click()
    person.fill("Seasonal rating", 150)
    person.press("Save")
    expect(person.row("MWEC_G1")).to_contain_text("70.9")
