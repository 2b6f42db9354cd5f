"""Goes through the states of one plan: an LP for each intact network, then its outages, screened first.

The work is cut into tasks by its size alone, so that no value depends on the number of workers.
"""

from __future__ import annotations

from collections.abc import Iterator
from time import perf_counter
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tnep._arrays import Flags, Floats, Integers
from tnep.operation.screening import Screen
from tnep.operation.solutions import OPTIMAL
from tnep.study.state_table import State

if TYPE_CHECKING:
    from tnep.study.states import States

# Corridors, summed over the states of one task: work that outweighs the cost of sending it.
_SCREENED_CORRIDORS = 100_000
_SOLVED_CORRIDORS = 10_000
_FEWEST_OUTAGES = 16
_MOST_SCENARIOS = 64


class Findings(NamedTuple):
    states: Integers
    """A row of scenario and outage for each value."""
    shed_mw: Floats
    screened: Flags


class _Intact(NamedTuple):
    shed_mw: float
    point_mw: Floats | None
    outages: Integers
    """The likeliest to cause shedding first."""


class _Outages(NamedTuple):
    scenario: int
    intact: _Intact
    part: slice


def examine(states: States, added: Floats, *, deadline: float, always_spread: bool) -> Iterator[Findings]:
    """The intact states first. What has not come by the deadline is left out."""
    size = states.network.n_corridors + 1
    scenarios = range(len(states.names))
    step = min(max(_SOLVED_CORRIDORS // size, 1), _MOST_SCENARIOS)
    groups = [(added, scenarios[first : first + step]) for first in scenarios[::step]]
    spread = len(groups) > 1 or (always_spread and len(scenarios) > 1)
    intact: list[_Intact] = []
    for solved in states.stream(_solve_intact, groups, deadline=deadline, spread=spread):
        rows = np.array(states.intact[len(intact) : len(intact) + len(solved)])
        intact += solved
        yield Findings(rows, np.array([each.shed_mw for each in solved]), np.zeros(len(rows), bool))

    count = len(intact[0].outages) if intact else 0
    step = max(_SCREENED_CORRIDORS // size, _FEWEST_OUTAGES)
    parts = [
        _Outages(scenario, each, slice(first, first + step))
        for scenario, each in enumerate(intact)
        for first in range(0, count, step)
    ]
    step = min(max(step // max(count, 1), 1), _MOST_SCENARIOS)
    spread = states.has_pool and (len(parts) > step or always_spread)
    # Another machine's clock is not ours. The pool stops waiting instead.
    stop = np.inf if spread else deadline
    tasks = [(added, parts[first : first + step], stop) for first in range(0, len(parts), step)]
    for found in states.stream(_examine_outages, tasks, deadline=deadline, spread=spread):
        yield from found


def _solve_intact(states: States, task: tuple[Floats, range]) -> list[_Intact]:
    added, scenarios = task
    circuits = states.network.existing + added
    outages = states.outages[circuits[states.outages] > 0]
    solved = []
    for scenario in scenarios:
        solution = states.solve(added, State(scenario))
        if solution.status == OPTIMAL and len(outages):
            order = np.argsort(-np.abs(solution.flow_mw[outages]) / circuits[outages], kind="stable")
            point = np.concatenate([solution.injection_mw, solution.link_flow_mw])
            solved.append(_Intact(solution.shed_mw, point, outages[order]))
        else:
            solved.append(_Intact(solution.shed_mw, None, outages))
    return solved


def _examine_outages(states: States, task: tuple[Floats, list[_Outages], float]) -> list[Findings]:
    added, parts, deadline = task
    found = []
    for scenario, intact, part in parts:
        outages = intact.outages[part]
        shed = np.full(len(outages), np.nan)
        if intact.point_mw is not None:
            shed = _screen(states, added, scenario, intact, deadline).shed_mw(outages, deadline)
        screened = ~np.isnan(shed)
        known, left = screened.copy(), np.flatnonzero(~screened)
        step = states.models[scenario].batch_size
        while len(left) and perf_counter() < deadline:
            some, left = left[:step], left[step:]
            solutions = states.solve_outages(added, scenario, outages[some])
            shed[some], known[some] = [solution.shed_mw for solution in solutions], True
        rows = np.column_stack([np.full(len(outages), scenario), outages])
        found.append(Findings(rows[known], shed[known], screened[known]))
    return found


def _screen(states: States, added: Floats, scenario: int, intact: _Intact, deadline: float) -> Screen:
    """A worker keeps the last screen, since its next task is likely to need the same one."""
    assert intact.point_mw is not None
    key = (scenario, added.tobytes(), intact.point_mw.tobytes())
    if states.last_screen is not None and states.last_screen[0] == key:
        return states.last_screen[1]
    circuits = states.circuits(added, State(scenario))
    screen = Screen(states.models[scenario], circuits, states.emergency_rating)
    screen.prepare(intact.point_mw, len(intact.outages), deadline)
    if perf_counter() < deadline:
        states.last_screen = key, screen
    return screen
