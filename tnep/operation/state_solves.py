"""Many LPs, each a plan in a state: in batches, and on the workers where there are enough of them."""

from __future__ import annotations

import io
import pickle
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tnep._arrays import Floats, Integers
from tnep.operation.examination import SOLVED_CORRIDORS
from tnep.operation.solutions import Solution
from tnep.operation.state_table import INTACT, State

if TYPE_CHECKING:
    from tnep.operation.states import States


class _Task(NamedTuple):
    scenario: int
    plans: Floats
    outages: Integers
    cutoff_mw: float


def solve_each(states: States, plans: Floats, wanted: Sequence[State], cutoff_mw: float) -> list[Solution]:
    if not len(wanted):
        return []
    scenarios, outages = np.array(wanted).T
    size = states.network.n_corridors
    plans = np.broadcast_to(plans, (len(wanted), size))
    # Whole batches, so that each LP has the same company with or without workers.
    batch = states.models[0].batch_size
    step = batch * max(SOLVED_CORRIDORS // (batch * (size + 1)), 1)
    by_scenario = [np.flatnonzero(scenarios == scenario) for scenario in np.unique(scenarios)]
    parts = [rows[first : first + step] for rows in by_scenario for first in range(0, len(rows), step)]
    tasks = [_Task(scenarios[rows[0]], plans[rows], outages[rows], cutoff_mw) for rows in parts]
    if states.has_pool and len(wanted) >= 2 * step:
        solved = [_unpacked(states, packed) for packed in states.map(_solve_and_pack, tasks)]
    else:
        solved = [_solve(states, task) for task in tasks]
    solutions = [solution for part in solved for solution in part]
    return [solutions[at] for at in np.argsort(np.concatenate(parts)).tolist()]


def _solve(states: States, task: _Task) -> list[Solution]:
    circuits = task.plans + states.network.existing
    lost = np.flatnonzero(task.outages != INTACT)
    circuits[lost, task.outages[lost]] = np.maximum(circuits[lost, task.outages[lost]] - 1, 0)
    rating = np.where(task.outages == INTACT, 1.0, states.emergency_rating)[:, None]
    states.lp_solves += len(circuits)
    return states.models[task.scenario].solve_many(circuits, rating=rating, cutoff_mw=task.cutoff_mw)


def _solve_and_pack(states: States, task: _Task) -> bytes:
    """A solution refers to its scenario's builder, and so to the whole network. Only the number travels."""
    builder, packed = states.models[task.scenario].builder, io.BytesIO()

    class Packer(pickle.Pickler):
        def persistent_id(self, value: object) -> int | None:
            return int(task.scenario) if value is builder else None

    Packer(packed).dump(_solve(states, task))
    return packed.getvalue()


def _unpacked(states: States, packed: bytes) -> list[Solution]:
    class Unpacker(pickle.Unpickler):
        def persistent_load(self, scenario: Any) -> object:
            return states.models[scenario].builder

    return Unpacker(io.BytesIO(packed)).load()
