import json
from dataclasses import replace
from datetime import date
from decimal import Decimal as D

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ffss.rules import availability, clawbacks, fee
from ffss.rules.availability import Hour
from ffss.rules.procurement import clear
from ffss.rules.qualification import GasSupply, Need, Transport, average_output, gas_faults
from ffss.rules.terms import Edition, Winter
from portal.calculate import main
from portal.core.money import ONE
from portal.core.parameters import protocol_values
from portal.core.time import HOUR, at
from tests.support import span

AWARD = {"FFSSACAP": "100", "FFSSPR": "10", "FFSSTCAP": "100"}


def during(start, end, **more):
    return {"from": start, "to": end, **more}


def deployment(day, outcome="failed", cause="fuel", **more):
    return during(f"{day}T06:00", f"{day}T18:00", outcome=outcome, cause=cause, **more)


def ran(day, hsl, instructed, generated, cause="fuel"):
    return deployment(
        day,
        "ran",
        cause,
        average_HSL=hsl,
        average_instructed=instructed,
        average_generation=generated,
    )


@pytest.fixture
def season(tmp_path, capsys):
    """The result of `calculate`, or its complaint."""

    def calculate(**changes):
        given = {"season": 2028, "edition": "current", "award": AWARD, "primary": {"HSL": "120"}}
        path = tmp_path / "case.json"
        path.write_text(json.dumps({"calculation": "ffss-season", "input": given | changes}))
        status, printed = main([str(path)]), capsys.readouterr()
        return printed.err if status else json.loads(printed.out)

    return calculate


def taken(result):
    return [(one["days"], D(one["fraction"])) for one in result["clawbacks"]]


def test_a_season_has_the_short_day_and_any_leap_day():
    assert [len(Winter(year).span.hours()) for year in (2028, 2027)] == [2903, 2927]
    assert [Winter.of(date(2029, 3, day)).year for day in (15, 16)] == [2028, 2029]


@pytest.mark.parametrize(("tested", "factor"), [(110, "1"), (100, "1"), (95, "0.9"), (40, "0")])
def test_a_weak_test_costs_twice_its_shortfall(tested, factor):
    assert fee.capacity_reduction(D(100), D(tested)).value == D(factor)


@pytest.mark.parametrize(("available", "factor"), [(90, "1"), (89, "0.98"), (40, "0"), (0, "0")])
def test_the_fee_falls_below_ninety_percent(available, factor):
    sums = availability.Rolling(D(available), D(100), 1)
    assert fee.availability_reduction(sums, D("0.9")).value == D(factor)


@given(st.lists(st.none() | st.integers(0, 150), max_size=40), st.integers(1, 12))
def test_the_running_sums_equal_adding_each_window_afresh(hsls, window):
    hours = [
        Hour(at("2029-01-01") + i * HOUR, D(hsl or 0), in_service=hsl is not None)
        for i, hsl in enumerate(hsls)
    ]
    for index, sums in enumerate(availability.rolling(hours, D(100), window)):
        inside = [
            min(hsl, 100) for hsl in hsls[max(index - window + 1, 0) : index + 1] if hsl is not None
        ]
        assert sums == (
            None if hsls[index] is None else (sum(inside), 100 * len(inside), len(inside))
        )


def test_the_lowest_alternate_counts_only_while_the_primary_is_out():
    hour = Hour(at("2029-01-01"), D(90), False, (D(110), D(80)))
    assert hour.capacity(D(100)) == 80
    assert replace(hour, primary_available=True).capacity(D(100)) == 90
    assert replace(hour, deemed=True).capacity(D(100)) == 90


@pytest.mark.parametrize(
    ("edition", "back", "days"),
    [("current", "T00:30", 8), ("current", "T12:00", 90), ("2023", "T00:30", 90)],
)
def test_a_watch_claws_back_by_edition(season, edition, back, days):
    out = {"HSL": "120", "unavailable": [during("2029-01-10", f"2029-01-10{back}")]}
    result = season(edition=edition, primary=out, watches=[during("2029-01-10", "2029-01-11")])
    assert taken(result) == [(days, 1)]


def test_a_derate_or_a_deemed_hour_is_no_missed_watch_hour(season):
    watch = during("2029-01-10", "2029-01-11")
    assert (
        taken(season(primary={"HSL": "120", "derates": [watch | {"HSL": "50"}]}, watches=[watch]))
        == []
    )
    assert (
        taken(
            season(
                primary={"HSL": "120", "unavailable": [watch]},
                watches=[watch],
                deemed_available=[watch],
            )
        )
        == []
    )


@pytest.mark.parametrize(
    ("event", "expected"),
    [
        (deployment("2029-01-16"), [(90, 1)]),
        (deployment("2029-01-16", cause="other"), [(15, 1)]),
        (deployment("2029-01-16", cause="transmission"), []),
        (ran("2029-01-16", 95, 100, 95), []),
        (ran("2029-01-16", 94, 100, 95), [(90, D("0.06"))]),
        (ran("2029-01-16", 100, 120, 96), []),
        (ran("2029-01-16", 90, 80, 60, "other"), [(15, D("0.25"))]),
    ],
)
def test_a_deployment_claws_back_by_outcome_and_cause(season, event, expected):
    assert taken(season(deployments=[event])) == expected


@pytest.mark.parametrize(
    ("edition", "averages", "paragraph"),
    [("current", (80, 100, 90), 11), ("current", (90, 100, 80), 12), ("2023", (90, 100, 80), 11)],
)
def test_a_claw_back_cites_the_paragraph_of_its_edition(edition, averages, paragraph):
    one = clawbacks.Deployment(span("2029-01-16", "2029-01-17"), False, "fuel", *map(D, averages))
    found = clawbacks.for_deployment(one, D(100), Edition(edition), protocol_values)
    assert found.working.section == f"8.1.1.2.1.6({paragraph})"


@given(
    st.lists(
        st.tuples(st.integers(0, 120), st.sampled_from([15, 90]), st.integers(1, 30)), max_size=5
    )
)
def test_claw_backs_take_all_that_is_owed_and_no_day_loses_more_than_itself(events):
    days, whole = Winter(2028).span.days(), clawbacks.for_revocation(at("2028-11-15"), 1)
    backs = [
        replace(whole, start=whole.start + 24 * HOUR * day, days=count, fraction=ONE / parts)
        for day, count, parts in sorted(events)
    ]
    lost = [sum(parts.values()) for parts in clawbacks.spread(backs, days).values()]
    assert max(lost) < 1 + D("1e-15")
    assert abs(sum(lost) - min(121, sum(one.days * one.fraction for one in backs))) < D("1e-15")


def test_a_claw_back_runs_backward_then_forward():
    back = replace(clawbacks.for_revocation(at("2028-11-17T06:00"), 5), fraction=D("0.5"))
    found = clawbacks.spread([back], Winter(2028).span.days())
    assert {day.day: parts[0] for day, parts in found.items() if parts} == dict.fromkeys(
        range(15, 20), D("0.5")
    )


def test_the_grounds_for_decertification_depend_on_the_edition(season):
    days, watch = ("2029-01-16", "2029-01-20"), [during("2029-01-15", "2029-01-16")]
    other = [deployment(day, cause="other") for day in days]

    def grounds(**changes):
        return season(**changes)["decertification_grounds"]

    assert (
        grounds(deployments=other, watches=watch)
        == grounds(deployments=other, edition="2023")
        == []
    )
    assert grounds(deployments=other, edition="2023", watches=watch) == ["failed_deployments"]
    assert grounds(deployments=[ran(day, 50, 50, 50) for day in days]) == []
    assert grounds(
        deployments=[
            *(ran(day, 100, 100, 80) for day in days),
            *map(deployment, ("2029-02-01", "2029-02-02")),
        ],
        primary={"HSL": "49"},
    ) == ["failed_deployments", "low_generation", "low_availability"]


@pytest.mark.parametrize(
    ("event", "place"),
    [
        (deployment("2029-01-16", "ran"), "deployments.0.average_HSL"),
        (deployment("2029-01-16", cause=None), "deployments.0.cause"),
        (deployment("2029-06-16"), "outside the season"),
    ],
)
def test_a_bad_case_names_its_field(season, event, place):
    assert place in season(deployments=[event])


def test_deemed_hours_run_from_the_next_hour_until_restocked():
    end, empty = at("2029-03-16"), at("2029-01-10T05:20")
    assert availability.after_exhaustion(empty, [at("2029-01-02")], end) == span(
        "2029-01-10T06:00", "2029-03-16"
    )
    assert availability.after_exhaustion(empty, [at("2029-01-14")], end).end == at("2029-01-14")


def test_the_price_of_the_last_offer_applies_to_all():
    stack = [(D(5), D(100)), (D(10), D(100)), (D(11), D(500)), (D(12), D(1))]
    assert vars(clear(stack, 10, D(30_000))) == {"count": 2, "price": 10, "mw": 200, "cost": 20_000}
    assert [clear(stack, 10, D(budget)).count for budget in (4999, 19_999, 20_000)] == [0, 1, 2]


def test_only_the_fuel_that_was_burned_is_paid_less_its_revenue():
    assert fee.replacement_cost(D(100), D(400), D(2000), D(150)).value == 350
    assert fee.replacement_cost(D(400), D(100), D(2000), D(2150)).value == 0


def test_output_is_weighted_by_time():
    test = span("2029-08-01T10:00", "2029-08-01T11:00")
    samples = [(at("2029-08-01T09:50"), D(60)), (at("2029-08-01T10:15"), D(100))]
    assert (average_output(samples, test), average_output(samples[:1], test)) == (90, None)


FIRST, LAST = date(2029, 11, 15), date(2030, 3, 15)


def links(*pairs, daily=24_000, last=LAST):
    return [Transport(f"{a}-{b}", a, b, D(daily), FIRST, last) for a, b in pairs]


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"transport": links(("hub", "PLANT "), ("Store", "Hub"))}, None),
        (
            {"transport": links(("Store", "A"), ("B", "Plant"))},
            "from “A” to “B” (Section 8.1.1.2.1.6(1)(c)(iii)(E))",
        ),
        (
            {"transport": links(("A", "Plant"))},
            "from “Store” to “A” (Section 8.1.1.2.1.6(1)(c)(iii)(B))",
        ),
        ({"transport": links(("Store", "A"), ("A", "Store"))}, "from “A” to “Plant”"),
        ({"transport": links(("Store", "Plant"), ("Store", "A"))}, "Store-A ends at “A”"),
        ({"transport": links(("Store", "Plant"), daily=23_999)}, "(iii)(A)"),
        ({"transport": links(("Store", "Plant"), last=date(2030, 3, 14))}, "(iii)(D)"),
        ({"storage_capacity": D(47_999)}, "(c)(i))"),
        ({"gas_owned": D(47_999)}, "(c)(ii))"),
        ({"daily_withdrawal": D(23_999)}, "(iv)(C)"),
        ({"storage_from": date(2029, 11, 16)}, "(iv)(A)"),
    ],
)
def test_each_term_of_contracted_gas_is_checked(change, fault):
    supply = GasSupply(
        "Store", "Plant", D(48_000), D(48_000), D(24_000), FIRST, LAST, links(("Store", "Plant"))
    )
    found = [
        text
        for _, text in gas_faults(replace(supply, **change), Need(D(100), D(10), 48, FIRST, LAST))
    ]
    assert [fault in text for text in found] == [True] * bool(fault)
