"""The hybrid relaxation, as one LP over a few states.

Standing circuits obey both of Kirchhoff's laws. New ones come in fractions and obey only the
current law. Every true plan and its flows satisfy this, so its least cost is a lower bound.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from tnep import ipm
from tnep._arrays import Flags, Floats, Integers
from tnep.operation.cycles import cycle_matrix
from tnep.operation.graph import Graph
from tnep.planning.problem import Problem
from tnep.study.states import INTACT, State, States

# The states of one LP share the new circuits, so its factor grows with the cube of their number.
_MOST_STATES = 12
_MOST_CORRIDORS = 2000
# Without a penalty shedding stays in the LP to keep it feasible, at this many times the dearest MW carried.
_SHED_PRICE = 1e3
_OPTIONS = ipm.Options(tolerance=1e-7, max_iterations=80)
# The relaxation takes no longer than about this many shedding LPs.
_SHEDDING_LPS = 25


class Relaxation(NamedTuple):
    """Minimise cost'x with matrix x = right_side and lower <= x <= upper. Limits may be infinite.

    The first columns are the new circuits of each corridor. Power is in each state's ``unit_mw``.
    """

    matrix: Any
    right_side: Floats
    cost: Floats
    lower: Floats
    upper: Floats
    sheds: Flags
    reach: float
    """A size that no flow or injection is likely to need."""

    def within_reach(self) -> tuple[Floats, Floats]:
        """Finite limits, for the solver."""
        lower = np.maximum(self.lower, np.minimum(self.upper, 0) - self.reach)
        return lower, np.minimum(self.upper, np.maximum(self.lower, 0) + self.reach)


def has_time_to_relax(problem: Problem) -> bool:
    return problem.seconds_left > _SHEDDING_LPS * problem.lp_seconds


def relax(problem: Problem, added: Integers) -> tuple[Relaxation, float]:
    """The LP of what to build on top of ``added``, and the cost that its objective counts as 1."""
    states, network, count = problem.states, problem.network, problem.network.n_corridors
    chosen = _chosen_states(problem)
    unit = states.models[chosen[0].scenario].builder.unit_mw
    priced = (network.max_new > 0) & (network.cost > 0)
    per_mw = (network.cost / np.clip(network.capacity_mw, unit / 100, unit * 100))[priced]
    per_mw = per_mw if priced.any() else np.ones(1)
    prices = np.full(len(states.names), _SHED_PRICE * per_mw.max())
    if problem.penalty is not None:
        prices = np.minimum(prices, problem.penalty * states.weights)
    parts = [_of_state(states, added, state, prices[state.scenario]) for state in chosen]
    scale = float(np.median(per_mw)) * unit
    # Each state's last rows say how much of each corridor's new circuits it uses.
    used = [-sparse.eye(len(part.right_side), count, count - len(part.right_side)) for part in parts]
    matrix = sparse.hstack([sparse.vstack(used), sparse.block_diag([part.matrix for part in parts])])
    lp = Relaxation(
        matrix=matrix.tocsc(),
        right_side=np.concatenate([part.right_side for part in parts]),
        cost=np.concatenate([network.cost, *(part.cost for part in parts)]) / scale,
        lower=np.concatenate([np.zeros(count), *(part.lower for part in parts)]),
        upper=np.concatenate([network.max_new - added, *(part.upper for part in parts)]),
        sheds=np.concatenate([np.zeros(count, bool), *(part.sheds for part in parts)]),
        reach=max(1e3, *(part.reach for part in parts)),
    )
    return lp, scale


def solve_relaxation(problem: Problem, lp: Relaxation) -> tuple[Floats, Floats]:
    """The new circuits and the multipliers of the rows, as far as the solver got."""
    problem.other_lp_solves += 1
    lower, upper = lp.within_reach()
    free = upper > lower
    right_side = lp.right_side - lp.matrix[:, ~free] @ lower[~free]
    matrix = lp.matrix[:, free].tocsr()
    matrix.eliminate_zeros()
    rows = np.diff(matrix.indptr) > 0
    point, multipliers = lower.copy(), np.zeros(len(rows))
    if rows.any():
        boxed = ipm.BoxedLP.single(matrix[rows], right_side[rows], lp.cost[free], lower[free], upper[free])
        answer = ipm.solve(boxed, _OPTIONS)
        point[free], multipliers[rows] = answer.x, answer.y
    return np.nan_to_num(point[: problem.network.n_corridors]), np.nan_to_num(multipliers, posinf=0, neginf=0)


def _chosen_states(problem: Problem) -> list[State]:
    """Those that shed most with nothing built; under a penalty, one of each scenario at most."""
    network = problem.network
    hardest = problem.initial.violated if problem.initial else []
    # The loss of a new circuit is relaxed away, which leaves nothing of such a state.
    useful = [state for state in hardest if state.outage == INTACT or network.existing[state.outage]]
    chosen = list(dict.fromkeys([*useful, *problem.states.intact]))
    if problem.penalty is not None:
        first: dict[int, State] = {}
        chosen = [state for state in chosen if first.setdefault(state.scenario, state) is state]
    return chosen[: min(max(_MOST_CORRIDORS // network.n_corridors, 1), _MOST_STATES)]


def _of_state(states: States, added: Integers, state: State, shed_price: float) -> Relaxation:
    """Columns: shedding, injection, standing flow, new flow forward and backward, spare new circuits."""
    network, builder = states.network, states.models[state.scenario].builder
    n_buses, count, rating = network.n_buses, network.n_corridors, states.rating(state)
    graph = builder.build(states.circuits(added, state)[None], rating)
    standing, room = graph.kinds > 0, network.max_new - added
    least, most = builder.build(np.ones((1, count)), rating).edges[2:, :count]
    carried = np.where(np.tile(room, 2) > 0, np.maximum(np.r_[most, -least], 0), 0)

    edges = np.arange(len(standing))
    leaves = sparse.csc_matrix(
        (np.tile([1.0, -1.0], len(edges)), (graph.ends, np.repeat(edges, 2))), shape=(n_buses, len(edges))
    )
    new_leaves = sparse.hstack([leaves[:, :count], -leaves[:, :count]])
    loops, loop_side = _voltage_law(graph)
    each_bus, each_corridor = sparse.identity(n_buses), sparse.identity(count)
    usage = sparse.hstack([each_corridor] * 2) @ sparse.diags(1 / np.where(carried > 0, carried, np.inf))
    matrix = sparse.bmat(
        [
            [each_bus, each_bus, -leaves, -new_leaves, None],
            [None, None, loops, None, None],
            [None, None, None, usage, each_corridor],
        ]
    )
    load = np.maximum(builder.demand_mw, 0) / builder.unit_mw
    low, knee, _ = graph.buses
    lower, upper = np.where(standing, graph.edges[2:], 0)
    sheds = np.arange(matrix.shape[1]) < n_buses
    return Relaxation(
        matrix=matrix,
        right_side=np.r_[np.zeros(n_buses), loop_side, np.zeros(count)],
        cost=sheds * shed_price * builder.unit_mw,
        lower=np.r_[np.zeros(n_buses), low, lower, np.zeros(3 * count)],
        upper=np.r_[load, knee, upper, carried * np.tile(room, 2), room],
        sheds=sheds,
        reach=builder.reach,
    )


def _voltage_law(graph: Graph) -> tuple[Any, Floats]:
    """One row of unit length for each cycle of standing circuits."""
    around = cycle_matrix(graph)
    reactance, shift = graph.edges[:2]
    length = np.sqrt(abs(around) @ reactance**2)
    scale = 1 / np.where(length > 0, length, np.inf)
    return around.multiply(reactance).multiply(scale[:, None]), -scale * (around @ shift)
