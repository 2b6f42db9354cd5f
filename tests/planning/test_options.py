"""Stages, DC links, groups, rebuilds, budgets, hours and N-1 in every method, against trying every plan."""

import itertools
import os
import warnings
from functools import cache

import numpy as np
import pytest
from planning_cases import two_buses
from random_networks import FEATURES
from study_oracle import market, with_options

import tnep
from tnep.planning.exact import solve

GARVER = tnep.read("garver6")
PLAIN = set(FEATURES) - {
    "islands",
    "links",
    "negative_demand",
    "parallel_corridors",
    "shunts",
    "negative_reactance",
}
SEEDS = int(os.environ.get("TNEP_TEST_SEEDS", 36))


def draw(seed):
    rng = np.random.default_rng([seed, 4])
    is_staged, is_total = rng.random() < 0.5, seed % 3 == 0
    net = with_options(
        market(seed, hours=2, buses=4 + seed % 3, must_run=seed % 7 == 0, without=PLAIN), seed, 4 - is_staged
    )
    options = {"load_scale": rng.choice([0.4, 0.7, 1.0])}
    if is_total:
        options |= {"objective": "total-cost", "annuity": rng.choice([50.0, 1000.0]), "voll": 300.0}
    elif seed % 4 == 1:
        options["shed_penalty"] = 1.5
    if is_staged:
        budget = 70.0 if rng.random() < 0.3 else None
        first = tnep.Stage("a", discount_factor=1, years=2, load_scale=0.8, budget=budget)
        options["stages"] = [
            first,
            tnep.Stage("b", discount_factor=0.6, years=3, load_scale=1.2, gen_scale=1.3),
        ]
        net = net.replace(earliest_stage=np.where(rng.random(net.n_corridors) < 0.25, "b", ""))
    if rng.random() < 0.3:
        options["budget"] = 110.0
    if rng.random() < 0.3:
        options["scenarios"] = [
            tnep.Scenario("low", load_scale=0.7, weight=0.6),
            tnep.Scenario("high", weight=0.4),
        ]
    if (security := rng.random()) < 0.5:
        options |= {
            "outages": rng.permutation(net.n_corridors)[:4].tolist(),
            "preventive": security < 0.25,
            "emergency_rating": 1.2,
        }
    return net, options


def legal_plans(net, options):
    stages, rows = options.get("stages", [None]), np.flatnonzero(net.max_new)
    schedules = [
        [each for each in itertools.product(range(most + 1), repeat=len(stages)) if sum(each) <= most]
        for most in net.max_new[rows]
    ]
    for chosen in itertools.product(*schedules):
        plan = np.zeros((len(stages), net.n_corridors), int)
        plan[:, rows] = np.transpose(chosen)
        too_early = (plan[0] * (np.array(net.earliest_stage) == "b")).any()
        too_dear = (plan @ net.cost).sum() > options.get("budget", np.inf) or plan[0] @ net.cost > (
            (stages[0] and stages[0].budget) or np.inf
        )
        if not (
            too_early or too_dear or np.count_nonzero(plan.sum(axis=0)[np.array(net.group) == "either"]) > 1
        ):
            yield plan if stages[0] else plan[0]


def objective_of(net, plan, options):
    """Infinite where the plan breaks a condition."""
    operating = {
        k: v for k, v in options.items() if k not in ("objective", "annuity", "shed_penalty", "budget")
    }
    spent, staged = np.atleast_2d(plan) @ net.cost, "stages" in options
    factor, weight = np.array([[1, 0.6], [2, 1.8]] if staged else [[1], [1]])
    try:
        result = (tnep.dispatch if "annuity" in options else tnep.shed)(net, plan, **operating)
    except tnep.InputError:
        return np.inf
    if "annuity" in options:
        return np.inf if result.states else options["annuity"] * weight @ spent.cumsum() + result.total_cost
    if "shed_penalty" not in options:
        return np.inf if result.shed_mw else factor @ spent
    table, penalty = result.states, 0.0
    for stage, discount in zip("ab", factor, strict=False):
        for scenario in options.get("scenarios", [tnep.Scenario("base")]):
            own = (table.scenario == scenario.name) & (table.stage == stage if staged else True)
            penalty += discount * scenario.weight * table.shed_mw[own].max()
    return factor @ spent + options["shed_penalty"] * penalty


@cache
def optimum(seed):
    net, options = draw(seed)
    return min(objective_of(net, plan, options) for plan in legal_plans(net, options))


def assert_honest(seed, method, **limits):
    net, options = draw(seed)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("error", "HiGHS failed")
            result = tnep.plan(net, method=method, **options, **limits)
    except tnep.InputError as error:
        if "must-run" not in str(error) or optimum(seed) < np.inf:
            raise
        return
    best, slack = optimum(seed), 1e-3 + 3e-6 * abs(optimum(seed))
    assert any(np.array_equal(result.added, plan) for plan in legal_plans(net, options))
    if result.status in ("optimal", "feasible"):
        assert result.objective == pytest.approx(objective_of(net, result.added, options), abs=slack)
        assert result.lower_bound is None or result.lower_bound <= best + slack
        assert result.status == "feasible" or result.objective <= best + slack
    else:
        assert objective_of(net, result.added, options) == np.inf
        assert best == np.inf or not result.cause.startswith("no plan serves")
    if method == "exact":
        assert (result.status == "optimal") == (best < np.inf)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_every_method_against_enumeration(seed):
    assert_honest(seed, "exact")
    assert_honest(seed, "search", max_lp_solves=600)
    assert_honest(seed, "constructive")


@pytest.mark.parametrize("seed", range(0, SEEDS, 3))
def test_benders_cuts_against_enumeration(seed, monkeypatch):
    monkeypatch.setattr(solve, "_MOST_HOURLY_CORRIDORS", 0)
    monkeypatch.setattr("tnep.planning.search.run.search", lambda problem, start, **_: problem.offer(start))
    assert_honest(seed, "exact")


@pytest.mark.parametrize("seed", range(SEEDS))
def test_the_milp_alone_against_enumeration(seed, monkeypatch):
    monkeypatch.setattr("tnep.planning.search.run.search", lambda problem, start, **_: problem.offer(start))
    assert_honest(seed, "exact")


def test_the_tiny_cases_reach_every_kind_of_answer():
    values = np.array([optimum(seed) for seed in range(15)])
    assert np.isinf(values).any()
    assert (np.isfinite(values) & (values != 0)).sum() >= 6


@pytest.mark.parametrize("method", ["search", "exact"])
def test_stages_planned_together_beat_stages_planned_one_by_one(method):
    """The small line serves the first stage most cheaply, but the second needs the large one anyway."""
    net = tnep.Network(
        demand_mw=[0, 50],
        gen_max_mw=[500, 0],
        from_bus=[0, 0],
        to_bus=[1, 1],
        kind="dc",
        capacity_mw=[50, 200],
        cost=[10, 15],
        existing=0,
        max_new=1,
    )
    stages = [tnep.Stage(1, discount_factor=1), tnep.Stage(2, discount_factor=0.5, load_scale=4)]
    result = tnep.plan(net, stages=stages, method=method)
    assert (result.objective, result.added.tolist(), result.additions[0].stage) == (15, [[0, 1], [0, 0]], "1")
    late = tnep.plan(net.replace(earliest_stage=["", "2"]), stages=stages, method=method)
    assert (late.objective, late.cost) == (17.5, 25)
    assert tnep.shed(net, late, stages=stages).shed_mw == 0
    assert tnep.shed(net, [[0, 0], [0, 1]], stages=stages).binding == "base, stage 1, intact"


@pytest.mark.parametrize("method", ["search", "constructive", "exact"])
def test_a_budget_that_no_plan_can_meet_is_named(method):
    result = tnep.plan(GARVER, budget=70, method=method)
    assert (result.status, result.cost <= 70) == ("sheds_load", True)
    assert "the budget is 70" in result.cause
    assert method == "constructive" or result.cause.startswith("no plan serves all load")
    assert method == "constructive" or tnep.plan(GARVER, budget=110, method=method).cost == 110


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (
            {"stages": [tnep.Stage("b", year=2035), tnep.Stage("a", year=2030)], "discount_rate": 0},
            "out of order",
        ),
        ({"stages": [tnep.Stage(2), tnep.Stage(1)]}, "out of order"),
        ({"stages": [tnep.Stage("a", year=2030), tnep.Stage("b", year=2035)]}, "--discount-rate"),
        ({"stages": [tnep.Stage("a", year=2030), tnep.Stage("b")]}, "'b' has no year"),
        ({"objective": "total-cost"}, "annuity"),
        ({"annuity": 0.1}, "total-cost"),
        ({"budget": 10, "start_from": {(2, 6): 1}}, "start_from costs 30, and the budget is 10"),
    ],
)
def test_contradictions_are_named(options, words):
    with pytest.raises(tnep.InputError, match=words):
        tnep.plan(GARVER, **options)


def test_an_unknown_earliest_stage_is_named():
    with pytest.raises(tnep.InputError, match="'soon' is none of the stages 'a'"):
        tnep.plan(GARVER.replace(earliest_stage="soon"), stages=[tnep.Stage("a")])


def test_reinforcing_a_grid_without_candidates():
    net = two_buses(demand=250, max_new=0, cost=0)
    assert "--reinforce" in tnep.plan(net).cause
    with pytest.warns(tnep.InputWarning, match="fewest new circuits"):
        assert tnep.plan(net, reinforce=True).cost == 2
    assert tnep.plan(net.replace(cost=7), reinforce=1).shed_mw == pytest.approx(50)


def test_a_sample_of_hours_steers_but_all_hours_judge():
    net = tnep.read("valley12")
    net = net.replace(hours=net.hours[::12])
    result = tnep.plan(net, objective="total-cost", annuity=0.08 / 12, max_lp_solves=40_000)
    year = tnep.dispatch(net, result)
    assert result.objective == pytest.approx(result.cost * 0.08 / 12 + year.total_cost, rel=1e-9)
    assert (result.operating_cost, result.unserved_mwh) == pytest.approx(
        (year.operating_cost, year.unserved_mwh)
    )
    assert result.lower_bound <= result.objective < 0.92 * result.initial_dispatch.total_cost


@pytest.mark.parametrize(
    ("case", "budget", "objective"),
    [("garver6_market", None, 483_971_466), ("ieee24_market", 23e6, 6_346_268_201)],
)
def test_the_published_market_plans(shared, case, budget, objective):
    result = tnep.plan(
        tnep.read(shared / "cases" / case), method="exact", objective="total-cost", annuity=0.1, budget=budget
    )
    assert (result.status, result.objective) == ("optimal", pytest.approx(objective, abs=1))
