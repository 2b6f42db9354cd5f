"""Outages' values against the oracle's, which solves every state in full."""

import numpy as np
import pytest
from oracle import oracle_shed
from random_networks import FEATURES, random_network, random_plan
from study_support import states_of

import tnep
from tnep.operation.state_table import INTACT
from tnep.study.examination import state_table


def assert_matches_oracle(net, added, *, emergency_rating=1.0, **options):
    result = tnep.shed(net, added, n_1=True, emergency_rating=emergency_rating, **options)
    table, built = result.states, net.existing + added
    assert sorted(table.outage) == [INTACT, *np.flatnonzero(built)]
    for outage, shed, status in zip(table.outage, table.shed_mw, table.status, strict=True):
        circuits = built - (np.arange(net.n_corridors) == outage)
        rating = 1.0 if outage == INTACT else emergency_rating
        expected = oracle_shed(net, circuits=circuits, rating=rating, **options)
        assert status == ("infeasible" if expected is None else "optimal"), (net.name, outage)
        assert shed == pytest.approx(np.inf if expected is None else expected, rel=1e-6, abs=1e-3), outage
    assert result.shed_mw == pytest.approx(table.shed_mw.max(), rel=1e-6, abs=1e-3)
    return table


@pytest.mark.parametrize("seed", range(30))
def test_mixed_networks(seed):
    net = random_network(seed, buses=4 + seed % 11)
    options = {"fixed_dispatch": bool(seed % 2), "load_scale": (0.3, 0.6, 1.0)[seed % 3]}
    assert_matches_oracle(net, random_plan(net, seed), emergency_rating=1 + 0.2 * (seed % 4 == 0), **options)


@pytest.mark.parametrize("feature", FEATURES)
def test_screening_settles_most_safe_outages_and_no_other(feature):
    screened = []
    for seed in range(3):
        net = random_network(seed, buses=12, features={feature})
        added, scale = random_plan(net, seed), 0.15 * (seed + 1)
        table = assert_matches_oracle(net, added, load_scale=scale)
        unlimited = net.replace(capacity_mw=np.inf, angle_min_deg=-np.inf, angle_max_deg=np.inf)
        circuits = net.existing + added - (np.arange(net.n_corridors) == table.outage[:, None])
        lacking = [oracle_shed(unlimited, circuits=each, load_scale=scale) for each in circuits]
        safe = table.shed_mw <= np.array(lacking, float) + 1e-3
        assert not table.screened[~safe].any()
        if safe[table.outage == INTACT].all():
            screened += table.screened[safe & (table.outage != INTACT)].tolist()
    assert screened
    assert np.mean(screened) > 0.8


def test_a_trickle_over_a_limit_of_zero_proves_nothing():
    """Here a flow within the usual tolerance, on a line without capacity, would save 0.8 MW."""
    net = random_network(610, without={"zero_reactance_loops"})
    assert_matches_oracle(net, random_plan(net, 610), emergency_rating=1.2, load_scale=0.6)


def test_a_grid_of_many_tasks_matches_its_own_lps():
    net = tnep.generate(400)
    with states_of(net, n_1=True, load_scale=0.5) as states:
        added = np.zeros(net.n_corridors)
        table = state_table(states, added)
        assert states.lp_solves == np.count_nonzero(~table.screened) < 0.05 * len(table)
        rows = range(0, len(table), 9)
        solved = [states.solve(added, table.state(row)) for row in rows]
    assert table.shed_mw[rows] == pytest.approx([each.value for each in solved], rel=1e-6, abs=1e-3)


def test_a_bridge_leaves_each_island_its_own_generation():
    net = tnep.Network(
        demand_mw=[0, 50, 80], gen_mw=[200, 0, 30], from_bus=[0, 1], to_bus=[1, 2], reactance_pu=0.1
    )
    table = tnep.shed(net, n_1=True).states
    assert table.outage.tolist() == [0, 1, INTACT]
    assert table.shed_mw == pytest.approx([100, 50, 0])
    assert table.screened.tolist() == [True, True, False]


def test_an_outage_may_relieve_the_grid():
    net = tnep.Network(
        demand_mw=[0, 90],
        gen_mw=[90, 0],
        from_bus=[0, 0],
        to_bus=[1, 1],
        reactance_pu=0.1,
        capacity_mw=[10, 100],
    )
    table = tnep.shed(net, n_1=True).states
    assert dict(zip(table.outage, table.shed_mw, strict=True)) == pytest.approx({1: 80, INTACT: 70, 0: 0})


def test_reactances_that_cancel_after_an_outage():
    net = tnep.Network(
        demand_mw=[0, 90], gen_mw=[90, 0], from_bus=[0] * 3, to_bus=[1] * 3, reactance_pu=[0.1, -0.1, 0.2]
    )
    table = assert_matches_oracle(net, np.zeros(3, int))
    assert (table.outage[0], table.shed_mw[0]) == (2, pytest.approx(90))


def test_fractional_circuits_lose_one_or_all_they_have():
    net = random_network(5, buses=10, features={"candidates"})
    added = np.linspace(0.1, 0.9, net.n_corridors)
    with states_of(net, n_1=True) as states:
        table = state_table(states, added)
    for outage, shed in zip(table.outage, table.shed_mw, strict=True):
        expected = oracle_shed(net, circuits=states.without(states.circuits(added), outage))
        assert shed == pytest.approx(expected, rel=1e-6, abs=1e-3)
