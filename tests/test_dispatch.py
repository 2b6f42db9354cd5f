"""``tnep.dispatch`` against the independent model, hour by hour."""

import pickle

import numpy as np
import pytest
from random_networks import MAY_BE_INFEASIBLE, random_plan
from study_oracle import hour_cost, in_service, market, splits, with_options

import tnep
from tnep.operation.warm import WarmSolver

STIFF = {"zero_reactance", "zero_reactance_loops"}


def hourly_cost(result):
    hours = result.tables["hours"]
    return hours["operating_cost"] + result.settings.voll * hours["shed_mw"]


def close_to(costs):
    return pytest.approx(
        [np.nan if cost is None else cost for cost in costs], rel=2e-6, abs=0.05, nan_ok=True
    )


def town(**columns):
    """Cheap wind behind a line of 60 MW, and dear gas at the load."""
    hours = tnep.Hours(
        {"wind": [1, 0.3, 0], "load": [1, 1, 2]}, weight=[10, 20, 1], hour=["windy", "calm", "peak"]
    )
    case = {
        "bus": ["hill", "town"],
        "demand_mw": [0, 100],
        "profile": ["", "load"],
        "from_bus": ["hill"],
        "to_bus": ["town"],
        "reactance_pu": 0.1,
        "capacity_mw": 60,
        "unit_bus": ["hill", "town"],
        "unit_name": ["wind", "gas"],
        "unit_carrier": ["wind", "gas"],
        "unit_max_mw": [100, 150],
        "unit_price": [-5, 50],
        "unit_profile": ["wind", ""],
        "hours": hours,
    }
    return tnep.Network(**case | columns)


def test_a_case_worked_by_hand():
    result = tnep.dispatch(town(), voll=1000, hourly=True)
    assert result.operating_cost == pytest.approx(10 * 1700 + 20 * 3350 + 7500)
    assert (result.unserved_mwh, result.curtailed_mwh) == pytest.approx((50, 400))
    assert result.total_cost == pytest.approx(result.operating_cost + 50_000)
    tables = result.tables
    assert dict(
        zip(*map(tables["carriers"].get, ("carrier", "generation_mwh")), strict=True)
    ) == pytest.approx({"gas": 1950, "wind": 1200})
    assert (tables["corridors"]["hours_at_limit"], tables["corridors"]["congestion_rent"]) == pytest.approx(
        (10, 33_000)
    )
    assert result.hourly["price"] == pytest.approx(np.array([[-5, 50], [50, 50], [1000, 1000]]), abs=1e-3)
    assert tables["buses"]["mean_price"][1] == pytest.approx(2500 / 31)
    assert result.loading_hours[0, [0, -1]].tolist() == [1, 10]
    assert pickle.loads(pickle.dumps(result)).total_cost == result.total_cost


@pytest.mark.parametrize("seed", range(60))
def test_random_markets(seed):
    net = with_options(market(seed, buses=4 + seed % 17, without=MAY_BE_INFEASIBLE if seed % 4 else ()), seed)
    added, voll = random_plan(net, seed), (1e4, 60.0)[seed % 5 == 0]
    expected = [hour_cost(net, in_service(net, added), hour, voll=voll) for hour in range(4)]
    result = tnep.dispatch(
        net, added, voll=voll, hourly=True, solver="paper" if seed % 10 == 1 else "default"
    )
    assert hourly_cost(result) == close_to(expected)
    assert result.status == ("infeasible" if None in expected else "optimal")
    if None not in expected:
        assert result.total_cost == pytest.approx(net.hours.weight @ expected, rel=2e-6, abs=1)
        assert net.hours.weight @ result.hourly["output_mw"] == pytest.approx(
            result.tables["units"]["generation_mwh"]
        )
        shedding = [hour_cost(net, in_service(net, added), hour, priced=False) for hour in range(4)]
        table = tnep.shed(net, added).states
        assert table.shed_mw[np.argsort(table.snapshot)] == pytest.approx(shedding, abs=1e-3)


@pytest.mark.parametrize("seed", range(25))
def test_must_run_output_is_enforced_or_its_hour_is_named(seed):
    net = market(seed, buses=4 + seed % 9, must_run=True, without=MAY_BE_INFEASIBLE)
    expected = [hour_cost(net, net.existing, hour) for hour in range(4)]
    if None in expected:
        with pytest.raises(tnep.InputError, match=f"hour '{expected.index(None) + 1}'.*must-run"):
            tnep.dispatch(net)
        with pytest.raises(tnep.InputError, match=r"hour .*must-run"):
            tnep.shed(net)
    else:
        assert hourly_cost(tnep.dispatch(net)) == close_to(expected)


def test_without_prices_operation_costs_exactly_nothing():
    with pytest.warns(tnep.InputWarning, match="no prices"):
        result = tnep.dispatch(tnep.read("garver6"))
    assert result.unserved_mwh == pytest.approx(370)
    assert result.operating_cost == result.tables["hours"]["operating_cost"][0] == 0


def test_must_run_enforces_the_minimum_only_when_asked():
    net = town(unit_min_mw=[0, 80])
    assert tnep.dispatch(net).curtailed_mwh == pytest.approx(400)
    assert tnep.dispatch(net, must_run=True).curtailed_mwh == pytest.approx(10 * 80 + 20 * 10)
    with pytest.raises(tnep.InputError, match=r"in hour 'windy'.* 70 MW of must-run output at bus hill"):
        tnep.dispatch(town(unit_must_run_mw=[70, 0]))


@pytest.mark.parametrize("by_simplex", [True, False])
@pytest.mark.parametrize("seed", range(24))
def test_preventive_dispatch(seed, by_simplex, monkeypatch):
    if not by_simplex:
        monkeypatch.setattr(WarmSolver, "_ready", lambda solver: None)
    without = STIFF | {"zero_capacity"} | (MAY_BE_INFEASIBLE if seed % 3 else set())
    net = with_options(market(seed, hours=2, buses=4 + seed % 8, without=without), seed)
    added, rating = random_plan(net, seed), 1 + 0.3 * (seed % 2)
    circuits = in_service(net, added)
    secured = [row for row in np.flatnonzero(circuits) if not splits(net, circuits, row)]
    result = tnep.dispatch(net, added, preventive=True, emergency_rating=rating)
    assert hourly_cost(result) == close_to(
        [hour_cost(net, circuits, hour, secured=secured, emergency=rating) for hour in range(2)]
    )
    assert sorted([*result.redispatched, *secured]) == np.flatnonzero(circuits).tolist()


def test_preventive_n_1_needs_reactances():
    with pytest.raises(tnep.InputError, match="hill-town"):
        tnep.dispatch(town(reactance_pu=0), preventive=True)


@pytest.mark.parametrize("seed", range(10))
def test_n_1_reports_what_an_outage_sheds_beyond_the_intact_grid(seed):
    net = with_options(market(seed, hours=2, buses=6, without=MAY_BE_INFEASIBLE), seed)
    added = random_plan(net, seed)
    result, circuits = tnep.dispatch(net, added, n_1=True), in_service(net, added)
    assert result.total_cost == tnep.dispatch(net, added).total_cost
    found = dict(
        zip(
            zip(result.states.snapshot, result.states.outage, strict=True), result.states.shed_mw, strict=True
        )
    )
    for hour, intact in enumerate(result.tables["hours"]["shed_mw"]):
        for row in np.flatnonzero(circuits):
            shed = hour_cost(net, circuits - (np.arange(len(circuits)) == row), hour, priced=False)
            assert found.get((hour, row), 0) == pytest.approx(max(shed - intact, 0), abs=3e-3)


def test_scenarios_and_stages_replace_and_scale_the_units():
    net = town()
    stages = [
        tnep.Stage("now", year=2030),
        tnep.Stage("later", year=2033, years=2, load_scale=1.2, gen_scale=2),
    ]
    futures = [
        tnep.Scenario("dear", weight=0.25, unit_price={"gas": 90}),
        tnep.Scenario("small", weight=0.75, gen_max_mw={"hill": 40}),
    ]
    result = tnep.dispatch(net, [[0], [1]], scenarios=futures, stages=stages, discount_rate=0.1)

    def cost(load, scale, added):
        grown = net.replace(
            demand_mw=net.demand_mw * load,
            gen_mw=None,
            gen_max_mw=None,
            unit_max_mw=[100 * scale, 150 * scale],
        )
        small = grown.replace(gen_mw=None, gen_max_mw=None, unit_max_mw=[40 * scale, 150 * scale])
        return (
            0.25 * tnep.dispatch(grown.replace(unit_price=[-5, 90]), added).total_cost
            + 0.75 * tnep.dispatch(small, added).total_cost
        )

    each, years = [cost(1, 1, [0]), cost(1.2, 2, [1])], 1.1 ** -np.arange(5)
    assert [stage.total_cost for stage in result.by_stage] == pytest.approx(each)
    assert result.total_cost == pytest.approx(each[0] * years[:3].sum() + each[1] * years[3:].sum())


def test_workers_change_nothing_and_progress_is_told():
    net, seen = tnep.read("valley12"), []
    alone, shared = (
        tnep.dispatch(net, callback=lambda *counts: seen.append(counts)),
        tnep.dispatch(net, workers=2),
    )
    assert np.array_equal(hourly_cost(alone), hourly_cost(shared))
    assert seen[-1] == (len(net.hours),) * 2


@pytest.mark.parametrize(
    ("net", "words"),
    [
        (tnep.read("garver6"), "no prices"),
        (town(hours=None), "no hours"),
        (town(gen_max_mw=[100, 1]), "units are the generation"),
    ],
)
def test_what_is_assumed_is_said(net, words):
    with pytest.warns(tnep.InputWarning, match=words):
        assert tnep.dispatch(net).status == "optimal"


@pytest.mark.parametrize(
    ("case", "hours", "total", "unserved"),
    [
        ("rts_gmlc", "rts_gmlc", 433_799_554.12, 0),
        ("rts_future", "rts_future", 485_796_100.14, None),
        ("rts_future", "rts_gmlc", 520_611_618.03, 352.195),
    ],
)
def test_reference_values(shared, case, hours, total, unserved):
    result = tnep.dispatch(tnep.read(shared / "cases" / case), hours=shared / "cases" / hours / "hours.csv")
    assert result.total_cost == pytest.approx(total, rel=1e-8)
    assert result.unserved_mwh == pytest.approx(unserved or 0, abs=1e-3)
