"""Public files, read as they are."""

import pytest

from firming.layouts import STUDY_RESOURCES
from portal.core.time import at
from portal.marketdata.kinds import MarketData
from portal.marketdata.reader.files import read_file
from portal.marketdata.reader.layouts import METER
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
