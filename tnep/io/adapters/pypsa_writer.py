"""Putting the circuits of a plan into a copy of a PyPSA network."""

from itertools import count, islice
from typing import Any

import numpy as np

from tnep._extras import require
from tnep.data.network import Network
from tnep.data.plan import added_circuits
from tnep.errors import InputError
from tnep.io._assembly import unchanged_corridors, warn_of_angle_limits
from tnep.io.adapters.pypsa_reader import Snapshot, circuits, convert, copy_of, ratings

_INHERITED = ("type", "length", "carrier", "terrain_factor", "model", "tap_side", "tap_position", "tap_ratio")


def to_pypsa(n: Any, network: Network, plan: Any, *, snapshot: Any = None) -> Any:
    """A copy of ``n`` with one new line or transformer for each new circuit of ``plan``.

    ``network`` is the one that was planned: ``from_pypsa`` of ``n``, at ``snapshot`` or with hours,
    perhaps with more candidates. Extendable branches without a rating stood for candidates, and are removed.
    """
    moment = Snapshot(n, snapshot)
    original, elements = convert(moment)
    profiled = network.capacity_profile[: original.n_corridors]
    if any(profiled) and len(profiled) == original.n_corridors:
        # Where s_max_pu became a profile, the capacity is the nominal rating.
        nominal = np.where([bool(name) for name in profiled], ratings(moment), original.capacity_mw)
        original = original.replace(capacity_mw=nominal)
    unchanged = unchanged_corridors(network, original, "PyPSA")
    added = added_circuits(network, plan)
    warn_of_angle_limits(network, added, "PyPSA")
    built = copy_of(n)
    for row in np.flatnonzero(added).tolist():
        ends = n.buses.index[[network.from_index[row], network.to_index[row]]].tolist()
        if unchanged[row]:
            component, attributes = elements[row][0], _like(n, *elements[row])
        else:
            component, attributes = _lossless(n, network, row, ends)
            if network.capacity_profile[row]:
                attributes["s_max_pu"] = attributes.get("s_max_pu", 1.0) * _rating_series(n, network, row)
        taken = built.components[component].static.index
        names = (name for number in count(1) if (name := f"new {ends[0]}-{ends[1]} {number}") not in taken)
        for name in list(islice(names, added[row])):
            built.add(component, name, bus0=ends[0], bus1=ends[1], **attributes)
    for row in np.flatnonzero(original.existing == 0).tolist():
        built.remove(*elements[row])
    return built


def _like(n: Any, component: str, name: str) -> dict[str, Any]:
    """The attributes of one more circuit of an existing line or transformer."""
    table, series = n.components[component].static, n.components[component].dynamic["s_max_pu"]
    old = table.loc[name]
    copied = (*_INHERITED, "phase_shift", "s_max_pu", *(() if old.type else "xrgb"))
    attributes = {attribute: old[attribute] for attribute in copied if attribute in table}
    if name in series:
        attributes["s_max_pu"] = series[name]
    existing, rating = circuits(table.loc[[name]])
    if old.type and existing[0] <= 1:
        attributes["num_parallel"] = old.num_parallel
    return attributes | {"s_nom": rating[0]}


def _rating_series(n: Any, network: Network, row: int) -> Any:
    hours = network.hours
    if hours is None or len(hours) != len(n.snapshots):
        raise InputError(f"corridor #{row} has a capacity profile, which needs one hour for each snapshot")
    pandas = require("pandas", extra="pypsa", purpose="converting to a PyPSA network")
    return pandas.Series(hours.values[:, hours.columns([network.capacity_profile[row]])[0]], n.snapshots)


def _lossless(n: Any, network: Network, row: int, ends: list[str]) -> tuple[str, dict[str, Any]]:
    reactance = network.reactance_pu[row] / network.base_mva  # per unit on 1 MVA
    capacity, shift = network.capacity_mw[row], network.shift_deg[row]
    kv = n.buses.v_nom.loc[ends].tolist()
    if kv[0] == kv[1] and shift == 0:
        impedance = "r" if n.buses.carrier[ends[0]] == "DC" else "x"
        return "Line", {impedance: reactance * kv[0] ** 2, "s_nom": capacity}
    rating = capacity if 0 < capacity < np.inf else network.base_mva
    return "Transformer", {
        "x": reactance * rating,
        "s_nom": rating,
        "s_max_pu": capacity / rating,
        "phase_shift": shift,
    }
