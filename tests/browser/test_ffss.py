"""One season, from the qualification form to its November statement."""

import csv
import io
import re
import zipfile
from decimal import Decimal

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser
DEMO_PROGRAMS = ["ffss"]
PROGRAM = "Firm Fuel Supply Service"


def open_award(person, part, tab):
    person.sign_in(part)
    person.menu("Awards and plans", PROGRAM)
    person.follow("CAPROCK_ST1", person.row("2029-30"))
    person.follow(tab)


def fill_all(person, values, within=None):
    for label, value in values.items():
        if isinstance(value, tuple):
            person.fill_when(label, *value)
        else:
            person.fill(label, value, within)


def approve(person, title):
    person.sign_in("reviewer")
    person.menu("Review queue")
    row = person.main.get_by_role("row").filter(has_text=title).filter(has_text="CAPROCK_ST1")
    row.get_by_role("link").first.click()
    person.press("Approve")
    person.sees("Approved")


def fill_test(person, path, day):
    fill_all(
        person,
        {
            "Generation Resource": "CAPROCK_ST1",
            "Fuel path": path,
            "Source of reserved fuel": "Salt Fork Storage",
            "Storage capacity": 80000,
            "Heat rate": 10,
            "LSL on reserved fuel": 30,
            "Demonstrated by": "A self-test",
            "Start of the 60 minutes": (day, "10:00"),
            "Average net output": 105,
        },
    )


def add_agreement(person, number, receipt, delivery):
    if number > 1:
        person.press("Add another agreement")
    terms = {
        "Agreement": f"FT-{number}",
        "Primary receipt point": receipt,
        "Primary delivery point": delivery,
        "Daily quantity": 26000,
        "Term starts": "2029-11-01",
        "Term ends": "2030-03-31",
    }
    fill_all(person, terms, person.main.get_by_role("group", name=f"Agreement {number}"))


def test_a_resource_qualifies_on_contracted_gas_and_wins_a_sealed_offer(person):
    person.sign_in("qse")
    person.menu("Qualifications", PROGRAM)
    person.follow("Qualify a Resource")
    fill_test(person, "Contracted gas", "2029-08-06")
    fill_all(
        person,
        {
            "The storage is held": "Owned by",
            "Gas owned": 60000,
            "Daily withdrawal": 26000,
            "Storage rights start": "2029-11-01",
            "Storage rights end": "2030-03-31",
            "Point of withdrawal": "Salt Fork",
            "Delivery point at the plant": "Caprock Lateral",
        },
    )
    add_agreement(person, 1, "Salt Fork", "Waha")
    add_agreement(person, 2, "Katy", "Caprock Lateral")
    person.press("Review and sign")
    person.sees("no agreement carries gas from “Waha” to “Katy”", "(1)(c)(iii)(E)")
    add_agreement(person, 3, "Waha", "Katy")
    person.sign()
    approve(person, "FFSS qualification form")

    person.sign_in("qse")
    person.menu("RFPs and offers")
    person.follow("RFP for 2029-30")
    person.follow("Submit an offer")
    fill_all(
        person,
        {
            "Primary Resource": "CAPROCK_ST1",
            "Capacity offered": 106,
            "Price": "11.37",
            "Reserved fuel": 51234,
            "Emission hours": 200,
            "Hours to restock": 72,
            "Limitations": "A secret permit limit",
        },
    )
    for name in ("CAPROCK_ST2", "CAPROCK_ST3"):
        person.main.get_by_role("checkbox", name=name).check()
    person.press("Review and sign")
    expect(person.page.locator("#id_mw_error")).to_contain_text("tested at 105 MW")
    person.fill("Capacity offered", 100)
    person.sign()
    receipt = person.page.url

    person.sign_in("analyst")
    assert person.status_of(receipt) == 404
    person.menu("RFPs and offers")
    person.follow("RFP for 2029-30")
    person.sees("Offers are sealed")
    expect(person.main).not_to_contain_text("11.37")

    person.move_clock("2029-09-02")
    person.menu("RFPs and offers")
    person.follow("RFP for 2029-30")
    person.sees("$11.37", "Within the budget")
    expect(person.main.get_by_role("img", name="The offers by price")).to_be_visible()
    person.press("Issue the awards")
    person.follow("Public posting of offers")
    person.page.context.clear_cookies()
    person.page.reload()
    with zipfile.ZipFile(io.BytesIO(person.download("Download", person.row("2029-30")))) as archive:
        rows = list(csv.reader(archive.read(archive.namelist()[0]).decode().splitlines()))
    assert rows == [
        ["Resource", "OfferedAs", "Price", "MW"],
        ["CAPROCK_ST1", "Primary", "11.37", "100.0"],
        ["CAPROCK_ST2", "Alternate", "11.37", "100.0"],
        ["CAPROCK_ST3", "Alternate", "11.37", "100.0"],
    ]

    open_award(person, "qse", "Availability Plans")
    person.follow("Nov 15, 2029")
    person.fill("Repeat these hours through", "2030-03-15")
    person.press("Save the plan")
    person.sees("HE 1 to 24: 100 MW")


def recall(person, day):
    person.follow("Recall")
    person.fill_when("Ends", day, "20:00")
    person.press("Recall")
    person.sees("Awaiting its outcome")


def test_an_alternate_stands_in_for_part_of_a_watch(person):
    person.move_clock("2029-11-24")
    person.menu("Watches")
    person.follow("Issue a Watch")
    fill_all(
        person,
        {
            "Starts": ("2029-11-24", "12:00"),
            "Expected to end": ("2029-11-26", "09:00"),
            "Weather expected": "Ice.",
        },
    )
    person.press("Issue the Watch")

    open_award(person, "qse", "Control room")
    person.follow("Report unavailability")
    fill_all(
        person,
        {
            "Unavailable from": ("2029-11-24", "12:00"),
            "Expected back": ("2029-11-24", "18:00"),
            "Cause": "A frozen valve",
            "Unplanned outage": "Forced Outage",
        },
    )
    person.press("Report it")
    person.follow("CAPROCK_ST1, 2029-30")
    person.follow("Switch to an alternate")
    fill_all(
        person,
        {
            "Alternate": "CAPROCK_ST2",
            "First hour": ("2029-11-24", 14),
            "Last hour": ("2029-11-24", 18),
            "Why the primary is out": "A frozen valve",
        },
    )
    person.press("Switch")
    person.follow("CAPROCK_ST1, 2029-30")
    person.follow("Ask to deploy")
    fill_all(
        person,
        {
            "Deploy from": ("2029-11-25", "10:00"),
            "Reason": "Natural gas curtailment",
            "Evidence": "A pipeline notice",
        },
    )
    person.press("Send the request")

    person.sign_in("analyst")
    person.menu("Control room", PROGRAM)
    person.follow("CAPROCK_ST1", person.row("Requested"))
    person.follow("Approve and issue the VDI")
    person.press("Issue the VDI")
    recall(person, "2029-11-25")
    person.follow("CAPROCK_ST1, 2029-30")
    person.follow("Issue a VDI")
    fill_all(
        person,
        {
            "Deploy from": ("2029-11-26", "10:00"),
            "Reason": "Low pipeline pressure",
            "Evidence": "Telemetry",
        },
    )
    person.press("Issue the VDI")
    recall(person, "2029-11-26")

    person.move_clock("2029-11-27")
    open_award(person, "qse", "Season view")
    person.sees(
        "No Resource was available in 1 of its 45 hours. An alternate stood in for 5 more.",
        "100% of 4 days, between Nov 21, 2029 and Nov 24, 2029",
        "117 of 121",
    )
    expect(person.main.get_by_role("cell", name=re.compile(r"Nov.2[1-4] 100%"))).to_have_count(4)


def run_short_of_fuel(person, day):
    person.sign_in("analyst")
    person.menu("Control room", PROGRAM)
    person.follow("CAPROCK_ST1", person.row(day))
    person.follow("Record the outcome")
    fill_all(
        person,
        {
            "Outcome": "Ran",
            "Cause": "Fuel-related",
            "Average telemetered HSL": 100,
            "Average instructed": 100,
            "Average generation": 90,
        },
    )
    person.press("Record the outcome")
    person.sees("ran 10% short")


def test_a_second_fuel_failure_decertifies_until_a_plan_and_a_new_test(person):
    for day in ("Nov 25, 2029", "Nov 26, 2029"):
        run_short_of_fuel(person, day)
    person.sign_in("reviewer")
    person.menu("Decertification")
    expect(person.main).to_contain_text("FFSS decertification")
    for _ in range(120):  # The worker raises the flag.
        if person.row("Repeated failures").count():
            break
        person.page.wait_for_timeout(500)
        person.page.reload()
    person.follow("CAPROCK_ST1")
    person.follow("Decertify")
    person.fill("Reason", "Twice short of fuel.")
    person.press("Decertify")
    person.follow("Recertify")
    person.fill("Reason", "Too soon.")
    person.press("Recertify")
    person.sees("No corrective action plan has been approved")

    person.move_clock("2029-11-28")
    open_award(person, "qse", "Season view")
    person.sees("Payment is stopped from Nov 27, 2029 10:00 CST to Mar 16, 2030")
    person.follow("Certification")
    person.follow("File a corrective action plan")
    fill_all(
        person, {"What went wrong": "A regulator froze.", "Actions taken": "It is now heated."}
    )
    person.sign()
    open_award(person, "qse", "Certification")
    person.follow("File a new test")
    fill_test(person, "On-site storage", "2029-11-28")
    person.fill_when("Start of the 60 minutes", "2029-11-28", "07:00")
    person.sign()
    approve(person, "FFSS corrective action plan")
    approve(person, "FFSS qualification form")
    open_award(person, "reviewer", "Certification")
    person.follow("Recertify")
    person.fill("Reason", "Corrected and tested.")
    person.press("Recertify")
    person.follow("Season view")
    person.sees("Payment is stopped from Nov 27, 2029 10:00 CST to Nov 28, 2029 10:00 CST")


def test_replacement_fuel_is_claimed_and_granted(person, tmp_path):
    person.sign_in("qse")
    person.menu("Control room", PROGRAM)
    person.follow("CAPROCK_ST1", person.row("Nov 25, 2029"))
    person.follow("Claim replacement fuel")
    fill_all(
        person,
        {
            "Unit of fuel": "MMBtu",
            "Fuel consumed": 9000,
            "Heat content": 1,
            "Input-output equation": "10 × MW",
            "Fuel purchased": 9000,
            "Paid for that fuel": 90000,
            "Day-Ahead energy revenue": 0,
            "Real-Time imbalance revenue": 40000,
            "The person who signs": True,
        },
    )
    (tmp_path / "invoice.txt").write_text("A fictional invoice.")
    person.choose_files(tmp_path / "invoice.txt")
    person.sign()
    person.sees("I am an officer or executive of this QSE")

    person.sign_in("reviewer")
    person.menu("Review queue")
    person.row("FFSS fuel replacement claim").get_by_role("link").first.click()
    person.follow("Resolve")
    fill_all(
        person, {"Resolution": "Granted", "Cost to pay": 50000, "Reasons": "It is documented."}
    )
    person.press("Resolve")
    person.sees("$50,000.00", "Awaiting the next run")


def test_the_statement_agrees_with_the_season_view(person):
    person.move_clock("2029-12-01", "00:10")
    person.settle("November 2029", "Initial")
    open_award(person, "qse", "Season view")
    earned = person.main.locator(".figures dd").first.inner_text().split()[0]
    person.follow("November 2029 Initial")
    lines = csv.DictReader(person.download("Export CSV").decode().splitlines())
    paid = [Decimal(line["Amount"]) for line in lines if line["Resource"] == "CAPROCK_ST1"]
    by_day = [paid[first : first + 24] for first in range(0, len(paid), 24)]

    assert -sum(paid) == Decimal(re.sub("[$,]", "", earned)) + 50000
    assert len(by_day) == 16
    # The Watch takes November 21 to 24. Each short run takes a tenth of every other day.
    fee = Decimal("-909.60")
    assert by_day[6:10] == [[0] * 24] * 4
    assert by_day[10] == [fee] * 10 + [fee - 5000] * 10 + [fee] * 4
    assert by_day[12] + by_day[13] == [fee] * 10 + [0] * 24 + [fee] * 14
