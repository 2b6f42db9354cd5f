"""The values that scenarios give to buses, as rows of arrays."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tnep._arrays import Floats
from tnep.data.columns import MAX_MAGNITUDE
from tnep.data.network import Network
from tnep.data.scenario import BUS_COLUMNS, Scenario
from tnep.errors import Fault, InputError


def scenario_rows(
    network: Network, scenarios: Sequence[Scenario], fixed_dispatch: bool, faults: list[Fault]
) -> tuple[Floats, Floats]:
    """Demand, with its load scale but without shunts, and the generation ceiling: a row a scenario."""
    demand, fixed, most = (_by_row(network, scenarios, column, faults) for column in BUS_COLUMNS)
    if np.array_equal(network.gen_mw, network.gen_max_mw):
        fixed, most = np.where(np.isnan(fixed), most, fixed), np.where(np.isnan(most), fixed, most)
    demand = np.where(np.isnan(demand), network.demand_mw, demand) * [[each.load_scale] for each in scenarios]
    for row in np.flatnonzero(np.abs(demand).max(axis=1) > MAX_MAGNITUDE).tolist():
        faults.append(Fault(f"scenario '{scenarios[row].name}': its demand is too large to compute with"))
    if fixed_dispatch:
        return demand, np.where(np.isnan(fixed), np.fmin(network.gen_mw, most), fixed)
    return demand, np.where(np.isnan(most), network.gen_max_mw, most)


def _by_row(network: Network, scenarios: Sequence[Scenario], column: str, faults: list[Fault]) -> Floats:
    values = np.full((len(scenarios), network.n_buses), np.nan)
    for row, scenario in enumerate(scenarios):
        for bus, value in getattr(scenario, column).items():
            try:
                values[row, network.bus_index(bus)] = value
            except InputError:
                faults.append(Fault(f"scenario '{scenario.name}': {column} names the unknown bus '{bus}'"))
    return values
