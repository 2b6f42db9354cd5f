"""No plan keeps a needless circuit, each circuit has its reason, and alternatives are the next best."""

from dataclasses import replace

import numpy as np
import pytest
from planning_cases import two_buses
from test_options import draw, legal_plans, objective_of, optimum

import tnep
from tnep.data.settings import Settings
from tnep.planning.alternatives import find_alternatives
from tnep.planning.problem import Problem
from tnep.study.states import States

GARVER = tnep.read("garver6")


def one_fewer(added):
    for place in np.argwhere(added):
        fewer = added.copy()
        fewer[tuple(place)] -= 1
        yield fewer


@pytest.mark.parametrize("options", [{}, {"outages": range(0, 300, 20)}])
@pytest.mark.parametrize("ending", ["lp limit", "callback"])
def test_no_circuit_can_be_dropped_however_the_run_ends(ending, options):
    net = tnep.generate(300, seed=2)
    limit = {"max_lp_solves": 1500} if ending == "lp limit" else {"callback": lambda step: step.is_feasible}
    result = tnep.plan(net, **limit, **options)
    assert result.shed_mw == 0 < result.added.sum()
    for addition, fewer in zip(result.additions, one_fewer(result.added), strict=True):
        without = tnep.shed(net, fewer, **options)
        assert 0 < addition.shed_without_mw == pytest.approx(without.shed_mw, abs=1e-4)
        assert (addition.state_without is None) == (without.binding is None)


def test_time_for_the_last_removals_is_held_back_from_the_whole_limit(monkeypatch):
    monkeypatch.setattr("tnep.planning.problem.perf_counter", lambda: 0.0)
    problem = Problem(States(GARVER, Settings(time_limit=1000)))
    with problem.share(1e-3):
        problem.offer(GARVER.max_new)
    assert 990 < problem.seconds_left <= 1000 - 0.3


def test_a_run_within_another_holds_no_time_back(monkeypatch):
    monkeypatch.setattr("tnep.planning.problem.perf_counter", lambda: 0.0)
    whole = Problem(States(GARVER, Settings()))
    local = Problem(States(GARVER, Settings(time_limit=10)), parent=whole)
    assert local.offer(GARVER.max_new).shed_mw == 0
    assert local.seconds_left == 10


def test_a_large_grid_refutes_removals_by_their_bound(monkeypatch):
    monkeypatch.setattr("tnep.planning.removal._MANY_CORRIDORS", 0)
    result = tnep.plan(GARVER, start_from=GARVER.max_new, callback=lambda step: step.is_feasible)
    without = [tnep.shed(GARVER, fewer).shed_mw for fewer in one_fewer(result.added)]
    assert result.shed_mw == 0 < min(without)
    assert [each.shed_without_mw for each in result.additions] == pytest.approx(without)


def test_a_free_circuit_is_not_kept_for_nothing():
    net = two_buses(cost=0, max_new=5)
    result = tnep.plan(net, start_from=[5])
    assert result.shed_mw == 0 < tnep.shed(net, result.added - 1).shed_mw


def test_the_worst_state_without_a_circuit_is_named():
    futures = [tnep.Scenario("low", load_scale=0.5), tnep.Scenario("high")]
    result = tnep.plan(GARVER, scenarios=futures)
    assert {each.state_without for each in result.additions} == {tnep.shed(GARVER, scenarios=futures).binding}


def test_a_benefit_is_the_years_saving():
    net = tnep.read("valley12")
    result = tnep.plan(net, objective="total-cost", annuity=0.08, method="constructive")
    assert result.additions
    for addition, fewer in zip(result.additions, one_fewer(result.added), strict=True):
        saved = tnep.dispatch(net, fewer).total_cost - result.dispatch.total_cost
        assert addition.benefit == pytest.approx(saved, rel=1e-5)
        assert (
            1
            < addition.benefit_ratio
            == pytest.approx(saved / (0.08 * net.cost[addition.corridor]), rel=1e-5)
        )


def test_reasons_that_would_take_too_long_are_left_out_with_a_word(monkeypatch):
    monkeypatch.setattr("tnep.planning.removal._MOST_WORK", 0)
    result = tnep.plan(GARVER, n_1=True, max_lp_solves=2000)
    missing = sum(each.shed_without_mw is None for each in result.additions)
    assert missing
    assert f"left out for {missing} of" in result.notes[0]


@pytest.mark.parametrize("seed", [seed for seed in range(40) if seed % 7][:18])
def test_alternatives_against_enumeration(seed):
    net, options = draw(seed)
    result = tnep.plan(net, method="exact", alternatives=2, **options)
    if optimum(seed) == np.inf:
        assert not result.alternatives
        return
    slack = 1e-3 + 3e-6 * abs(optimum(seed))
    objectives = [result.objective, *(each.objective for each in result.alternatives)]
    assert objectives == sorted(objectives)
    built = [np.atleast_2d(each.added).sum(axis=0) for each in (result, *result.alternatives)]
    assert len({each.tobytes() for each in built}) == len(built)
    for other in result.alternatives:
        assert other.objective == pytest.approx(objective_of(net, other.added, options), abs=slack)
        assert all(
            objective_of(net, fewer, options) > other.objective - slack for fewer in one_fewer(other.added)
        )
    others = [
        plan for plan in legal_plans(net, options) if (np.atleast_2d(plan).sum(axis=0) < built[0]).any()
    ]
    second = min((objective_of(net, plan, options) for plan in others), default=np.inf)
    assert [*objectives, np.inf][1] == pytest.approx(second, abs=slack)
    assert bool(result.notes) == (len(result.alternatives) < 2)


@pytest.mark.parametrize("seed", [seed for seed in range(0, 40, 3) if seed % 7])
def test_under_total_cost_the_search_finds_the_exact_methods_alternatives(seed):
    net, options = draw(seed)
    found, exact = (
        tnep.plan(net, method=method, alternatives=2, **options) for method in ("search", "exact")
    )
    objectives = [each.objective for each in exact.alternatives]
    assert [each.objective for each in found.alternatives] == pytest.approx(objectives, rel=3e-6, abs=1e-3)


@pytest.mark.parametrize(("check_seconds", "costs"), [(0.01, [30, 20]), (50.0, [20, 30])])
def test_short_of_time_alternatives_first_do_without_the_cheapest_circuit(check_seconds, costs):
    problem, tried = Problem(States(GARVER, Settings(time_limit=1000, alternatives=1))), []
    best = problem.offer(tnep.plan(GARVER).added)
    problem.best = replace(best, seconds=check_seconds)

    def method(narrower, start):
        tried.extend(GARVER.cost[narrower.rules.max_new < best.added])

    find_alternatives(problem, method, [])
    assert tried == costs


def test_the_search_finds_garvers_next_best_plans():
    found = [tnep.plan(GARVER, alternatives=3, method=method) for method in ("search", "exact")]
    assert [[other.cost for other in result.alternatives] for result in found] == [[130] * 3] * 2


@pytest.mark.parametrize("case", ["garver6", "ieee24", "south_brazil46"])
def test_a_plain_run_proves_a_small_case(case, request):
    net = GARVER if case == "garver6" else tnep.read(request.getfixturevalue("shared") / "cases" / case)
    assert tnep.plan(net).status == "optimal"


def test_an_unfinished_proof_is_repeatable(monkeypatch, shared):
    monkeypatch.setattr("tnep.planning.methods._PROOF_WORK", 4e4)
    first, second = (tnep.plan(tnep.read(shared / "cases" / "ieee24")) for _ in range(2))
    assert first.lower_bound == second.lower_bound < first.cost == second.cost
