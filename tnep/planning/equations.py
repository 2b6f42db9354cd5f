"""The equations of one operating state, by name. The relaxation and the MILP are lists of them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tnep._arrays import Flags, Floats, Indices, Integers
from tnep.grid.cycles import cycle_matrix
from tnep.operation.model import StateData
from tnep.planning.program import Program


class Balance(NamedTuple):
    rows: Integers
    output: Integers
    """The column of each segment."""


def power_balance(
    program: Program, data: StateData, *, weight: float = 0.0, may_shed: bool = True
) -> Balance:
    """At each bus: output - demand = flow out. Output costs ``weight`` times its price."""
    rows = program.rows(len(data.demand), data.demand, data.demand)
    upper = data.upper if may_shed else np.where(data.sheds, 0, data.upper)
    output = program.columns(len(upper), data.lower, upper, cost=weight * data.price)
    program.add(rows[data.segment_bus], output, 1.0)
    return Balance(rows, output)


def current_law(
    program: Program, balance: Balance, ends: Indices, flow: Integers, circuits: ArrayLike = 1.0
) -> None:
    """Each flow, times its circuits, leaves its tail and enters its head."""
    program.add(balance.rows[ends], flow[:, None], np.multiply.outer(circuits, (-1.0, 1.0)))


def limited_flows(
    program: Program, balance: Balance, data: StateData, edges: Integers, circuits: Floats
) -> Integers:
    """A flow for each of these edges, within the limits of its circuits."""
    flow = program.columns(len(edges), circuits * data.flow_lower[edges], circuits * data.flow_upper[edges])
    current_law(program, balance, data.ends[edges], flow)
    return flow


def voltage_law_by_cycles(
    program: Program, data: StateData, edges: Integers, circuits: Floats, flow: Integers
) -> None:
    """Around each cycle: sum(+-(reactance * flow + shift)) = 0, as a row of unit length."""
    reactance = data.reactance[edges] / circuits
    around = cycle_matrix(len(data.demand), data.ends[edges], reactance, data.is_line[edges])
    length = np.sqrt(abs(around) @ reactance**2)
    scale = 1 / np.where(length > 0, length, np.inf)
    side, entries = -scale * (around @ data.shift[edges]), around.tocoo()
    rows = program.rows(len(side), side, side)
    program.add(
        rows[entries.row], flow[entries.col], entries.data * reactance[entries.col] * scale[entries.row]
    )


def angle_differences(
    program: Program, data: StateData, lines: Integers, is_standing: Flags
) -> tuple[Integers, float]:
    """A row for each line, so far: the angle across it = 0. Also the unit of those angles in radians.

    They add up to zero around each cycle, on which HiGHS gets further than with an angle for each bus.
    Standing lines go first, so that few cycles hold a line that may be empty. The unit is a middling
    reactance, so that angles are of the size of flows.
    """
    sizes = np.abs(data.reactance[lines])
    across, rows = program.columns(len(lines), -np.inf, np.inf), program.rows(len(lines), 0, 0)
    program.add(rows, across, 1.0)
    order = np.where(is_standing, 1e-3, 1.0)
    around = cycle_matrix(len(data.demand), data.ends[lines], order, data.is_line[lines]).tocoo()
    program.add(program.rows(around.shape[0], 0, 0)[around.row], across[around.col], around.data)
    return rows, float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0


def cost_at_most(program: Program, data: StateData, balance: Balance, columns: ArrayLike) -> None:
    """The state's cost is no more than the sum of some columns."""
    row = program.rows(1, -np.inf, 0)
    program.add(row, balance.output, data.price)
    program.add(row, np.asarray(columns, np.int64), -1.0)
