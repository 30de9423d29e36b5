"""ERS in a real browser. The tests run in order, from Friday, August 10, 2029."""

import re
import zipfile
from decimal import Decimal
from io import BytesIO

import pytest
from playwright.sync_api import expect
from xlsxwriter import Workbook

from ers.layouts import AFFIRMATIONS
from tests.support import SHARED

pytestmark = pytest.mark.browser
DEMO_PROGRAMS = ["ers"]
HOUSE = SHARED / "data" / "meter" / "smart-meter-texas.csv"
OURS, THEIRS = "Hill Country Wires (fictional)", "Gulf Plains Wires (fictional)"


def workbook(path, sites):
    with Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Resource", "Type", "Owner", "Site Name", "ESI ID", "TDSP"])
        for number, site in enumerate(sites, 1):
            sheet.write_row(number, 0, ["CAPROCK_HOMES", "Load", "Homes (fictional)", *site])
    return path


def send(person, link, path):
    person.menu("ERS Resources")
    person.follow(link)
    person.choose_files(path)
    person.press("Upload and preview")


def store(person):
    person.main.get_by_role("button", name=re.compile("^Confirm")).click()
    person.sees("Stored:")


def offer(person, resource, time_periods, mw):
    person.menu("Offers and awards")
    person.follow("Make offers")
    for number, name in enumerate(time_periods, 1):
        if number > 1:
            person.press("Add another offer")
        row = person.main.get_by_role("group", name=f"Offer {number}")
        values = {"Resource": resource, "Time Period": name, "MW": mw, "Price": 5}
        for label, value in (values | {"Renewal opt-in": True}).items():
            person.fill(label, value, row)
    affirm(person)


def affirm(person):
    for _, words in AFFIRMATIONS.values():
        person.fill(words[:30], True)


def open_posting(person, report):
    person.menu("Reports (MIS)")
    person.follow(report)
    person.main.locator("tbody a[href^='/mis/documents/']").first.click()


def open_second_period(person):
    person.menu("Terms and RFPs")
    person.follow("Jun 1, 2029")
    person.follow("Contract Period 2")


def test_a_failing_portfolio_leads_to_a_suspension_that_bars_an_offer(person):
    person.sign_in("qse")
    open_posting(person, "ERS QSE Portfolio Event Performance Summary")
    person.sees("Jun 10, 2029", "The term")
    person.menu("Portfolio", under="Emergency Response Service")
    person.follow("Feb 2029 to May 2029")
    person.sees("Below 0.95")
    person.follow("Deployment of Feb 13, 2029")
    expect(person.main.get_by_alt_text(re.compile("in the event: meter"))).to_have_count(4)

    person.sign_in("reviewer")
    person.menu("Suspensions")
    person.follow("CAPROCK_COLD_STORE")
    person.follow("Decide")
    person.fill("Reasons", "Nothing mitigates it.")
    person.press("Decide")
    person.sees("Jun 1, 2029 to Sep 30, 2029")

    person.sign_in("qse")
    person.menu("ERS Resources")
    person.follow("CAPROCK_COLD_STORE")
    person.follow("Identify it again")
    person.sign()
    offer(person, "CAPROCK_COLD_STORE", ["BH1"], 30)
    person.press("Review and sign")
    person.sees("suspended until it passes a reinstatement test")
    person.menu("Suspensions")
    person.follow("CAPROCK_COLD_STORE")
    person.follow("Ask for a test")
    person.press("Ask for a test")

    person.sign_in("analyst")
    person.follow("ERS suspension of CAPROCK_COLD_STORE")
    person.follow("Test it")
    person.fill_when("VDI", "2029-08-10", "08:00")
    person.fill_when("Release", "2029-08-10", "09:00")
    person.press("Record the test")
    person.sees("Reinstatement test", "Awaiting meter data")


def test_a_workbook_comes_back_marked_and_its_aggregation_is_offered(person, tmp_path):
    sites = [("House 1", "10000000000000001", OURS), ("House 2", "10000000000000002", THEIRS)]
    wrong = [("House 1", "10990000000050000", OURS), ("House 2", "10000000000000002", "Nobody")]
    person.sign_in("qse")
    send(person, "Upload a workbook", workbook(tmp_path / "wrong.xlsx", wrong))
    person.sees("already in another ERS Resource", "No registered TDSP")
    marked = zipfile.ZipFile(BytesIO(person.download(re.compile("marked"))))
    assert re.findall(r'ref="(\w+)"', marked.read("xl/comments1.xml").decode()) == ["E2", "F3"]
    send(person, "Upload a workbook", workbook(tmp_path / "right.xlsx", sites))
    store(person)
    offer(person, "CAPROCK_HOMES", ["BH1", "BH2", "BH3"], "0.1")
    person.sign()
    person.menu("Offers and awards")
    expect(person.main.get_by_role("row", name=re.compile("HOMES.*Opted in"))).to_have_count(3)


@pytest.mark.skipif(not HOUSE.is_file(), reason="the shared folder is absent")
def test_a_smart_meter_file_shows_each_baselines_fit(person):
    person.sign_in("qse")
    send(person, "Upload meter data", HOUSE)
    store(person)
    person.follow("CAPROCK_HOMES")
    person.sees("Sites with meter data: 1 of 2", "MW that the history supports")
    chart = person.main.get_by_alt_text("Middle 8-of-10, Matching Day Pair, Regression")
    expect(chart).to_be_visible()


def test_nine_hours_end_the_period_and_an_opt_in_is_revoked_in_time(person):
    person.move_clock("2029-08-10", "19:30")
    person.menu("Deployments and tests")
    person.follow("Record an EEA level")
    person.fill("Level", "EEA Level 2")
    person.fill_when("Time", "2029-08-10", "09:45")
    person.press("Save")
    person.follow("Deploy ERS")
    person.fill_when("Time", "2029-08-10", "09:50")
    person.press("Deploy")
    person.follow("Release")
    person.fill_when("Time", "2029-08-10", "19:00")
    person.press("Release")
    person.follow("Its Contract Period")
    person.sees("Jun 1, 2029 to Aug 10, 2029", "Depleted")
    open_second_period(person)
    person.follow("Renew the opt-ins")
    person.fill("BH2", True)
    person.fill("BH3", True)
    person.press("Renew")
    awards = person.row("CAPROCK_MILL").get_by_text("MW at")
    expect(awards).to_have_text(["BH2: 60 MW at $6.50", "BH3: 60 MW at $6.50"])
    expect(person.row("CAPROCK_DIESEL")).to_contain_text("Serving")

    person.move_clock("2029-08-13")
    person.sign_in("qse")
    open_second_period(person)
    too_late = person.row("CAPROCK_STORES").get_by_role("link", name="Revoke").get_attribute("href")
    person.follow("Revoke", person.row("CAPROCK_MILL"))
    person.press("Revoke")
    person.sees("The opt-in is revoked")
    person.move_clock("2029-08-14")
    person.sign_in("qse")
    person.page.goto(too_late)
    person.press("Revoke")
    person.sees("The last day to revoke was Aug 13, 2029")


def test_the_resource_that_passed_its_test_can_be_offered(person):
    person.sign_in("qse")
    person.menu("Suspensions")
    person.sees("Passed its test")
    offer(person, "CAPROCK_COLD_STORE", ["BH1"], 30)
    person.sign()


def test_a_qse_that_self_provides_its_share_nets_to_zero(person):
    person.settle("May 2029, Contract Period 2", "Final")
    person.sign_in("partner-qse")
    person.menu("Statements")
    person.follow(re.compile("Contract Period 2"))
    rows = person.main.get_by_role("row").filter(has_text="NBH").all_inner_texts()
    credit, charge = (Decimal(re.sub("[$,]", "", re.search(r"-?\$[\d,.]+", r)[0])) for r in rows)
    assert credit < 0
    assert abs(credit + charge) <= Decimal("0.01")


def test_an_agreement_is_ended_and_a_new_one_is_signed_by_both_sides(person):
    person.sign_in("qse")
    person.menu("Agreements")
    person.follow("Give notice")
    person.fill("Reason", "Our signer has changed.")
    person.press("Give notice")
    person.sees("Sep 30, 2029")
    person.follow("Sign the agreement")
    person.fill("Start date", "2029-10-01")
    person.sign()
    person.sign_in("analyst")
    person.menu("Review queue")
    person.follow(re.compile("^ERG-|Attachment G"))
    person.press("Approve")
    person.menu("Agreements")
    expect(person.row("Oct 1, 2029")).to_contain_text("Demo Analyst")


def test_a_notice_shows_its_allowance_and_self_provision_is_filed(person):
    person.sign_in("partner-qse")
    person.menu("ERS Resources")
    person.follow("PECAN_SMELTER")
    person.follow("Give notice")
    person.fill_when("First hour", "2029-09-04", 15)
    person.fill_when("Last hour", "2029-09-04", 16)
    person.fill("Cause", "Maintenance.")
    person.sees("It is timely", "hours that the allowance excuses")
    person.sign()
    person.menu("ERS Resources")
    person.follow("PECAN_SMELTER")
    person.follow("Identify it again")
    person.sign()
    person.menu("Offers and awards")
    person.follow("Self-provide")
    row = person.main.get_by_role("group", name="Offer 1")
    values = {"Resource": "PECAN_SMELTER", "Time Period": "BH2", "MW": 260, "Proxy LRS": "0.35"}
    for label, value in values.items():
        person.fill(label, value, row)
    affirm(person)
    person.sign()


def test_clearing_posts_the_award_the_summary_and_each_tdsps_own_list(person):
    person.move_clock("2029-08-17", "17:05")
    person.menu("Terms and RFPs")
    person.follow("Oct 1, 2029")
    person.follow("Clear the offers")
    expect(person.main.get_by_alt_text(re.compile("by rising price"))).to_have_count(4)
    person.follow("Reject or limit", person.row("REDFISH_REFINERY"))
    person.fill("Most MW", 150)
    person.fill("Reason", "Its history supports less.")
    person.press("Save")
    person.press("Award and post")
    person.sees("The awards are posted")

    person.sign_in("qse")
    open_posting(person, "ERS Award Notification")
    person.sees("CAPROCK_HOMES", "0.100")
    person.menu("Agreements")
    person.sees("Demo QSE", "Demo Analyst")
    person.sign_in("tdsp")
    open_posting(person, "ERS Sites in a TDSP's Area")
    person.sees("House 1")
    expect(person.main).not_to_contain_text(re.compile("House 2|REDFISH"))
    person.sign_out()
    open_posting(person, "ERS Procurement Summary")
    person.sees("180.100")

    person.sign_in("partner-qse")
    person.menu("Offers and awards")
    person.follow("PECAN_SMELTER")
    person.follow("Reduce")
    person.fill("MW", 110)
    person.press("Reduce")
    person.sees("was reduced to 110 MW")


def test_an_rfp_is_drafted_with_a_weekend_block_and_issued(person):
    person.sign_in("analyst")
    person.menu("Terms and RFPs")
    person.follow("Draft an RFP")
    person.fill_when("Offers close", "2030-01-11", "17:00")
    person.press("Save")
    person.follow("Add a Time Period")
    for label, value in {"Name": "WEEKEND", "Days": "Weekends", "Hours Ending": "6-9"}.items():
        person.fill(label, value)
    person.press("Save")
    person.follow("Issue the RFP")
    person.press("Issue")
    person.sign_in("qse")
    person.menu("Terms and RFPs")
    person.follow("Feb 1, 2030")
    expect(person.row("WEEKEND")).to_contain_text("140")
