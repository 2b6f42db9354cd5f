"""Which circuit to add next, judged from the prices and angles of a solved state."""

from __future__ import annotations

import numpy as np

from tnep._arrays import Floats, Integers
from tnep.data.network import Network
from tnep.operation.solutions import INFEASIBLE, OPTIMAL, Solution
from tnep.operation.state_table import State
from tnep.planning import _relief
from tnep.study.states import States

_TRACE_CIRCUITS = 0.001
_TRACE_RATING = 10.0


def paper_index(states: States, added: Integers, state: State, solution: Solution) -> Floats:
    """The sensitivity index: -(angle difference) * (price difference) / (cost * reactance).

    It is read from an LP in which each empty corridor holds a trace of a circuit, so that isolated
    buses have angles. Where that LP points nowhere, ``relief_mw`` of the true ``solution`` stands in.
    """
    network = states.network
    has_room = added < network.max_new
    empty = (solution.circuits[: network.n_corridors] == 0) & has_room
    traced = solution
    if empty.any():
        states.lp_solves += 1
        circuits = solution.circuits.copy()
        circuits[np.flatnonzero(empty)] = _TRACE_CIRCUITS
        rating = states.rating(state) * np.where(empty, _TRACE_RATING, 1.0)
        traced = states.cold.solve(circuits, states.model.rated(solution.conditions, rating))
    if traced.status == OPTIMAL:
        relief = np.where(has_room, _natural_flow_mw(network, traced) * _price_rise(network, traced), 0)
        if (relief > 0).any():
            return per_cost(network, relief)
    return per_cost(network, relief_mw(network, added, solution))


def relief_mw(network: Network, added: Integers, solution: Solution) -> Floats:
    """A first-order estimate of the shedding that one more circuit would save; 0 where none may be built."""
    relief = np.zeros(network.n_corridors)
    add_relief(relief, solution, 1.0)
    return np.where(added < network.max_new, relief, 0.0)


def add_relief(relief: Floats, solution: Solution, weight: float) -> None:
    """An infeasible state points at the corridors of its conflict."""
    if solution.status == OPTIMAL:
        model, unit = solution.model, solution.model.unit_cost
        most = solution.value / unit
        _relief.add_relief(
            model.grid, solution.circuits, solution.conditions, solution.point, most, weight * unit, relief
        )
    elif solution.status == INFEASIBLE and solution.conflict is not None:
        relief[solution.conflict[solution.conflict < len(relief)]] += 1.0


def per_cost(network: Network, relief: Floats) -> Floats:
    """Relief for each unit of cost. Free circuits come first."""
    return relief / np.maximum(network.cost, 1e-9 * (network.cost.max(initial=0.0) or 1.0))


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
