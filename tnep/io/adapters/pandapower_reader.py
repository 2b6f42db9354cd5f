"""Taking a network from pandapower, whose own conversion gives the reactances, ratings and loads."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np

from tnep._extras import require
from tnep.data.columns import positions
from tnep.data.network import Network
from tnep.data.units import bus_sums
from tnep.errors import InputError
from tnep.io._assembly import Element, labelled_network, renamed, unit_columns
from tnep.io._files import some, warn
from tnep.io.adapters.pandapower_costs import SOURCE, unit_costs, warn_of_other_costs

# The columns that hold each element's buses, and the letter by which a switch refers to a branch.
_BRANCHES = {
    "line": ("from_bus", "to_bus"),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
    "impedance": ("from_bus", "to_bus"),
}
_SWITCHED = {"line": "l", "trafo": "t", "trafo3w": "t3"}
_LOADS = dict.fromkeys(("load", "motor", "ward", "xward", "shunt"), ("bus",))
_UNITS = dict.fromkeys(("ext_grid", "gen", "sgen", "storage"), ("bus",))
_ELEMENTS = _BRANCHES | _LOADS | _UNITS | {"dcline": ("from_bus", "to_bus")}
_SWITCH_RX_RATIO = 2  # the default of rundcpp


def from_pandapower(net: Any, *, use_names: bool = False) -> Network:
    """The DC model of a pandapower network, which is not changed.

    Buses are named by their index or, with ``use_names``, by their ``name``. Columns ``cost`` and
    ``max_new`` in ``net.line`` or ``net.trafo`` make candidates. Whatever the model cannot hold is
    named in an ``InputWarning``.
    """
    network, _ = convert(net)
    _warn_of_unsupported(net)
    if not use_names:
        return network
    names = net.bus.name[net.bus.in_service.astype(bool)].tolist()
    stars = [f"trafo3w {index} star" for index in _in_service(net, "trafo3w").index]
    return renamed(network, np.array(names + stars, dtype=object))


def convert(net: Any) -> tuple[Network, list[Element]]:
    """The network, and the table and index of the element behind each corridor."""
    pandapower = require("pandapower", extra="pandapower", purpose="converting a pandapower network")
    pandas = require("pandas", extra="pandapower", purpose="converting a pandapower network")
    if not isinstance(net, pandapower.pandapowerNet):
        raise InputError(f"expected a pandapower network, not {type(net).__name__}")
    buses = net.bus.index[net.bus.in_service.astype(bool)].to_numpy(dtype=np.int64)
    if not len(buses):
        raise InputError("the pandapower network has no bus in service")
    live = {table: _in_service(net, table) for table in _ELEMENTS}
    loads, branches = _per_unit(pandapower, net, live, buses)
    stars = net.bus.index.max() + 1 + np.arange(len(live["trafo3w"]))
    tables = [*_corridor_tables(live, branches, stars), _bus_switches(net, buses)]
    corridors = pandas.concat([pandas.DataFrame(table) for table in tables], ignore_index=True)
    elements = list(zip(corridors.pop("table"), map(int, corridors.pop("index")), strict=True))

    buses = np.concatenate([buses, stars])
    units, controllable, consumed_mw = _units(live, buses)
    loads = {name: np.pad(values, (0, len(stars))) for name, values in loads.items()}
    columns: dict[str, Any] = (
        {"name": net.name or "network", "base_mva": float(net.sn_mva), "bus": buses}
        | {"demand_mw": loads["demand_mw"] + consumed_mw, "shunt_mw": loads["shunt_mw"]}
        | {name: corridors[name].to_numpy(dtype=float) for name in corridors}
        | units
        | _links(live["dcline"])
    )
    labels = {
        "buses": [f"bus {bus}" for bus in buses],
        "corridors": [f"{table} {index}" for table, index in elements],
        "links": [f"dcline {index}" for index in live["dcline"].index],
        "units": columns["unit_name"],
    }
    costs = unit_costs(net, units["unit_name"], units["unit_mw"], controllable)
    return labelled_network(columns, labels, costs, SOURCE), elements


def _column(table: Any, name: str, default: Any) -> Any:
    """An optional column, with ``default`` where it or its value is missing."""
    values = (
        table[name].to_numpy(dtype=float, na_value=np.nan) if name in table else np.full(len(table), np.nan)
    )
    return np.where(np.isnan(values), default, values)


def _in_service(net: Any, name: str) -> Any:
    """The rows that are in service and connected. A three-winding transformer may have lost a side."""
    table = net[name][net[name].in_service.astype(bool)]
    ends = table[list(_ELEMENTS[name])]
    if len(unknown := table.index[~ends.isin(set(net.bus.index)).all(axis=1)]):
        raise InputError(f"{name} {some(unknown)} is connected to a bus that does not exist")
    connected = ends.isin(set(net.bus.index[net.bus.in_service.astype(bool)]))
    opened = net.switch[~net.switch.closed.astype(bool) & (net.switch.et == _SWITCHED.get(name))]
    for index, bus in zip(opened.element, opened.bus, strict=True):
        if index in table.index:
            connected.loc[index] &= ends.loc[index] != bus
    if name != "trafo3w":
        return table[connected.all(axis=1)].copy()
    return table.join(connected.add_suffix("_connected"))[connected.sum(axis=1) >= 2].copy()


def _per_unit(
    pandapower: Any, net: Any, live: dict[str, Any], buses: Any
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The load of each bus, and (reactance, shift, rating) of each branch by table, from pandapower itself.

    It converts a copy with no switches and a slack at every bus, so that no bus is merged or dropped.
    """
    from pandapower.converter.pypower.to_ppc import to_ppc
    from pandapower.pypower import idx_brch, idx_bus

    bare = copy.deepcopy(net)
    for name in (*_unsupported(net), *_UNITS, "dcline", "switch"):
        bare[name] = bare[name].iloc[:0]
    for name in (*_BRANCHES, *_LOADS):
        bare[name] = live[name].copy()
    for name in _SWITCHED:
        bare[name]["max_loading_percent"] = _column(bare[name], "max_loading_percent", 100.0)
    bare.bus["in_service"] = True
    pandapower.create_gens(bare, bare.bus.index, p_mw=0.0, slack=True)
    try:
        to_ppc(bare, init="flat", check_connectivity=False, calculate_voltage_angles=True, mode="pf")
    except (ArithmeticError, LookupError, ValueError, UserWarning) as error:
        raise InputError(f"pandapower cannot convert this network to per unit: {error}") from error

    bus, branch = bare._ppc["bus"][bare._pd2ppc_lookups["bus"][buses]], bare._ppc["branch"].real
    reactance = branch[:, idx_brch.BR_X] * np.where(branch[:, idx_brch.TAP] == 0, 1, branch[:, idx_brch.TAP])
    rating = np.where(branch[:, idx_brch.RATE_A] > 0, branch[:, idx_brch.RATE_A], np.inf)
    values = np.array([reactance, branch[:, idx_brch.SHIFT], rating])
    rows = bare._pd2ppc_lookups["branch"]
    loads = {"demand_mw": bus[:, idx_bus.PD], "shunt_mw": bus[:, idx_bus.GS]}
    return loads, {name: values[:, slice(*rows.get(name, (0, 0)))] for name in _BRANCHES}


def _corridors(name: str, table: Any, ends: tuple[Any, Any], values: Any, circuits: Any) -> dict[str, Any]:
    reactance, shift, rating = values
    offered = table if name in ("line", "trafo") else table[[]]
    max_new = _column(offered, "max_new", 0)
    return {
        "table": np.full(len(table), name),
        "index": table.index.to_numpy(),
        "from_bus": np.asarray(ends[0]),
        "to_bus": np.asarray(ends[1]),
        "reactance_pu": reactance * np.maximum(circuits, 1),
        "capacity_mw": rating / np.maximum(circuits, 1),
        "shift_deg": shift,
        "existing": circuits,
        "cost": _column(offered, "cost", np.where(max_new > 0, np.nan, 0)),
        "max_new": max_new,
    }


def _corridor_tables(live: dict[str, Any], branches: dict[str, Any], stars: Any) -> list[dict[str, Any]]:
    tables = []
    for name, ends in _BRANCHES.items():
        table = live[name]
        if name != "trafo3w":
            circuits = _column(table, "parallel", 1)
            tables.append(_corridors(name, table, (table[ends[0]], table[ends[1]]), branches[name], circuits))
            continue
        # pandapower lists all high-voltage windings, then the medium, then the low.
        for end, values in zip(ends, np.split(branches[name], 3, axis=1), strict=True):
            winding = (table[end], stars) if end == "hv_bus" else (stars, table[end])
            columns = _corridors(name, table, winding, values, np.ones(len(table)))
            tables.append({k: v[table[f"{end}_connected"].to_numpy(dtype=bool)] for k, v in columns.items()})
    return tables


def _bus_switches(net: Any, buses: Any) -> dict[str, Any]:
    switch = net.switch
    closed = switch[(switch.et == "b") & switch.closed.astype(bool) & (switch.bus != switch.element)]
    closed = closed[closed.bus.isin(buses) & closed.element.isin(buses)]
    base_ohm = net.bus.vn_kv.loc[closed.bus].to_numpy() ** 2 / net.sn_mva
    reactance = _column(closed, "z_ohm", 0).clip(0) / base_ohm / np.hypot(1, _SWITCH_RX_RATIO)
    values = (reactance, np.zeros(len(closed)), np.full(len(closed), np.inf))
    return _corridors("switch", closed, (closed.bus, closed.element), values, np.ones(len(closed)))


def _units(live: dict[str, Any], buses: Any) -> tuple[dict[str, Any], Any, Any]:
    """The units, which are controllable, and by bus the demand of those fixed at a negative output."""
    parts = []
    for name in _UNITS:
        table = live[name]
        slack = (name == "ext_grid") | (_column(table, "slack", 0) > 0)
        free = slack | (_column(table, "controllable", name == "gen") > 0)
        mw = _column(table, "p_mw", 0 if name == "ext_grid" else np.nan) * _column(table, "scaling", 1)
        least = np.where(free, _column(table, "min_p_mw", np.where(slack, -np.inf, np.nan)), np.nan)
        most = np.where(free, _column(table, "max_p_mw", np.where(slack, np.inf, np.nan)), np.nan)
        if name == "storage":  # its power is positive when it charges
            mw, least, most = -mw, -most, -least
        most = np.where(np.isnan(most), np.fmax(mw, least), most)
        least = np.where(np.isnan(least), np.minimum(np.minimum(mw, most), 0), least)
        # A slack supplies whatever the others leave, so its fixed dispatch is its ceiling.
        parts.append((table.bus.to_numpy(), np.where(slack, most, mw), least, most, free))
    at, mw, least, most, free = map(np.concatenate, zip(*parts, strict=True))
    consumes = ~free & (mw < 0)
    names = np.array([f"{name} {index}" for name in _UNITS for index in live[name].index], dtype=object)
    kept = ~consumes
    columns = unit_columns(buses, at[kept].astype(np.int64), names[kept], mw[kept], least[kept], most[kept])
    consumed_mw = bus_sums(positions(at[consumes].astype(np.int64), buses), -mw[consumes], len(buses))
    return columns, free[kept], consumed_mw


def _links(dcline: Any) -> dict[str, Any]:
    """As in pandapower's optimal power flow, a DC line keeps the direction of its set point."""
    mw = _column(dcline, "p_mw", 0)
    limit = _column(dcline, "max_p_mw", np.abs(mw))
    return {
        "link_from_bus": dcline.from_bus.to_numpy(dtype=np.int64),
        "link_to_bus": dcline.to_bus.to_numpy(dtype=np.int64),
        "link_min_mw": np.where(mw <= 0, -limit, 0),
        "link_max_mw": np.where(mw >= 0, limit, 0),
    }


def _unsupported(net: Any) -> list[str]:
    return [
        name
        for name, table in net.items()
        if "in_service" in getattr(table, "columns", ()) and name != "bus" and name not in _ELEMENTS
    ]


def _warn_of_unsupported(net: Any) -> None:
    for name in _unsupported(net):
        if len(active := net[name].index[net[name].in_service.astype(bool)]):
            warn(f"the model leaves out {name} {some(active)}")
    dcline, load = _in_service(net, "dcline"), _in_service(net, "load")
    if len(lossy := dcline.index[(dcline.loss_percent != 0) | (dcline.loss_mw != 0)]):
        warn(f"the losses of dcline {some(lossy)} are ignored")
    if len(flexible := load.index[_column(load, "controllable", 0) > 0]):
        warn(f"controllable load {some(flexible)} is taken as fixed at p_mw")
    gen = _in_service(net, "gen")
    drawing = gen.index[(_column(gen, "controllable", 1) == 0) & (gen.p_mw < 0)]
    others = {"load": flexible, "dcline": dcline.index, "gen": drawing}
    warn_of_other_costs(net, [f"{name} {index}" for name, rows in others.items() for index in rows])
    if len(stored := _in_service(net, "storage").index):
        warn(f"the state of charge of storage {some(stored)} is ignored")
