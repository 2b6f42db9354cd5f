"""From the tables of a case folder or a workbook to a network."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tnep.data.network import Network
from tnep.data.profiles import unused_profiles
from tnep.errors import Fault, InputError
from tnep.io._files import warn
from tnep.io.tables._conversions import Bases, kilovolts
from tnep.io.tables._headers import Column
from tnep.io.tables._measures import money
from tnep.io.tables._omissions import omit
from tnep.io.tables._references import bus_references
from tnep.io.tables._schema import ROLES, optional
from tnep.io.tables.buses import bus_columns, drop_isolated, has_generation, refuse_total_row, summed_loads
from tnep.io.tables.corridors import DEFAULT_MAX_NEW as DEFAULT_MAX_NEW
from tnep.io.tables.corridors import Columns, corridor_columns, ends_with, is_complete, joined
from tnep.io.tables.hours import hours_of
from tnep.io.tables.table import InputTable
from tnep.io.tables.units import unit_columns

_CORRIDOR_ROLES = ("corridors", "lines", "transformers", "candidates")


class Source(NamedTuple):
    """A table that has been found. Whether it is read may depend on what the others hold."""

    place: str
    read: Callable[[Sequence[Column]], InputTable]


def from_tables(sources: Mapping[str, Source], *, implied_name: str) -> Network:
    """Read the tables, which are by their role, and raise the faults of them all together."""
    tables, faults = _read(sources)
    if "buses" in tables:
        others = [table for role, table in tables.items() if role not in ("buses", "hours")]
        drop_isolated(tables["buses"], others, as_matpower=not _has_complete_corridors(tables))
    if "buses" not in tables or not len(tables["buses"]):
        if "buses" in tables:
            faults.append(Fault("has no rows under its header", file=tables["buses"].source))
        # Without buses, the corridors can still be checked for cells that are empty or not numbers.
        _, parts = _corridors(tables, Bases(np.zeros(0, dtype=np.int64), 100.0), "candidates" in sources)
        raise InputError(faults + [fault for table in parts for fault in table.sorted_faults()])

    has_units = "units" in sources or "generators" in sources
    columns: Columns = {"name": implied_name} | bus_columns(tables["buses"], has_units=has_units)
    buses = columns["bus"]
    if "case" in tables:
        columns |= _case_columns(tables["case"])
    if "loads" in tables:
        columns["demand_mw"] = summed_loads(tables["loads"], buses)
    bases = Bases(buses, columns.get("base_mva", 100.0), kilovolts(tables["buses"]))
    corridors, parts = _corridors(tables, bases, "candidates" in sources)
    columns |= corridors
    if (links := tables.get("links")) is not None:
        columns |= {f"link_{end}": bus_references(links, end, buses) for end in ("from_bus", "to_bus")}
        columns |= {"link_min_mw": links.numbers("min_mw"), "link_max_mw": links.numbers("max_mw")}
    if "generators" in tables:
        tables["units"] = tables.pop("generators")
    if "units" in tables:
        columns |= unit_columns(tables["units"], tables.get("cost_points"), buses)
    elif "cost_points" in tables and not has_units:
        faults.append(Fault("needs a table of units", file=tables["cost_points"].source))
    if "hours" in tables:
        columns["hours"] = hours_of(tables["hours"])
    refuse_total_row(tables["buses"], columns)
    by_name = {
        name: parts if name == "corridors" else [tables[name]]
        for name in (ROLES | {"corridors": ()})
        if name == "corridors" or (name in tables and name not in _CORRIDOR_ROLES)
    }
    network = validated(lambda: Network(**columns), by_name, faults)
    if unused := unused_profiles(network):
        omit(tables["hours"].source, unused)
    warn_of_scaled_costs(network, parts)
    return network


def validated(
    build: Callable[[], Network], tables: Mapping[str, list[InputTable]], earlier: list[Fault] | None = None
) -> Network:
    """Build the network, or raise its faults and those of the tables by file, row and heading.

    Where several tables have one name, the network has their rows one after another.
    """
    faults = list(earlier or ())
    try:
        network = build()
    except InputError as error:
        for fault in error.faults:
            parts, row = tables.get(fault.table or "case"), fault.row
            if not parts:
                faults.append(fault)
            elif row is None:
                parts[0].faults.append(replace(fault, file=parts[0].source))
            else:
                for table in parts:
                    if 0 <= row < len(table):
                        table.refuse(row, re.sub("^(link|unit)_", "", fault.column or ""), fault.message)
                    row -= len(table)
    faults += [fault for parts in tables.values() for table in parts for fault in table.sorted_faults()]
    if faults:
        raise InputError(faults)
    return network


def warn_of_scaled_costs(network: Network, tables: list[InputTable]) -> None:
    for table in tables:
        if money(table.unit("cost")).scale != 1 and network.has_prices:
            message = "is read as it stands, but total cost needs costs and prices in one currency unit"
            warn(f"{table.source}: '{table.heading('cost')}' {message}")


def _read(sources: Mapping[str, Source]) -> tuple[dict[str, InputTable], list[Fault]]:
    tables: dict[str, InputTable] = {}
    faults: list[Fault] = []
    for role, columns in ROLES.items():
        if role not in sources:
            continue
        if reason := _reason_to_skip(role, tables):
            omit(sources[role].place, f"this table is ignored, since {reason}")
            continue
        if role == "buses" and "loads" in sources:
            columns = optional(columns, "demand_mw")
        try:
            tables[role] = sources[role].read(columns)
        except InputError as error:
            faults += error.faults
    return tables, faults


def _reason_to_skip(role: str, tables: Mapping[str, InputTable]) -> str | None:
    """A table that may repeat what another says is not added to it."""
    buses = tables.get("buses")
    if role == "loads" and buses is not None and "demand_mw" in buses:
        return "the buses have their demand"
    if role == "generators" and buses is not None and has_generation(buses):
        return "the buses have their generation. To use it, name it units"
    if role == "transformers" and _has_complete_corridors(tables):
        return "the corridors say what exists. To use its rows, move them there"
    return None


def _has_complete_corridors(tables: Mapping[str, InputTable]) -> bool:
    return any(role in tables and is_complete(tables[role]) for role in ("corridors", "lines"))


def _corridors(
    tables: Mapping[str, InputTable], bases: Bases, has_candidates: bool
) -> tuple[Columns, list[InputTable]]:
    """The columns of all corridors, and the tables that their rows come from."""
    parts: list[Columns] = []
    used: list[InputTable] = []
    for role in (role for role in _CORRIDOR_ROLES if role in tables):
        table = tables[role]
        part = corridor_columns(table, bases, role=role, has_candidates=has_candidates)
        if role == "candidates" and parts and not table.faults and ends_with(parts[-1], part):
            omit(table.source, "this table is ignored, since the corridors end with the same candidates")
        else:
            parts.append(part)
            used.append(table)
    _refuse_mixed_money(
        [table for table, part in zip(used, parts, strict=True) if (part["max_new"] > 0).any()]
    )
    return joined(parts) if parts else {}, used


def _refuse_mixed_money(tables: list[InputTable]) -> None:
    """Costs are compared as they stand, so they must be in one unit."""
    for table in tables[1:]:
        first, own = (money(each.unit("cost")) for each in (tables[0], table))
        currencies = {first.currency or tables[0].currency("cost"), own.currency or table.currency("cost")}
        if len(currencies - {""}) > 1 or first.scale != own.scale:
            other = f"'{tables[0].heading('cost')}' in {tables[0].source}"
            table.refuse_column("cost", f"is in another unit than {other}: give both in the same")


def _case_columns(table: InputTable) -> Columns:
    if len(table) != 1:
        table.faults.append(
            Fault(f"needs one row under the heading base_mva, not {len(table)}", file=table.source)
        )
        return {}
    name, base_mva = table.texts("name")[0], float(table.numbers("base_mva")[0])
    table.refuse(
        np.array([not 0 < base_mva < np.inf]), "base_mva", f"must be a positive number, not {base_mva:g}"
    )
    return ({"name": name} if name else {}) | ({} if table.faults else {"base_mva": base_mva})
