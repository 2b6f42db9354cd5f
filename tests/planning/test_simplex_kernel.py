import numpy as np
import pytest
from oracle import oracle_shed
from random_networks import random_network, random_plan

import tnep
from tnep.planning._simplex import Simplex
from tnep.planning.problem import Problem
from tnep.planning.search.estimate import Estimator
from tnep.planning.simplex_data import lay_out, lines_of, variables_of
from tnep.study.states import INTACT, State, States


def kernel_of(net, outage=INTACT):
    states = States(net)
    builder, layout = states.models[0].builder, lay_out(net, lambda: None)
    variables = variables_of(layout, builder, None, 1e-6)
    return Simplex(layout, lines_of(layout, builder, 1.0), variables, outage), builder.unit_mw


@pytest.mark.parametrize("seed", range(40))
def test_it_follows_a_walk_through_plans(seed):
    awkward = {"zero_reactance", "zero_reactance_loops", "wide_reactances"}
    net = random_network(seed, without=awkward).replace(max_new=2)
    rng = np.random.default_rng(seed)
    outage = int(rng.integers(INTACT, net.n_corridors))
    kernel, unit = kernel_of(net, outage)
    added = random_plan(net, seed)
    for _ in range(8 if net.n_corridors else 0):
        added[rng.integers(net.n_corridors, size=2)] = rng.integers(0, 3, 2)
        circuits = np.maximum(net.existing + added - (np.arange(net.n_corridors) == outage), 0)
        shed = oracle_shed(net, circuits=circuits)
        assert kernel.solve(added, np.inf) * unit == pytest.approx(np.inf if shed is None else shed, abs=0.02)


def test_a_cut_off_gives_a_bound_and_goes_back():
    net = tnep.read("garver6")
    kernel, unit = kernel_of(net)
    good = tnep.shed(net, {(3, 5): 1, (4, 6): 3}).added.copy()
    assert kernel.solve(good, np.inf) * unit < 1e-3
    assert 0 < kernel.solve(0 * good, 0.0) * unit <= oracle_shed(net) + 0.02
    pivots = kernel.pivots
    assert kernel.solve(good, np.inf) * unit < 1e-3
    assert kernel.pivots == pivots


def test_a_state_that_the_kernel_gets_wrong_goes_to_the_interior_point_method():
    # Circuits without reactance share a flow freely, where the kernel would split it evenly.
    net = tnep.Network(
        demand_mw=[0, 150],
        gen_max_mw=[150, 0],
        from_bus=[0, 0],
        to_bus=[1, 1],
        reactance_pu=0,
        capacity_mw=[10, 100],
        max_new=1,
    )
    nothing = np.zeros(2, np.int64)
    estimator = Estimator(Problem(States(net)))
    estimator.watch(State(0), nothing)
    assert estimator.shed_mw(nothing) == pytest.approx(40)
