"""Large grids and batches are first solved for their strained lines alone. The answer must not show it."""

import numpy as np
import pytest
from oracle import oracle_shed
from random_networks import random_network, random_plan
from study_support import states_of
from test_shed_properties import Case, assert_solved, close_to

import tnep
from tnep import ipm
from tnep.operation import attempt
from tnep.operation.attempt import Attempt
from tnep.operation.solutions import STATUSES
from tnep.operation.state_table import State

AWKWARD = {"shifts", "negative_reactance", "negative_demand", "gen_min", "unlimited_lines", "islands"}


@pytest.fixture
def forms(monkeypatch):
    """The form of each LP that is solved: "ptdf", "cycles", or "retry" after a failed audit."""
    seen, solve = [], ipm.solve

    def recording(lp, options, **keywords):
        retry = options.refinements > ipm.Options().refinements
        seen.append("retry" if retry else "ptdf" if lp.column is None else "cycles")
        return solve(lp, options, **keywords)

    monkeypatch.setattr(ipm, "solve", recording)
    return seen


def strained_grid(seed, lines):
    """A built-out synthetic grid with a few phase shifters, on which only some lines are too weak."""
    rng = np.random.default_rng(seed)
    net = tnep.generate(1200, seed=seed)
    net = net.replace(
        existing=net.existing + net.max_new,
        capacity_mw=30 * net.capacity_mw,
        shift_deg=np.where(rng.random(net.n_corridors) < 0.01, 0.05, 0),
    )
    per_circuit = np.abs(tnep.shed(net).flow_mw) / np.maximum(net.existing, 1)
    weak = rng.choice(np.flatnonzero(per_circuit > np.median(per_circuit)), lines, replace=False)
    capacity = net.capacity_mw.copy()
    capacity[weak] = per_circuit[weak] * rng.uniform(0.3, 0.9, lines)
    return net.replace(capacity_mw=capacity)


@pytest.mark.parametrize("load_scale", [1.0, 2.5], ids=["ample generation", "generation short"])
@pytest.mark.parametrize("seed", range(4))
def test_a_few_weak_lines_need_no_cycles(seed, load_scale, forms):
    net = strained_grid(seed, lines=8)
    forms.clear()
    assert_solved(Case(net, np.zeros(net.n_corridors, int), False, load_scale))
    assert set(forms) == {"ptdf"}


@pytest.fixture
def finished(monkeypatch):
    """Whether the simplex finished each island that was handed to it."""
    seen, finish = [], Attempt._finish
    monkeypatch.setattr(Attempt, "_finish", lambda *given: seen.append(finish(*given)) or seen[-1])
    return seen


@pytest.mark.parametrize("load_scale", [1.0, 2.5], ids=["ample generation", "generation short"])
@pytest.mark.parametrize("seed", range(4))
def test_the_simplex_finishes_what_one_round_begins(seed, load_scale, forms, finished):
    net = strained_grid(seed, lines=120)
    forms.clear()
    assert_solved(Case(net, np.zeros(net.n_corridors, int), False, load_scale))
    assert (forms, finished) == (["ptdf"], [True])


def test_many_weak_lines_go_to_the_cycle_form(forms):
    net = tnep.generate(2500, seed=1)
    net = net.replace(capacity_mw=net.capacity_mw / 10)
    assert_solved(Case(net, np.zeros(net.n_corridors, int), False, 1.0))
    assert forms == ["cycles"]


def test_where_the_simplex_fails_the_cycle_form_takes_over(forms, monkeypatch):
    class Failing:
        pivots = 0

        def finish(self, cutoff, point):
            point[:] = np.nan
            return STATUSES.index("failed")

    net = strained_grid(0, lines=120)
    monkeypatch.setattr(attempt, "Crossover", lambda *given: Failing())
    forms.clear()
    assert_solved(Case(net, np.zeros(net.n_corridors, int), False, 1.0))
    assert forms == ["ptdf", "cycles"]


def test_large_awkward_networks_agree_with_the_oracle(forms, finished):
    for seed in range(8):
        net = random_network(seed, buses=1400, features=AWKWARD | {"links"})
        net = net.replace(capacity_mw=3 * net.capacity_mw, shift_deg=net.shift_deg / 50)
        assert_solved(Case(net, np.zeros(net.n_corridors, int), seed % 3 == 0, 1.0))
    assert finished.count(True) >= 4
    assert "retry" not in forms


def test_only_a_limit_with_a_price_counts_as_congested():
    net = strained_grid(1, lines=120)
    result = tnep.shed(net)
    is_full = result.loading > 1 - 1e-9
    assert result.congested.any()
    assert (is_full & ~result.congested).any()
    relaxed = net.replace(capacity_mw=np.where(result.congested, 1, 100) * net.capacity_mw)
    assert tnep.shed(relaxed).shed_mw == close_to(result.shed_mw)


def test_a_power_flow_within_limits_needs_no_iteration():
    net = strained_grid(0, lines=0)
    result = tnep.shed(net)
    assert (result.status, result.shed_mw, result.iterations) == ("optimal", 0, 0)


@pytest.mark.parametrize("lines", [8, 120])
@pytest.mark.parametrize("seed", range(3))
def test_a_cutoff_never_mistakes_the_pooled_lp_for_a_bound(seed, lines):
    net = strained_grid(seed, lines)
    exact = oracle_shed(net)
    assert exact > 1
    evaluator = tnep.Evaluator(net)
    assert evaluator.solve(cutoff_mw=exact + 0.01).shed_mw == close_to(exact)
    assert exact / 2 < evaluator.solve(cutoff_mw=exact / 2).shed_mw <= exact + 1e-3
    assert exact / 2 < tnep.Evaluator(net).solve(cutoff_mw=exact / 2).shed_mw <= exact + 1e-3


def cold_batch(net, plans):
    states = states_of(net)
    return [
        each.value
        for each in states.shedding.cold.solve_batch(
            states.model.circuits(plans), states.conditions(State(0))
        )
    ]


def test_batches_of_awkward_networks_agree_with_the_oracle(forms):
    for seed in range(12):
        net = random_network(seed, buses=130, features=AWKWARD | {"candidates"})
        net = net.replace(capacity_mw=4 * net.capacity_mw, shift_deg=net.shift_deg / 50)
        plans = np.array([random_plan(net, draw) for draw in range(7)])
        for plan, value in zip(plans, cold_batch(net, plans), strict=True):
            expected = oracle_shed(net, plan)
            assert value == (np.inf if expected is None else close_to(expected)), seed
    assert {"ptdf", "cycles"} <= set(forms)


@pytest.mark.parametrize("joined_by_lines", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_links_need_no_cycles(seed, joined_by_lines, forms):
    net, rng = strained_grid(seed, lines=6), np.random.default_rng(seed)
    ends = rng.choice(net.n_buses, (2, 4), replace=False)
    if not joined_by_lines:
        far = np.abs(np.array([net.x, net.y])).sum(axis=0) > np.median(np.abs(net.x) + np.abs(net.y))
        net = net.replace(existing=net.existing * (far[net.from_index] == far[net.to_index]))
        ends = np.array([rng.choice(np.flatnonzero(side), 4) for side in (far, ~far)])
    net = net.replace(
        link_from_bus=net.bus[ends[0]],
        link_to_bus=net.bus[ends[1]],
        link_min_mw=[-90, 0, 0, -400],
        link_max_mw=[90, 0, 50, 400],
    )
    forms.clear()
    assert_solved(Case(net, np.zeros(net.n_corridors, int), False, 1.0))
    assert "ptdf" in forms
    assert "retry" not in forms
    assert "cycles" not in forms or not joined_by_lines
