"""What all methods share: limits, callbacks, interrupts, causes and bad arguments."""

import pickle

import numpy as np
import pytest
from planning_cases import two_buses

import tnep
from tnep.operation.cold import ColdSolver
from tnep.operation.warm import WarmSolver
from tnep.planning import planner, problem
from tnep.study import examination, states, sweep

GARVER = tnep.read("garver6")
both_methods = pytest.mark.parametrize("method", ["search", "constructive"])


@pytest.fixture
def clock(monkeypatch):
    """A clock that only LPs move, by a second each. All of them are cold."""
    seconds = [0.0]
    solve_batch = ColdSolver.solve_batch

    def slowly(model, circuits, *arguments, **options):
        seconds[0] += len(circuits)
        return solve_batch(model, circuits, *arguments, **options)

    monkeypatch.setattr(ColdSolver, "solve_batch", slowly)
    monkeypatch.setattr(WarmSolver, "_ready", lambda solver: None)
    for module in (problem, planner, examination, states, sweep):
        monkeypatch.setattr(module, "perf_counter", lambda: seconds[0])
    return seconds


@both_methods
@pytest.mark.parametrize("limit", [1, 4, 7])
def test_a_time_limit_is_overrun_by_one_lp_at_most(clock, method, limit):
    result = tnep.plan(GARVER, method=method, fixed_dispatch=True, time_limit=limit)
    assert limit - 1 <= clock[0] <= limit + 1
    assert result.shed_mw == pytest.approx(tnep.shed(GARVER, result, fixed_dispatch=True).shed_mw)


@both_methods
def test_a_plan_that_was_not_checked_in_time_is_not_vouched_for(clock, method):
    result = tnep.plan(GARVER, method=method, n_1=True, time_limit=0.5)
    assert result.status == "unchecked"
    assert np.isnan(result.shed_mw)
    assert "allow more time" in result.cause


def test_a_budget_of_lps_ends_the_run():
    assert 255 <= tnep.plan(GARVER, max_lp_solves=300).lp_solves <= 302
    early = tnep.plan(GARVER, max_lp_solves=2)
    assert early.status == "sheds_load"
    assert early.cause.startswith("the run ended before")


@both_methods
def test_the_callback_sees_ever_better_plans_and_ends_the_run(method):
    seen = []

    def until_served(progress):
        seen.append(progress)
        return progress.shed_mw == 0

    result = tnep.plan(GARVER, method=method, callback=until_served)
    shed = [progress.shed_mw for progress in seen if progress.improved]
    assert shed == sorted(shed, reverse=True)
    assert shed.count(0) == 1
    # Needless circuits are still dropped.
    assert (result.added <= seen[-1].added).all()
    assert (result.shed_mw, result.interrupted) == (0, False)


@both_methods
@pytest.mark.parametrize("error", [KeyboardInterrupt, tnep.WorkerError])
def test_the_best_plan_outlives_an_interrupt_or_a_dead_worker(method, error, monkeypatch):
    seen, tick = [], problem.Problem.tick

    def break_once_served(run):
        if run.has_answer:
            raise error
        tick(run)

    monkeypatch.setattr(problem.Problem, "tick", break_once_served)
    if error is tnep.WorkerError:
        with pytest.raises(error):
            tnep.plan(GARVER, method=method, callback=seen.append)
    else:
        result = tnep.plan(GARVER, method=method, callback=seen.append)
        assert (result.interrupted, result.status, result.cost) == (True, "feasible", seen[-1].cost)
    assert seen[-1].shed_mw == 0


@both_methods
def test_a_start_is_never_made_worse(method):
    start = {(3, 5): 1, (4, 6): 3}
    assert tnep.plan(GARVER, method=method, start_from=start, max_lp_solves=1).cost == 110
    result = tnep.plan(GARVER, method=method, start_from=start | {(1, 3): 2}, max_lp_solves=500)
    assert result.cost == 110
    assert result.initial_shed_mw == pytest.approx(370)


@both_methods
def test_a_grid_that_serves_its_load_needs_nothing(method):
    result = tnep.plan(two_buses(demand=90), method=method)
    assert (result.status, result.cost, result.additions, result.gap) == ("optimal", 0, (), 0)


@both_methods
@pytest.mark.parametrize(
    ("net", "shed_mw", "cost", "words"),
    [
        (two_buses(demand=300, generation=180), 120, 10, "generation is short of demand by 120 MW"),
        (two_buses(existing=0, max_new=0), 150, 0, "bus town cannot be reached"),
        (two_buses(demand=450), 50, 30, "no circuit left to add: corridor plant-town"),
        (two_buses(max_new=0), 50, 0, "give some with --candidates"),
        (tnep.Network(demand_mw=[5]), 5, 0, "short of demand by 5 MW"),
    ],
)
def test_shedding_has_a_cause(method, net, shed_mw, cost, words):
    result = tnep.plan(net, method=method)
    assert (result.status, result.cost, result.lower_bound) == ("sheds_load", cost, None)
    assert result.shed_mw == pytest.approx(shed_mw)
    assert words in result.cause


def test_the_cause_names_the_state_and_claims_no_more_than_is_proven():
    net = two_buses(demand=350)
    assert tnep.plan(net, n_1=True).cause.startswith(
        "no plan serves all load (base, one circuit of plant-town"
    )
    assert tnep.plan(net, n_1=True, method="constructive").cause.startswith("no plan was found")


@both_methods
def test_an_infeasible_grid_is_told_from_one_that_sheds(method):
    # The window forces 175 MW at least through each circuit of 100 MW.
    result = tnep.plan(two_buses(angle_min_deg=10, angle_max_deg=20), method=method)
    assert (result.status, result.shed_mw, result.cost) == ("infeasible", np.inf, 0)
    assert "plant-town" in result.cause


def test_all_bad_arguments_are_told_at_once():
    bad = {"method": "best", "shed_penalty": -1, "time_limit": 0, "max_lp_solves": 1.5, "seed": -1}
    bad |= {"emergency_rating": 0.5, "callback": 3, "start_from": {(2, 6): 6}}
    with pytest.raises(tnep.InputError) as caught:
        tnep.plan(GARVER, **bad)
    assert [fault.message.split()[0] for fault in caught.value.faults] == list(bad)
    with pytest.raises(tnep.InputError, match="expected a Network"):
        tnep.plan("garver6")


def test_a_result_is_read_only_plain_and_picklable():
    result = tnep.plan(two_buses(), seed=5)
    assert not result.added.flags.writeable
    assert [type(value) for value in vars(result.additions[0]).values()][:5] == [int, str, str, int, float]
    assert pickle.loads(pickle.dumps(result)).settings == result.settings
