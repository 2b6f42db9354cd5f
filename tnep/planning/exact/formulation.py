"""The planning problem over some of its states, as a disjunctive MILP. docs/exact.md states it in full.

A binary says that a corridor gets its k-th new circuit. In each state, a corridor has one column for each
number of circuits that it may end up with: the flow of one circuit if that number is chosen, else 0.
This is the convex hull of a corridor's choices, and it needs a big-M only for being empty.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tnep._arrays import Flags, Floats, Integers
from tnep.operation.model import StateData
from tnep.operation.state_table import State
from tnep.planning import equations
from tnep.planning.exact.limits import angle_limits, flow_limits
from tnep.planning.program import Program
from tnep.study.states import States

# Next to a coefficient this large, a MILP solver's tolerances decide the answer.
_LARGEST_LIMIT = 1e7


class Goal(NamedTuple):
    """Minimise cost_weight * cost + shed_weights @ each group's worst shedding, at most ``most_shed_mw``."""

    cost_weight: float
    shed_weights: Floats
    group: Integers
    """The group of each scenario."""
    most_shed_mw: float


class Choices:
    """The binaries. Corridor c may get up to ``most[c]`` circuits."""

    def __init__(self, program: Program, most: Integers, cost: Floats) -> None:
        self.most, self._program = most, program
        self.corridor = np.repeat(np.arange(len(most)), most)
        self._first = program.n_columns + np.cumsum(most) - most
        self.columns = program.columns(len(self.corridor), 0, 1, cost=cost[self.corridor], integer=True)
        later = self.columns[1:][np.diff(self.corridor) == 0]
        program.at_most(later, later - 1)

    def at_least(self, corridors: Integers, count: Integers | int) -> Integers:
        """The columns that are 1 where each corridor gets that many new circuits, or more."""
        within = np.where(
            count > self.most[corridors], self._program.zero, self._first[corridors] + count - 1
        )
        return np.where(count <= 0, self._program.one, within)

    def plan(self, point: Floats) -> Integers:
        return np.bincount(self.corridor[point[self.columns] > 0.5], minlength=len(self.most))

    def start(self, added: Integers) -> Floats:
        """The values of the program's integer columns under a plan: zero, one, and the binaries."""
        return np.r_[0.0, 1.0, self.columns - self._first[self.corridor] < added[self.corridor]]

    def exclude(self, added: Integers) -> None:
        """Some corridor must get fewer circuits than in that plan, or more."""
        corridors = np.arange(len(added))
        row = self._program.rows(1, 1 - len(added), np.inf)
        self._program.add(row, self.at_least(corridors, added), -1.0)
        self._program.add(row, self.at_least(corridors, added + 1), 1.0)


class StateLimits(NamedTuple):
    """One state's corridors, for any plan within ``Choices.most``."""

    data: StateData
    standing: Integers
    """Circuits in service with nothing built; -1 where the first new one is the one lost."""
    flow: Floats
    angle: Floats
    """Across the corridor while it is empty."""


def state_limits(states: States, state: State, most: Integers, tick: Callable[[], None]) -> StateLimits:
    network = states.network
    count = network.n_corridors
    data = states.data(state)
    standing = network.existing - (np.arange(count) == state.outage)
    flow = flow_limits(data, np.maximum(standing + most, 0))
    reactance, shift = data.reactance[:count], data.shift[:count]
    each = flow / np.maximum(standing, 1)
    extremes = np.clip([data.flow_lower[:count], data.flow_upper[:count]], -each, each)
    span = np.abs(np.where(reactance == 0, 0, extremes) * reactance + shift).max(axis=0)
    usable, angle = standing + most > 0, np.zeros(count)
    ends = data.ends[:count]
    angle[usable] = angle_limits(network.n_buses, ends[usable], span[usable], standing[usable] > 0, tick)
    return StateLimits(data, standing, flow, angle)


class Formulation:
    """``unlimited`` marks the corridors of which a row is left out for want of a proven big-M."""

    def __init__(self, states: States, goal: Goal, most: Integers, scale: float) -> None:
        self.program = program = Program()
        self._goal = goal
        self._unit_mw = states.model.unit_mw
        self.choices = Choices(program, most, goal.cost_weight * states.network.cost / scale)
        weights = goal.shed_weights * self._unit_mw / scale
        self._worst = program.columns(len(weights), 0, goal.most_shed_mw / self._unit_mw, cost=weights)
        self.unlimited: Flags = np.zeros(len(most), bool)

    def worst_mw(self, point: Floats) -> Floats:
        """By scenario, the shedding that a point of the program allows."""
        return point[self._worst[self._goal.group]] * self._unit_mw

    def add_state(self, state: State, limits: StateLimits) -> None:
        program, data, may_shed = self.program, limits.data, self._goal.most_shed_mw > 0
        balance = equations.power_balance(program, data, may_shed=may_shed)
        if may_shed:
            equations.cost_at_most(program, data, balance, self._worst[self._goal.group[state.scenario]])
        links = np.arange(data.n_lines, len(data.ends))
        equations.limited_flows(program, balance, data, links, np.ones(len(links)))
        self._add_corridors(limits, balance)

    def _add_corridors(self, limits: StateLimits, balance: equations.Balance) -> None:
        program, choices, data = self.program, self.choices, limits.data
        usable = np.flatnonzero(limits.standing + choices.most > 0)
        fewest = np.maximum(1 - limits.standing[usable], 0)
        levels = choices.most[usable] - fewest + 1
        of = np.repeat(np.arange(len(usable)), levels)
        new = fewest[of] + np.arange(len(of)) - (np.cumsum(levels) - levels)[of]
        corridor = usable[of]
        circuits = limits.standing[corridor] + new
        widest = limits.flow[corridor] / circuits
        chosen = choices.at_least(corridor, new), choices.at_least(corridor, new + 1)
        lower, upper = (
            np.maximum(data.flow_lower[corridor], -widest),
            np.minimum(data.flow_upper[corridor], widest),
        )
        flow = self._switched(corridor, lower, upper, *chosen)
        equations.current_law(program, balance, data.ends[corridor], flow, circuits)

        law, radians = equations.voltage_law_by_angles(program, data, usable)
        built = choices.at_least(usable, fewest)
        program.add(law[of], flow, -data.reactance[corridor] / radians)
        program.add(law, built, -data.shift[usable] / radians)
        empty = np.flatnonzero(fewest)
        widest = limits.angle[usable[empty]] / radians
        gap = self._switched(usable[empty], -widest, widest, np.full(len(empty), program.one), built[empty])
        program.add(law[empty], gap, -1.0)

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
