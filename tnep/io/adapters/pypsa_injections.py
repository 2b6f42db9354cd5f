"""The loads, units and links of a PyPSA network at one snapshot."""

from typing import Any

import numpy as np

from tnep.data.units import bus_sums
from tnep.errors import InputError
from tnep.io._assembly import unit_columns
from tnep.io._files import some
from tnep.io.adapters.pypsa_snapshot import UNITS, Snapshot, times


def drawn(moment: Snapshot, name: str, attribute: str) -> Any:
    table, buses = moment[name], moment["Bus"].index
    at = buses.get_indexer(table.bus)
    if (at < 0).any():
        raise InputError(f"{name} {some(table.index[at < 0])} is connected to a bus that does not exist")
    return bus_sums(at, (-table.sign * table[attribute]).to_numpy(dtype=float), len(buses))


def units(moment: Snapshot) -> dict[str, Any]:
    parts = []
    for name in UNITS:
        table = moment[name]
        sign = table.sign.to_numpy(dtype=float)
        ends = sign * times(table.p_nom, table.p_min_pu), sign * times(table.p_nom, table.p_max_pu)
        least, most = np.where(sign < 0, ends[::-1], ends)
        mw = np.where(table.p_set.isna(), most, sign * table.p_set)
        standing = moment.is_active(name)[table.index].to_numpy()
        mw, least, most = (np.where(standing, values, 0.0) for values in (mw, least, most))
        parts.append((table.bus.to_numpy(), table.index.to_numpy(), mw, least, most))
    return unit_columns(moment["Bus"].index.to_numpy(), *map(np.concatenate, zip(*parts, strict=True)))


def costs(moment: Snapshot) -> dict[str, Any]:
    tables = [moment[name] for name in UNITS]
    sign, price, quadratic, carrier = (
        np.concatenate([table[column].to_numpy() for table in tables])
        for column in ("sign", "marginal_cost", "marginal_cost_quadratic", "carrier")
    )
    sign = np.where(sign == 0, np.inf, sign)
    return {"unit_price": price / sign, "unit_quadratic_cost": quadratic / sign**2, "unit_carrier": carrier}


def links(moment: Snapshot) -> dict[str, Any]:
    table = moment["Link"]
    return {
        "link_from_bus": table.bus0.to_numpy(),
        "link_to_bus": table.bus1.to_numpy(),
        "link_min_mw": np.minimum(times(table.p_nom, table.p_min_pu), 0),
        "link_max_mw": np.maximum(times(table.p_nom, table.p_max_pu), 0),
    }
