"""The hybrid relaxation, as one LP over a few states.

Standing circuits obey both of Kirchhoff's laws. New ones come in fractions and obey only the
current law. Every true plan and its flows satisfy this, so its least cost is a lower bound.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from tnep import ipm
from tnep._arrays import Flags, Floats, Integers
from tnep.data.plan import replaced_corridors
from tnep.operation.model import StateData
from tnep.operation.state_table import INTACT, State
from tnep.planning import equations
from tnep.planning.problem import Problem
from tnep.planning.program import Program
from tnep.planning.verdict import shed_weights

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

    ``new`` has the column of each option. Power is in the model's units.
    """

    matrix: Any
    right_side: Floats
    cost: Floats
    lower: Floats
    upper: Floats
    new: Integers
    sheds: Flags
    size_limit: float
    """A size that no flow or injection is likely to need."""

    def finite_limits(self) -> tuple[Floats, Floats]:
        """Finite limits, for the solver."""
        lower = np.maximum(self.lower, np.minimum(self.upper, 0) - self.size_limit)
        return lower, np.minimum(self.upper, np.maximum(self.lower, 0) + self.size_limit)


def has_time_to_relax(problem: Problem) -> bool:
    return problem.seconds_left > _SHEDDING_LPS * problem.lp_seconds


def relax(problem: Problem, added: Integers) -> tuple[Relaxation, float]:
    """The LP of what to build on top of ``added``, and the cost that its objective counts as 1."""
    states, rules, unit = problem.states, problem.rules, problem.states.model.unit_mw
    priced = (rules.most > 0) & (rules.price > 0)
    per_mw = (rules.price / np.clip(problem.network.capacity_mw, unit / 100, unit * 100)[rules.corridor])[
        priced
    ]
    per_mw = per_mw if priced.any() else np.ones(1)
    prices = np.minimum(
        _SHED_PRICE * per_mw.max(), shed_weights(states) + (0 if problem.is_priced else np.inf)
    )
    room = np.minimum(rules.most, (rules.max_new - added.reshape(rules.shape).sum(axis=0))[rules.corridor])
    scale, program = float(np.median(per_mw)) * unit, Program()
    new, shed = program.columns(len(room), 0, room, cost=rules.price / scale), []
    replaceable = [row for _, rows in replaced_corridors(problem.network) for row in rows.tolist()]
    for state in _chosen_states(problem):
        stage, weight = states.stage_of(state), prices[states.snapshots.future[state.snapshot]] * unit / scale
        data = _free_of_angles(states.model.data(states.conditions(state)), replaceable)
        circuits = states.without(states.circuits(added, stage), state.outage)
        standing = np.flatnonzero(circuits)
        balance = equations.power_balance(program, data, weight=weight)
        flow = equations.limited_flows(program, balance, data, standing, circuits[standing])
        equations.voltage_law_by_cycles(program, data, standing, circuits[standing], flow)
        _carry_on_new_circuits(
            program, data, balance, new.reshape(rules.shape)[: stage + 1], room.reshape(rules.shape)[stage]
        )
        shed.append(balance.output[data.sheds])
    columns = (
        np.concatenate(each, dtype=float)
        for each in (program.least, program.cost, program.lower, program.upper)
    )
    sheds = np.isin(np.arange(program.n_columns), shed)
    return Relaxation._make(
        (program.matrix(), *columns, new, sheds, max(1e3, states.model.grid.size_limit))
    ), scale


def solve_relaxation(problem: Problem, lp: Relaxation) -> tuple[Floats, Floats]:
    """The new circuits and the multipliers of the rows, as far as the solver got."""
    problem.other_lp_solves += 1
    lower, upper = lp.finite_limits()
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
    return np.nan_to_num(point[lp.new]), np.nan_to_num(multipliers, posinf=0, neginf=0)


def _chosen_states(problem: Problem) -> list[State]:
    """Those that shed most with nothing built; one of each future first, and under a penalty no more."""
    network = problem.network
    hardest = problem.initial.violated if problem.initial else []
    # The loss of a new circuit is relaxed away, which leaves nothing of such a state.
    useful = [state for state in hardest if state.outage == INTACT or network.existing[state.outage]]
    snapshots = problem.states.snapshots
    chosen = list(dict.fromkeys([*useful, *map(State, range(min(len(snapshots), _MOST_STATES)))]))
    first: dict[int, State] = {}
    own = [state for state in chosen if first.setdefault(snapshots.future[state.snapshot], state) is state]
    chosen = own if problem.is_priced else list(dict.fromkeys([*own, *chosen]))
    return chosen[: min(max(_MOST_CORRIDORS // network.n_corridors, 1), _MOST_STATES)]


def _free_of_angles(data: StateData, corridors: list[int]) -> StateData:
    """Circuits that a plan may take out only offer their capacity."""
    free = np.isin(np.arange(len(data.ends)), corridors)
    return data._replace(
        is_line=data.is_line & ~free,
        flow_lower=np.where(free, np.minimum(data.flow_lower, 0), data.flow_lower),
        flow_upper=np.where(free, np.maximum(data.flow_upper, 0), data.flow_upper),
    )


def _carry_on_new_circuits(
    program: Program, data: StateData, balance: equations.Balance, new: Integers, room: Integers
) -> None:
    """Flow forward and backward, each over its limit, and what is spare add up to the new circuits."""
    corridors = np.flatnonzero(room)
    usage = program.rows(len(corridors), 0, 0)
    program.add(usage, new[:, corridors], -1.0)
    program.add(usage, program.columns(len(corridors), 0, room[corridors]), 1.0)
    for direction, limit in ((1.0, data.flow_upper), (-1.0, -data.flow_lower)):
        carried = np.maximum(limit[corridors], 0)
        flow = program.columns(len(corridors), 0, carried * room[corridors])
        equations.current_law(program, balance, data.ends[corridors], flow, direction)
        program.add(usage, flow, 1 / np.where(carried > 0, carried, np.inf))
