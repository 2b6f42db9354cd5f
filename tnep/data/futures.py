"""The values of each stage in each scenario, as rows of arrays."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tnep._arrays import Floats
from tnep.data.columns import MAX_MAGNITUDE, name_text
from tnep.data.network import Network
from tnep.data.scenario import Future, Scenario
from tnep.data.stage import Stage
from tnep.errors import Fault, InputError


class Values(NamedTuple):
    """Demand is without shunts. The others are by generator: a unit, or else a bus."""

    demand_mw: Floats
    most_mw: Floats
    fixed_mw: Floats
    price: Floats


def future_values(
    network: Network,
    stages: Sequence[Stage],
    scenarios: Sequence[Scenario],
    faults: list[Fault],
    *,
    by_unit: bool,
) -> Values:
    """The stage replaces values, then the scenario does, and then both scale them."""
    base = Values(
        network.demand_mw, network.gen_max_mw, network.gen_mw, np.broadcast_to(0.0, network.n_buses)
    )
    if by_unit:
        fixed = network.unit_mw if network.unit_mw.any() else network.unit_max_mw
        base = Values(network.demand_mw, network.unit_max_mw, fixed, network.unit_price)
    replacer = _Replacer(network, by_unit, np.array_equal(base.most_mw, base.fixed_mw))
    by_stage = [replacer.apply(base, stage) for stage in stages]
    rows = [replacer.apply(values, scenario) for values in by_stage for scenario in scenarios]
    faults += map(Fault, dict.fromkeys(replacer.problems))
    demand, most, fixed, price = (
        each[0][None] if len(rows) == 1 else np.array(each) for each in zip(*rows, strict=True)
    )
    load_scale = np.outer([each.load_scale for each in stages], [each.load_scale for each in scenarios])
    if (load_scale != 1).any():
        demand = demand * load_scale.reshape(-1, 1)
        for row in np.flatnonzero(np.abs(demand).max(axis=1) > MAX_MAGNITUDE).tolist():
            faults.append(
                Fault(
                    f"scenario '{scenarios[row % len(scenarios)].name}': its "
                    "demand is too large to compute with"
                )
            )
    if any(stage.gen_scale != 1 for stage in stages):
        scale = np.repeat([stage.gen_scale for stage in stages], len(scenarios))[:, None]
        most, fixed = (np.where(scale == 0, 0, each) * scale for each in (most, fixed))
    return Values(demand, most, fixed, price)


class _Replacer:
    def __init__(self, network: Network, by_unit: bool, has_one_ceiling: bool) -> None:
        self._network, self._by_unit, self._has_one_ceiling = network, by_unit, has_one_ceiling
        self._units: dict[str, list[int]] = defaultdict(list)
        for row, name in enumerate(network.unit_name if by_unit else ()):
            self._units[name].append(row)
        self.problems: list[str] = []

    def apply(self, values: Values, future: Future) -> Values:
        if not (
            future.demand_mw or future.gen_mw or future.gen_max_mw or future.unit_max_mw or future.unit_price
        ):
            return values
        self._future = future
        demand, fixed, most = (self._by_bus(column) for column in ("demand_mw", "gen_mw", "gen_max_mw"))
        if self._has_one_ceiling:
            fixed, most = _or(fixed, most), _or(most, fixed)
        if self._by_unit:
            fixed, most = self._shared_out(fixed, values.fixed_mw), self._shared_out(most, values.most_mw)
        most = _or(self._by_unit_name("unit_max_mw", len(most)), most)
        capped = _or(most, values.fixed_mw) if self._has_one_ceiling else np.fmin(values.fixed_mw, most)
        price = self._by_unit_name("unit_price", len(most))
        return Values(
            _or(demand, values.demand_mw),
            _or(most, values.most_mw),
            _or(fixed, capped),
            _or(price, values.price),
        )

    def _by_bus(self, column: str) -> Floats:
        values = np.full(self._network.n_buses, np.nan)
        for bus, value in getattr(self._future, column).items():
            try:
                values[self._network.bus_index(bus)] = value
            except InputError:
                self._refuse(f"{column} names the unknown bus '{bus}'")
        return values

    def _by_unit_name(self, column: str, count: int) -> Floats:
        values = np.full(count, np.nan)
        for unit, value in getattr(self._future, column).items():
            if len(rows := self._units.get(name_text(unit), [])) == 1:
                values[rows] = value
            else:
                self._refuse(
                    f"{column} names '{unit}', and the case has {len(rows) or 'no'} units of that name"
                )
        return values

    def _shared_out(self, by_bus: Floats, by_unit: Floats) -> Floats:
        """A bus's generation is shared among its units in proportion to their own."""
        network, size = self._network, np.maximum(by_unit, 0)
        total = np.bincount(network.unit_index, size, network.n_buses)
        count = np.bincount(network.unit_index, minlength=network.n_buses)
        is_plain = (total > 0) & np.isfinite(total)
        for bus in network.bus[(by_bus > 0) & ~is_plain & (count != 1)].tolist():
            self._refuse(
                f"the units are the generation here, and bus '{bus}' has none that can share its new value"
            )
        share = np.where(
            is_plain[network.unit_index], size / np.where(is_plain, total, 1)[network.unit_index], 1
        )
        given = by_bus[network.unit_index]
        return np.where((share == 0) & ~np.isnan(given), 0, given) * share

    def _refuse(self, problem: str) -> None:
        self.problems.append(f"{self._future.word} '{self._future.name}': {problem}")


def _or(values: Floats, others: Floats) -> Floats:
    return np.where(np.isnan(values), others, values)
