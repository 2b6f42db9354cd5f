"""Neither rounding nor a wrong bound may pass for a proof."""

import numpy as np
import pytest

import tnep
from tnep.planning.search import run

GARVER = tnep.read("garver6")
SERVED = np.array([0, 0, 0, 0, 1, 1, 0, 0, 2, 0, 1, 0, 2, 1, 0])


def side_by_side(copies, **columns):
    offset = np.repeat(np.arange(copies) * GARVER.n_buses, GARVER.n_corridors)
    names = ("demand_mw", "gen_max_mw", "reactance_pu", "capacity_mw", "cost")
    return tnep.Network(
        from_bus=np.tile(GARVER.from_index, copies) + offset,
        to_bus=np.tile(GARVER.to_index, copies) + offset,
        existing=np.tile(GARVER.existing + SERVED, copies),
        **{name: np.tile(getattr(GARVER, name), copies) for name in names} | columns,
    )


@pytest.mark.parametrize("method", ["search", "constructive", "exact"])
@pytest.mark.parametrize("max_new", [0, 1])
def test_four_islands_that_serve_their_load_need_nothing(method, max_new):
    result = tnep.plan(side_by_side(4, max_new=max_new), method=method)
    assert (result.status, result.cost, result.shed_mw) == ("optimal", 0, 0)


@pytest.mark.parametrize("solver", ["default", "paper"])
@pytest.mark.parametrize("copies", [2, 4, 30, 300, 5000])
def test_the_rounding_of_many_islands_is_not_shedding_and_hides_none(copies, solver):
    rng = np.random.default_rng(copies)
    demand = np.tile(GARVER.demand_mw, copies) * np.repeat(rng.uniform(0.9, 1, copies), GARVER.n_buses)
    net = side_by_side(copies, demand_mw=demand)
    result = tnep.shed(net, solver=solver)
    assert (result.status, result.shed_mw) == ("optimal", 0)
    ceiling = net.gen_max_mw.copy()
    ceiling[:6] = demand[:6] * (1 - 1e-4 / demand[:6].sum())
    assert tnep.shed(net.replace(gen_max_mw=ceiling), solver=solver).shed_mw == pytest.approx(1e-4, abs=7e-6)


@pytest.mark.parametrize("method", ["search", "exact"])
@pytest.mark.parametrize(("bound", "penalty"), [(np.inf, None), (1e4, None), (np.inf, 5.0)])
def test_a_bound_above_a_checked_plan_is_loud_and_proves_nothing(bound, penalty, method, monkeypatch):
    monkeypatch.setattr(run, "relaxation_bound", lambda problem: bound)
    with pytest.warns(RuntimeWarning, match="exceeds a checked plan"):
        result = tnep.plan(GARVER, method=method, shed_penalty=penalty)
    assert (result.status, result.cost, result.lower_bound, result.gap) == ("feasible", 110, None, None)
    assert "nothing is proven" in result.cause
