"""Public files, read as they are."""

import csv

import pytest

from firming.layouts import STUDY_RESOURCES
from oom_disputes.layouts import FUEL_PRICE
from portal.core.time import at
from portal.marketdata.kinds import MarketData
from portal.marketdata.reader.files import read_file
from portal.marketdata.reader.layouts import METER, SCED
from portal.marketdata.reader.schema import Hints, Unreadable
from tests.support import SHARED, needs_shared

pytestmark = needs_shared
DATA = SHARED / "data"


@pytest.mark.parametrize(
    ("name", "layout", "rows"),
    [
        ("layouts/sced-2014.csv", "sced", 3),
        ("layouts/sced-2026.csv", "sced", 3),
        ("sced/one-run-2025-gridstatus.csv", "sced", 1306),
        ("uri/hsl.zip", "sced", 137_088),
        ("layouts/adders-2014.csv", "prc", 1),
        ("layouts/daily-prc.json", "prc", 12),
        ("uri/prc.csv", "prc", 3456),
        ("prc/elliott-2022.csv", "prc", 9 * 288),
        ("layouts/dam-2014.csv", "dam-awards", 3),
        ("layouts/cop-2014.csv", "cop", 3),
        ("layouts/cop-2026.csv", "cop", 3),
        ("load/Native_Load_2020.xlsx", "qse-load", 8784 * 8),
        ("load/Native_Load_2021.xlsx", "qse-load", 6551 * 8),
        ("prices/DAMLZHBSPP_2016.zip", "dam-prices", 8784 * 14),
    ],
)
def test_market_data_is_recognised(name, layout, rows):
    (reading,) = read_file(DATA / name, MarketData().layouts)
    assert (reading.layout.key, reading.frame.height) == (layout, rows)


def test_the_2026_adders_report_is_said_to_have_no_prc():
    with pytest.raises(Unreadable, match="2026 layout, which has no PRC"):
        read_file(DATA / "layouts/adders-2026-no-prc.csv", MarketData().layouts)


def test_smart_meter_texas_has_both_clock_changes():
    (reading,) = read_file(DATA / "meter/smart-meter-texas.csv", [METER])
    kwh = dict(reading.frame.select("time", "kWh").rows())
    assert reading.frame["site"].unique().to_list() == ["10000000000000001"]
    assert len(kwh) == 320 * 96
    assert kwh[at("2022-03-13T01:45")] == 0.128
    assert kwh[at("2022-11-06T01:00-05:00")] == 0.041
    assert kwh[at("2022-11-06T01:00-06:00")] == 0.034


def test_a_building_in_kw_without_a_header():
    hints = Hints(["start", "kW"], {"site": "B"})
    (reading,) = read_file(DATA / "meter/building-kw.csv", [METER], hints)
    assert reading.frame.select("time", "kWh").row(0) == (at("2013-08-01T00:00"), 5.168 / 4)


def test_the_sara_unit_list_gives_units_and_no_subtotals():
    (reading,) = read_file(DATA / "uri/ratings.xlsx", [STUDY_RESOURCES])
    ratings = dict(reading.frame.select("resource", "rating").rows())
    assert ratings["CPSES_UNIT1"] == 1235
    assert not {"SWITCH_UNAVAIL", "PUN_CAP_CONT", "AEEC_ELK_1_UNAVAIL"} & set(ratings)


@pytest.mark.parametrize("unit", ["BUFF_GAP_UNIT3", "HHOLLOW3_WND_1", "H_HOLLOW_WND1", "MWEC_G1"])
def test_a_wind_farm_with_mixed_time_formats_keeps_every_row(unit):
    path = DATA / f"sced/{unit}.csv"
    (reading,) = read_file(path, [SCED], Hints(constants={"resource": unit}))
    _, *rows = csv.reader(path.read_text().splitlines())
    assert reading.frame["HSL"].to_list() == [float(row[1]) for row in rows]
    assert reading.frame["time"].is_sorted()
    assert reading.frame["time"][-1] == at("2020-03-21T23:45:16")


def test_both_layouts_of_fuel_prices_agree():
    plain, eia = (
        read_file(DATA / f"fuel/{name}.csv", MarketData().layouts)[0]
        for name in ("henry-hub", "henry-hub-eia")
    )
    assert plain.layout == eia.layout == FUEL_PRICE
    both = eia.frame.join(plain.frame, "date").drop_nulls(["price", "price_right"])
    assert both.height > 6400 and (both["price"] == both["price_right"]).mean() > 0.99


def test_a_list_of_resources_with_ratings():
    (reading,) = read_file(DATA / "uri/resources.csv", [STUDY_RESOURCES])
    assert reading.frame.height == 238
    assert reading.frame.select("resource", "winter", "SAGC").row(0) == ("AEEC_ANTLP_1", 56, 42)
