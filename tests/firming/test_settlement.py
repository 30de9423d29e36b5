"""One hour of spring 2029, small enough to settle by hand: $1,000 for each MW short."""

from datetime import date
from decimal import Decimal as D

import polars as pl
import pytest

from firming import reports
from firming.models import Capability
from firming.operations import exemptions, preseason, studies, transfers
from firming.operations.settlement import SETTLER, period_of
from firming.queries.position import standings
from firming.queries.season import SeasonInputs
from firming.rules.terms import PENALTY_SHARE
from portal.core.errors import Refused
from portal.core.seasons import Season
from portal.core.time import HOUR, MINUTE, at
from portal.demo.market import during, times
from portal.demo.story import settle
from portal.marketdata import store
from portal.marketdata.reader import layouts
from portal.mis.models import Posting
from portal.registry import operations as registry
from portal.registry.models import Resource
from portal.settlement.models import Line, RunType
from portal.settlement.operations import approve_run, start_run
from portal.settlement.queries import changes_since, statements
from portal.system import clock
from portal.system.operations import set_parameter
from tests.support import client_of, posted, span, text_of, upload, work

SPRING = Season(2029, "spring")
LOW = span("2029-05-10T18:00", "2029-05-10T19:00")
# SAGC from last spring, and the HSL in the low hour.
FLEET = {"CAPROCK_WIND": (80, 30), "PECAN_GT": (100, 120), "REDFISH_GT": (100, 90)}


def add(layout, **columns):
    store.add(layout, pl.DataFrame(columns), "a test")


def load_market(cast):
    Resource.objects.exclude(name__in=FLEET).update(sgia_executed=None)
    for moment, index in ((at("2028-04-01"), 0), (LOW.start, 1)):
        add(
            layouts.SCED,
            time=moment,
            resource=list(FLEET),
            HSL=[float(mw[index]) for mw in FLEET.values()],
        )
    store.add(
        layouts.PRC,
        times(SPRING.span, 10 * MINUTE).with_columns(
            PRC=pl.when(during(LOW)).then(2500.0).otherwise(6000.0)
        ),
        "a test",
    )
    add(layouts.DAM_AWARDS, time=LOW.start, resource=["CAPROCK_WIND"], energy=0.0)
    add(layouts.OFFER_CAPS, time=[at("2029-01-01")], DASWCAP=5000.0)
    for part in ("qse", "partner-qse", "rival-qse"):
        store.add(
            layouts.QSE_LOAD,
            times(SPRING.span, HOUR).with_columns(qse=pl.lit(cast.company(part).name), MWh=1.0),
            "a test",
        )
    preseason.post_baseline(cast["analyst"], SPRING)
    preseason.request_sagc(cast["analyst"], SPRING)
    work()


@pytest.fixture
def market(cast):
    load_market(cast)
    return cast


def run(cast, run_type=RunType.FINAL):
    return settle(cast, "firming", SPRING.key, run_type, "A test")


def amounts(done, field="amount"):
    lines = Line.objects.filter(statement__run=done).exclude(**{field: 0})
    return {
        (x.charge_code, x.resource or x.statement.qse.name.split()[0]): getattr(x, field)
        for x in lines
    }


def buy(cast, seller, mw):
    terms = {"buying_qse": cast.company("qse"), "buyer": "CAPROCK_WIND", "mw": D(mw), "span": LOW}
    for part in ("qse", "partner-qse"):
        with clock.frozen(LOW.end):
            transfers.report(
                cast[part], selling_qse=cast.company("partner-qse"), seller=seller, **terms
            )


def test_the_initial_has_quantities_and_the_final_transfers_and_money(market):
    buy(market, "PECAN_GT", 5)
    initial = run(market, RunType.INITIAL)
    assert amounts(initial) == {}
    assert amounts(initial, "quantity")["FCPAMT", "CAPROCK_WIND"] == 50
    final = run(market)
    assert amounts(final) == {
        ("FCPAMT", "CAPROCK_WIND"): 45_000,
        ("FCPAMT", "REDFISH_GT"): 10_000,
        ("FCIAMT", "PECAN_GT"): -15_000,
        ("LAFCEXAMT", "Bluestem"): D("-13333.34"),
        ("LAFCEXAMT", "Pecan"): D("-13333.33"),
        ("LAFCEXAMT", "Tidewater"): D("-13333.33"),
    }
    report = posted(Posting.objects.get(report_id=reports.PUCT_REPORT.id))
    assert [row["Value"] for row in report if row["Detail"] == "Total ($)"] == [
        "55000.00",
        "-15000.00",
        "-40000.00",
    ]
    assert "CAPROCK" not in str(report)


def test_a_later_run_bills_the_difference_and_names_what_moved(market):
    final = run(market)
    upload(
        market["analyst"],
        "market-data",
        "time,resource,HSL\n5/10/2029 18:00,Caprock_Wind,33\n",
        name="fix.csv",
    )
    again = run(market, RunType.RESETTLEMENT)
    billed = amounts(again, "billed")
    assert (billed["FCPAMT", "CAPROCK_WIND"], sum(billed.values())) == (-3000, 0)
    line = Line.objects.get(statement__run=again, resource="CAPROCK_WIND", charge_code="FCPAMT")
    assert line.moved == [["HATHSL", "30", "33"]]
    assert "From fix.csv" in text_of(client_of(market["qse"]).get(line.get_absolute_url()))
    assert amounts(final)["FCPAMT", "CAPROCK_WIND"] == 50_000


def test_an_mra_hour_takes_a_resource_out_and_its_charge_is_given_back(market):
    run(market)
    registry.record_contract(
        market["analyst"], resource=market.resource("REDFISH_GT"), service="mra", mw=D(1), span=LOW
    )
    assert amounts(run(market, RunType.TRUE_UP), "billed")["FCPAMT", "REDFISH_GT"] == -10_000


def test_exemptions_and_the_carrier_of_a_contract_are_excused(market):
    analyst, wind = market["analyst"], market.resource("CAPROCK_WIND")
    a_minute = span("2029-05-10T18:59", "2029-05-10T19:00")
    exemptions.grant(
        analyst, resource=market.resource("REDFISH_GT"), cause="derate", span=a_minute, evidence="-"
    )
    primary = market.resource("CAPROCK_GT1")
    registry.record_contract(
        analyst, resource=primary, service="black_start", mw=D(20), span=SPRING.span
    )
    registry.hand_over(analyst, primary.contracts.get(), span=LOW, alternate=wind)
    charged = amounts(run(market))
    assert charged["FCPAMT", "CAPROCK_WIND"] == 30_000
    assert ("FCPAMT", "REDFISH_GT") not in charged


def test_a_market_suspension_lifts_every_penalty(market):
    exemptions.record_suspension(market["analyst"], span=LOW, reason="A test")
    final = run(market)
    assert amounts(final) == {}
    assert amounts(final, "quantity")["FCIAMT", "PECAN_GT"] == 20


def test_an_old_season_settles_under_the_parameters_of_its_time(market):
    for effective, share in ((date(2029, 3, 1), "0.1"), (date(2029, 6, 1), "0.9")):
        set_parameter(
            market["admin"], PENALTY_SHARE, effective=effective, value=D(share), citation="A test"
        )
    assert amounts(run(market))["FCPAMT", "CAPROCK_WIND"] == 25_000


def test_a_run_lists_every_missing_input_and_stores_nothing(market):
    buy(market, "PECAN_BESS", 5)
    add(layouts.QSE_LOAD, time=[LOW.start], qse=market.company("qse").name, MWh=None)
    add(layouts.PRC, time=[at("2029-03-01T05:00"), at("2029-03-01T05:10")], PRC=None)
    stopped = start_run(market["analyst"], SETTLER, period_of(SPRING), RunType.FINAL)
    work()
    stopped.refresh_from_db()
    assert (stopped.state, stopped.statements.count()) == ("missing_inputs", 0)
    for gap in (
        "no PRC for Mar 1, 2029 HE 6",
        "PECAN_BESS has no SOCBH",
        "has no Load for May 10, 2029 HE 19",
    ):
        assert gap in " ".join(stopped.missing)


def test_the_final_waits_for_the_window_and_for_a_second_analyst(market, time):
    analyst, period = market["analyst"], period_of(SPRING)
    time.jump_to("2029-06-30T23:59")
    with pytest.raises(Refused, match="until the end of Jun 30, 2029"):
        start_run(analyst, SETTLER, period, RunType.FINAL)
    time.jump_to("2029-08-11")
    draft = start_run(analyst, SETTLER, period, RunType.FINAL)
    time.move_to("2029-08-12")
    assert not statements(market["qse"]).exists()
    exemptions.record_suspension(analyst, span=LOW, reason="A test")
    assert changes_since(draft).count() == 1
    with pytest.raises(Refused, match="another Settlement Analyst"):
        approve_run(analyst, draft)
    approve_run(market["second-analyst"], draft)
    assert statements(market["qse"]).get().qse == market.company("qse")
    with pytest.raises(Refused, match="already approved"):
        start_run(analyst, SETTLER, period, RunType.INITIAL)


def test_a_disclosed_statement_holds_four_fields(market, time):
    run(market)
    time.move_to("2029-11-28")
    rows = posted(Posting.objects.get(report_id=SETTLER.reports[1].id))
    assert {
        "QSE": market.company("qse").name,
        "OperatingDay": "05/31/2029",
        "ChargeType": "FCPAMT",
        "Amount": "50000.00",
    } in rows


def test_sagc_without_history_is_entered_and_survives_a_recalculation(market):
    solar = Capability.objects.get(resource__name="CAPROCK_SOLAR")
    assert solar.mw is None
    with pytest.raises(Refused, match=r"cap on its SAGC is 112\.5"):
        preseason.enter_sagc(market["analyst"], solar, mw=D(113), reason="Too much.")
    preseason.enter_sagc(market["analyst"], solar, mw=D(40), reason="Like its neighbor.")
    preseason.request_sagc(market["analyst"], SPRING)
    work()
    rows = posted(
        Posting.objects.filter(report_id=reports.SAGC.id, company=market.company("owner")).first()
    )
    assert [(r["Resource"], r["SAGC"], r["CapacityToProvideMW"]) for r in rows] == [
        ("CAPROCK_SOLAR", "40.0", "110.0"),
        ("CAPROCK_WIND", "80.0", "120.0"),
    ]
    with pytest.raises(Refused, match="has telemetry"):
        preseason.enter_sagc(
            market["analyst"],
            Capability.objects.get(resource__name="PECAN_GT"),
            mw=D(1),
            reason="-",
        )


def test_the_position_is_ones_own_and_prices_a_transfer(market):
    (row,) = standings(market["qse"], SeasonInputs(SPRING), D(12))
    assert (row.position.resource, row.penalty.value, row.saving) == (
        "CAPROCK_WIND",
        50_000,
        12_000,
    )


def test_a_study_reads_only_the_telemetry_that_its_person_may_see(market):
    owner = market["owner"]
    study = studies.save_study(owner, None, name="Mine", season=SPRING, offer_cap=D(2000))
    studies.pick_resources(study, resources=[market.resource("CAPROCK_WIND")])
    work()
    study.refresh_from_db()
    assert study.result["totals"]["penalties"] == "20000.00"
    studies.save_resource(study, name="REDFISH_GT", typed_sagc=D(100))
    work()
    study.refresh_from_db()
    assert study.result["missing"] == ["REDFISH_GT has no HATHSL for May 10, 2029 HE 19."]
    for part in ("analyst", "qse"):
        assert client_of(market[part]).get(study.get_absolute_url()).status_code == 404
        assert (
            client_of(market[part]).get(f"/uploads/new/firming-study/{study.scope}/").status_code
            == 404
        )


def test_a_study_tries_a_transfer_on_its_own_files_and_posts_nothing(market):
    study = studies.save_study(market["tdsp"], None, name="Mine", season=SPRING, offer_cap=D(5000))
    before = Posting.objects.count()
    for content in (
        "Resource,SAGC\nA,50\nB,50\n",
        "time,resource,HSL\n5/10/29 18:00,A,40\n5/10/29 18:00,B,60\n",
    ):
        upload(market["tdsp"], "firming-study", content, scope=study.scope)
    buyer, seller = study.resources.all()
    studies.try_transfer(study, buyer=buyer, seller=seller, mw=D(4), span=LOW)
    work()
    assert list(study.resources.values_list("penalty", "incentive")) == [(6000, 0), (0, -6000)]
    assert Posting.objects.count() == before
    assert "A" not in store.scan(layouts.SCED).rows.collect()["resource"]
    scope = study.scope
    studies.delete_study(study)
    assert not store.batches(layouts.SCED, scope).exists()


def test_a_resource_that_joined_later_does_not_hold_up_a_past_season(market):
    late = market.add_resource(
        "rival", "LATE_GT", "generation", "gas", 50, "2027-01-05", "2027-10-01"
    )
    late.tenures.update(start=date(2029, 8, 1))
    assert amounts(run(market))["FCPAMT", "CAPROCK_WIND"] == 50_000


def test_posted_sagc_follows_a_new_rating(market):
    wind = market.resource("CAPROCK_WIND")
    registry.set_ratings(market["admin"], wind, date(2029, 2, 1), {"spring": D(100)})
    preseason.follow_the_registry(SPRING)
    work()
    assert Capability.objects.values_list("mw", "rating").get(resource=wind) == (40, 100)
