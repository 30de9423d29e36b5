"""Out-of-merit cost recovery, as its people use it. The clock stays on 2029-08-10."""

import re
from datetime import date
from decimal import Decimal

import pytest
from playwright.sync_api import expect

from oom_disputes.rules.wind import month_span
from portal.core.spreadsheets import HOUR_COLUMNS, hour_cells, to_csv
from tests.support import SHARED, needs_shared

pytestmark = pytest.mark.browser
DEMO_PROGRAMS = ["oom"]
PROGRAM = "Out-of-Merit Cost Recovery"


def written(folder, name, content=b"A fictional document."):
    (folder / name).write_bytes(content)
    return folder / name


def fill_row(person, row, **values):
    group = person.main.get_by_role("group", name=row, exact=True)
    for label, value in values.items():
        person.fill(label.replace("_", " "), value, group)


def open_line(person, statement, charge):
    person.menu("Statements")
    person.follow(statement)
    lines = person.main.locator("#results")
    lines.get_by_role("row").filter(has_text=charge).first.get_by_role("link").first.click()


def decide(person, decision):
    person.fill("Decision", decision)
    person.press("Record the decision")
    person.sees("The decision is recorded")


def store(person, *files):
    person.choose_files(*files)
    person.press("Upload and preview")
    person.main.get_by_role("button", name="Confirm").click()
    person.sees("Stored")


def test_fuel_and_swing_gas_from_the_statement_line_to_the_revision_request(person, tmp_path):
    person.sign_in("qse")
    open_line(person, "Feb 8, 2029 True-Up", "CAPROCK_STEAM")
    person.follow("Claim costs")
    person.sees("Payment received: $", "The last day to file is Aug 21, 2029")
    fill_row(person, "Price 1", Fuel_price="5", Documents="invoice.txt")
    fill_row(person, "Test point 1", Output="80", Heat_rate="12")
    fill_row(person, "Test point 2", Output="220", Heat_rate="10")
    person.sees("covers 80 to 220 MW, but the unit's output was 60 MW")
    fill_row(person, "Test point 1", Output="60")
    fill_row(person, "Cost 1", Category="Swing gas", Amount="-2500", Documents="invoice.txt")
    person.sees("A cost cannot be negative")
    fill_row(person, "Cost 1", Amount="2500")
    person.sees("4,320 MMBtu at $5.00 is $21,600.00", "Needs the Board: $2,500.00")
    notes = person.main.locator("#notes").inner_text()
    received = Decimal(re.search(r"Payment received: \$([\d,]+\.\d\d)", notes)[1].replace(",", ""))
    for_fuel = f"${23_760 - received:,}"
    person.sees(f"Payable once verified: {for_fuel}, with the 10% premium")
    expect(person.main.get_by_text("Payable once verified")).to_be_in_viewport()
    person.fill("Date of the latest heat-rate test", "2028-11-02")
    person.fill("Reasons", "The start came in a cold snap.")
    person.fill("Presenter", "Demo QSE")
    person.fill("Proposed Protocol language", "Swing gas is shown by the contract.")
    person.choose_files(written(tmp_path, "invoice.txt"))
    person.sign()

    person.sign_in("reviewer")
    person.menu("Review queue")
    person.follow(re.compile("OOM-|cost claim"), person.row("CAPROCK_STEAM"))
    claim = person.page.url
    assert person.download("invoice.txt") == b"A fictional document."
    person.follow("Verify")
    decide(person, "Accept")
    person.sees("Awaiting the Board")

    def approve_resettlement(label, paid):
        person.sign_in("analyst")
        person.menu("Settlement runs")
        run = person.main.get_by_role("row").filter(has_text="Feb 8, 2029").filter(has_text=label)
        for _ in range(60):
            if run.filter(has_text="Draft").count():
                break
            person.page.wait_for_timeout(500)
            person.page.reload()
        run.get_by_role("link").first.click()
        expect(person.row("Granted Cost Claim Payment")).to_contain_text(f"-{paid}")
        expect(person.row("Granted Cost Claim Charge to Load")).to_contain_text(paid)
        person.press("Approve and post")
        person.sees("The statements are posted")

    approve_resettlement("Resettlement", for_fuel)
    person.sign_in("board")
    person.menu("Board agenda")
    item = person.main.get_by_role("listitem").filter(has_text="CAPROCK_STEAM")
    person.follow("Record the decision", item)
    decide(person, "Approve")
    person.sees("invoice.txt (returned)")
    approve_resettlement("Resettlement 2", "$2,750.00")

    person.sign_in("qse")
    person.page.goto(claim)
    person.sees("Closed", "Granted", "Resettlement 2 statement")
    assert person.download("invoice.txt") == b"A fictional document."
    person.page.goto("/")
    person.follow("File the Protocol Revision Request for Swing gas")
    person.follow("Report it as filed")
    person.fill("Number", "PRR 9001")
    person.press("Save")
    open_line(person, "Feb 8, 2029 True-Up", "CAPROCK_STEAM")
    person.follow("Claim costs")
    person.sees("already claims costs for this instruction")

    person.sign_in("board")
    person.menu("Board agenda")
    person.follow("Swing gas")
    person.follow("Record its adoption")
    person.fill("In effect from", "2029-10-01")
    person.press("Save")
    person.sees("Adopted")
    person.sign_in("rival-qse")
    assert person.status_of(claim) == 404


@needs_shared
def test_the_eia_file_loads_as_it_is_and_settles_both_runs(person, tmp_path):
    person.sign_in("analyst")
    person.menu("Market data")
    person.follow("Upload")
    files = {
        "load.csv": "QSE,Load MWh\nBluestem Scheduling (fictional),100",
        "prices.csv": "Congestion Zone,MCPE\nWEST,40",
        "plans.csv": "Resource Name,Planned MW,LSL\nCAPROCK_STEAM,60,60",
    }
    paths = []
    for name, text in files.items():
        header, row = text.split("\n")
        paths.append(
            written(tmp_path, name, f"Date,Hour Ending,{header}\n2/13/2021,11,{row}\n".encode())
        )
    meter = b"Date,Interval Ending,Resource Name,Metered MWh\n2/13/2021,10:15,CAPROCK_STEAM,25\n"
    store(
        person,
        SHARED / "data/fuel/henry-hub-eia.csv",
        written(tmp_path, "meter.csv", meter),
        *paths,
    )
    person.menu("Fuel price and costs")
    person.fill("Operating Day", "2021-02-13")
    person.press("Show")
    person.sees("$6.12", "Published for Feb 12, 2021", "$11.32", "Published for Feb 16, 2021")

    person.menu("Instructions", PROGRAM)
    person.follow("Record an instruction")
    person.fill("Resource", "CAPROCK_STEAM")
    person.fill("Service", "OOME Up")
    person.fill_when("Start", "2021-02-13", "10:00")
    person.fill_when("End", "2021-02-13", "10:15")
    person.fill("MW", "40")
    person.press("Save")
    person.sees("The instruction is recorded")
    person.settle("Feb 13, 2021", "Initial")
    person.settle("Feb 13, 2021", "Final")
    person.sign_in("qse")
    open_line(person, "Feb 13, 2021 Final", "CAPROCK_STEAM")
    expect(person.row("FIP")).to_contain_text(re.compile(r"6\.12\s*11\.32"))
    person.sees("-$901.80", "-$598.00")


def test_a_wind_claim_is_certified_by_the_owner_and_enters_the_ledger(person, tmp_path):
    rows = [(*hour_cells(hour), 30, 9, 75) for hour in month_span(date(2029, 6, 1)).hours()]
    data = to_csv((*HOUR_COLUMNS, "Production MWh", "Wind Speed", "Possible MWh"), rows)
    person.sign_in("qse")
    open_line(person, "Jun 12, 2029 Final", "CAPROCK_MESA_WIND")
    person.follow("Claim costs")
    fill_row(person, "Cost 1", Category="Lost credits", Amount="50000", Documents="affidavit.txt")
    person.sees("Payable once verified: $34,992.00, under a cap of $34,992.00")
    person.fill("Reasons", "Credits were lost.")
    person.choose_files(written(tmp_path, "june.csv", data), written(tmp_path, "affidavit.txt"))
    person.sign()

    person.sign_in("owner")
    person.follow("Certify the wind claim")
    person.fill("I make the certification", True)
    person.press("Certify")
    person.sees("The claim is certified")

    person.sign_in("reviewer")
    person.menu("Cost claims")
    person.follow("OOM-", person.row("CAPROCK_MESA_WIND"))
    person.follow("Verify")
    decide(person, "Accept")
    person.menu("Wind claims")
    expect(person.row("CAPROCK_MESA_WIND")).to_contain_text("$34,992.00")
