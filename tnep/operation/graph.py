"""A network in one or more states, as the plain graph on which the LP is built."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tnep._arrays import Floats, Indices
from tnep.data.network import Network
from tnep.data.scenario import MAX_LOAD_SCALE
from tnep.errors import InputError

LINK = 2


class Graph(NamedTuple):
    """The states side by side, as one graph. Power is in units of ``GraphBuilder.unit_mw``.

    A line obeys angle_tail - angle_head = reactance * flow + shift; a link has only its limits.
    A bus injects between low and high, and whatever it injects beyond its knee is shed load.
    """

    n_states: int
    ends: Indices
    """Tail and head of each edge, in turn."""
    kinds: NDArray[np.int8]
    """0 for an edge with no circuit, 1 for a line, 2 for a link."""
    edges: Floats
    """Four rows: reactance, shift, lower and upper flow limit."""
    buses: Floats
    """Three rows: low, knee, high."""


class GraphBuilder:
    """What is the same for all plans of one network, dispatch rule and load level."""

    def __init__(self, network: Network, *, fixed_dispatch: bool, load_scale: float) -> None:
        if not (isinstance(load_scale, int | float | np.number) and 0 <= load_scale <= MAX_LOAD_SCALE):
            raise InputError(f"load_scale must be a number from 0 to 1e6, not {load_scale!r}")
        self.network = network
        self.demand_mw: Floats = network.demand_mw * load_scale + network.shunt_mw
        self.ceiling_mw = network.gen_mw if fixed_dispatch else network.gen_max_mw
        load = np.maximum(self.demand_mw, 0)
        self.unit_mw = unit = _unit_of_power(load)
        high = self.ceiling_mw + (load - self.demand_mw)
        self.buses = np.array([network.gen_min_mw - load, high - load, high]) / unit

        self._ends = np.empty((network.n_corridors + len(network.link_from_index), 2), np.int32)
        self._ends[:, 0] = np.concatenate([network.from_index, network.link_from_index])
        self._ends[:, 1] = np.concatenate([network.to_index, network.link_to_index])
        self._reactance = network.reactance_pu * (unit / network.base_mva)
        self._shift = np.radians(network.shift_deg)
        self._capacity = network.capacity_mw / unit
        self._link_limits = np.array([network.link_min_mw, network.link_max_mw])[:, None, :] / unit
        self._least, self._most = self._flows_within_angle_limits()
        self.reach = 2 * float(np.abs(self.demand_mw).sum()) / unit + 1
        """A first guess at a size that no flow or injection needs. It stands in for wider limits."""

    def build(self, circuits: Floats, rating: Floats | float) -> Graph:
        """The graph of each row of ``circuits``, with capacities multiplied by ``rating``."""
        n_states, m = circuits.shape
        built = circuits > 0
        # An empty corridor is ignored from here on; counting it as one circuit keeps its numbers finite.
        count = np.where(built, circuits, 1)
        capacity = self._capacity * rating
        kinds = np.full((n_states, len(self._ends)), LINK, np.int8)
        kinds[:, :m] = built
        edges = np.zeros((4, n_states, len(self._ends)))
        np.divide(self._reactance, count, out=edges[0, :, :m])
        edges[1, :, :m] = self._shift
        np.multiply(np.maximum(self._least, -capacity), count, out=edges[2, :, :m])
        np.multiply(np.minimum(self._most, capacity), count, out=edges[3, :, :m])
        edges[2:, :, m:] = self._link_limits
        ends, buses = self._ends, self.buses
        if n_states > 1:
            ends = ends + (np.arange(n_states, dtype=np.int32) * buses.shape[1])[:, None, None]
            buses = np.tile(buses, n_states)
        return Graph(n_states, ends.ravel(), kinds.ravel(), edges.reshape(4, -1), buses)

    def _flows_within_angle_limits(self) -> tuple[Floats, Floats]:
        """The flow range of one circuit. It is empty where a zero reactance holds the angle out of bounds."""
        network, reactance = self.network, self._reactance
        below = np.radians(network.angle_min_deg) - self._shift
        above = np.radians(network.angle_max_deg) - self._shift
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            one, other = below / reactance, above / reactance
        least, most = np.minimum(one, other), np.maximum(one, other)
        stiff = np.flatnonzero(reactance == 0)
        most[stiff] = np.where((below[stiff] <= 0) & (above[stiff] >= 0), np.inf, -1.0)
        least[stiff] = -most[stiff]
        return least, most


def _unit_of_power(load_mw: Floats) -> float:
    """A power of two near the usual load, so that scaling is exact and tolerances suit the grid."""
    loaded = np.count_nonzero(load_mw)
    if not loaded:
        return 64.0
    usual = min(max(float(load_mw.sum()) / loaded, 1e-6), 64.0)
    return float(2.0 ** np.ceil(np.log2(max(usual, 1e-4 * load_mw.max()))))
