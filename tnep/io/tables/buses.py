"""The table of buses, and a table of loads that gives their demand."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from tnep._arrays import Floats, Names
from tnep.data.columns import positions
from tnep.data.units import bus_sums
from tnep.errors import Fault
from tnep.io._files import some, warn
from tnep.io.tables._headers import is_total
from tnep.io.tables._omissions import omit
from tnep.io.tables._references import bus_references
from tnep.io.tables.table import InputTable

_ISOLATED = ("4", "4.0")


def has_generation(buses: InputTable) -> bool:
    return "gen_mw" in buses or "gen_max_mw" in buses


def bus_columns(table: InputTable, *, has_units: bool) -> dict[str, Any]:
    if not has_generation(table) and not has_units:
        message = (
            "no column gen_mw (or generation, pg) and no column gen_max_mw (or gmax, pmax): "
            f"give either, or a table of units{table.unrecognised}"
        )
        table.faults.append(Fault(message, file=table.source))
    if "demand_mw" in table and (blank := table.is_empty("demand_mw")).any():
        warn(f"{table.source}: an empty demand is taken as 0 in row {some(table.lines[blank])}")
    fixed, most = table.numbers("gen_mw", empty=0.0), table.numbers("gen_max_mw", empty=0.0)
    columns: dict[str, Any] = {
        "bus": table.names("bus"),
        "profile": table.labels("profile"),
        # A faulty value is not passed on, or it would be reported under both headings.
        "gen_mw": np.where(table.is_empty("gen_mw") & (most >= 0), most, fixed),
        "gen_max_mw": np.where(table.is_empty("gen_max_mw") & (fixed >= 0), fixed, most),
    } | {name: table.numbers(name, empty=0.0) for name in ("demand_mw", "gen_min_mw", "shunt_mw")}
    if not has_generation(table):
        columns |= {name: None for name in ("gen_mw", "gen_max_mw", "gen_min_mw") if name not in table}

    unplaced = table.is_empty("x") | table.is_empty("y")
    places = {axis: table.numbers(axis, empty=0.0) for axis in "xy"}
    if not unplaced.any():
        columns |= places
    elif not (table.is_empty("x") & table.is_empty("y")).all():
        omit(
            table.source, f"coordinates are ignored, for x or y is empty in row {some(table.lines[unplaced])}"
        )
    return columns


def summed_loads(loads: InputTable, buses: Names) -> Floats:
    drop_out_of_service(loads, "demand_mw", "loads")
    names, demand = bus_references(loads, "bus", buses), loads.numbers("demand_mw")
    loads.refuse(np.isinf(demand), "demand_mw", "must be a finite number")
    at = positions(names, buses)
    for row in np.flatnonzero(at < 0).tolist():
        loads.refuse(row, "bus", f"unknown bus '{names[row]}'")
    return bus_sums(at, np.where(np.isfinite(demand), demand, 0.0), len(buses))


def drop_out_of_service(table: InputTable, size: str, what: str) -> None:
    if not (running := table.flags("status", empty=True)).all():
        mw, rows = np.nansum(table.peek(size)[~running]), some(table.lines[~running])
        omit(table.source, f"{what} of {mw:g} MW are out of service, and are dropped: row {rows}")
        table.keep(running)


def drop_isolated(buses: InputTable, others: Iterable[InputTable], *, as_matpower: bool) -> None:
    """MATPOWER's type 4 takes a bus out of the grid, with all that is connected to it."""
    if "type" not in buses:
        return
    isolated = np.array([kind in _ISOLATED for kind in buses.texts("type")], dtype=bool)
    if not isolated.any():
        return
    names = buses.names("bus")
    if not as_matpower:
        omit(buses.source, f"type 4 is ignored, so these buses stay in the grid: {some(names[isolated])}")
        return
    for table in (buses, *others):
        ends = [bus_references(table, end, names) for end in ("bus", "from_bus", "to_bus") if end in table]
        if not ends or not (gone := np.any([positions(end, names[isolated]) >= 0 for end in ends], 0)).any():
            continue
        sizes = [
            f"{np.nansum(table.peek(column)[gone]):g} MW of '{table.heading(column)}'"
            for column in ("demand_mw", "gen_mw", "gen_max_mw", "max_mw")
            if column in table
        ]
        held = f", with {' and '.join(sizes)}" if sizes else ""
        omit(table.source, f"dropped for a bus of type 4{held}: row {some(table.lines[gone])}")
        table.keep(~gone)


def is_sum_of_the_rest(values: Floats) -> bool:
    """Whether the last value is that of the others together."""
    return len(values) > 1 and bool(np.isclose(values[-1], np.nansum(values[:-1]), rtol=0.01))


def refuse_total_row(table: InputTable, columns: dict[str, Any]) -> None:
    """A row of sums would be read as one more bus, and double the demand."""
    last = columns["bus"][-1] if len(table) > 1 else ""
    demand = columns["demand_mw"]
    if is_total(str(last)) and ("demand_mw" not in table or is_sum_of_the_rest(demand)):
        ends = ("from_bus", "to_bus", "link_from_bus", "link_to_bus")
        if not any(last in columns[end].tolist() for end in ends if end in columns):
            table.refuse(len(table) - 1, "bus", f"'{last}' looks like a row of sums, not a bus: delete it")
