"""Files that invite a wrong reading get the right one, or a message that names the cause."""

from datetime import date

import pytest

from firming.layouts import EUE, STUDY_RESOURCES
from oom_disputes.layouts import FUEL_PRICE
from portal.core.time import at
from portal.marketdata.kinds import MarketData
from portal.marketdata.reader.layouts import DAM_PRICES, QSE_LOAD
from portal.marketdata.reader.schema import NeedsMapping, Unreadable
from tests.reader.support import text, workbook, zipped

MARKET = MarketData().layouts


def prc(*rows, delimiter=","):
    return text([["time", "PRC"], *rows], delimiter)


@pytest.mark.parametrize("order", [1, -1])
def test_one_file_of_a_zip_shows_how_the_others_write_dates_and_numbers(read, order):
    doubtful = prc(["06/08/2029 18:00", "1.234"], delimiter=";")
    telling = prc(["13/08/2029 18:00", "2,5"], delimiter=";")
    content = zipped(**dict([("a", doubtful), ("b", telling)][::order]))
    assert sorted(read(content)) == [(at("2029-08-06T18:00"), 1234), (at("2029-08-13T18:00"), 2.5)]


def test_a_zip_of_both_date_orders_cannot_settle_a_third_file(read):
    days = {"us": "08/14/2029", "other": "13/08/2029"}
    files = {name: prc([f"{day} 18:00", 1]) for name, day in days.items()}
    assert len(read(zipped(**files))) == 2
    with pytest.raises(Unreadable, match="third: Its date order is not clear"):
        read(zipped(**files, third=prc(["06/08/2029 18:00", 1])))


@pytest.mark.parametrize(
    ("day", "note"), [("06.08.2029", "month first"), ("13/08/29", "day first"), ("8/6/29", None)]
)
def test_the_preview_tells_of_a_date_order_that_may_surprise(reading, day, note):
    notes = reading(prc([f"{day} 18:00", 1])).notes
    assert [note in one for one in notes] == [True] * bool(note)


@pytest.mark.parametrize(
    ("written", "value"),
    [
        *(("1,234,567.5", 1234567.5), ("1 234 567", 1234567), ("1'234.5", 1234.5)),
        *(("$(5)", -5), ("($5)", -5), ("-$5", -5), ("$-5", -5), ("5-", -5), ("'-5", -5)),
        *(("0,234", 0.234), (".145", 0.145), ("1e3", 1000), ("Nan", None), ("<NA>", None)),
    ],
)
def test_a_number_is_read(read, written, value):
    assert read(prc(["8/6/29 1:00", written]))[0][1] == value


@pytest.mark.parametrize("written", ["1$2", "1'2", "1234 567", "(-5)", "-", "1,23,456", "5%"])
def test_what_only_looks_like_a_number_is_refused(read, written):
    with pytest.raises(Unreadable, match="row 2, column PRC"):
        read(prc(["8/6/29 1:00", written]))


@pytest.mark.parametrize("save", [text, workbook])
def test_one_decimal_comma_does_not_turn_decimal_points_into_thousands(read, save):
    with pytest.raises(Unreadable, match=r"row 2, .*decimals or thousands"):
        read(save([["time", "PRC"], ["8/6/29 1:00", 1.234], ["8/6/29 2:00", "5,5"]]))


def test_a_serial_date_with_few_decimals_keeps_its_minute(read):
    assert read(prc(["47336.0833", 1]))[0][0] == at("2029-08-06T02:00")


def test_among_fractions_of_a_day_1_is_hour_ending_24(read):
    rows = read("Date,HE,QSE,Load\n47336,0.041666667,Q,1\n47336,1,Q,24\n", QSE_LOAD)
    assert [start for _, start, _ in rows] == [at("2029-08-06T00:00"), at("2029-08-06T23:00")]


def test_hours_counted_from_0_are_refused(read):
    with pytest.raises(Unreadable, match=r"row 2, .*runs from 1 to 24"):
        read("Date,HE,QSE,Load\n8/6/29,0,Q,1\n8/6/29,1,Q,2\n", QSE_LOAD)


def test_a_time_zone_in_the_header_is_used_or_refused(read):
    assert read("Time (GMT),PRC\n8/6/29 6:00,1\n")[0][0] == at("2029-08-06T01:00")
    assert read("Time (EST),PRC\n2029-08-06T01:00-05:00,1\n")[0][0] == at("2029-08-06T01:00")
    with pytest.raises(Unreadable, match="another time zone"):
        read("Time (EST),PRC\n8/6/29 1:00,1\n")


def test_mw_are_not_taken_for_an_intervals_mwh(read):
    with pytest.raises(NeedsMapping):
        read("Resource,Start,Metered Output MW\nA,8/6/29 0:15,100\n", MARKET)


def test_a_column_for_each_zone_is_load_unless_it_shows_itself_as_prices(reading):
    def kind(names, layouts=MARKET):
        return reading(f"Delivery Date,Hour Ending,{names}\n8/6/29,1,20,30\n", layouts).layout.key

    assert kind("WEST,NORTH") == "qse-load"
    assert kind("LZ_WEST,HB_NORTH") == kind("WEST,NORTH", DAM_PRICES) == "dam-prices"


def test_a_column_for_each_zone_beside_remarks_and_gaps(read):
    content = "Date,HE,WEST,NORTH,Remark\n8/6/29,1,n/a,1.5e3,checked\n"
    assert [(name, mwh) for name, _, mwh in read(content, MARKET)] == [
        ("WEST", None),
        ("NORTH", 1500),
    ]


def test_prices_without_their_settlement_point_are_not_taken_for_load(read):
    with pytest.raises(NeedsMapping, match="lacks a column"):
        read("Delivery Date,Hour Ending,Settlement Point Price\n8/6/29,1,20\n", MARKET)


def test_the_other_files_of_a_disclosure_are_left_out(reading):
    hour = "08/06/2029,1"
    awards = f"Delivery Date,Hour Ending,Resource Name,Awarded Quantity\n{hour},ELM_1,80\n"
    bids = "Delivery Date,Hour Ending,Source,Sink,Bid\n" + "".join(
        f"{hour},NODE_{n},HUB,{n}\n" for n in range(9)
    )
    found = reading(zipped(awards=awards, bids=bids), MARKET)
    assert found.layout.key == "dam-awards" and "bids is not data" in found.notes[0]


def test_load_with_a_row_for_each_zone(read):
    content = "Date,Hour Ending,Zone,Load\n8/6/29,1,WEST,30\n"
    assert read(content, MARKET) == [("WEST", at("2029-08-06"), 30)]


def test_ercots_real_time_prices_give_each_load_zone_once(read):
    header = "Delivery Date,Delivery Hour,Delivery Interval,Repeated Hour Flag,Settlement Point "
    header += "Name,Settlement Point Type,Settlement Point Price\n"
    rows = read(f"{header}8/6/29,1,2,0.0,LZ_WEST,LZ,30\n8/6/29,1,2,0.0,LZ_WEST,LZEW,31\n", MARKET)
    assert [row[1:] for row in rows] == [(at("2029-08-06T00:15"), 30)]


def test_a_mora_list_gives_the_months_rating_and_not_the_installed_one(reading):
    rows = [
        ["Unit Name", "Unit Code", "County", "Installed Capacity Rating (MW)", "Aug. 2029 MORA"],
        ["Thermal Resources"],
        ["Elm 1", "ELM_1", "Hood", 120, 104.5],
        ["Thermal total", "", "", 120, 104.5],
    ]
    frame = reading(workbook(rows), STUDY_RESOURCES).frame
    assert frame.select("resource", "rating").rows() == [("ELM_1", 104.5)]


def test_a_total_is_dropped_and_a_company_named_total_is_not(read):
    rows = [["Owner", "Resource", "Rating"], ["Total Power", "U2", 6]]
    for footer in ([], [["", "Total", 6]], [["Total MW", "", 6], [], ["", "Note: it is a draft"]]):
        content = text([["", *row] for row in (*rows, *footer)])
        assert read(content, STUDY_RESOURCES) == [("U2", "Total Power")]


def test_units_and_notes_around_a_list_of_days_are_dropped(read):
    content = "Date,Price\n,$/MMBtu\n8/6/29,5\n\n* preliminary\nEnd\n"
    assert read(content, FUEL_PRICE) == [(date(2029, 8, 6), 5)]


def test_a_month_may_be_short_or_padded(read):
    assert read("Month,HE,EUE\nAug,1,2\n08,2,3\n", EUE) == [("8", "1", 2), ("8", "2", 3)]
