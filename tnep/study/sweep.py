"""Solves one plan's intact snapshots, each from the one before.

The work is cut into tasks by its size alone, and each task starts from its stage's first snapshot.
So no value depends on the number of workers.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from time import perf_counter
from typing import Any, NamedTuple, TypeVar

import numpy as np

from tnep._arrays import Floats, Integers
from tnep.operation._state import Conditions
from tnep.operation.solutions import OPTIMAL, Start
from tnep.study.states import States

# Corridors, summed over the states of one task: work that outweighs the cost of starting it.
TASK_CORRIDORS = 200_000
FEWEST_STATES = 16
# On a large grid a start costs as much as dozens of hours. This many tasks still keep workers busy.
_TASKS, _MOST_STATES = 24, 400
# The numbers in the points of one batch, which then stay in the cache.
_BATCH_NUMBERS = 300_000

_Summary = TypeVar("_Summary")


class Batch(NamedTuple):
    """Consecutive snapshots of one stage. Values are in the case's units, and points in the model's."""

    rows: slice
    circuits: Floats
    conditions: Conditions
    values: Floats
    points: Floats


class _Task(NamedTuple):
    priced: bool
    circuits: Floats
    start: Start | None
    rows: range
    summarise: Callable[[States, Iterator[Batch]], Any]


def sweep(
    states: States,
    added: Floats | Integers,
    summarise: Callable[[States, Iterator[Batch]], _Summary],
    *,
    priced: bool = False,
    deadline: float = np.inf,
    starts: list[Start | None] | None = None,
) -> Iterator[_Summary]:
    """What ``summarise`` makes of each task's batches, in order. It must be importable.

    ``starts`` gains each stage's first solution. What has not come by the deadline is left out.
    """
    lp, snapshots = states.lp(priced), states.snapshots
    size = max(
        TASK_CORRIDORS // (states.network.n_corridors + 1),
        min(max(len(snapshots) // _TASKS, FEWEST_STATES), _MOST_STATES),
    )
    for stage in range(snapshots.n_stages):
        if perf_counter() >= deadline:
            return
        rows, circuits = snapshots.of_stage(stage), states.circuits(added, stage)
        first = slice(rows.start, rows.start + 1)
        conditions = lp.conditions(first)
        solution = lp.leader(stage).solve(circuits, conditions)
        states.lp_solves += 1
        start = solution.start if solution.status == OPTIMAL else None
        if starts is not None:
            starts.append(start)
        yield summarise(
            states,
            iter([Batch(first, circuits, conditions, np.array([solution.value]), solution.point[None])]),
        )
        tasks = [
            _Task(priced, circuits, start, rows[at : at + size], summarise)
            for at in range(1, len(rows), size)
        ]
        yield from states.stream(_run, tasks, deadline=deadline, spread=len(tasks) > 1)


def _run(states: States, task: _Task) -> Any:
    states.lp_solves += len(task.rows)
    return task.summarise(states, _batches(states, task))


def _batches(states: States, task: _Task) -> Iterator[Batch]:
    lp = states.lp(task.priced)
    solver, point_size = lp.solver(task.start), lp.cold.model.grid.point_size
    points = np.empty((min(_BATCH_NUMBERS // point_size + 4, len(task.rows)), point_size))
    for first in task.rows[:: len(points)]:
        rows = slice(first, min(first + len(points), task.rows.stop))
        conditions, count = lp.conditions(rows), rows.stop - rows.start
        values = solver.solve_each(task.circuits[None], conditions, points=points[:count])
        if len(values) < count:  # snapshots that differ in nothing
            values, points[1:count] = np.repeat(values, count), points[0]
        yield Batch(rows, task.circuits, conditions, values, points[:count])
