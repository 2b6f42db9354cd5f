"""Taking a network from PyPSA."""

from __future__ import annotations

from typing import Any

import numpy as np

from tnep.data.network import Network
from tnep.errors import InputError
from tnep.io._assembly import Element, labelled_network
from tnep.io._dispatchable_loads import loads_as_demand, note_dispatchable_loads
from tnep.io._notes import note, summarised
from tnep.io.adapters import pypsa_injections as injections
from tnep.io.adapters.pypsa_corridors import BASE_MVA, corridors_of
from tnep.io.adapters.pypsa_hours import hourly_columns
from tnep.io.adapters.pypsa_left_out import note_left_out
from tnep.io.adapters.pypsa_snapshot import Snapshot as Snapshot
from tnep.io.adapters.pypsa_stages import with_stages


def from_pypsa(n: Any, *, snapshot: Any = None, hours: bool = False) -> Network:
    """The DC model of a PyPSA network at one snapshot, the first by default. ``n`` is not changed.

    With ``hours=True``, every snapshot becomes an hour, and the time series become profiles. Unless a
    snapshot is chosen, investment periods become stages. Extendable lines, transformers and links become
    candidates, as do those with columns ``cost`` and ``max_new``. Whatever the model cannot hold is named
    in one ``InputWarning``.
    """
    if not isinstance(hours, bool | np.bool_):
        raise InputError(f"hours must be True or False, not {type(hours).__name__}")
    if hours and snapshot is not None:
        raise InputError("give snapshot= for one snapshot or hours=True for all, not both")
    with summarised("PyPSA network"):
        return read_network(n, snapshot, hours, dispatchable_loads=False)


def read_network(n: Any, snapshot: Any, hours: bool, dispatchable_loads: bool) -> Network:
    moment = Snapshot(n, snapshot)
    if snapshot is None and not hours and len(n.snapshots) > max(len(moment.periods), 1):
        used = "each period's first" if moment.periods else "the first"
        note(
            f"only {used} of {len(n.snapshots)} snapshots is used: choose another with snapshot=, "
            "or all with hours=True"
        )
    network, _ = convert(moment, hours=hours)
    if moment.periods:
        network = with_stages(moment, network)
    note_left_out(moment, hours=hours)
    if dispatchable_loads:
        network = loads_as_demand(network)
    note_dispatchable_loads(network, "make it a Load, or read a saved file with --dispatchable-loads")
    return network


def convert(moment: Snapshot, *, hours: bool = False) -> tuple[Network, list[Element]]:
    """The network, and the component and name behind each corridor."""
    buses, corridors = moment["Bus"], corridors_of(moment)
    placed = buses.x.any() or buses.y.any()
    columns: dict[str, Any] = {
        "name": moment.n.name or "network",
        "base_mva": BASE_MVA,
        "bus": buses.index.to_numpy(),
        "demand_mw": injections.drawn(moment, "Load", "p_set"),
        "shunt_mw": injections.drawn(moment, "ShuntImpedance", "g_pu"),
        **({"x": buses.x, "y": buses.y} if placed else {}),
        **corridors.columns,
        **injections.links(moment),
    }
    columns |= hourly_columns(moment, corridors) if hours else injections.units(moment)
    labels = {
        "buses": [f"Bus {bus}" for bus in buses.index],
        "corridors": [f"{name} {index}" for name, index in corridors.elements],
        "links": [f"Link {index}" for index in moment["Link"].index],
        "units": columns["unit_name"],
    }
    costs = {} if hours else injections.costs(moment)
    return labelled_network(columns, labels, costs, "marginal_cost"), corridors.elements
