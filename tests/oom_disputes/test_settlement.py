from datetime import date
from decimal import Decimal

import pytest

from oom_disputes import layouts, reports
from oom_disputes.models import Instruction, Profile
from oom_disputes.operations import instructions
from oom_disputes.operations.settlement import SETTLER, period_of
from portal.core.errors import Refused
from portal.core.time import Span
from portal.marketdata.models import Batch
from portal.mis.models import Posting
from portal.settlement.models import Line, RunType
from portal.settlement.operations import start_run
from tests.oom_disputes.market import amounts, hours, instruct, load_data, measure, settle
from tests.support import SHARED, client_of, needs_shared, posted, span, text_of, upload, work


def test_a_start_and_its_hours_are_paid_and_load_is_charged_the_same(market):
    measure(layouts.METER, hours(11, 14), resource="STEAM", MR=1.0)
    measure(layouts.RESERVE_BIDS, hours(15, 16), resource="steam", BPRP=10.0)
    instruct(market, "STEAM", "oomc", hours(14, 16), 200, online=False)
    run = settle(market)
    # (6000 - 12 * 40) / 2 + 4 * (70 - 40) * 10, and then the bid of 10 * 200.
    assert amounts(run, "PCOOMRP") == [-3960, -2000]
    assert (len(amounts(run, "LAOOMC")), sum(amounts(run, "LAOOMC"))) == (6, 5960)


def test_energy_of_a_unit_an_aggregated_unit_and_a_load(market):
    quarter = span("2029-08-01T10:05", "2029-08-01T10:10")
    measure(layouts.PREMIUMS, hours(10, 11), resource="MILL", BP=70.0)
    instruct(market, "STEAM", "zonal_up", quarter, 40)
    instruct(market, "PEAKERS", "oome_up", quarter, 48, unit="peaker_1")
    instruct(market, "PEAKERS", "local_up", quarter, 16, unit="PEAKER_2")
    instruct(market, "MILL", "oome_up", quarter, 20)
    instruct(market, "WIND", "oome_down", quarter, 40)
    for name, mwh in {"STEAM": 17.0, "PEAKERS": 45.0, "MILL": 2.0, "WIND": 5.0}.items():
        measure(layouts.METER, hours(10, 11), resource=name, MR=mwh)
    run = settle(market)
    paid = dict(
        Line.objects.filter(statement__run=run)
        .exclude(resource="")
        .values_list("resource", "amount")
    )
    assert paid == {"STEAM": -7 * 20, "PEAKERS": -12 * 20, "MILL": -4 * 50, "WIND": -10 * 10}
    assert sum(amounts(run, "LAOOME")) == 680


@pytest.mark.parametrize(("day", "count"), [("2029-03-11", 23), ("2028-11-05", 25)])
def test_the_days_on_which_clocks_change(market, day, count):
    load_data(market, day, day)
    whole = Span.of_days(date.fromisoformat(day))
    instruct(market, "STEAM", "oomc", whole, 200)
    instruct(market, "WIND", "oome_down", whole, 4, metered=0)
    run = settle(market, day=day)
    assert amounts(run, "PCOOMRP") == [-1200] * count
    assert amounts(run, "PEOOMDN") == [-10] * count * 4


def test_a_start_is_spread_over_both_days_of_its_instruction(market):
    instruct(
        market, "STEAM", "oomc", span("2029-08-01T23:00", "2029-08-02T02:00"), 200, online=False
    )
    each = -((6000 - 12 * 400) / 3 + 1200)
    assert amounts(settle(market), "PCOOMRP") == [each]
    assert amounts(settle(market, day="2029-08-02"), "PCOOMRP") == [each] * 2


def test_a_run_lists_every_missing_input(market):
    Profile.objects.update(category="coal")
    instruct(market, "STEAM", "oomc", hours(14, 15, "2029-08-05"), 200)
    run = start_run(market["analyst"], SETTLER, period_of(date(2029, 8, 5)), RunType.INITIAL)
    work()
    run.refresh_from_db()
    for gap in (
        "RCGMEC, Coal",
        "no Low Sustainable Limit",
        "West zone has no MCPE",
        "no meter data",
        "no QSE Load",
    ):
        assert gap in " ".join(run.missing)
    assert not run.statements.exists()


def test_a_cancelled_instruction_is_taken_back(market, oomc):
    instructions.cancel(market["analyst"], oomc, reason="Wrong unit.")
    run = settle(market, "final")
    assert sum(amounts(run, "PCOOMRP", "billed")) == 4800 == -sum(amounts(run, "LAOOMC", "billed"))


@needs_shared
@pytest.mark.parametrize("name", ["henry-hub.csv", "henry-hub-eia.csv"])
def test_real_fuel_prices_differ_between_the_initial_and_final_runs(market, name):
    day = "2021-02-13"
    load_data(market, day, day)
    Batch.objects.filter(layout_key=layouts.FUEL_PRICE.key).delete()
    upload(market["analyst"], "market-data", (SHARED / "data/fuel" / name).read_bytes())
    instruct(market, "STEAM", "oome_up", span(f"{day}T10:00", f"{day}T10:15"), 40, metered=80)
    assert amounts(settle(market, day=day), "PEOOMUP") == [Decimal("-334.40")]
    assert amounts(settle(market, "final", day), "PEOOMUP", "moved") == [[["FIP", "6.12", "11.32"]]]
    page = text_of(client_of(market["qse"]).get("/oom/prices/", {"day": day}))
    assert "Initial run $6.12" in page and "later runs $11.32" in page


@pytest.mark.parametrize("first", ["oomc", "oome_up"])
def test_oome_up_for_the_low_limit_of_a_unit_under_oomc_is_refused(market, first):
    second = "oome_up" if first == "oomc" else "oomc"
    measure(layouts.PLANS, hours(15, 16), resource="STEAM", OL=0.0, MINCAP=40.0)
    instruct(market, "STEAM", first, hours(14, 16), 40)
    with pytest.raises(Refused, match="below its Low Sustainable Limit"):
        instruct(market, "STEAM", second, hours(15, 16), 40)
    assert instruct(market, "STEAM", second, hours(14, 15), 40).pk


@pytest.mark.parametrize(
    ("name", "service", "when", "facts", "message"),
    [
        ("MILL", "oomc", hours(1, 2), {}, "only OOME Up"),
        ("PEAKERS", "oome_up", hours(1, 2), {}, "Name one of its units"),
        ("STEAM", "zonal_up", hours(1, 2), {"online": False}, "already On-line"),
        ("STEAM", "oome_up", hours(2, 1), {}, "later than the start"),
        ("STEAM", "zonal_down", hours(5, 7), {}, "overlaps"),
        ("CAPROCK_GT1", "oomc", hours(1, 2), {}, "no Congestion Zone"),
    ],
)
def test_an_impossible_instruction_is_refused(market, name, service, when, facts, message):
    instruct(market, "STEAM", "oome_down", hours(6, 8), 10)
    with pytest.raises(Refused, match=message):
        instruct(market, name, service, when, 10, **facts)


def test_instructions_upload_once_and_all_or_none(market):
    rows = (
        "Resource Name,Unit,Service,Start,End,MW,On-line\nsteam,,OOMC,8/1/2029 14:00,8/1/2029 "
        "16:00,200,N\n"
    )
    bad = upload(
        market["analyst"],
        "oom-instructions",
        f"{rows}NOBODY,,OOME Up,8/1/2029 14:00,8/1/2029 15:00,5,\n",
    )
    assert [problem["row"] for problem in bad.originals.get().problems] == [3]
    assert not Instruction.objects.exists()
    for _ in range(2):
        upload(market["analyst"], "oom-instructions", rows)
    assert (Instruction.objects.get().span, Instruction.objects.get().online) == (
        hours(14, 16),
        False,
    )


@pytest.mark.parametrize(
    "prices",
    [
        "Delivery Date,Hour Ending,Settlement Point,Settlement Point "
        "Price\n08/01/2029,15:00,LZ_WEST,50\n",
        "Date,Interval Ending,NORTH,WEST\n"
        + "".join(f"8/1/2029,{end},1,50\n" for end in ("14:15", "14:30", "14:45", "15:00")),
        "Delivery Date,Delivery Hour,Delivery Interval,Zone,MCPE\n"
        + "".join(f"8/1/2029,15,{n},West,50\n" for n in range(1, 5)),
    ],
)
def test_prices_by_hour_or_interval_in_rows_or_columns(market, prices):
    Batch.objects.filter(layout_key=layouts.PRICES.key).delete()
    upload(market["analyst"], "oom-data", prices)
    instruct(market, "STEAM", "oomc", hours(14, 15), 200)
    assert amounts(settle(market), "PCOOMRP") == [-800]


def test_a_plan_that_lacks_a_column_is_not_taken_for_prices(market):
    plan = "Date,Hour Ending,Planned MW,Low Sustainable Limit\n8/1/2029,15,60,40\n"
    assert upload(market["analyst"], "oom-data", plan).state == "needs_mapping"
    sent = upload(market["analyst"], "oom-data", "Date,Hour Ending,Min,Max\n8/1/2029,15,40,60\n")
    assert "names no Congestion Zone" in text_of(
        client_of(market["analyst"]).get(sent.get_absolute_url())
    )
    assert not Batch.objects.filter(layout_key=layouts.HOURLY_PRICES.key)


def test_market_data_tells_each_template_from_the_others(market):
    client = client_of(market["analyst"])
    for layout in layouts.DATASETS:
        template = client.get(f"/uploads/templates/market-data/{layout.key}.csv").content
        upload(market["analyst"], "market-data", template)
        assert Batch.objects.last().layout_key == layout.key
    day_ahead = (
        "Delivery Date,Hour Ending,Settlement Point,Settlement Point "
        "Price\n08/01/2029,15:00,LZ_WEST,50\n"
    )
    upload(market["analyst"], "market-data", day_ahead)
    assert Batch.objects.last().layout_key == "dam-prices"


def test_instructions_become_public_on_day_181_unless_cancelled(market, time):
    kept = instruct(market, "STEAM", "oomc", hours(14, 15), 200)
    instructions.cancel(
        market["analyst"], instruct(market, "WIND", "oome_down", hours(1, 2), 5), reason="Slip."
    )
    public = Posting.objects.filter(report_id=reports.INSTRUCTION_DISCLOSURE.id)
    time.move_to("2030-01-28T23:59")
    assert not public.exists()
    statuses = {
        part: client_of(market[part]).get(kept.get_absolute_url()).status_code
        for part in ("owner", "qse", "rival-qse")
    }
    assert statuses == {"owner": 200, "qse": 200, "rival-qse": 404}
    time.move_to("2030-01-29T00:01")
    assert [(row["Resource"], row["Service"]) for row in posted(public.get())] == [
        ("STEAM", "OOMC")
    ]
