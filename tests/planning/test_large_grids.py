"""What the search does only on large grids: regions for workers, the MILP in a neighbourhood, a bound."""

import numpy as np
import pytest

import tnep
from tnep.data.settings import Settings
from tnep.planning.exact import raise_hybrid_bound
from tnep.planning.problem import Problem
from tnep.planning.search import annealing
from tnep.planning.search.polish import Polisher
from tnep.study.states import States

GARVER = tnep.read("garver6")


def many_triangles(count):
    """A chain of triangles. Each needs one circuit: a dear direct one, or a cheaper one on its bypass."""
    first = 3 * np.arange(count)
    return tnep.Network(
        bus=np.arange(3 * count),
        demand_mw=np.tile([0, 0, 100], count),
        gen_max_mw=np.tile([100, 0, 0], count),
        from_bus=np.r_[first, first, first + 1, first[1:] - 1],
        to_bus=np.r_[first + 2, first + 1, first + 2, first[1:]],
        reactance_pu=0.1,
        capacity_mw=np.repeat([62, 100, 100, 1e-3], [count, count, count, count - 1]),
        cost=np.repeat([10, 9, 12, 0], [count, count, count, count - 1]),
        max_new=np.repeat([1, 1, 1, 0], [count, count, count, count - 1]),
    )


def test_the_milp_finds_cheaper_circuits_in_a_neighbourhood(monkeypatch):
    monkeypatch.setattr("tnep.planning.search.polish._SHARE_IN_ALL", 1e-9)  # time for just one
    net = many_triangles(130)
    problem = Problem(States(net, Settings(time_limit=1000)))
    problem.offer(np.arange(net.n_corridors) < 130)
    assert problem.best.cost == 1300
    triangle = np.arange(net.n_corridors) % 130
    polisher = Polisher(problem, lambda option: np.argsort(abs(triangle - option % 130), kind="stable"))
    polisher.polish(problem.rules.nothing())
    assert (problem.best.cost, problem.best.shed_mw) == (1300 - 27, 0)


def test_regions_give_one_plan_for_any_number_of_workers(monkeypatch):
    rounds, anneal = [], annealing.anneal_regions
    monkeypatch.setattr(annealing, "anneal_regions", lambda *given: rounds.append(1) or anneal(*given))
    net = many_triangles(130)
    one, two = (tnep.plan(net, max_lp_solves=2500, workers=workers) for workers in (1, 2))
    assert rounds
    assert (one.shed_mw, one.lp_solves) == (0, two.lp_solves)
    assert np.array_equal(one.added, two.added)


# Garver's optima under the hybrid model with whole circuits are those of the DC model.
@pytest.mark.parametrize(("fixed_dispatch", "optimum"), [(True, 200), (False, 110)])
def test_whole_circuits_raise_the_hybrid_bound(fixed_dispatch, optimum):
    problem = Problem(States(GARVER, Settings(fixed_dispatch=fixed_dispatch)))
    problem.offer(problem.rules.fullest())
    raise_hybrid_bound(problem)
    assert problem.lower_bound == pytest.approx(optimum)
