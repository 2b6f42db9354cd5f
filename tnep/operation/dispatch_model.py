"""The LP of least cost: a bus offers its generators' steps, and its load at the price of lost load."""

from __future__ import annotations

import numpy as np

from tnep._arrays import Floats, Indices, Integers
from tnep.data.network import Network
from tnep.data.offers import Offers
from tnep.operation._state import Conditions
from tnep.operation.model import Model


class DispatchModel(Model):
    """``offers.unit`` indexes ``generator_bus``. A bus whose demand can be negative also has a free segment
    that curtails it. ``steps``, ``curtails`` and ``sheds`` are the places of each kind among the segments.
    """

    def __init__(
        self, network: Network, demand_mw: Floats, offers: Offers, generator_bus: Indices, voll: float
    ) -> None:
        self.offers, self.voll = offers, voll
        self.injecting = np.flatnonzero(demand_mw.min(axis=0) < 0)
        bus = np.concatenate([generator_bus[offers.unit], self.injecting, np.arange(network.n_buses)])
        price = np.concatenate(
            [offers.price, np.zeros(len(self.injecting)), np.full(network.n_buses, np.inf)]
        )
        place = np.argsort(np.lexsort((price, bus)))
        self.steps, self.curtails, self.sheds = np.split(
            place, np.cumsum([len(offers.unit), len(self.injecting)])
        )
        usual = np.abs(offers.price[offers.price != 0])
        unit_price = max(float(np.median(usual)) if len(usual) else voll, 1e-5 * voll) or 1.0
        first_segment = np.append(0, self.sheds + 1).astype(np.int32)
        super().__init__(network, first_segment, demand_mw, float(2 ** np.round(np.log2(unit_price))))
        # A unit's outer steps stretch to whatever limits a snapshot gives it.
        self._from_mw = np.where(np.diff(offers.unit, prepend=-1) > 0, -np.inf, offers.from_mw)
        self._to_mw = np.where(np.diff(offers.unit, append=len(generator_bus)) > 0, np.inf, offers.to_mw)
        self._zero_mw = np.clip(0, self._from_mw, self._to_mw)
        self._price = self._prices(np.zeros((1, len(generator_bus))))

    def conditions(
        self,
        demand_mw: Floats,
        floor_mw: Floats,
        ceiling_mw: Floats,
        markup: Floats,
        limits: tuple[Floats, ...],
    ) -> Conditions:
        """From rows by bus and by generator. ``markup`` is added to the price of each generator's steps."""
        demand, size = demand_mw / self.unit_mw, self.grid.n_segments
        lower = np.zeros((len(floor_mw), size))
        if floor_mw.any():
            lower[:, self.steps] = self._by_step(floor_mw)
        if len(self.injecting):
            lower = np.repeat(lower, max(len(demand) // len(lower), 1), axis=0)
            lower[:, self.curtails] = np.minimum(demand[:, self.injecting], 0)
        # Most steps are the same in every hour, so only the others are worked out for each.
        first = np.zeros(size)
        first[self.steps] = self._by_step(ceiling_mw[:1])
        upper = np.tile(first, (max(len(ceiling_mw), len(demand)), 1))
        if len(varying := np.flatnonzero((ceiling_mw != ceiling_mw[0]).any(axis=0)[self.offers.unit])):
            upper[:, self.steps[varying]] = self._by_step(ceiling_mw, varying)
        upper[:, self.sheds] = np.maximum(demand, 0)
        return Conditions(
            *limits[:2],
            demand,
            lower,
            upper,
            self._prices(markup) if markup.any() else self._price,
            *limits[2:],
        )

    def _prices(self, markup: Floats) -> Floats:
        price = np.zeros((len(markup), self.grid.n_segments))
        price[:, self.steps], price[:, self.sheds] = (
            self.offers.price + markup[:, self.offers.unit],
            self.voll,
        )
        return price / self.unit_price

    def without_lost_load(self, cost: Floats, shed: Floats) -> Floats:
        """Where lost load is the whole cost, the difference is rounding and counts as 0."""
        rest = cost - self.voll * shed
        return np.where(np.abs(rest) < 1e-12 * np.abs(cost), 0.0, rest)

    def by_generator(self, by_segment: Floats) -> Floats:
        """In MW, along the last axis."""
        by_step = by_segment[..., self.steps] * self.unit_mw
        firsts = np.flatnonzero(self._from_mw == -np.inf)
        return by_step if len(firsts) == len(self.steps) else np.add.reduceat(by_step, firsts, axis=-1)

    def _by_step(self, output_mw: Floats, steps: Integers | slice = slice(None)) -> Floats:
        within = np.maximum(output_mw.take(self.offers.unit[steps], axis=1), self._from_mw[steps])
        return (np.minimum(within, self._to_mw[steps]) - self._zero_mw[steps]) / self.unit_mw
