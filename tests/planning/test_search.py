import numpy as np
import pytest
from oracle import oracle_shed
from planning_cases import every_plan, tiny_case, two_buses
from random_networks import MAY_BE_INFEASIBLE

import tnep

GARVER = tnep.read("garver6")


def search_for(net, target, **options):
    """Stop at the target, or at a budget that is ample for it."""

    def reached(progress):
        return progress.shed_mw == 0 and progress.cost <= target + 1e-6

    return tnep.plan(net, callback=reached, max_lp_solves=200_000, **options)


def assert_serves(net, result, *, n_1=False, **options):
    circuits = net.existing + result.added
    losses = np.eye(net.n_corridors, dtype=int)[circuits > 0] if n_1 else []
    for lost in [0, *losses]:
        assert oracle_shed(net, circuits=circuits - lost, **options) == pytest.approx(0, abs=1e-4)
    assert (result.added <= net.max_new).all()
    assert result.cost == pytest.approx(net.cost @ result.added)


def test_it_stops_by_itself_with_a_bound(monkeypatch):
    monkeypatch.setattr("tnep.planning.methods._PROOF_WORK", 0)
    result = tnep.plan(GARVER, fixed_dispatch=True)
    assert (result.status, result.method, result.cost, result.steps) == ("feasible", "search", 200, ())
    assert 150 < result.lower_bound < 200
    assert result.gap == pytest.approx(1 - result.lower_bound / 200)
    assert result.operation.shed_mw == 0


@pytest.mark.parametrize(
    ("fixed_dispatch", "n_1", "optimum"), [(False, False, 110), (True, True, 298), (False, True, 180)]
)
def test_garver(fixed_dispatch, n_1, optimum):
    result = search_for(GARVER, optimum, fixed_dispatch=fixed_dispatch, n_1=n_1)
    assert result.cost == optimum
    assert_serves(GARVER, result, fixed_dispatch=fixed_dispatch, n_1=n_1)


@pytest.mark.parametrize(
    ("case", "fixed_dispatch", "n_1", "best_known"),
    [
        ("ieee24", False, False, 152),
        ("ieee24_fixed", True, False, 218),
        ("south_brazil46", False, False, 72870),
        ("south_brazil46", True, False, 154420),
        ("colombia93", True, False, 562.417),
        ("ieee118", False, False, 154.2),
        ("pegase1354", False, False, 501),
        ("ieee24", False, True, 441),
    ],
)
def test_cases_from_the_literature(shared, case, fixed_dispatch, n_1, best_known):
    net = tnep.read(shared / "cases" / case)
    result = search_for(net, best_known, fixed_dispatch=fixed_dispatch, n_1=n_1)
    assert result.cost <= best_known + 1e-6
    assert result.lower_bound <= result.cost
    assert_serves(net, result, fixed_dispatch=fixed_dispatch, n_1=n_1)


def test_a_large_grid_is_served_in_fewer_lps_than_circuits():
    net = tnep.generate(1200)
    seen = []
    result = tnep.plan(net, load_scale=1.05, callback=lambda step: seen.append(step) or step.shed_mw == 0)
    assert seen[-1].lp_solves < seen[-1].added.sum()
    assert_serves(net, result, load_scale=1.05)


def test_a_large_plan_improves_on_the_first():
    net, costs = tnep.generate(600), []
    result = tnep.plan(
        net,
        load_scale=1.15,
        max_lp_solves=600,
        callback=lambda p: costs.append(p.cost) if p.shed_mw == 0 else None,
    )
    assert 0 < result.lower_bound < result.cost < costs[0]
    assert_serves(net, result, load_scale=1.15)


@pytest.mark.parametrize("seed", range(40))
def test_it_finds_what_trying_every_plan_finds(seed):
    net, scale = tiny_case(seed), (1.0, 0.5)[seed % 2]
    plans = every_plan(net)
    shed, cost = tnep.Evaluator(net, load_scale=scale).shed_many(plans), plans @ net.cost
    result = tnep.plan(net, load_scale=scale)
    assert result.shed_mw == pytest.approx(shed.min(), abs=1e-3)
    assert result.cost == cost[shed <= shed.min() + 1e-4].min()
    if shed.min() > 0:
        assert result.status == ("infeasible" if shed.min() == np.inf else "sheds_load")
        assert result.lower_bound is None


@pytest.mark.parametrize("seed", range(6))
def test_a_penalty_weighs_the_worst_state_of_each_scenario(seed):
    net = tiny_case(seed, without=MAY_BE_INFEASIBLE)
    scales, weights = (0.6, 1.1), (2.0, 0.5)
    scenarios = [tnep.Scenario(str(s), load_scale=s, weight=w) for s, w in zip(scales, weights, strict=True)]

    def objective(added):
        worst = [tnep.shed(net, added, n_1=True, load_scale=scale).shed_mw for scale in scales]
        return net.cost @ added + 0.7 * np.dot(weights, worst)

    result = tnep.plan(net, n_1=True, scenarios=scenarios, shed_penalty=0.7, max_lp_solves=3000)
    assert result.objective == pytest.approx(objective(result.added), abs=1e-3)
    assert result.objective == pytest.approx(min(map(objective, every_plan(net))), abs=1e-3)
    assert result.lower_bound <= result.objective


def test_the_plan_serves_every_scenario():
    scenarios = [
        tnep.Scenario("west", demand_mw={1: 200, 5: 120}),
        tnep.Scenario("dry", gen_max_mw={3: 100}),
    ]
    result = tnep.plan(GARVER, scenarios=scenarios, max_lp_solves=1500)
    assert_serves(GARVER.replace(demand_mw=[200, 240, 40, 160, 120, 0]), result)
    assert_serves(GARVER.replace(gen_mw=None, gen_max_mw=[150, 0, 100, 0, 0, 600]), result)
    assert sorted(result.operation.states.scenario) == ["dry", "west"]


def test_listed_outages_and_the_emergency_rating_count():
    net = two_buses(demand=150)
    assert tnep.plan(net).cost == 10
    assert tnep.plan(net, outages=iter([("plant", "town")])).cost == 20
    assert tnep.plan(net, n_1=True, emergency_rating=1.5).cost == 10


def test_a_seed_repeats_whatever_the_workers():
    net = tnep.generate(150)

    def run(**options):
        seen = []

        def note(progress):
            if progress.improved:
                seen.append((progress.cost, progress.lp_solves))

        result = tnep.plan(net, outages=range(0, 200, 2), max_lp_solves=2500, callback=note, **options)
        return result.added.tolist(), result.lp_solves, seen

    assert run(seed=3) == run(seed=3) == run(seed=3, workers=2) != run(seed=4)
