"""Proves outages safe without an LP. docs/outages-scenarios.md says how.

An outage is safe if no limit makes it shed: every island serves all that its generation covers.
Shedding that a limit causes is always left to the interior point method.
"""

from __future__ import annotations

from time import perf_counter
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_matrix

from tnep._arrays import Floats, Indices, Integers
from tnep.operation._outage_proofs import OutageProofs
from tnep.operation._power_flow import PowerFlow, islands
from tnep.operation.attempt import GAP, NO_SHEDDING
from tnep.operation.graph import LINK, Graph
from tnep.operation.model import ShedModel

# Leaving the intact operating point costs this much, so that a redispatch moves no more than it must.
_RELUCTANCE = 1e-9
# The held limits form a dense matrix. Beyond this order an LP is quicker.
_MOST_HELD = 2000
# An LP costs about as much as this many pivots. An outage may take a few times that.
_PIVOTS_AN_LP = 100
_MOST_PIVOTS = 3 * _PIVOTS_AN_LP


class Equations(NamedTuple):
    """matrix @ unknowns = injections + forcing, for the angles and then the flows without reactance.

    A line's flow is weight * (the unknown at its first slot - that at its second) + line_offset.
    """

    matrix: csc_matrix
    forcing: Floats
    ends: Indices
    """Tail and head of each line and then of each link, in turn."""
    island: Indices
    slot: Indices
    """Each bus's unknown. An island's first bus has the slot after the last, which stands for 0."""
    line_slots: Indices
    weight: Floats
    line_offset: Floats


class Screen:
    """The outages of one plan in one scenario. It proves nothing until ``prepare`` has succeeded."""

    def __init__(self, model: ShedModel, circuits: Floats, rating: float) -> None:
        self._graph, self._unit_mw = model.builder.build(circuits[None], rating), model.builder.unit_mw
        self._line, self._share = np.cumsum(circuits > 0) - 1, 1 / np.maximum(circuits, 1)
        # Without reactance, losing the last circuit also unties two angles, which no transfer does.
        self._unties = (model.network.reactance_pu == 0) & (circuits <= 1)
        self._proofs: OutageProofs | None = None

    def prepare(self, point_mw: Floats, n_outages: int, deadline: float) -> None:
        """Start from the intact injections, then link flows. Give up once LPs would be quicker."""
        point, knee = point_mw / self._unit_mw, self._graph.buses[1]
        # Where limits shed load in the intact network, hardly any outage is safe.
        if not self._is_unavoidable(np.maximum(point[: len(knee)] - knee, 0).sum()):
            return
        if (proofs := _outage_proofs(self._graph, point)) is None:
            return
        for _ in range(min(n_outages, _MOST_HELD // 10)):
            settled = proofs.prepare(_PIVOTS_AN_LP)
            if settled is not None or perf_counter() >= deadline:
                self._proofs = proofs if settled else None
                return

    def shed_mw(self, outages: Integers, deadline: float) -> Floats:
        """The least shedding after each outage, or NaN where it is not proven safe."""
        shed = np.full(len(outages), np.nan)
        lines, shares = self._line[outages].tolist(), self._share[outages].tolist()
        for at in np.flatnonzero(~self._unties[outages]).tolist():
            if self._proofs is None or perf_counter() >= deadline:
                break
            found = self._proofs.shed(lines[at], shares[at], _MOST_PIVOTS)
            if found <= NO_SHEDDING:
                shed[at] = 0
            elif self._is_unavoidable(found, outages[at] if shares[at] == 1 else None):
                shed[at] = found
        return shed * self._unit_mw

    def _is_unavoidable(self, shed: float, emptied: int | None = None) -> bool:
        """Whether the islands lack that much generation, with one corridor emptied or none."""
        standing, knee = self._graph.kinds > 0, self._graph.buses[1]
        if emptied is not None:
            standing[emptied] = False
        island = islands(len(knee), self._graph.ends.reshape(-1, 2)[standing].ravel())
        lacking = np.maximum(-np.bincount(island, knee), 0).sum()
        return bool(abs(shed - lacking) <= GAP * (1 + lacking))


def _outage_proofs(graph: Graph, point: Floats) -> OutageProofs | None:
    from scipy.sparse.linalg import splu

    lines, links = np.flatnonzero(graph.kinds == 1), np.flatnonzero(graph.kinds == LINK)
    equations = _equations(graph, lines, links)
    try:
        # Not Cholesky: negative and zero reactances make the matrix indefinite, and it needs pivots.
        factors = splu(equations.matrix, "MMD_AT_PLUS_A", 0.01, relax=1, options={"SymmetricMode": True})
    except RuntimeError:  # a loop without reactance, whose flow the injections do not decide
        return None
    flow = PowerFlow(equations, factors)

    # The variables: buses, links, the transfer; lines, islands, the spare output.
    low, knee, high = np.zeros((3, flow.n_inputs + flow.n_outputs))
    buses, moved, first_line = flow.n_buses, len(point), flow.n_inputs
    knee[:] = np.inf
    low[:buses], knee[:buses], high[:buses] = graph.buses
    low[buses:moved], high[buses:moved] = graph.edges[2:, links]
    low[first_line : first_line + len(lines)], high[first_line : first_line + len(lines)] = graph.edges[
        2:, lines
    ]
    corners, slopes = np.column_stack([low, low, high, high]), np.zeros((len(low), 3))
    bend = np.minimum(knee, high)[:moved]
    centre = np.clip(point, low[:moved], high[:moved])
    corners[:moved, 1], corners[:moved, 2] = np.minimum(centre, bend), np.maximum(centre, bend)
    # Uneven, so that ties do not make the pivots go round in circles.
    reluctance = _RELUCTANCE * (1 + np.arange(moved) * 0.618034 % 1)
    slopes[:moved] = np.column_stack(
        [-reluctance, np.where(centre > bend, 1 - reluctance, reluctance), 1 + reluctance]
    )
    place = np.full(len(low), 3, np.int8)
    place[: flow.n_inputs] = 2
    return OutageProofs(flow, corners, slopes, place, knee, min(flow.n_inputs + 1, _MOST_HELD))


def _equations(graph: Graph, lines: Integers, links: Integers) -> Equations:
    n_buses = graph.buses.shape[1]
    pairs = graph.ends.reshape(-1, 2)
    first = islands(n_buses, pairs[lines].ravel())
    is_first = first == np.arange(n_buses)
    reactance, shift = graph.edges[:2, lines]
    tied = np.flatnonzero(reactance == 0)
    n_angles = n_buses - np.count_nonzero(is_first)
    order = n_angles + len(tied)
    slot = np.where(is_first, order, np.cumsum(~is_first) - 1).astype(np.int32)

    end_slots = slot[pairs[lines]]
    line_slots = end_slots.copy()
    line_slots[tied, 0], line_slots[tied, 1] = np.arange(n_angles, order), order
    weight = 1 / np.where(reactance == 0, 1, reactance)
    offset = np.where(reactance == 0, 0, -weight * shift)
    # Each flow leaves its tail and enters its head. A line without reactance also ties its angles.
    balances = np.vstack([end_slots, line_slots[tied]])
    terms, size = np.vstack([line_slots, end_slots[tied]]), np.r_[weight, weight[tied]]
    rows, columns = balances[:, [0, 0, 1, 1]], terms[:, [0, 1, 0, 1]]
    kept = (rows < order) & (columns < order)
    values = size[:, None] * (1, -1, -1, 1)
    matrix = csc_matrix((values[kept], (rows[kept], columns[kept])), shape=(order, order))
    forcing = np.zeros(order + 1)
    np.add.at(forcing, end_slots, offset[:, None] * (-1, 1))
    forcing[n_angles:order] = shift[tied]
    island = (np.cumsum(is_first) - 1)[first].astype(np.int32)
    ends = pairs[np.r_[lines, links]].ravel()
    return Equations(matrix, forcing, ends, island, slot, line_slots.ravel(), weight, offset)
