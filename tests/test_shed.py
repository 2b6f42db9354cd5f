"""tnep.shed and tnep.Evaluator as a caller meets them, and the audit behind "optimal"."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest
from oracle import oracle_shed
from random_networks import random_plan

import tnep
from tnep import ipm
from tnep._cholesky import Cholesky

GARVER = tnep.read("garver6")
BEST = {(2, 6): 4, (3, 5): 1, (4, 6): 2}


def triangle(**columns):
    """Two thirds of what bus 0 sends to bus 2 take the direct line, which holds 60 MW."""
    given = {
        "demand_mw": [0, 10, 150],
        "gen_max_mw": [300, 0, 0],
        "from_bus": [0, 1, 0],
        "to_bus": [1, 2, 2],
        "reactance_pu": 0.1,
        "capacity_mw": [200, 200, 60],
    }
    return tnep.Network(**given | columns)


def test_a_congested_triangle_worked_by_hand():
    result = tnep.shed(triangle())
    # 60 = 10 / 3 + 2 / 3 * served at bus 2.
    assert result.bus_shed_mw == pytest.approx([0, 0, 65], abs=1e-5)
    assert result.generation_mw == pytest.approx([95, 0, 0], abs=1e-5)
    assert result.curtailment_mw == pytest.approx([205, 0, 0], abs=1e-5)
    assert result.flow_mw == pytest.approx([35, 25, 60], abs=1e-5)
    assert result.loading == pytest.approx([0.175, 0.125, 1], abs=1e-6)
    assert result.angle_deg == pytest.approx(np.degrees([0, -0.035, -0.06]), abs=1e-6)
    assert result.price == pytest.approx([0, 0.5, 1], abs=1e-6)


def test_garver_before_and_after_its_best_plan():
    before, after = (tnep.shed(GARVER, plan, fixed_dispatch=True) for plan in (None, BEST))
    assert before.shed_mw == pytest.approx(545)
    assert before.island.tolist() == [0, 0, 0, 0, 0, 1]
    assert (after.status, after.shed_mw) == ("optimal", 0)
    assert after.island.tolist() == [0] * 6


@pytest.mark.parametrize("factor", [1e-6, 1e-3, 1e4])
def test_the_size_of_the_megawatt_does_not_matter(factor):
    net = triangle()
    columns = {name: getattr(net, name) * factor for name in ("demand_mw", "gen_max_mw", "capacity_mw")}
    assert tnep.shed(net.replace(**columns)).shed_mw == pytest.approx(65 * factor, rel=1e-7)


def test_a_loop_flow_far_above_the_load_is_allowed_on_unlimited_lines():
    result = tnep.shed(triangle(capacity_mw=np.inf, reactance_pu=1e-4, shift_deg=[30, 0, 0]))
    assert (result.status, result.shed_mw) == ("optimal", 0)
    assert result.flow_mw[1] == pytest.approx(-100 * np.radians(30) / 3e-4 + 140 / 3)


def test_an_infeasible_network_names_its_corridors_and_gives_no_numbers():
    result = tnep.shed(triangle(shift_deg=[40, 0, 0]))
    assert (result.status, result.shed_mw) == ("infeasible", np.inf)
    assert "0-2" in result.cause
    assert np.isnan(np.r_[result.flow_mw, result.bus_shed_mw, result.price, result.loading]).all()


@pytest.mark.parametrize("solver", ["default", "paper", "paper-wide"])
def test_the_history_has_one_entry_an_iteration_and_one_analysis(solver, monkeypatch):
    analysed, analyse = [], Cholesky.__init__
    monkeypatch.setattr(Cholesky, "__init__", lambda *given: analysed.append(analyse(*given)))
    result = tnep.shed(triangle(), solver=solver)
    assert len(analysed) == 1
    assert len(result.history.mu) == result.iterations + 1
    assert result.history.gap[-1] < 1e-5 < result.history.gap[0]
    assert np.all((result.history.primal_step[1:] > 0) & (result.history.primal_step[1:] <= 1))


@pytest.mark.parametrize(
    "spoil",
    [
        lambda answer: {"x": answer.x + 1e-4},
        lambda answer: {"y": answer.y * 0.999},
        lambda answer: {"x": answer.x * np.nan},
        lambda answer: {"y": answer.y * np.nan},
    ],
    ids=["residual", "bound", "NaN point", "NaN prices"],
)
def test_a_wrong_answer_from_the_method_is_failed_not_optimal_or_infeasible(spoil, monkeypatch):
    solve = ipm.solve

    def spoiled(*given, **keywords):
        answer = solve(*given, **keywords)
        return dataclasses.replace(answer, **spoil(answer))

    monkeypatch.setattr(ipm, "solve", spoiled)
    result = tnep.shed(triangle())
    assert result.status == "failed"
    assert np.isnan(result.shed_mw)


def test_a_stall_is_failed(monkeypatch):
    monkeypatch.setattr(Cholesky, "update", lambda self: False)
    assert tnep.shed(triangle()).status == "failed"


def test_inputs_and_results_cannot_be_changed():
    added = np.ones(15, np.int64)
    result = tnep.shed(GARVER, added)
    added[0] = 3
    assert result.added[0] == 1
    for array in (result.flow_mw, result.history.mu, GARVER.cost, copy.deepcopy(GARVER).cost):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.shed_mw = 0


def test_every_fault_of_a_plan_is_listed():
    with pytest.raises(tnep.InputError) as caught:
        tnep.shed(GARVER, {(2, 9): 1, (1, 2): 1.5, 15: 1, (2, 6): 1, (6, 2): 1})
    assert len(caught.value.faults) == 4


def test_a_pair_with_two_corridors_shows_how_to_pick_one():
    net = triangle(from_bus=[0, 0, 0], to_bus=[1, 2, 2])
    with pytest.raises(tnep.InputError, match=r"--add '#1=1'.*\{1: 1\}"):
        tnep.shed(net, {(0, 2): 1})
    assert tnep.shed(net, {2: 1}).added.tolist() == [0, 0, 1]


@pytest.mark.parametrize("keywords", [{"load_scale": -1}, {"load_scale": np.nan}, {"solver": "simplex"}])
def test_bad_options_are_input_errors(keywords):
    with pytest.raises(tnep.InputError):
        tnep.shed(GARVER, **keywords)


class TestEvaluator:
    net = tnep.generate(120, seed=3)
    plans = np.array([random_plan(tnep.generate(120, seed=3), seed) // 2 for seed in range(130)])

    def test_batches_single_solves_and_the_oracle_agree_in_any_order(self):
        evaluator = tnep.Evaluator(self.net)
        values = evaluator.shed_many(self.plans)
        assert values.max() > 1
        assert evaluator.shed_many(self.plans[::-1])[::-1] == pytest.approx(values, abs=1e-4)
        for row in range(0, len(values), 13):
            assert evaluator.solve(self.plans[row]).shed_mw == pytest.approx(values[row], abs=1e-4)
            assert oracle_shed(self.net, self.plans[row]) == pytest.approx(values[row], abs=1e-3)

    def test_a_cutoff_leaves_smaller_values_exact_and_bounds_the_rest(self):
        evaluator = tnep.Evaluator(self.net)
        exact = evaluator.shed_many(self.plans)
        cutoff = float(np.median(exact)) + 1e-3
        values, above = evaluator.shed_many(self.plans, cutoff_mw=cutoff), exact > cutoff
        assert values[~above] == pytest.approx(exact[~above], abs=1e-4)
        assert np.all((values[above] > cutoff) & (values[above] <= exact[above] + 1e-4))

    def test_a_cutoff_saves_iterations(self):
        evaluator = tnep.Evaluator(triangle())
        stopped = evaluator.solve(cutoff_mw=1)
        assert stopped.status == "cutoff"
        assert stopped.iterations < tnep.shed(triangle()).iterations

    def test_it_survives_pickling(self):
        evaluator = pickle.loads(pickle.dumps(tnep.Evaluator(GARVER, fixed_dispatch=True)))
        assert evaluator.solve({(2, 6): 1}).shed_mw == pytest.approx(445)

    def test_no_plans_give_no_values(self):
        assert tnep.Evaluator(GARVER).shed_many(np.zeros((0, 15), int)).shape == (0,)

    @pytest.mark.parametrize("plans", [[[1] * 14], [1] * 15, [[-1] * 15], [[0.5] * 15], [["a"] * 15]])
    def test_bad_plans_are_input_errors(self, plans):
        with pytest.raises(tnep.InputError):
            tnep.Evaluator(GARVER).shed_many(plans)


def test_keywords_take_the_files_that_flags_take(tmp_path):
    files = {
        "candidates": "from_bus,to_bus,reactance_pu,capacity_mw,cost,max_new\n0,2,0.01,500,7,2\n",
        "scenarios": "scenario,load_scale\nhigh,1.5\n",
        "outages": "from_bus,to_bus\n0,2\n",
    }
    paths = {name: tmp_path / f"{name}.csv" for name in files}
    for name, text in files.items():
        paths[name].write_text(text)
    planned = tnep.plan(triangle(), **paths)
    assert (planned.added.tolist(), planned.cost) == ([0, 0, 0, 2], 14)

    tnep.write_result(planned, tmp_path / "out")
    stored = str(tmp_path / "out" / "plan.json")
    states = tnep.shed(triangle(), stored, **paths).states
    assert sorted(zip(states.scenario, states.outage, states.shed_mw, strict=True)) == [
        ("high", outage, 0) for outage in (-1, 2, 3)
    ]
    assert tnep.plan(triangle(), start_from=stored, max_lp_solves=1, **paths).cost == 14
