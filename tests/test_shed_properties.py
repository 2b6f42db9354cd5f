"""On random networks, tnep.shed agrees with an independent model, and its answer proves itself."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pytest
from oracle import oracle_bound, oracle_shed
from random_networks import FEATURES, MAY_BE_INFEASIBLE, random_network, random_plan

import tnep

TOLERANCE_MW = 1e-3
# Rounding in angles of thousands of degrees is worth more than the tolerance on a very short line.
ANGLE_ROUNDING = 1e-13


@dataclass(frozen=True)
class Case:
    net: tnep.Network
    added: np.ndarray
    fixed_dispatch: bool
    load_scale: float

    @classmethod
    def draw(cls, seed, **network_options):
        net = random_network(seed, **network_options)
        return cls(net, random_plan(net, seed), seed % 3 == 0, (1.0, 0.6, 1.0, 1.7)[seed % 4])

    @property
    def options(self):
        return {"fixed_dispatch": self.fixed_dispatch, "load_scale": self.load_scale}

    @property
    def circuits(self):
        return self.net.existing + self.added

    @property
    def demand_mw(self):
        return self.net.demand_mw * self.load_scale + self.net.shunt_mw


def close_to(mw):
    return pytest.approx(mw, abs=TOLERANCE_MW + 1e-6 * abs(mw))


def assert_between(least, values, most):
    assert np.all(values >= least - TOLERANCE_MW)
    assert np.all(values <= most + TOLERANCE_MW)


def assert_current_law(case, result):
    net = case.net
    surplus = result.generation_mw + result.bus_shed_mw - case.demand_mw
    for start, end, flow in (
        (net.from_index, net.to_index, result.flow_mw),
        (net.link_from_index, net.link_to_index, result.link_flow_mw),
    ):
        np.subtract.at(surplus, start, flow)
        np.add.at(surplus, end, flow)
    assert_between(0, surplus, 0)


def assert_voltage_law_and_angle_limits(case, result):
    net, live = case.net, case.circuits > 0
    across = (result.angle_deg[net.from_index] - result.angle_deg[net.to_index])[live]
    degrees_per_mw = np.rad2deg(net.reactance_pu[live] / (case.circuits[live] * net.base_mva))
    # Judged as an error in flow. Without reactance there is no such flow, and the angle itself is judged.
    slack = np.where(degrees_per_mw == 0, 1e-5, TOLERANCE_MW * np.abs(degrees_per_mw))
    slack += ANGLE_ROUNDING * np.abs(result.angle_deg).max()
    assert np.all(np.abs(across - net.shift_deg[live] - degrees_per_mw * result.flow_mw[live]) <= slack)
    assert np.all(across >= net.angle_min_deg[live] - slack)
    assert np.all(across <= net.angle_max_deg[live] + slack)


def assert_limits(case, result):
    net, demand = case.net, case.demand_mw
    capacity = np.where(case.circuits > 0, net.capacity_mw, 0) * case.circuits
    ceiling = net.gen_mw if case.fixed_dispatch else net.gen_max_mw
    assert_between(-capacity, result.flow_mw, capacity)
    assert_between(net.link_min_mw, result.link_flow_mw, net.link_max_mw)
    assert_between(0, result.bus_shed_mw, demand.clip(min=0))
    # A negative demand that is curtailed counts against the generation of its bus.
    assert_between(net.gen_min_mw + demand.clip(max=0), result.generation_mw, ceiling)
    assert result.bus_shed_mw.sum() == close_to(result.shed_mw)


def assert_prices_prove_optimality(case, result):
    powers = np.r_[np.abs(case.demand_mw).sum(), result.flow_mw, result.link_flow_mw, result.generation_mw]
    reach_mw = 2 * np.abs(powers).max() + 1000
    bound = oracle_bound(case.net, case.added, result.price, reach_mw=reach_mw, **case.options)
    assert bound == close_to(result.shed_mw)


def assert_solved(case, solver="default"):
    expected = oracle_shed(case.net, case.added, **case.options)
    result = tnep.shed(case.net, case.added, solver=solver, **case.options)
    assert result.status == ("infeasible" if expected is None else "optimal"), case.net.name
    if expected is not None:
        assert result.shed_mw == close_to(expected)
        assert_current_law(case, result)
        assert_voltage_law_and_angle_limits(case, result)
        assert_limits(case, result)
        assert_prices_prove_optimality(case, result)


@pytest.mark.parametrize("seed", range(250))
def test_mixed_features(seed):
    assert_solved(Case.draw(seed))


@pytest.mark.parametrize("seed", range(1000, 1005))
@pytest.mark.parametrize("feature", FEATURES)
def test_each_feature_alone(feature, seed):
    assert_solved(Case.draw(seed, features={feature}))


@pytest.mark.parametrize("seed", range(2000, 2040))
def test_every_feature_that_keeps_the_problem_feasible(seed):
    assert_solved(Case.draw(seed, features=FEATURES, without=MAY_BE_INFEASIBLE))


@pytest.mark.parametrize("seed", range(3000, 3030))
def test_reactances_over_six_orders_of_magnitude(seed):
    assert_solved(
        Case.draw(seed, buses=80, features={"wide_reactances", "parallel_corridors", "unlimited_lines"})
    )


@pytest.mark.parametrize("seed", range(4000, 4008))
@pytest.mark.parametrize("buses", [1, 2, 200])
def test_the_smallest_and_larger_sizes(buses, seed):
    assert_solved(Case.draw(seed, buses=buses))


@pytest.mark.parametrize("seed", range(5000, 5020))
@pytest.mark.parametrize("solver", ["paper", "paper-wide"])
def test_the_settings_of_the_paper(solver, seed):
    assert_solved(Case.draw(seed), solver)


@pytest.mark.parametrize("seed", range(6000, 6015))
def test_a_batch_of_plans_agrees_with_the_oracle(seed):
    net = random_network(seed, features={"candidates", "islands", "shifts", "wide_reactances", "links"})
    plans = np.array([random_plan(net, draw) for draw in range(6)])
    for plan, value in zip(plans, tnep.Evaluator(net).shed_many(plans), strict=True):
        expected = oracle_shed(net, plan)
        assert value == (np.inf if expected is None else close_to(expected))


def test_the_mixed_cases_reach_every_kind_of_answer():
    values = [oracle_shed(case.net, case.added, **case.options) for case in map(Case.draw, range(60))]
    assert None in values
    assert any(value is not None and value < 1e-6 for value in values)
    assert sum(value is not None and value > 1 for value in values) > 20


def test_wrong_prices_prove_nothing():
    net = tnep.read("garver6")
    result = tnep.shed(net)
    bound = oracle_bound(net, np.zeros(net.n_corridors), 0.99 * result.price, reach_mw=1e4)
    assert bound < result.shed_mw - 1
