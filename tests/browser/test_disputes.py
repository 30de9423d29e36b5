"""Disputes of firming's winter 2028, whose True-Up is due on August 27, 2029."""

import re

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser
DEMO_PROGRAMS = ["firming"]
OURS = "Resource Name,SCED Time Stamp,HSL\n" + "".join(
    f"CAPROCK_WIND,01/15/2029 05:{minute:02}:14,44\n" for minute in (0, 15, 30)
)


def open_statement(person, name):
    person.sign_in("qse")
    person.menu("Statements")
    person.follow(name)


def penalty_row(person, resource):
    rows = person.main.get_by_role("row").filter(has_text="Penalty Charge")
    return rows.filter(has_text=resource).filter(has_text="Jan 15, 2029 HE 6").first


def open_dispute(person, part, resource):
    person.sign_in(part)
    person.menu("Disputes")
    person.follow("DSP-", person.row(resource))


def test_days_in_two_months_keep_the_draft_and_a_late_dispute_names_the_last_day(person):
    open_statement(person, "Winter 2028 Final")
    person.follow("Dispute this", penalty_row(person, "CAPROCK_WIND"))
    person.sees("The last day to file was Jul 30, 2029")
    person.fill("Last Operating Day", "2029-02-01")
    person.fill("Reasons", "The telemetry froze.")
    person.press("Review and sign")
    person.sees("The days of a dispute must lie in one month")
    expect(person.main.get_by_label("Reasons")).to_have_value("The telemetry froze.")
    person.fill("Last Operating Day", "2029-01-15")
    person.sign()
    person.sees("Rejected. It is late: the last day to file was Jul 30, 2029.")


def test_wrong_telemetry_is_corrected_and_only_the_difference_is_billed(person, tmp_path):
    person.move_clock("2029-08-27")
    person.settle("Generation Firming: Winter 2028", "True-Up")
    (tmp_path / "historian.csv").write_text(OURS)
    open_statement(person, "Winter 2028 True-Up")
    person.follow("Check this statement")
    person.choose_files(tmp_path / "historian.csv")
    person.press("Compare")
    person.sees("With 3 rows of historian.csv", "HATHSL")
    worth = re.search(r"ERCOT pays (\$[\d,.]+)", person.main.inner_text())[1]
    person.press("Draft a dispute")
    person.sees("historian.csv", "The last day to file is Sep 11, 2029")
    person.sign()

    person.sign_in("reviewer")
    person.menu("Review queue")
    person.follow("DSP-")
    person.follow("Correct the data")
    person.fill("A file that the QSE attached", "historian.csv")
    person.press("Show the changes")
    person.sees("Data to be corrected if this is granted", "Jan 15, 2029 05:15:14 CST")
    person.follow("Resolve")
    person.fill("Resolution", "Granted")
    person.fill("Reasons", "The historian's values are right.")
    person.press("Resolve")
    person.sees("Awaiting the next run")

    person.sign_in("analyst")
    person.menu("Settlement runs")
    for _ in range(120):  # The worker starts it.
        if person.main.get_by_role("link", name="Winter 2028 Resettlement").count():
            break
        person.page.wait_for_timeout(500)
        person.page.reload()
    person.follow("Winter 2028 Resettlement")
    person.sees("by the portal", "Once approved")
    person.press("Approve and post")

    open_dispute(person, "qse", "CAPROCK_WIND")
    person.sees("Closed", "Granted")
    person.follow("Winter 2028 Resettlement statement")
    person.sees("Settlement dispute")
    person.follow("Penalty Charge", penalty_row(person, "CAPROCK_WIND"))
    person.sees(f"-{worth}", "Inputs that moved", "the correction granted in DSP-")
    expect(person.main.get_by_role("row")).to_have_text([re.compile("Input"), re.compile("HATHSL")])


def test_an_unanswered_request_denies_on_the_right_day_over_labor_day(person):
    open_statement(person, "Winter 2028 True-Up")
    person.follow("Penalty Charge", penalty_row(person, "CAPROCK_SOLAR"))
    person.follow("Dispute this")
    person.fill("Amount disputed", "900")
    person.fill("Reasons", "The inverters were available.")
    person.sign()
    open_dispute(person, "reviewer", "CAPROCK_SOLAR")
    person.follow("Ask for data")
    person.fill("Data that you need", "Send the inverter log.")
    person.press("Send the request")
    person.sees("The answer is due by the end of Sep 4, 2029")

    person.move_clock("2029-09-04", "23:00")
    open_dispute(person, "qse", "CAPROCK_SOLAR")
    person.sees("Send the inverter log.", "The answer is due")
    person.move_clock("2029-09-05", "00:30")
    open_dispute(person, "qse", "CAPROCK_SOLAR")
    person.sees("had no answer by the end of Sep 4, 2029", "The portal · Sep 5, 2029 00:00:00")
    person.sees("Denied", "can be started until the end of Oct 20, 2029")


def test_a_denial_goes_to_adr_which_ends_in_a_public_notice(person):
    open_dispute(person, "qse", "CAPROCK_SOLAR")
    person.follow("Start ADR")
    person.fill("Your position", "The log was sent by post.")
    person.press("Start ADR")
    open_dispute(person, "reviewer", "CAPROCK_SOLAR")
    person.follow("End the ADR")
    person.fill("Resolution", "Denied")
    person.fill("Reasons", "No log arrived.")
    person.press("Record and post the notice")
    person.sees("Closed")
    person.follow("Market Notice")
    person.page.context.clear_cookies()
    person.page.reload()
    person.sees("Outcome: Denied")
