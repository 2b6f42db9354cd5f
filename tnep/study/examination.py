"""Goes through the states of one plan: each intact network, then its outages.

The work is cut into tasks by its size alone, and each task starts from the first scenario's solution.
So no value depends on the number of workers.
"""

from __future__ import annotations

from collections.abc import Iterator
from time import perf_counter
from typing import NamedTuple

import numpy as np

from tnep._arrays import Flags, Floats, Integers
from tnep.operation.result import ShedResult, describe
from tnep.operation.solutions import OPTIMAL, Start
from tnep.operation.state_table import INTACT, State, StateTable, ranked_table
from tnep.operation.warm import WarmSolver
from tnep.study.states import States

# Corridors, summed over the states of one task: work that outweighs the cost of starting it.
_TASK_CORRIDORS = 100_000
_FEWEST_STATES = 16


class Findings(NamedTuple):
    states: Integers
    """A row of scenario and outage for each value."""
    shed_mw: Floats
    screened: Flags


class _Task(NamedTuple):
    circuits: Floats
    start: Start | None
    scenarios: range
    outages: Integers
    deadline: float = np.inf


def count_states(states: States, added: Floats) -> int:
    return len(states.names) * (1 + len(_standing_outages(states, states.circuits(added))))


def examine(states: States, added: Floats, *, deadline: float, always_spread: bool) -> Iterator[Findings]:
    """The intact states first. What has not come by the deadline is left out."""
    if perf_counter() >= deadline:
        return
    circuits, scenarios = states.circuits(added), range(len(states.names))
    first = states.warm.solve(circuits, states.conditions(State(0)))
    states.lp_solves += 1
    yield _findings(scenarios[:1], np.array([INTACT]), np.array([first.value]))

    outages = _standing_outages(states, circuits)
    task = _Task(circuits, first.start if first.status == OPTIMAL else None, scenarios, outages[:0])
    size = max(_TASK_CORRIDORS // (states.network.n_corridors + 1), _FEWEST_STATES)
    tasks = [task._replace(scenarios=scenarios[at : at + size]) for at in scenarios[1::size]]
    yield from states.stream(_solve_intact, tasks, deadline=deadline, spread=always_spread or len(tasks) > 1)

    step = max(size // max(len(outages), 1), 1)
    spread = states.has_pool and (always_spread or len(scenarios) * len(outages) > size)
    # Another machine's clock is not ours. The pool stops waiting instead.
    task = task._replace(deadline=np.inf if spread else deadline)
    tasks = [
        task._replace(scenarios=scenarios[at : at + step], outages=outages[part : part + size])
        for at in scenarios[::step]
        for part in range(0, len(outages), size)
    ]
    for found in states.stream(_solve_outages, tasks, deadline=deadline, spread=spread):
        yield from found


def state_table(states: States, added: Floats | Integers) -> StateTable:
    """What the plan sheds in every state."""
    found = examine(states, np.asarray(added, np.float64), deadline=np.inf, always_spread=True)
    return ranked_table(states.names, *map(np.concatenate, zip(*found, strict=True)))


def describe_worst(states: States, added: Integers, *, began: float, table: StateTable | None) -> ShedResult:
    """The result of a plan in the first state of its table, or without one in the first scenario."""
    state = states.intact[0] if table is None else states.state_at(table)
    return describe(
        states.solve(added, state), added=added, began=began, rating=states.rating(state), states=table
    )


def _standing_outages(states: States, circuits: Floats) -> Integers:
    return states.outages[circuits[states.outages] > 0]


def _solve_intact(states: States, task: _Task) -> Findings:
    conditions = states.intact_conditions(slice(task.scenarios.start, task.scenarios.stop))
    states.lp_solves += len(task.scenarios)
    shed = WarmSolver(states.cold, task.start).solve_each(task.circuits[None], conditions)
    return _findings(task.scenarios, np.array([INTACT]), shed)


def _solve_outages(states: States, task: _Task) -> list[Findings]:
    found, solver = [], WarmSolver(states.cold, task.start)
    for scenario in task.scenarios:
        # A large grid's outages fill many tasks, which all begin alike.
        key = (task.scenarios, task.circuits.tobytes(), task.start and task.start.point.tobytes())
        if len(task.scenarios) == 1 and states.kept is not None and states.kept[0] == key:
            solver, conditions = states.kept[1]
        else:
            conditions = states.conditions(State(scenario, int(task.outages[0])))
            solver.prepare_outages(task.circuits, conditions)
            states.kept = key, (solver, conditions)
        shed, screened = solver.solve_outages(task.outages)
        known = ~np.isnan(shed)
        left = np.flatnonzero(~known)
        while len(left) and perf_counter() < task.deadline:
            some, left = left[: states.cold.batch_size], left[states.cold.batch_size :]
            circuits = np.maximum(
                task.circuits - (np.arange(len(task.circuits)) == task.outages[some, None]), 0
            )
            shed[some], known[some] = (
                [each.value for each in states.cold.solve_batch(circuits, conditions)],
                True,
            )
        states.lp_solves += int(np.count_nonzero(known & ~screened))
        found.append(
            _findings(range(scenario, scenario + 1), task.outages[known], shed[known], screened[known])
        )
    return found


def _findings(
    scenarios: range, outages: Integers, shed_mw: Floats, screened: Flags | None = None
) -> Findings:
    rows = np.empty((len(shed_mw), 2), np.int64)
    rows[:, 0], rows[:, 1] = scenarios, outages
    return Findings(rows, shed_mw, np.zeros(len(rows), bool) if screened is None else screened)
