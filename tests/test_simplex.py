"""A solve that starts from another gives what a solve from nothing gives, and needs no help to do so."""

import copy
import dataclasses
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from oracle import oracle_shed
from random_networks import FEATURES, MAY_BE_INFEASIBLE, random_network
from test_shed_properties import (
    Case,
    assert_current_law,
    assert_limits,
    assert_prices_prove_optimality,
    assert_voltage_law_and_angle_limits,
    close_to,
)

import tnep
from tnep.operation import warm

GARVER = tnep.read("garver6")
AWKWARD = {"islands", "zero_reactance", "negative_reactance", "shifts", "links", "candidates"}


def walk(net, seed, steps):
    """The network with no circuit at all, and plans that build and empty its corridors."""
    rng, circuits, plans = np.random.default_rng(seed), net.existing.copy(), []
    for _ in range(steps):
        changed = rng.integers(net.n_corridors, size=rng.integers(1, 4))
        circuits[changed] = rng.integers(0, 3, len(changed))
        plans.append(circuits.copy())
    return net.replace(existing=0), np.array(plans)


@pytest.mark.parametrize("seed", range(40))
def test_shedding_does_not_depend_on_what_was_solved_before(seed):
    net = random_network(seed, buses=5 + seed % 20, features=AWKWARD if seed % 2 else None)
    net, plans = walk(net.replace(shift_deg=net.shift_deg / 4), seed, 14)
    scale = (0.2, 0.5, 1.0)[seed % 3]
    expected = [oracle_shed(net, plan, load_scale=scale) for plan in plans]
    evaluator, rng = tnep.Evaluator(net, load_scale=scale), np.random.default_rng(seed)
    for _ in range(3):
        order = rng.permutation(len(plans))
        one_by_one = [evaluator.solve(plan).shed_mw for plan in plans[order]]
        for row, one, other in zip(order, one_by_one, evaluator.shed_many(plans[order]), strict=True):
            right = np.inf if expected[row] is None else close_to(expected[row])
            assert (one, other) == (right, right)
            assert (one == 0) == (other == 0) == (expected[row] is not None and expected[row] < 1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_a_large_grid_whose_lines_are_inspected_only_now_and_then(seed):
    features = AWKWARD - MAY_BE_INFEASIBLE if seed else set()
    net, plans = walk(random_network(seed, buses=600, features=features), seed, 6)
    evaluator = tnep.Evaluator(net)
    assert evaluator.shed_many(plans).tolist() == [close_to(oracle_shed(net, plan)) for plan in plans]
    assert evaluator._solver.pivots > 20
    assert evaluator._solver.cold_solves <= 2


@pytest.mark.parametrize("feature", FEATURES)
def test_the_simplex_follows_each_feature_and_its_answer_proves_itself(feature):
    cold, islands = 0, set()
    for seed in range(3):
        net, plans = walk(random_network(seed, buses=12, features={feature}), seed, 12)
        evaluator = tnep.Evaluator(net, load_scale=0.6)
        for plan in plans:
            before, case = evaluator._solver.cold_solves, Case(net, plan, False, 0.6)
            if (result := evaluator.solve(plan)).status == "infeasible":
                assert feature in MAY_BE_INFEASIBLE
                continue
            cold += evaluator._solver.cold_solves - before
            islands.add(result.island.max())
            assert_current_law(case, result)
            assert_voltage_law_and_angle_limits(case, result)
            assert_limits(case, result)
            assert_prices_prove_optimality(case, result)
    assert len(islands) > 1
    assert 3 <= cold <= 5


@pytest.mark.parametrize("seed", range(8))
def test_it_follows_loads_and_ceilings(seed):
    net, rng = random_network(seed, buses=20, without=MAY_BE_INFEASIBLE), np.random.default_rng(seed)
    demand, ceiling = rng.uniform(-0.1, 1.3, (2, 12, 20)).clip([[[-1]], [[0]]])
    demand, ceiling = demand * net.demand_mw, ceiling * np.minimum(net.gen_max_mw, 900)
    futures = [
        tnep.Scenario(str(k), demand_mw=dict(enumerate(demand[k])), gen_max_mw=dict(enumerate(ceiling[k])))
        for k in range(12)
    ]
    table = tnep.shed(net, scenarios=futures).states
    for k, shed in zip(table.scenario.astype(int), table.shed_mw, strict=True):
        assert shed == close_to(oracle_shed(net.replace(demand_mw=demand[k], gen_max_mw=ceiling[k])))


def test_a_cut_off_gives_a_bound_and_goes_back():
    evaluator, good = tnep.Evaluator(GARVER), {(3, 5): 1, (4, 6): 3}
    assert evaluator.solve(good).shed_mw == evaluator.solve(good).shed_mw == 0
    result = evaluator.solve(cutoff_mw=0)
    assert result.status == "cutoff"
    assert 0 < result.shed_mw <= 370
    pivots = evaluator._solver.pivots
    assert evaluator.solve(good).shed_mw == 0
    assert (evaluator._solver.pivots, evaluator._solver.cold_solves) == (pivots, 1)


def test_a_start_that_is_nonsense_costs_only_time(monkeypatch):
    simplex = warm.Simplex

    def misled(grid, circuits, conditions, point, security):
        return simplex(grid, circuits, conditions, point * np.nan, security)

    monkeypatch.setattr(warm, "Simplex", misled)
    net, plans = walk(GARVER, 0, 10)
    evaluator = tnep.Evaluator(net)
    assert evaluator.shed_many(plans) == pytest.approx([oracle_shed(net, plan) for plan in plans], abs=1e-4)


def test_the_papers_settings_never_pivot():
    evaluator = tnep.Evaluator(GARVER, solver="paper")
    assert all(evaluator.solve({(2, 6): count}).iterations > 0 for count in range(3))


def test_a_result_outlasts_later_solves_and_copies_whole():
    evaluator = tnep.Evaluator(GARVER)
    results = [evaluator.solve({(2, 6): count}) for count in range(4)]
    assert [result.bus_shed_mw.sum() for result in results] == pytest.approx([r.shed_mw for r in results])
    for duplicate in (copy.deepcopy, dataclasses.replace, lambda it: pickle.loads(pickle.dumps(it))):
        result = evaluator.solve({(2, 6): 1})
        assert np.array_equal(duplicate(result).flow_mw, result.flow_mw)
    assert pickle.loads(pickle.dumps(evaluator)).solve().shed_mw == pytest.approx(370)


def test_threads_may_share_an_evaluator():
    net, plans = walk(tnep.generate(60), 0, 200)
    evaluator = tnep.Evaluator(net)
    with ThreadPoolExecutor(4) as threads:
        shed = [result.shed_mw for result in threads.map(evaluator.solve, plans)]
    assert shed == pytest.approx(tnep.Evaluator(net).shed_many(plans), abs=1e-4)
