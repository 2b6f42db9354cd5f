"""What one plan sheds in every state: each intact snapshot, then its outages."""

from __future__ import annotations

from collections.abc import Iterator
from time import perf_counter
from typing import NamedTuple

import numpy as np

from tnep._arrays import Flags, Floats, Integers
from tnep.data.columns import some
from tnep.operation.result import ShedResult, describe
from tnep.operation.solutions import INFEASIBLE, Start
from tnep.operation.state_table import INTACT, State, StateTable, ranked_table
from tnep.study.states import States
from tnep.study.sweep import FEWEST_STATES, TASK_CORRIDORS, Batch, sweep


class Findings(NamedTuple):
    states: Integers
    """A row of snapshot and outage for each value."""
    shed_mw: Floats
    screened: Flags


class _Task(NamedTuple):
    circuits: Floats
    start: Start | None
    rows: range
    outages: Integers
    deadline: float


def findings(
    rows: range | int, outages: Integers | int, shed_mw: Floats, screened: Flags | None = None
) -> Findings:
    states = np.empty((len(shed_mw), 2), np.int64)
    states[:, 0], states[:, 1] = rows, outages
    return Findings(states, shed_mw, np.zeros(len(states), bool) if screened is None else screened)


def joined(parts: list[Findings]) -> Findings:
    return Findings(*map(np.concatenate, zip(*parts, strict=True)))


def examine(states: States, added: Floats | Integers, *, deadline: float = np.inf) -> Iterator[Findings]:
    """The intact states first. What has not come by the deadline is left out."""
    starts: list[Start | None] = []
    yield from sweep(states, added, _intact_findings, deadline=deadline, starts=starts)
    yield from examine_outages(states, added, starts, deadline=deadline)


def examine_outages(
    states: States, added: Floats | Integers, starts: list[Start | None], *, deadline: float = np.inf
) -> Iterator[Findings]:
    """``starts`` has a solution of the shedding LP for each stage."""
    size = max(TASK_CORRIDORS // (states.network.n_corridors + 1), FEWEST_STATES)
    for stage, start in enumerate(starts):
        circuits, rows = states.circuits(added, stage), states.snapshots.of_stage(stage)
        outages = states.redispatched_outages(circuits)
        step = max(size // max(len(outages), 1), 1)
        spread = states.has_pool and len(rows) * len(outages) > size
        # Another machine's clock is not ours. The pool stops waiting instead.
        tasks = [
            _Task(
                circuits,
                start,
                rows[at : at + step],
                outages[part : part + size],
                np.inf if spread else deadline,
            )
            for at in range(0, len(rows), step)
            for part in range(0, len(outages), size)
        ]
        yield from states.stream(_solve_outages, tasks, deadline=deadline, spread=spread)


def table_of(states: States, found: Findings) -> StateTable:
    return ranked_table(*found, states.snapshots.labels, preventive=states.settings.preventive)


def state_table(states: States, added: Floats | Integers) -> StateTable:
    return table_of(states, joined(list(examine(states, added))))


def describe_worst(states: States, added: Integers, *, began: float, table: StateTable | None) -> ShedResult:
    """The result of a plan in the first state of its table, or without one in the first snapshot."""
    state = State(0) if table is None else table.state(0)
    return describe(
        states.solve(added, state),
        added=states.built(added, states.stage_of(state)),
        began=began,
        capacity_mw=states.capacity_mw(state),
        states=table,
        plan=states.staged(added),
    )


def unabsorbed_output(states: States, added: Integers, state: State) -> str | None:
    """Words for an infeasible state, if must-run output is the cause."""
    lp, rows = states.shedding, slice(state.snapshot, state.snapshot + 1)
    floor = states.snapshots.bus_limits_mw(rows)[0][0]
    if state.outage != INTACT or not (floor > 0).any():
        return None
    circuits = states.circuits(added, states.stage_of(state))
    if lp.solver().solve(circuits, lp.conditions(rows, must_run=False)).status == INFEASIBLE:
        return None
    price = lp.model.grid.split(states.solve(added, state).point)[3]
    trapped = (floor > 0) & (price < 1e-6 * price.min())
    trapped = trapped if trapped.any() else floor > 0
    when = states.snapshots.in_words(state.snapshot)
    return (
        f"{f'in {when}, ' if when else ''}the grid cannot absorb the {floor[trapped].sum():.6g} MW of "
        f"must-run output at bus {some(states.network.bus[trapped].tolist())}"
    )


def _intact_findings(states: States, batches: Iterator[Batch]) -> Findings:
    return joined([findings(range(each.rows.start, each.rows.stop), INTACT, each.values) for each in batches])


def _solve_outages(states: States, task: _Task) -> Findings:
    lp, found = states.shedding, []
    solver = lp.solver(task.start, after_outage=True)
    for row in task.rows:
        # A large grid's outages fill many tasks, which all begin alike.
        key = len(task.rows) == 1 and (
            row,
            task.circuits.tobytes(),
            task.start and task.start.point.tobytes(),
        )
        if key and states.kept is not None and states.kept[0] == key:
            solver, conditions = states.kept[1]
        else:
            conditions = lp.conditions(slice(row, row + 1), after_outage=True)
            solver.prepare_outages(task.circuits, conditions)
            states.kept = key, (solver, conditions)
        shed, screened = solver.solve_outages(task.outages)
        known = ~np.isnan(shed)
        left = np.flatnonzero(~known)
        while len(left) and perf_counter() < task.deadline:
            batch, left = left[: lp.cold.batch_size], left[lp.cold.batch_size :]
            circuits = np.array(
                [states.without(task.circuits, outage) for outage in task.outages[batch].tolist()]
            )
            shed[batch], known[batch] = (
                [each.value for each in lp.cold.solve_batch(circuits, conditions)],
                True,
            )
        states.lp_solves += int(np.count_nonzero(known & ~screened))
        found.append(findings(row, task.outages[known], shed[known], screened[known]))
    return joined(found)
