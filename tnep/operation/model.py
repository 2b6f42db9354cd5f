"""A network as the kernels read it: scaled, with the priced segments that its buses offer."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tnep._arrays import Flags, Floats, Indices, Integers
from tnep.data.network import Network
from tnep.data.plan import replaced_corridors
from tnep.operation._state import Conditions, Grid


class StateData(NamedTuple):
    """One state in the model's units, for those who write other LPs on it. Edges have one circuit each."""

    ends: Indices
    is_line: Flags
    reactance: Floats
    shift: Floats
    flow_lower: Floats
    flow_upper: Floats
    demand: Floats
    lower: Floats
    upper: Floats
    price: Floats
    segment_bus: Indices
    sheds: Flags

    def injection(self, output: Floats) -> Floats:
        return np.bincount(self.segment_bus, output, len(self.demand)) - self.demand

    @property
    def spare(self) -> Floats:
        """The most that each bus can inject without shedding."""
        return self.injection(np.where(self.sheds, 0, self.upper))


class Model:
    """Power is in units of ``unit_mw``, and prices in units of ``unit_price``.

    The last segment of each bus sheds its load. The rows of ``demand_mw`` span the demands of all states.
    """

    def __init__(
        self, network: Network, first_segment: Indices, demand_mw: Floats, unit_price: float = 1.0
    ) -> None:
        self.network, self.unit_price = network, unit_price
        self.unit_mw = unit = _unit_of_power(demand_mw.max(axis=0, initial=0))
        self.unit_cost = unit * unit_price
        count, n_links = network.n_corridors, len(network.link_from_index)
        ends = np.empty((count + n_links, 2), np.int32)
        ends[:count, 0], ends[count:, 0] = network.from_index, network.link_from_index
        ends[:count, 1], ends[count:, 1] = network.to_index, network.link_to_index
        reactance, shift, self.existing = np.zeros((3, len(ends)))
        reactance[:count] = network.reactance_pu * (unit / network.base_mva)
        shift[:count] = np.radians(network.shift_deg)
        self.existing[:count], self.existing[count:] = network.existing, 1
        size_limit = 2 * float(np.abs(demand_mw).sum(axis=1).max()) / unit + 1
        is_line = np.concatenate([~network.is_dc, np.zeros(n_links, bool)])
        self.grid = Grid(ends, reactance, shift, first_segment, is_line, size_limit)
        self._replaced = replaced_corridors(network)
        self._least, self._most = _flows_within_angle_limits(network, reactance[:count], shift[:count])

    def circuits(self, added: Floats | Integers) -> Floats:
        """Those of every edge, existing and new, for one plan or for each row of several."""
        if self.grid.n_edges == self.network.n_corridors:
            circuits = self.existing + added
        else:
            circuits = np.tile(self.existing, (*added.shape[:-1], 1))
            circuits[..., : self.network.n_corridors] += added
        for row, others in self._replaced:
            circuits[..., others] = np.where(added[..., [row]] > 0, added[..., others], circuits[..., others])
        return circuits

    def flow_limits(self, capacity_mw: Floats) -> tuple[Floats, Floats]:
        """Rows of the limits of one circuit of each edge, from rows of the corridors' capacities."""
        network, count, capacity = self.network, self.network.n_corridors, capacity_mw / self.unit_mw
        lower, upper = np.empty((2, len(capacity), self.grid.n_edges))
        np.maximum(self._least, -capacity, out=lower[:, :count])
        np.minimum(self._most, capacity, out=upper[:, :count])
        lower[:, count:], upper[:, count:] = (
            network.link_min_mw / self.unit_mw,
            network.link_max_mw / self.unit_mw,
        )
        return lower, upper

    def data(self, conditions: Conditions) -> StateData:
        ends, reactance, shift, first_segment, is_line = self.grid.arrays
        bus = np.repeat(np.arange(self.grid.n_buses, dtype=np.int32), np.diff(first_segment))
        sheds = np.diff(bus, append=self.grid.n_buses) > 0
        return StateData._make(
            (ends, is_line, reactance, shift, *(rows[0] for rows in conditions.arrays[:6]), bus, sheds)
        )


class ShedModel(Model):
    """Each bus offers its generation for nothing, and its load at the price 1."""

    def __init__(self, network: Network, demand_mw: Floats) -> None:
        super().__init__(network, np.arange(0, 2 * network.n_buses + 1, 2, dtype=np.int32), demand_mw)
        self._price = np.zeros((1, 2 * network.n_buses))
        self._price[0, 1::2] = 1

    def conditions(
        self, demand_mw: Floats, floor_mw: Floats, ceiling_mw: Floats, limits: tuple[Floats, ...]
    ) -> Conditions:
        """From rows by bus. Curtailing a negative demand counts against the bus's generation."""
        demand = demand_mw / self.unit_mw
        lower, upper = np.zeros((2, max(len(demand), len(floor_mw), len(ceiling_mw)), self.grid.n_segments))
        lower[:, ::2] = floor_mw / self.unit_mw + np.minimum(demand, 0)
        upper[:, ::2], upper[:, 1::2] = ceiling_mw / self.unit_mw, np.maximum(demand, 0)
        return Conditions(*limits[:2], demand, lower, upper, self._price, *limits[2:])


def _flows_within_angle_limits(network: Network, reactance: Floats, shift: Floats) -> tuple[Floats, Floats]:
    """The flow range of one circuit. It is empty where a zero reactance holds the angle out of bounds."""
    below, above = np.radians(network.angle_min_deg) - shift, np.radians(network.angle_max_deg) - shift
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        one, other = below / reactance, above / reactance
    least, most = np.minimum(one, other), np.maximum(one, other)
    if len(stiff := np.flatnonzero(reactance == 0)):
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
