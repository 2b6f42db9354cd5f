"""MATPOWER cases, read as MATPOWER's own DC model reads them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tnep._arrays import Flags, Floats
from tnep.data.network import Network
from tnep.errors import Fault, InputError
from tnep.io._assembly import priced_network, renamed, unit_columns
from tnep.io._files import read_utf8, refusal, warn
from tnep.io.matpower._gencost import carriers, read_costs, warn_of_link_costs
from tnep.io.matpower._matrices import CaseTable, read_tables
from tnep.io.matpower.matlab.lexer import SourceError
from tnep.io.matpower.matlab.script import Script
from tnep.io.matpower.matlab.values import NotUnderstood

UNLIMITED_RATING = 1e10
_ISOLATED = 4
_USED_FIELDS = ("version", "baseMVA", "bus", "gen", "branch", "ne_branch", "dcline", "use_bus_name")
# Fields of MATPOWER's and PowerModels' extensions that would change the answer.
_UNSUPPORTED_FIELDS = {
    "DC grid": ("busdc", "branchdc", "convdc", "dcbus", "dcbranch", "dcconv"),
    "three-phase grid": ("bus3p",),
    "storage": ("storage",),
    "switches": ("switch",),
    "interface limits": ("if",),
    "reserves": ("reserves",),
    "extra constraints": ("A",),
    "extra costs": ("N",),
}
# The MATPOWER column behind each column of a network.
_ORIGINS = {
    "bus": "bus_i",
    "demand_mw": "Pd",
    "shunt_mw": "Gs",
    "from_bus": "fbus",
    "to_bus": "tbus",
    "reactance_pu": "x",
    "capacity_mw": "rateA",
    "cost": "construction_cost",
    "shift_deg": "angle",
    "angle_min_deg": "angmin",
    "angle_max_deg": "angmax",
    "link_from_bus": "fbus",
    "link_to_bus": "tbus",
    "link_min_mw": "Pmin",
    "link_max_mw": "Pmax",
    "unit_bus": "bus",
    "unit_mw": "Pg",
    "unit_min_mw": "Pmin",
    "unit_max_mw": "Pmax",
}


def read_m(path: Path) -> Network:
    source = read_utf8(path)

    def fault(position: int, message: str) -> Fault:
        line = source.count(b"\n", 0, position) + 1
        return Fault(f"line {line}: {message}", file=str(path))

    try:
        script = Script(source)
    except SourceError as error:
        raise InputError(fault(error.position, str(error))) from None
    fields = _returned_fields(script)
    if isinstance(fields, NotUnderstood):
        fields = {"bus": fields}
    used = (*_USED_FIELDS, *(["bus_name"] if "use_bus_name" in fields else []))
    unknown = dict.fromkeys(value for name in used if isinstance(value := fields.get(name), NotUnderstood))
    if unknown:
        message = "the data depend on this statement, which is not understood: {}"
        raise InputError(fault(reason.position or 0, message.format(reason)) for reason in unknown)
    names = script.column_names.get("ne_branch")
    return from_fields(fields, source=str(path), name=path.stem, candidate_columns=names)


def _returned_fields(script: Script) -> Mapping[str, Any] | NotUnderstood:
    case = script.variables.get(script.outputs[0] if len(script.outputs) == 1 else "mpc")
    if isinstance(case, dict | NotUnderstood):
        return case
    return {"version": "1"} | script.variables  # the first format had no struct


def from_fields(
    fields: Mapping[str, Any], *, source: str, name: str, candidate_columns: Sequence[str] | None = None
) -> Network:
    """The network of a MATPOWER struct, or of a PYPOWER dictionary."""
    with np.errstate(all="ignore"):  # validation reports each NaN and overflow by row
        return _network(fields, source, name, candidate_columns)


def _network(
    fields: Mapping[str, Any], source: str, name: str, candidate_columns: Sequence[str] | None
) -> Network:
    base_mva, tables = read_tables(fields, source, candidate_columns)
    bus, gen, branch, candidates, dcline = (
        tables[k] for k in ("bus", "gen", "branch", "ne_branch", "dcline")
    )
    bus_names = _own_bus_names(fields, bus, source)
    _drop_unused_rows(tables, source)
    _warn_of_unsupported(fields, dcline, source)
    warn_of_link_costs(fields, dcline, source)
    dcline.refuse(dcline["Pmin"] > dcline["Pmax"], "Pmax", "is below Pmin")
    gen.refuse(gen["Pmin"] > gen["Pmax"], "Pmax", "is below Pmin")
    numbers = bus["bus_i"]
    bus.refuse(~np.isfinite(numbers) | (numbers != np.floor(numbers)), "bus_i", "must be a whole number")

    columns = (
        {"bus": numbers, "demand_mw": bus["Pd"], "shunt_mw": bus["Gs"]}
        | _generation(gen, numbers)
        | {"unit_carrier": carriers(fields, gen)}
        | _corridors(branch, candidates)
        | {
            "link_from_bus": dcline["fbus"],
            "link_to_bus": dcline["tbus"],
            "link_min_mw": np.minimum(dcline["Pmin"], 0),
            "link_max_mw": np.maximum(dcline["Pmax"], 0),
        }
    )
    faults: list[Fault] = []
    try:
        costs = read_costs(fields, gen, source)
        network = priced_network(
            columns | {"name": name, "base_mva": base_mva}, costs, f"{source}, mpc.gencost"
        )
    except InputError as error:
        faults = _place_faults(error.faults, tables, source)
    faults += [fault for table in tables.values() for fault in table.faults()]
    if faults:
        raise InputError(faults)
    return network if bus_names is None else renamed(network, bus_names[bus.rows])


def _drop_unused_rows(tables: Mapping[str, CaseTable], source: str) -> None:
    bus = tables["bus"]
    isolated = bus["type"] == _ISOLATED
    gone = np.setdiff1d(bus["bus_i"][isolated], bus["bus_i"][~isolated])
    if isolated.all():
        raise refusal(
            source, "no bus is left once those of type 4 are dropped" if len(bus) else "has no buses"
        )
    if isolated.any():
        load = np.nansum(bus["Pd"][isolated] + bus["Gs"][isolated])
        warn(f"{source}: dropped {isolated.sum()} isolated (type 4) buses, with {load:g} MW of load")
    bus.keep(~isolated)
    for name, table in tables.items():
        if name != "bus":
            status = table["status"]
            table.refuse(np.isnan(status), "status", "must be a number, not nan")
            used: Flags = status != 0 if name.endswith("branch") else status > 0
            for end in ("bus",) if name == "gen" else ("fbus", "tbus"):
                used &= ~np.isin(table[end], gone)
            table.keep(used)


def _warn_of_unsupported(fields: Mapping[str, Any], dcline: CaseTable, source: str) -> None:
    lossy = (dcline["loss0"] != 0) | (dcline["loss1"] != 0)
    if lossy.any():
        warn(f"{source}: the losses of {lossy.sum()} DC lines are ignored")
    for what, names in _UNSUPPORTED_FIELDS.items():
        if found := [f"mpc.{name}" for name in names if name in fields and not _is_empty(fields[name])]:
            warn(f"{source}: the model leaves out the {what} in {', '.join(found)}")


def _is_empty(field: object) -> bool:
    return isinstance(field, np.ndarray) and not field.size


def _generation(gen: CaseTable, buses: Floats) -> dict[str, Any]:
    return unit_columns(buses, gen["bus"], gen.rows + 1, gen["Pg"], gen["Pmin"], gen["Pmax"])


def _corridors(branch: CaseTable, candidates: CaseTable) -> dict[str, Any]:
    def both(column: str) -> Floats:
        return np.concatenate([branch[column], candidates[column]])

    tap, rating, lowest, highest = both("ratio"), both("rateA"), both("angmin"), both("angmax")
    free = (lowest == 0) & (highest == 0)
    existing = np.repeat([1, 0], [len(branch), len(candidates)])
    return {
        "from_bus": both("fbus"),
        "to_bus": both("tbus"),
        "reactance_pu": both("x") * np.where(tap == 0, 1, tap),
        "capacity_mw": np.where((rating == 0) | (rating >= UNLIMITED_RATING), np.inf, rating),
        "cost": both("construction_cost"),
        "existing": existing,
        "max_new": 1 - existing,
        "shift_deg": both("angle"),
        "angle_min_deg": np.where(free | (lowest <= -360), -np.inf, lowest),
        "angle_max_deg": np.where(free | (highest >= 360), np.inf, highest),
    }


def _place_faults(faults: Sequence[Fault], tables: Mapping[str, CaseTable], source: str) -> list[Fault]:
    """Hand each fault of a network to the matrix that it came from, and return those that have none."""
    origins = {"buses": "bus", "units": "gen", "corridors": "branch", "links": "dcline"}
    others = []
    for fault in faults:
        if fault.table not in origins or fault.row is None:
            others.append(Fault(fault.message, column=fault.column, file=source))
            continue
        table, row = tables[origins[fault.table]], fault.row
        if fault.table == "corridors" and row >= len(table):
            table, row = tables["ne_branch"], row - len(table)
        table.refuse(row, _ORIGINS.get(fault.column or "", fault.column or ""), fault.message)
    return others


def _own_bus_names(fields: Mapping[str, Any], bus: CaseTable, source: str) -> Any:
    """Files that tnep writes set ``use_bus_name`` where the buses could not keep their names as numbers."""
    flag = fields.get("use_bus_name")
    if not isinstance(flag, np.ndarray | int | float) or not np.any(flag):
        return None
    names = fields.get("bus_name")
    if not isinstance(names, list) or len(names) != len(bus) or not all(isinstance(n, str) for n in names):
        raise refusal(
            source, "mpc.use_bus_name is set, so mpc.bus_name needs one name for each row of mpc.bus"
        )
    return np.array(names, dtype=object)
