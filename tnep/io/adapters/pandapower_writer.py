"""Putting the circuits of a plan into a copy of a pandapower network."""

import copy
from typing import Any

import numpy as np

from tnep._extras import require
from tnep.data.network import Network
from tnep.data.plan import added_circuits
from tnep.errors import InputError
from tnep.io._assembly import unchanged_corridors, warn_of_angle_limits
from tnep.io.adapters.pandapower_reader import convert


def to_pandapower(net: Any, network: Network, plan: Any) -> Any:
    """A copy of ``net`` with the new circuits of ``plan``, as one new line or transformer a corridor.

    ``network`` is the one that was planned: ``from_pandapower(net)``, perhaps with more candidates.
    """
    pandapower = require("pandapower", extra="pandapower", purpose="converting to a pandapower network")
    original, elements = convert(net)
    unchanged = unchanged_corridors(network, original, "pandapower")
    added = added_circuits(network, plan)
    warn_of_angle_limits(network, added, "pandapower")
    built = copy.deepcopy(net)
    for row in np.flatnonzero(added).tolist():
        if unchanged[row] and elements[row][0] in ("line", "trafo"):
            table, index = elements[row][0], _duplicate(built, *elements[row])
        else:
            ends = original.bus[[network.from_index[row], network.to_index[row]]].tolist()
            table, index = _create(pandapower, built, network, row, ends)
        name = f"new {network.from_bus[row]}-{network.to_bus[row]}"
        built[table].loc[index, ["name", "parallel"]] = name, int(added[row])
        if "max_new" in built[table]:
            built[table].loc[index, "max_new"] = 0
            if unchanged[row] and elements[row][0] == table:
                built[table].loc[elements[row][1], "max_new"] = max(network.max_new[row] - added[row], 0)
    return built


def _duplicate(net: Any, table: str, index: int) -> int:
    rows, new = net[table], int(net[table].index.max()) + 1
    net[table] = rows.loc[[*rows.index, index]].set_axis([*rows.index, new])
    return new


def _create(pandapower: Any, net: Any, network: Network, row: int, ends: list[int]) -> tuple[str, int]:
    """A lossless element: a line, or a transformer where the voltages differ or the phase is shifted."""
    reactance = network.reactance_pu[row] / network.base_mva  # per unit on 1 MVA
    capacity, shift = network.capacity_mw[row], network.shift_deg[row]
    if not all(end in net.bus.index for end in ends):
        raise InputError(
            f"corridor #{row} ends inside a three-winding transformer, where nothing can be built"
        )
    if reactance == 0 or capacity == 0:
        raise InputError(f"pandapower cannot hold corridor #{row}, whose reactance or capacity is 0")
    kv = net.bus.vn_kv.loc[ends].tolist()
    if kv[0] == kv[1] and shift == 0:
        return "line", pandapower.create_line_from_parameters(
            net,
            *ends,
            length_km=1.0,
            r_ohm_per_km=0.0,
            x_ohm_per_km=reactance * kv[0] ** 2,
            c_nf_per_km=0.0,
            max_i_ka=capacity / (np.sqrt(3) * kv[0]),
            max_loading_percent=100.0,
        )
    if kv[0] < kv[1]:
        ends, kv, shift = ends[::-1], kv[::-1], -shift
    rating = capacity if np.isfinite(capacity) else network.base_mva
    return "trafo", pandapower.create_transformer_from_parameters(
        net,
        *ends,
        sn_mva=rating,
        vn_hv_kv=kv[0],
        vn_lv_kv=kv[1],
        vkr_percent=0.0,
        vk_percent=100 * reactance * rating,
        pfe_kw=0.0,
        i0_percent=0.0,
        shift_degree=shift,
        max_loading_percent=100 * capacity / rating,
    )
