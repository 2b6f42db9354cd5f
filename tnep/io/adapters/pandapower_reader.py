"""Taking a network from pandapower, whose own conversion gives the reactances, ratings and loads."""

from __future__ import annotations

import copy
import json
from typing import Any

import numpy as np

from tnep._extras import require
from tnep.data.columns import positions
from tnep.data.network import Network
from tnep.data.units import bus_sums
from tnep.errors import InputError
from tnep.io._assembly import Element, joined, labelled_network, renamed, unit_columns
from tnep.io._dispatchable_loads import loads_as_demand, note_dispatchable_loads
from tnep.io._notes import summarised
from tnep.io.adapters.columns import candidate_options, column, texts
from tnep.io.adapters.pandapower_costs import SOURCE, unit_costs
from tnep.io.adapters.pandapower_elements import (
    BRANCHES,
    ELEMENTS,
    LOADS,
    OFFERING,
    SWITCHED,
    UNITS,
    in_service,
    new_lines,
    other_elements,
    routes,
)
from tnep.io.adapters.pandapower_left_out import note_left_out

_SWITCH_RX_RATIO = 2  # the default of rundcpp


def from_pandapower(net: Any, *, use_names: bool = False, dispatchable_loads: bool = False) -> Network:
    """The DC model of a pandapower network, which is not changed.

    Buses are named by their index or, with ``use_names``, by their ``name``. The rows of ``ne_line`` are
    candidates, as are lines, transformers and DC lines with columns ``cost`` and ``max_new``. With
    ``dispatchable_loads``, a unit that can only draw power counts as demand. Whatever the model
    cannot hold is named in one ``InputWarning``.
    """
    with summarised("pandapower network"):
        network, _ = convert(net)
        note_left_out(net)
        network = _with_positions(net, network)
        if dispatchable_loads:
            network = loads_as_demand(network)
        note_dispatchable_loads(network)
    if not use_names:
        return network
    names = net.bus.name[net.bus.in_service.astype(bool)].tolist()
    stars = [f"trafo3w {index} star" for index in in_service(net, "trafo3w").index]
    return renamed(network, np.array(names + stars, dtype=object))


def convert(net: Any) -> tuple[Network, list[Element]]:
    """The network, and the table and index of the element behind each corridor."""
    pandapower = require("pandapower", extra="pandapower", purpose="converting a pandapower network")
    if not isinstance(net, pandapower.pandapowerNet):
        raise InputError(f"expected a pandapower network, not {type(net).__name__}")
    buses = net.bus.index[net.bus.in_service.astype(bool)].to_numpy(dtype=np.int64)
    if not len(buses):
        raise InputError("the pandapower network has no bus in service")
    live = {table: in_service(net, table) for table in ELEMENTS}
    idle = {table: routes(net, table, live[table]) for table in OFFERING} | {"ne_line": new_lines(net)}
    loads, standing, planned = _per_unit(pandapower, net, live, idle, buses)
    stars = net.bus.index.max() + 1 + np.arange(len(live["trafo3w"]))
    corridors = joined(
        [
            *_corridor_tables(live, standing, stars),
            _bus_switches(net, buses),
            *_route_tables(idle, planned),
            *(
                _dc_candidates(table[column(table, "max_new", 0) != 0])
                for table in (live["dcline"], idle["dcline"])
            ),
        ]
    )
    elements = list(zip(corridors.pop("table").tolist(), map(int, corridors.pop("index")), strict=True))

    buses = np.concatenate([buses, stars])
    units, controllable, consumed_mw = _units(live, buses)
    loads = {name: np.pad(values, (0, len(stars))) for name, values in loads.items()}
    columns: dict[str, Any] = (
        {"name": net.name or "network", "base_mva": float(net.sn_mva), "bus": buses}
        | {"demand_mw": loads["demand_mw"] + consumed_mw, "shunt_mw": loads["shunt_mw"]}
        | corridors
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


def _per_unit(
    pandapower: Any, net: Any, live: dict[str, Any], idle: dict[str, Any], buses: Any
) -> tuple[dict[str, Any], dict[str, Any], dict[str, Any]]:
    """From pandapower itself: the load of each bus, and (reactance, shift, rating) of live and idle branches.

    It converts a copy with no switches and a slack at every bus, so that no bus is merged or dropped.
    """
    import pandas
    from pandapower.converter.pypower.to_ppc import to_ppc
    from pandapower.pypower import idx_brch, idx_bus

    bare = copy.deepcopy(net)
    for name in (*other_elements(net), *UNITS, "dcline", "switch"):
        bare[name] = bare[name].iloc[:0]
    for name in (*BRANCHES, *LOADS):
        bare[name] = live[name].copy()
    stacks = {
        "line": [live["line"], idle["line"], idle["ne_line"]],
        "trafo": [live["trafo"], idle["trafo"]],
    }
    for name, tables in stacks.items():
        filled = [table.dropna(axis=1, how="all") for table in tables if len(table)]
        if any(len(table) for table in tables[1:]):
            stacked = pandas.concat(filled, ignore_index=True)
            bare[name] = stacked.reindex(columns=net[name].columns.union(stacked.columns, sort=False))
            bare[name]["df"] = column(bare[name], "df", 1)
        parallel = column(bare[name], "parallel", 1)
        bare[name]["parallel"], bare[name]["in_service"] = np.where(parallel == 0, 1, parallel), True
    for name in SWITCHED:
        bare[name]["max_loading_percent"] = column(bare[name], "max_loading_percent", 100.0)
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
    standing = {name: values[:, slice(*rows.get(name, (0, 0)))] for name in BRANCHES}
    cuts = {name: np.cumsum([len(table) for table in tables[:-1]]) for name, tables in stacks.items()}
    planned = {}
    standing["line"], planned["line"], planned["ne_line"] = np.split(standing["line"], cuts["line"], axis=1)
    standing["trafo"], planned["trafo"] = np.split(standing["trafo"], cuts["trafo"], axis=1)
    return loads, standing, planned


def _corridors(name: str, table: Any, ends: tuple[Any, Any], values: Any, circuits: Any) -> dict[str, Any]:
    reactance, shift, rating = values
    offered = table if name in (*OFFERING, "ne_line") else table[[]]
    max_new = column(offered, "max_new", 0)
    return {
        "table": np.full(len(table), name),
        "index": table.index.to_numpy(),
        "from_bus": np.asarray(ends[0], float),
        "to_bus": np.asarray(ends[1], float),
        "reactance_pu": reactance * np.maximum(circuits, 1),
        "capacity_mw": rating / np.maximum(circuits, 1),
        "shift_deg": shift,
        "existing": circuits,
        "cost": column(offered, "cost", np.where(max_new > 0, np.nan, 0)),
        "max_new": max_new,
        "corridor_name": texts(table, "name"),
        "kind": np.full(len(table), "dc" if name == "dcline" else "ac"),
    } | candidate_options(offered)


def _route_tables(idle: dict[str, Any], values: dict[str, Any]) -> list[dict[str, Any]]:
    tables = []
    for name in ("line", "trafo", "ne_line"):
        table, (start, end) = idle[name], BRANCHES[name.removeprefix("ne_")]
        circuits, terms = column(table, "parallel", 1), {"existing": np.zeros(len(table))}
        if name == "ne_line":  # it is built whole, at one cost
            circuits = np.ones(len(table))
            terms |= {"cost": column(table, "construction_cost", np.nan), "max_new": circuits}
        tables.append(_corridors(name, table, (table[start], table[end]), values[name], circuits) | terms)
    return tables


def _dc_candidates(table: Any) -> dict[str, Any]:
    """A DC line that stands is a link, so its corridor has only the new circuits."""
    none = np.zeros(len(table))
    values = (none, none, _dc_limits(table))
    return _corridors("dcline", table, (table.from_bus, table.to_bus), values, none)


def _corridor_tables(live: dict[str, Any], branches: dict[str, Any], stars: Any) -> list[dict[str, Any]]:
    tables = []
    for name, ends in BRANCHES.items():
        table = live[name]
        if name != "trafo3w":
            circuits = column(table, "parallel", 1)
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
    reactance = column(closed, "z_ohm", 0).clip(0) / base_ohm / np.hypot(1, _SWITCH_RX_RATIO)
    values = (reactance, np.zeros(len(closed)), np.full(len(closed), np.inf))
    return _corridors("switch", closed, (closed.bus, closed.element), values, np.ones(len(closed)))


def _units(live: dict[str, Any], buses: Any) -> tuple[dict[str, Any], Any, Any]:
    """The units, which are controllable, and by bus the demand of those fixed at a negative output."""
    parts = []
    for name in UNITS:
        table = live[name]
        slack = (name == "ext_grid") | (column(table, "slack", 0) > 0)
        free = slack | (column(table, "controllable", name == "gen") > 0)
        mw = column(table, "p_mw", 0 if name == "ext_grid" else np.nan) * column(table, "scaling", 1)
        least = np.where(free, column(table, "min_p_mw", np.where(slack, -np.inf, np.nan)), np.nan)
        most = np.where(free, column(table, "max_p_mw", np.where(slack, np.inf, np.nan)), np.nan)
        if name == "storage":  # its power is positive when it charges
            mw, least, most = -mw, -most, -least
        most = np.where(np.isnan(most), np.fmax(mw, least), most)
        least = np.where(np.isnan(least), np.minimum(np.minimum(mw, most), 0), least)
        least = np.where(free, least, mw)
        # A slack supplies whatever the others leave, so its fixed dispatch is its ceiling.
        parts.append((table.bus.to_numpy(), np.where(slack, most, mw), least, most, free))
    at, mw, least, most, free = map(np.concatenate, zip(*parts, strict=True))
    consumes = ~free & (mw < 0)
    names = np.array([f"{name} {index}" for name in UNITS for index in live[name].index], dtype=object)
    kept = ~consumes
    columns = unit_columns(buses, at[kept].astype(np.int64), names[kept], mw[kept], least[kept], most[kept])
    consumed_mw = bus_sums(positions(at[consumes].astype(np.int64), buses), -mw[consumes], len(buses))
    return columns, free[kept], consumed_mw


def _links(dcline: Any) -> dict[str, Any]:
    """As in pandapower's optimal power flow, a DC line keeps the direction of its set point."""
    mw, limit = column(dcline, "p_mw", 0), _dc_limits(dcline)
    return {
        "link_from_bus": dcline.from_bus.to_numpy(dtype=np.int64),
        "link_to_bus": dcline.to_bus.to_numpy(dtype=np.int64),
        "link_min_mw": np.where(mw <= 0, -limit, 0),
        "link_max_mw": np.where(mw >= 0, limit, 0),
    }


def _dc_limits(dcline: Any) -> Any:
    return column(dcline, "max_p_mw", np.abs(column(dcline, "p_mw", 0)))


def _with_positions(net: Any, network: Network) -> Network:
    """A bus without ``geo``, such as a star point, is drawn at the nearest bus that has it."""
    points = np.full((network.n_buses, 2), np.nan)
    for row, geo in enumerate(net.bus.geo[net.bus.in_service.astype(bool)] if "geo" in net.bus else ()):
        try:
            points[row] = (json.loads(geo) if isinstance(geo, str) else geo)["coordinates"][:2]
        except (TypeError, ValueError, LookupError, RecursionError):
            continue
    placed = (np.abs(points) < 1e15).all(axis=1)
    if not placed.any():
        return network
    if not placed.all():
        from scipy.sparse import coo_matrix
        from scipy.sparse.csgraph import dijkstra

        edges = (np.ones(network.n_corridors), (network.from_index, network.to_index))
        graph = coo_matrix(edges, (network.n_buses,) * 2).tocsr()
        options: dict[str, Any] = {"unweighted": True, "min_only": True, "return_predecessors": True}
        nearest = dijkstra(graph, directed=False, indices=np.flatnonzero(placed), **options)[2]
        points = np.where((nearest >= 0)[:, None], points[nearest.clip(0)], points[placed].mean(axis=0))
    return network.replace(x=points[:, 0], y=points[:, 1])
