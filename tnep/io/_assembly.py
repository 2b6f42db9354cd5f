"""Steps that the readers of other tools' models have in common."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tnep._arrays import Floats, Names
from tnep.data.columns import as_names, positions
from tnep.data.network import Network
from tnep.data.units import generation
from tnep.errors import Fault, InputError
from tnep.io._files import some
from tnep.io._notes import note

Element = tuple[str, Any]  # a table of another tool's model, and a row's index in it


def unit_columns(
    buses: ArrayLike, unit_bus: ArrayLike, names: ArrayLike, mw: Floats, least: Floats, most: Floats
) -> dict[str, Any]:
    """The arguments of ``Network`` that describe generation."""
    known = as_names(buses, "buses", "bus")
    at = positions(as_names(unit_bus, "units", "unit_bus"), known)
    units = {
        "unit_bus": unit_bus,
        "unit_name": names,
        "unit_mw": mw,
        "unit_min_mw": least,
        "unit_max_mw": most,
    }
    return {**generation(at, mw, least, most, len(known)), **units}


def renamed(network: Network, names: Names) -> Network:
    return network.replace(
        bus=names,
        from_bus=names[network.from_index],
        to_bus=names[network.to_index],
        link_from_bus=names[network.link_from_index],
        link_to_bus=names[network.link_to_index],
        unit_bus=names[network.unit_index],
    )


def priced_network(columns: Mapping[str, Any], costs: Mapping[str, Any], source: str) -> Network:
    """Build a network. Faulty costs are left out with a warning, since shedding needs none."""
    try:
        return Network(**columns, **costs)
    except InputError as error:
        network = Network(**columns)
        names = network.unit_name
        places = (f"unit {names[f.row]}: {f.message}" if f.row is not None else f for f in error.faults)
        warn_of_lost_costs(source, some(places))
        return network


def warn_of_lost_costs(source: str, reason: str) -> None:
    note(f"{source}: all costs of generation are left out: {reason}")


def labelled_network(
    columns: Mapping[str, Any], labels: Mapping[str, Sequence[object]], costs: Mapping[str, Any], source: str
) -> Network:
    """Build a network. A fault names the user's element, from ``labels`` by table, instead of a row."""
    try:
        return priced_network(columns, costs, source)
    except InputError as error:
        raise InputError(
            fault
            if fault.table is None or fault.table not in labels or fault.row is None
            else Fault(_reworded(fault), str(labels[fault.table][fault.row]), column=fault.column)
            for fault in error.faults
        ) from None


def _reworded(fault: Fault) -> str:
    is_missing = fault.column == "cost" and fault.message.endswith("not nan")
    return "is missing, and a candidate needs one" if is_missing else fault.message


def joined(parts: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Tables with the same columns, one under another."""
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def unchanged_corridors(network: Network, original: Network, tool: str) -> list[bool]:
    """Check that ``network`` grew out of ``original``, and tell which corridors still have its circuits."""
    count = original.n_corridors
    if network.n_buses != original.n_buses or not all(
        np.array_equal(getattr(network, end)[:count], getattr(original, end))
        for end in ("from_index", "to_index")
    ):
        raise InputError(f"the network does not come from this {tool} model: its buses or corridors differ")
    same = np.zeros(network.n_corridors, dtype=bool)
    same[:count] = (network.base_mva == original.base_mva) & (network.is_dc[:count] == original.is_dc)
    for column in ("reactance_pu", "capacity_mw", "shift_deg"):
        same[:count] &= np.isclose(getattr(network, column)[:count], getattr(original, column), 1e-12, 0)
    return same.tolist()
