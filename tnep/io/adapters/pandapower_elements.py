"""The tables of a pandapower network, and which of their rows count."""

from typing import Any

import numpy as np

from tnep.errors import InputError
from tnep.io._files import some
from tnep.io.adapters.columns import column

# The columns that hold each element's buses, and the letter by which a switch refers to a branch.
BRANCHES = {
    "line": ("from_bus", "to_bus"),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
    "impedance": ("from_bus", "to_bus"),
}
SWITCHED = {"line": "l", "trafo": "t", "trafo3w": "t3"}
LOADS = dict.fromkeys(("load", "motor", "ward", "xward", "shunt"), ("bus",))
UNITS = dict.fromkeys(("ext_grid", "gen", "sgen", "storage"), ("bus",))
ELEMENTS = BRANCHES | LOADS | UNITS | {"dcline": ("from_bus", "to_bus")}
# The tables in which the columns cost and max_new make candidates.
OFFERING = ("line", "trafo", "dcline")


def in_service(net: Any, name: str) -> Any:
    """The rows that are in service and connected. A three-winding transformer may have lost a side."""
    table = net[name][net[name].in_service.astype(bool)]
    ends = table[list(ELEMENTS[name])]
    if len(unknown := table.index[~ends.isin(set(net.bus.index)).all(axis=1)]):
        raise InputError(f"{name} {some(unknown)} is connected to a bus that does not exist")
    connected = ends.isin(set(net.bus.index[net.bus.in_service.astype(bool)]))
    opened = net.switch[~net.switch.closed.astype(bool) & (net.switch.et == SWITCHED.get(name))]
    for index, bus in zip(opened.element, opened.bus, strict=True):
        if index in table.index:
            connected.loc[index] &= ends.loc[index] != bus
    if name != "trafo3w":
        return table[connected.all(axis=1)].copy()
    return table.join(connected.add_suffix("_connected"))[connected.sum(axis=1) >= 2].copy()


def on_live_buses(net: Any, table: Any, ends: tuple[str, ...]) -> Any:
    return table[list(ends)].isin(set(net.bus.index[net.bus.in_service.astype(bool)])).all(axis=1).to_numpy()


def routes(net: Any, name: str, live: Any) -> Any:
    """The candidates that are out of service or switched open, and so have no circuit yet."""
    table = net[name]
    idle = ~table.index.isin(live.index) & (column(table, "max_new", 0) != 0)
    return table[idle & on_live_buses(net, table, ELEMENTS[name])].copy()


def new_lines(net: Any) -> Any:
    """The rows in use of ``ne_line``, pandapower's own candidates. All count if none is in service."""
    table = net.get("ne_line")
    if not hasattr(table, "columns") or not len(table):
        return net.line.iloc[:0].copy()
    needed = ("from_bus", "to_bus", "length_km", "x_ohm_per_km", "max_i_ka", "construction_cost")
    if missing := [name for name in needed if name not in table]:
        raise InputError(f"ne_line has no column {some(missing)}")
    offered = column(table, "in_service", 1) != 0
    return table[(offered | ~np.any(offered)) & on_live_buses(net, table, BRANCHES["line"])].copy()


def other_elements(net: Any) -> list[str]:
    """The tables of elements that the model does not have."""
    return [
        name
        for name, table in net.items()
        if "in_service" in getattr(table, "columns", ()) and name not in ("bus", "ne_line", *ELEMENTS)
    ]
