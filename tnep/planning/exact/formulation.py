"""The planning problem over some of its states, as a disjunctive MILP. docs/exact.md states it in full.

In each state, a corridor has one column for each
number of circuits that it may end up with: the flow of one circuit if that number is chosen, else 0.
This is the convex hull of a corridor's choices, and it needs a big-M only for being empty.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tnep._arrays import Flags, Floats, Integers
from tnep.grid._islands import first_buses
from tnep.operation.model import StateData
from tnep.operation.state_table import INTACT, State
from tnep.planning import equations
from tnep.planning.exact.choices import Choices, Counts
from tnep.planning.exact.limits import angle_limits, flow_limits
from tnep.planning.problem import Problem
from tnep.planning.program import Program
from tnep.planning.verdict import cost_weights

# Next to a coefficient this large, a MILP solver's tolerances decide the answer.
_LARGEST_LIMIT = 1e7


class Goal(NamedTuple):
    """Minimise cost_weight * price + shed_weights @ each group's worst shedding, at most ``most_shed_mw``.

    If ``priced``, intact states add their operating cost, and shedding is what an outage sheds beyond them.
    """

    cost_weight: float
    shed_weights: Floats
    group: Integers
    """The group of each snapshot."""
    most_shed_mw: float
    priced: bool = False


class StateLimits(NamedTuple):
    """One state's corridors, for any plan that the MILP allows."""

    data: StateData
    standing: Integers
    """Circuits in service whatever the plan; -1 where the first further one is the one lost."""
    flow: Floats
    angle: Floats
    """Across the corridor while it is empty."""


def state_limits(data: StateData, counts: Counts, outage: int, tick: Callable[[], None]) -> StateLimits:
    count = len(counts.most)
    standing = counts.base - (np.arange(count) == outage)
    flow = flow_limits(data, np.maximum(standing + counts.most, 0))
    reactance, shift = data.reactance[:count], data.shift[:count]
    each = flow / np.maximum(standing, 1)
    extremes = np.clip([data.flow_lower[:count], data.flow_upper[:count]], -each, each)
    span = np.abs(np.where(reactance == 0, 0, extremes) * reactance + shift).max(axis=0)
    usable, angle = (standing + counts.most > 0) & data.is_line[:count], np.zeros(count)
    ends = data.ends[:count]
    angle[usable] = angle_limits(len(data.demand), ends[usable], span[usable], standing[usable] > 0, tick)
    return StateLimits(data, standing, flow, angle)


class _Intact(NamedTuple):
    shed: Integers
    flows: tuple[Integers, Integers, Integers]
    """The corridor, column and circuits of each flow on a line."""


class Formulation:
    """``unlimited`` marks the corridors of which a row is left out for want of a proven big-M.

    ``known`` keeps the states' limits from one formulation to the next with the same ``most``.
    """

    def __init__(
        self, problem: Problem, goal: Goal, most: Integers, scale: float, known: dict[State, StateLimits]
    ) -> None:
        self.program = program = Program()
        self._problem, self._states, self._goal, self._scale, self._known = (
            problem,
            problem.states,
            goal,
            scale,
            known,
        )
        self._unit_mw = problem.states.model.unit_mw
        self.choices = Choices(program, problem.rules, most, goal.cost_weight / scale)
        weights = goal.shed_weights * self._unit_mw / scale
        self._worst = program.columns(len(weights), 0, goal.most_shed_mw / self._unit_mw, cost=weights)
        self._intact: dict[int, _Intact] = {}
        self.unlimited: Flags = np.zeros(most.shape[1], bool)

    def worst_mw(self, point: Floats) -> Floats:
        """By snapshot, the shedding that a point of the program allows."""
        return point[self._worst[self._goal.group]] * self._unit_mw

    def counts(self, state: State) -> Counts:
        return self.choices.in_service[self._states.stage_of(state)]

    def limits(self, state: State) -> StateLimits:
        if state not in self._known:
            self._problem.tick()
            priced = self._goal.priced and state.outage == INTACT
            data = self._states.lp(priced).cold.model.data(self._states.conditions(state, priced=priced))
            self._known[state] = state_limits(data, self.counts(state), state.outage, self._problem.tick)
        return self._known[state]

    def add_state(self, state: State) -> None:
        """Under a priced goal, an outage must follow its intact state."""
        program, goal, data = self.program, self._goal, self.limits(state).data
        if goal.priced and state.outage == INTACT:
            lp, weight = self._states.priced, cost_weights(self._states)[state.snapshot] / self._scale
            balance = equations.power_balance(program, data, weight=weight * lp.model.unit_cost)
            program.columns(1, 1, 1, cost=weight * lp.fixed_cost)
        else:
            balance = equations.power_balance(program, data, may_shed=goal.priced or goal.most_shed_mw > 0)
            if goal.priced or goal.most_shed_mw > 0:
                allowed = self._intact[state.snapshot].shed if goal.priced else np.zeros(0, np.int64)
                equations.cost_at_most(
                    program, data, balance, np.append(allowed, self._worst[goal.group[state.snapshot]])
                )
        links = np.arange(len(self.unlimited), len(data.ends))
        equations.limited_flows(program, balance, data, links, np.ones(len(links)))
        flows = self._add_corridors(state, balance, np.ones(len(self.unlimited), bool))
        if state.outage == INTACT:
            self._intact[state.snapshot] = _Intact(balance.output[data.sheds], flows)

    def never_splits(self, state: State) -> bool:
        """Whether the lost circuit is a line whose ends stay joined under every plan."""
        data, standing, *_ = self.limits(state)
        lines = data.is_line[: len(standing)]
        island = first_buses(len(data.demand), data.ends[: len(standing)][lines & (standing > 0)])
        return bool(lines[state.outage] and np.ptp(island[data.ends[state.outage]]) == 0)

    def add_secured_outage(self, state: State) -> None:
        """Preventive N-1: the lines that are left carry what the intact state's lines do."""
        data, (corridor, flow, circuits) = self.limits(state).data, self._intact[state.snapshot].flows
        balance = equations.Balance(self.program.rows(len(data.demand), 0, 0), np.zeros(0, np.int64))
        equations.current_law(self.program, balance, data.ends[corridor], flow, -circuits)
        self._add_corridors(state, balance, data.is_line[: len(self.unlimited)])

    def _add_corridors(
        self, state: State, balance: equations.Balance, wanted: Flags
    ) -> tuple[Integers, Integers, Integers]:
        program, counts, limits = self.program, self.counts(state), self.limits(state)
        data, usable = limits.data, np.flatnonzero(wanted & (limits.standing + counts.most > 0))
        fewest = np.maximum(1 - limits.standing, 0)
        levels = (counts.most - fewest + 1)[usable]
        corridor = np.repeat(usable, levels)
        new = fewest[corridor] + np.arange(len(corridor)) - np.repeat(np.cumsum(levels) - levels, levels)
        circuits = limits.standing[corridor] + new
        widest = limits.flow[corridor] / circuits
        lower, upper = (
            np.maximum(data.flow_lower[corridor], -widest),
            np.minimum(data.flow_upper[corridor], widest),
        )
        flow = self._switched(
            corridor, lower, upper, counts.at_least(corridor, new), counts.at_least(corridor, new + 1)
        )
        equations.current_law(program, balance, data.ends[corridor], flow, circuits)

        lines, on_line = usable[data.is_line[usable]], data.is_line[corridor]
        law, radians = equations.angle_differences(program, data, lines, limits.standing[lines] > 0)
        corridor, flow, built = corridor[on_line], flow[on_line], counts.at_least(lines, fewest[lines])
        program.add(law[np.searchsorted(lines, corridor)], flow, -data.reactance[corridor] / radians)
        program.add(law, built, -data.shift[lines] / radians)
        empty = np.flatnonzero(fewest[lines])
        widest = limits.angle[lines[empty]] / radians
        gap = self._switched(lines[empty], -widest, widest, np.full(len(empty), program.one), built[empty])
        program.add(law[empty], gap, -1.0)
        return corridor, flow, circuits[on_line]

    def _switched(
        self, corridor: Integers, lower: Floats, upper: Floats, on: Integers, off: Integers
    ) -> Integers:
        """Columns that lie from lower to upper where column ``on`` is 1 and ``off`` is 0, and else are 0."""
        program = self.program
        always = (on == program.one) & (off == program.zero)
        columns = program.columns(
            len(on),
            np.where(always, lower, np.minimum(lower, 0)),
            np.where(always, upper, np.maximum(upper, 0)),
        )
        for limit, least, most in ((lower, 0, np.inf), (upper, -np.inf, 0)):
            proven = np.abs(limit) <= _LARGEST_LIMIT
            self.unlimited[corridor[~proven & ~always]] = True
            kept = proven & ~always
            rows = program.rows(int(kept.sum()), least, most)
            program.add(rows, columns[kept], 1.0)
            program.add(rows, on[kept], -limit[kept])
            program.add(rows, off[kept], limit[kept])
        return columns
