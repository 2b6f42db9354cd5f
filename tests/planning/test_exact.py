"""The exact method, against brute force by the oracle and against known optima."""

import itertools
import os
import signal
import subprocess
import sys
import threading
import warnings
from contextlib import suppress

import numpy as np
import pytest
from oracle import oracle_shed
from random_networks import FEATURES, random_network
from study_support import problem_of, states_of

import tnep
from tnep.operation.state_table import INTACT
from tnep.planning.exact import engine, solve_exact
from tnep.planning.problem import Stop

GARVER = tnep.read("garver6")
FUTURES = (
    tnep.Scenario("low", load_scale=0.7, weight=2),
    tnep.Scenario("new", demand_mw={1: 90}, weight=0.5),
)


def small_case(seed, features=None, *, plans=40):
    """A network that needs building, with few enough plans to try them all."""
    net = random_network(seed, buses=3 + seed % 5, features=features)
    rng = np.random.default_rng([seed, 2])
    existing = net.existing * (rng.random(net.n_corridors) < 0.7)
    max_new = np.zeros(net.n_corridors, int)
    for row in np.argsort(rng.random(net.n_corridors) + (existing > 0) * 0.5):
        if np.prod(max_new + 1) * (1 + (count := rng.integers(1, 3))) <= plans:
            max_new[row] = count
    return net.replace(
        existing=existing, max_new=max_new, demand_mw=net.demand_mw * rng.choice([0.2, 0.5, 1])
    )


def brute_force(net, **options):
    """The cost of each plan, and its worst shedding in each scenario."""
    states = states_of(net, **options)
    plans = np.array(list(itertools.product(*map(range, net.max_new + 1))))
    shed = np.zeros((len(plans), len(states.snapshots)))
    demands, ceilings = (
        states.snapshots.demand_mw(slice(None)),
        states.snapshots.bus_limits_mw(slice(None))[1],
    )
    for scenario, (demand, ceiling) in enumerate(
        zip(demands, np.broadcast_to(ceilings, demands.shape), strict=True)
    ):
        future = net.replace(demand_mw=demand, shunt_mw=0, gen_max_mw=ceiling)
        for worst, built in zip(shed, net.existing + plans, strict=True):
            for outage in (INTACT, *states.outages[built[states.outages] > 0]):
                left, rating = (
                    built - (np.arange(len(built)) == outage),
                    1 if outage == INTACT else states.settings.emergency_rating,
                )
                value = oracle_shed(future, circuits=left, rating=rating)
                worst[scenario] = max(worst[scenario], np.inf if value is None else value)
    return plans @ net.cost, shed


def exact_alone(net, penalty=None, **options):
    """Without the search in front, which would find most of these optima by itself."""
    problem = problem_of(net, shed_penalty=penalty, **options)
    with suppress(Stop), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "no big-M")
        warnings.filterwarnings("error", "HiGHS failed")
        solve_exact(problem)
    return problem


def assert_agrees(net, **options):
    cost, shed = brute_force(net, **options)
    worst, possible = shed.max(axis=1), np.isfinite(shed).all(axis=1)
    problem = exact_alone(net, **options)
    assert problem.best.shed_mw == pytest.approx(worst.min(), abs=1e-3), net.name
    if not possible.any():
        return
    assert problem.best.cost == cost[worst <= worst.min() + 1e-4].min(), net.name
    if worst.min() < 1e-6:
        assert problem.proven
        assert (problem.lower_bound or 0) <= problem.best.cost
    else:
        assert problem.lower_bound == np.inf

    problem = exact_alone(net, penalty=1.5, **options)
    least = (cost[possible] + 1.5 * shed[possible] @ problem.states.snapshots.scenario_weight).min()
    assert problem.proven, net.name
    assert problem.best.objective == pytest.approx(least, rel=2e-6, abs=1e-3), net.name
    assert (problem.lower_bound or 0) <= least + 1e-3


@pytest.mark.parametrize("seed", range(16))
def test_mixed_networks(seed):
    assert_agrees(small_case(seed))


@pytest.mark.parametrize("feature", FEATURES)
def test_each_feature(feature):
    assert_agrees(small_case(100 + FEATURES.index(feature), {feature, "candidates"}))


@pytest.mark.parametrize("seed", range(200, 206))
def test_outages_and_scenarios(seed):
    options = {"n_1": seed % 3 != 0, "scenarios": FUTURES if seed % 3 != 1 else None}
    net = small_case(seed, {"candidates"}, plans=18)
    assert_agrees(net, emergency_rating=1.2 if seed % 3 == 1 else 1.0, **options)


@pytest.mark.parametrize("seed", range(8))
def test_offering_a_candidate_never_raises_the_cost(seed):
    """Not even one that is of no use: too dear to build, it must not constrain the angles."""
    net = small_case(seed, {"candidates", "islands", "shifts"})
    row = np.flatnonzero(net.max_new)[0]
    fewer = exact_alone(net.replace(max_new=net.max_new * (np.arange(net.n_corridors) != row)), penalty=5)
    for cost in (net.cost[row], 1e6):
        more = exact_alone(
            net.replace(cost=np.where(np.arange(net.n_corridors) == row, cost, net.cost)), penalty=5
        )
        assert more.best.objective <= fewer.best.objective * (1 + 2e-6)


def test_an_empty_corridor_allows_the_long_way_round():
    chain = tnep.Network(
        demand_mw=[0, 0, 0, 100],
        gen_mw=[100, 0, 0, 0],
        from_bus=[0, 1, 2, 0],
        to_bus=[1, 2, 3, 3],
        reactance_pu=[0.5, 0.5, 0.5, 0.01],
        capacity_mw=100,
        shift_deg=[10, 0, 10, 0],
        cost=[1, 1, 1, 5],
        existing=0,
        max_new=1,
    )
    assert exact_alone(chain).best.added.tolist() == [1, 1, 1, 0]


def test_twin_corridors_fill_the_cheapest_first():
    twins = tnep.Network(
        demand_mw=[0, 250],
        gen_mw=[250, 0],
        from_bus=[0, 1, 0],
        to_bus=[1, 0, 1],
        reactance_pu=0.1,
        capacity_mw=100,
        cost=[3, 2, 4],
        existing=0,
        max_new=2,
    )
    assert exact_alone(twins).best.added.tolist() == [1, 2, 0]
    assert exact_alone(twins, n_1=True).best.added.tolist() == [2, 2, 0]


def test_it_says_where_no_big_m_is_proven_and_is_still_right():
    net = tnep.Network(
        demand_mw=[0, 100],
        gen_mw=[100, 0],
        from_bus=[0, 0],
        to_bus=[1, 1],
        reactance_pu=[0.1, -0.2],
        cost=[7, 5],
        existing=0,
        max_new=1,
    )
    problem = problem_of(net, method="exact")
    with pytest.warns(tnep.InputWarning, match="no big-M can be proven for corridors 0-1"), suppress(Stop):
        solve_exact(problem)
    assert (problem.best.cost, problem.proven) == (5, True)


@pytest.mark.parametrize(
    ("fixed", "n_1", "cost"), [(True, False, 200), (False, False, 110), (True, True, 298), (False, True, 180)]
)
def test_garver(fixed, n_1, cost):
    result = tnep.plan(GARVER, method="exact", fixed_dispatch=fixed, n_1=n_1)
    assert (result.status, result.cost, result.lower_bound, result.shed_mw) == ("optimal", cost, cost, 0)


@pytest.mark.filterwarnings("ignore::tnep.InputWarning")
@pytest.mark.parametrize(
    ("case", "cost"), [("matpower/case3_tnep.m", 2), ("matpower/case5_tnep.m", 1), ("ieee24", 152)]
)
def test_known_optima(shared, case, cost):
    problem = exact_alone(tnep.read(shared / "cases" / case))
    assert (problem.best.cost, problem.proven) == (cost, True)


@pytest.mark.parametrize("how", ["callback", "ctrl-c"])
def test_a_run_that_is_cut_short_keeps_its_plan_and_bound(shared, how):
    before, stopped = set(threading.enumerate()), []

    def once_the_milp_runs(progress):
        if set(threading.enumerate()) - before and not stopped:
            stopped.append(progress)
            if how == "ctrl-c":
                os.kill(os.getpid(), signal.SIGINT)
        return bool(stopped)

    net = tnep.read(shared / "cases" / "south_brazil46")
    result = tnep.plan(net, method="exact", fixed_dispatch=True, callback=once_the_milp_runs)
    assert (result.status, result.interrupted) == ("feasible", how == "ctrl-c")
    assert 0 < result.lower_bound < 154420 <= result.cost
    assert set(threading.enumerate()) <= before


def test_the_milp_in_a_process_of_its_own(monkeypatch):
    monkeypatch.setattr(engine, "_ROWS_FOR_A_PROCESS", 0)
    problem = exact_alone(GARVER, outages=[(3, 5), (4, 6)])
    monkeypatch.undo()
    assert problem.proven
    assert problem.best.cost == exact_alone(GARVER, outages=[(3, 5), (4, 6)]).best.cost > 110


def test_highs_prints_nothing():
    script = "import tnep; tnep.plan(tnep.read('garver6'), method='exact', fixed_dispatch=True)"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert (run.stdout, run.stderr) == (b"", b"")


def test_a_time_limit_gives_a_bound_and_a_gap(shared):
    net = tnep.read(shared / "cases" / "ieee118")
    result = tnep.plan(net, method="exact", time_limit=3)
    assert result.status == "feasible"
    assert 0 < result.lower_bound < 154.2
    assert result.gap == pytest.approx(1 - result.lower_bound / result.cost)
