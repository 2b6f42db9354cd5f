"""Between a network and its tables, which case folders and workbooks share."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from tnep._arrays import Names
from tnep.data.columns import as_names, positions
from tnep.data.network import UNIT_OPTIONS, Network, is_used
from tnep.data.profiles import unused_profiles
from tnep.data.units import implied_generation
from tnep.errors import Fault, InputError
from tnep.io._files import some, warn
from tnep.io.tables._headers import is_total
from tnep.io.tables.hours import hours_columns, hours_of
from tnep.io.tables.table import InputTable
from tnep.io.tables.units import cost_point_columns, unit_columns

Columns = dict[str, Any]

DEFAULT_MAX_NEW = 5
_CORRIDOR_OPTIONS = {"shift_deg": 0.0, "angle_min_deg": -np.inf, "angle_max_deg": np.inf}
_WHOLE_NUMBER = re.compile(r"\+?(-?[0-9]{1,18})(?:[.,]00?)?")


def to_tables(network: Network, *, implied_name: str) -> dict[str, Columns]:
    """The tables of a network, without the optional ones and the optional columns that say nothing."""

    def pick(names: str, prefix: str = "") -> Columns:
        return {name: getattr(network, prefix + name) for name in names.split()}

    def unless_default(defaults: Mapping[str, float]) -> Columns:
        return {k: values for k, values in pick(" ".join(defaults)).items() if (values != defaults[k]).any()}

    def if_used(*names: str) -> Columns:
        return {k.removeprefix("unit_"): getattr(network, k) for k in names if is_used(getattr(network, k))}

    tables = {
        "buses": pick("bus demand_mw")
        | ({} if _units_say_it_all(network) else pick("gen_mw gen_max_mw"))
        | if_used("profile")
        | ({} if network.x is None else pick("x y"))
        | unless_default({"gen_min_mw": 0.0, "shunt_mw": 0.0}),
        "corridors": pick("from_bus to_bus reactance_pu capacity_mw cost existing max_new")
        | unless_default(_CORRIDOR_OPTIONS)
        | if_used("capacity_profile")
        | _choice_columns(network),
    }
    if network.stages is not None:
        names = some(repr(stage.name) for stage in network.stages)
        warn(f"a case's tables hold no stages, so these are left out: {names}. Give them with --stages")
    if len(network.link_from_bus):
        tables["links"] = pick("from_bus to_bus min_mw max_mw", "link_")
    if len(network.unit_bus):
        tables["units"] = {"unit": list(network.unit_name)} | pick("bus mw min_mw max_mw", "unit_")
        tables["units"] |= if_used(*(name for name in UNIT_OPTIONS if name != "unit_cost_points"))
    if is_used(network.unit_cost_points):
        tables["cost_points"] = cost_point_columns(network)
    if network.hours is not None:
        tables["hours"] = hours_columns(network.hours)
    if network.base_mva != 100 or network.name != implied_name:
        tables["case"] = {"name": [network.name], "base_mva": [network.base_mva]}
    return tables


def _choice_columns(network: Network) -> Columns:
    columns = {
        "corridor_name": network.corridor_name,
        "kind": network.kind,
        "group": network.group,
        "replaces": network.replaces.astype(np.int64),
        "earliest_stage": network.earliest_stage,
    }
    return {name.removeprefix("corridor_"): values for name, values in columns.items() if network.uses(name)}


def _units_say_it_all(network: Network) -> bool:
    """Whether the buses need no generation columns, which would go stale when the units are edited."""
    if not len(network.unit_index) or (network.hours is None and not network.has_prices):
        return False
    limits = (network.unit_mw, network.unit_min_mw, network.unit_max_mw)
    sums = implied_generation(network.unit_index, *limits, network.n_buses)
    return all(np.array_equal(total, getattr(network, column)) for column, total in sums.items())


def from_tables(readers: Mapping[str, Callable[[], InputTable]], *, implied_name: str) -> Network:
    """Read every table, and raise the faults of them all together."""
    tables: dict[str, InputTable] = {}
    faults: list[Fault] = []
    for name, read in readers.items():
        try:
            tables[name] = read()
        except InputError as error:
            faults += error.faults
    if "buses" not in tables or not len(tables["buses"]):
        if "buses" in tables:
            faults.append(Fault("has no rows under its header", file=tables["buses"].source))
        # Without buses, the corridors can still be checked for cells that are empty or not numbers.
        if "corridors" in tables:
            corridor_columns(tables["corridors"], np.zeros(0, dtype=np.int64))
            faults += tables["corridors"].sorted_faults()
        raise InputError(faults)

    columns: Columns = {"name": implied_name} | _bus_columns(tables["buses"], has_units="units" in readers)
    buses = columns["bus"]
    if "corridors" in tables:
        columns |= corridor_columns(tables["corridors"], buses)
    if (links := tables.get("links")) is not None:
        columns |= {f"link_{end}": _references(links, end, buses) for end in ("from_bus", "to_bus")}
        columns |= {"link_min_mw": links.numbers("min_mw"), "link_max_mw": links.numbers("max_mw")}
    if (units := tables.get("units")) is not None:
        columns |= {"unit_bus": _references(units, "bus", buses)}
        columns |= unit_columns(units, tables.get("cost_points"))
    elif "cost_points" in tables and "units" not in readers:
        faults.append(Fault("needs a table of units", file=tables["cost_points"].source))
    if "hours" in tables:
        columns["hours"] = hours_of(tables["hours"])
    if "case" in tables:
        columns |= _case_columns(tables["case"])
    _refuse_total_row(tables["buses"], columns)
    network = validated(lambda: Network(**columns), tables, faults)
    if unused := unused_profiles(network):
        warn(f"{tables['hours'].source}: {unused}")
    return network


def corridor_columns(table: InputTable, buses: Names) -> Columns:
    if "max_new" in table:
        max_new = table.numbers("max_new")
    else:
        max_new = np.full(len(table), DEFAULT_MAX_NEW)
        if table.others:
            message = f"no column max_new (or nmax). Is it one of these? {some(map(repr, table.others))}"
            table.faults.append(Fault(message, file=table.source))
        elif len(table):
            warn(
                f"{table.source}: no column max_new, so each corridor may take {DEFAULT_MAX_NEW} new circuits"
            )
    table.refuse(table.is_empty("cost") & (max_new > 0), "cost", "is empty, but circuits may be built here")
    kinds = table.labels("kind")
    is_dc = np.zeros(len(table), bool) | np.array([kind.lower() == "dc" for kind in kinds] or False)
    table.refuse(table.is_empty("reactance_pu") & ~is_dc, "reactance_pu", "is empty")
    return {
        "from_bus": _references(table, "from_bus", buses),
        "to_bus": _references(table, "to_bus", buses),
        "reactance_pu": table.numbers("reactance_pu", empty=0.0),
        "capacity_mw": table.numbers("capacity_mw", empty=np.inf),
        "cost": table.numbers("cost", empty=0.0),
        "existing": table.numbers("existing", empty=None if "existing" in table else 0.0),
        "max_new": max_new,
        "capacity_profile": table.labels("capacity_profile"),
        "corridor_name": table.labels("name"),
        "kind": kinds or "ac",
        "group": table.labels("group"),
        "replaces": table.flags("replaces"),
        "earliest_stage": table.labels("earliest_stage"),
    } | {name: table.numbers(name, empty=default) for name, default in _CORRIDOR_OPTIONS.items()}


def validated(
    build: Callable[[], Network], tables: Mapping[str, InputTable], earlier: list[Fault] | None = None
) -> Network:
    """Build the network, or raise its faults and those of the tables by file, row and heading."""
    faults = list(earlier or ())
    try:
        network = build()
    except InputError as error:
        for fault in error.faults:
            table = tables.get(fault.table or "case")
            if table is None:
                faults.append(fault)
            elif fault.row is None:
                table.faults.append(replace(fault, file=table.source))
            else:
                table.refuse(fault.row, re.sub("^(link|unit)_", "", fault.column or ""), fault.message)
    faults += [fault for table in tables.values() for fault in table.sorted_faults()]
    if faults:
        raise InputError(faults)
    return network


def _bus_columns(table: InputTable, *, has_units: bool) -> Columns:
    has_generation = "gen_mw" in table or "gen_max_mw" in table
    if not has_generation and not has_units:
        message = (
            "no column gen_mw (or generation, pg) and no column gen_max_mw (or gmax, pmax): "
            "give either, or a table of units"
        )
        table.faults.append(Fault(message, file=table.source))
    if (blank := table.is_empty("demand_mw")).any():
        warn(f"{table.source}: an empty demand is taken as 0 in row {some(table.lines[blank])}")
    fixed, most = table.numbers("gen_mw", empty=0.0), table.numbers("gen_max_mw", empty=0.0)
    columns: Columns = {
        "bus": table.names("bus"),
        "profile": table.labels("profile"),
        # A faulty value is not passed on, or it would be reported under both headings.
        "gen_mw": np.where(table.is_empty("gen_mw") & (most >= 0), most, fixed),
        "gen_max_mw": np.where(table.is_empty("gen_max_mw") & (fixed >= 0), fixed, most),
    } | {name: table.numbers(name, empty=0.0) for name in ("demand_mw", "gen_min_mw", "shunt_mw")}
    if not has_generation:
        columns |= {name: None for name in ("gen_mw", "gen_max_mw", "gen_min_mw") if name not in table}

    unplaced = table.is_empty("x") | table.is_empty("y")
    places = {axis: table.numbers(axis, empty=0.0) for axis in "xy"}
    if not unplaced.any():
        columns |= places
    elif not (table.is_empty("x") & table.is_empty("y")).all():
        rows = some(table.lines[unplaced])
        warn(f"{table.source}: coordinates are ignored, for x or y is empty in row {rows}")
    return columns


def _case_columns(table: InputTable) -> Columns:
    if len(table) != 1:
        table.faults.append(
            Fault(f"needs one row under the heading base_mva, not {len(table)}", file=table.source)
        )
        return {}
    name, base_mva = table.texts("name")[0], float(table.numbers("base_mva")[0])
    return ({"name": name} if name else {}) | ({} if table.faults else {"base_mva": base_mva})


def _references(table: InputTable, column: str, buses: Names) -> Names:
    """A column of bus names. One that matches no bus exactly may match the one bus that looks the same."""
    names = table.names(column)
    if names.dtype == buses.dtype == np.int64 or (positions(names, buses) >= 0).all():
        return names
    exact = set(map(str, buses.tolist()))
    alike: dict[str, list[str]] = {}
    for bus in exact:
        alike.setdefault(_look(bus), []).append(bus)

    def resolved(name: str) -> str:
        same = [] if name in exact else alike.get(_look(name), [])
        return same[0] if len(same) == 1 else name

    texts = [resolved(str(name)) for name in names.tolist()]
    table.refuse(np.array([not text for text in texts]), column, "is empty")
    return as_names(texts, table.source, column)


def _look(name: str) -> str:
    """What 7, 07 and 7.0 share, as do names that differ in their spaces or in how accents are encoded."""
    number = _WHOLE_NUMBER.fullmatch(name)
    return str(int(number[1])) if number else " ".join(unicodedata.normalize("NFC", name).split())


def _refuse_total_row(table: InputTable, columns: Columns) -> None:
    """A row of sums would be read as one more bus, and double the demand."""
    last = columns["bus"][-1] if len(table) > 1 else ""
    demand = columns["demand_mw"]
    if is_total(str(last)) and np.isclose(demand[-1], np.nansum(demand[:-1]), rtol=0.01):
        ends = ("from_bus", "to_bus", "link_from_bus", "link_to_bus")
        if not any(last in columns[end].tolist() for end in ends if end in columns):
            table.refuse(len(table) - 1, "bus", f"'{last}' looks like a row of sums, not a bus: delete it")
