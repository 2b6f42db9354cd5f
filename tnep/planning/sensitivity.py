"""Which circuit to add next, judged from the prices and angles of a solved state."""

from __future__ import annotations

import numpy as np

from tnep._arrays import Floats, Integers
from tnep.data.network import Network
from tnep.operation._state import Conditions
from tnep.operation.solutions import INFEASIBLE, OPTIMAL, Solution
from tnep.operation.state_table import INTACT, State
from tnep.planning import _relief
from tnep.planning.problem import Problem

_TRACE_CIRCUITS = 0.001
_TRACE_RATING = 10.0


def paper_index(problem: Problem, added: Integers, state: State, solution: Solution) -> Floats:
    """The sensitivity index of each option: -(angle difference) * (price difference) / (cost * reactance).

    It is read from an LP in which each empty corridor holds a trace of a circuit, so that isolated
    buses have angles. Where that LP points nowhere, ``relief_index`` of the true ``solution`` stands in.
    """
    states, network, rules = problem.states, problem.network, problem.rules
    options = rules.room(added) & (rules.stage <= states.stage_of(state))
    empty = (solution.circuits[: network.n_corridors] == 0) & options.reshape(rules.shape).any(axis=0)
    traced, is_secured = solution, problem.settings.preventive and state.outage == INTACT
    if empty.any() and not is_secured:
        states.lp_solves += 1
        circuits = solution.circuits.copy()
        circuits[np.flatnonzero(empty)] = _TRACE_CIRCUITS
        limits = states.model.flow_limits(
            states.capacity_mw(state)[None] * np.where(empty, _TRACE_RATING, 1.0)
        )
        traced = states.shedding.cold.solve(circuits, Conditions(*limits, *solution.conditions.arrays[2:6]))
    if traced.status == OPTIMAL and not is_secured:
        rise = _price_rise(network, traced)
        flow = np.where(
            network.is_dc,
            np.sign(rise) * np.minimum(network.capacity_mw, traced.value),
            _natural_flow_mw(network, traced),
        )
        if ((relief := np.where(options, (flow * rise)[rules.corridor], 0)) > 0).any():
            return rules.per_price(relief)
    return relief_index(problem, added, state, solution)


def relief_index(problem: Problem, added: Integers, state: State, solution: Solution) -> Floats:
    """For each option that has room: what one more circuit would save, to first order, over its price."""
    rules = problem.rules
    relief = np.zeros(rules.shape)
    add_relief(relief[problem.states.stage_of(state)], solution, 1.0)
    return rules.per_price(rules.for_stages(relief) * rules.room(added))


def add_relief(relief: Floats, solution: Solution, weight: float) -> None:
    """By corridor. An infeasible state points along its certificate's prices, and at its conflict."""
    model = solution.model
    if solution.status == OPTIMAL:
        most, weights = np.array([solution.value / model.unit_cost]), np.array([weight * model.unit_cost])
        _relief.add_relief(
            model.grid, solution.circuits, solution.conditions, solution.point[None], most, weights, relief
        )
    elif solution.status == INFEASIBLE:
        price, conflict = model.grid.split(solution.point)[3], solution.conflict
        rise = np.abs(price[model.network.from_index] - price[model.network.to_index])
        relief += np.where(rise > 1e-6 * rise.max(initial=0), rise, 0) / (rise.max(initial=0) or 1.0)
        relief[conflict[conflict < len(relief)]] += 1.0


def _natural_flow_mw(network: Network, solution: Solution) -> Floats:
    """What one circuit would carry if the angles stayed as they are."""
    angle, reactance = solution.angle_rad, network.reactance_pu
    across = angle[network.from_index] - angle[network.to_index] - np.radians(network.shift_deg)
    flow = network.base_mva * across / np.where(reactance == 0, 1e-6, reactance)
    # A standing circuit without reactance has no angle across it, and a new one shares its flow.
    standing = solution.flow_mw[: network.n_corridors]
    return np.where((reactance == 0) & (standing != 0), standing, flow)


def _price_rise(network: Network, solution: Solution) -> Floats:
    price = solution.price
    rise = price[network.to_index] - price[network.from_index]
    return np.where(np.abs(rise) > _relief.PRICE_NOISE, rise, 0.0)
