import numpy as np
import pytest
from planning_cases import every_plan, tiny_case, two_buses
from study_support import problem_of, states_of

import tnep
from tnep import ipm
from tnep.planning import relaxation
from tnep.planning.bounds import quick_bound, relaxation_bound
from tnep.planning.bridges import least_added


def bounds_of(net, *, penalty=None, **options):
    problem = problem_of(net, shed_penalty=penalty, **options)
    problem.offer(np.zeros(net.n_corridors, int))
    return quick_bound(problem), relaxation_bound(problem)


@pytest.mark.parametrize("iterations", [2, 80])
@pytest.mark.parametrize("seed", range(35))
def test_no_bound_exceeds_the_optimum_however_the_solver_ends(seed, iterations, monkeypatch):
    monkeypatch.setattr(relaxation, "_OPTIONS", ipm.Options(max_iterations=iterations))
    net = tiny_case(seed)
    plans = every_plan(net)
    cost = plans @ net.cost
    for scale in (0.3, 0.6, 1.0):
        shed = tnep.Evaluator(net, load_scale=scale).shed_many(plans)
        assert max(bounds_of(net, load_scale=scale)) <= cost[shed == 0].min(initial=np.inf)
        assert max(bounds_of(net, load_scale=scale, penalty=2.0)) <= (cost + 2 * shed).min() + 1e-5


@pytest.mark.parametrize("seed", range(11))
def test_no_bound_exceeds_the_optimum_under_outages(seed):
    net = tiny_case(seed, without={"islands"})
    options = {"n_1": True, "load_scale": 0.3, "emergency_rating": 1.2}
    served = [net.cost @ plan for plan in every_plan(net) if tnep.shed(net, plan, **options).shed_mw == 0]
    assert max(bounds_of(net, **options)) <= min(served, default=np.inf)


def test_the_relaxation_prices_fractions_of_a_circuit():
    net = two_buses(demand=150, cost=np.pi)
    assert bounds_of(net, penalty=1.0)[1] == pytest.approx(np.pi / 2, rel=1e-4)


def test_the_relaxation_keeps_the_voltage_law_of_standing_circuits():
    # The short side of the triangle takes 100 of the 150 MW and has room for 50.
    net = tnep.Network(
        demand_mw=[0, 0, 150],
        gen_max_mw=[150, 0, 0],
        from_bus=[0, 1, 0],
        to_bus=[1, 2, 2],
        reactance_pu=0.1,
        capacity_mw=[500, 500, 50],
        cost=np.pi,
        max_new=[0, 0, 2],
    )
    assert 1.499 * np.pi < bounds_of(net)[1] <= 1.5 * np.pi
    assert bounds_of(net.replace(cost=7))[1] == 14
    assert bounds_of(net.replace(max_new=[0, 0, 1]))[1] == np.inf


def test_bridges_need_whole_circuits():
    chain = tnep.Network(
        demand_mw=[0, 100, 110, 0],
        gen_max_mw=[np.inf, 0, 0, 10],
        from_bus=[0, 1, 2],
        to_bus=[1, 2, 3],
        reactance_pu=0.1,
        capacity_mw=[100, 60, 100],
        existing=[1, 0, 0],
        max_new=3,
    )
    assert least_added(states_of(chain), [])[0].tolist() == [1, 2, 0]
    assert least_added(states_of(chain, n_1=True), [])[0].tolist() == [2, 3, 0]
    assert least_added(states_of(chain, n_1=True, emergency_rating=2), [])[0].tolist() == [1, 2, 0]
    linked = chain.replace(link_from_bus=[0], link_to_bus=[2], link_min_mw=0, link_max_mw=50)
    assert least_added(states_of(linked), [])[0].tolist() == [0, 0, 0]


def test_a_bound_that_meets_the_cost_is_a_proof():
    result = tnep.plan(two_buses(demand=250))
    assert (result.status, result.cost, result.lower_bound, result.gap) == ("optimal", 20, 20, 0)
