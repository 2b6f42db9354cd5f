"""MATPOWER cases, read as MATPOWER's own DC model reads them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tnep._arrays import Floats
from tnep.data.columns import name_text
from tnep.data.network import Network
from tnep.errors import Fault, InputError
from tnep.io._assembly import joined, priced_network, renamed, unit_columns
from tnep.io._dispatchable_loads import loads_as_demand, note_dispatchable_loads, only_draws
from tnep.io._files import read_utf8, refusal
from tnep.io._notes import summarised
from tnep.io.matpower._dc_grid import DcGrid, DcLink
from tnep.io.matpower._gencost import carriers, note_link_costs, read_costs
from tnep.io.matpower._left_out import drop_unused_rows, note_unread
from tnep.io.matpower._matrices import CaseTable, named_table, read_tables
from tnep.io.matpower.matlab.lexer import SourceError
from tnep.io.matpower.matlab.script import Script
from tnep.io.matpower.matlab.values import NotUnderstood

UNLIMITED_RATING = 1e10
_NEEDED_FIELDS = ("version", "baseMVA", "bus", "gen", "branch", "ne_branch", "dcline", "use_bus_name")
_CORRIDOR_TEXTS = ("kind", "group", "earliest_stage", "corridor_name")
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
    "replaces": "replace",
    "link_from_bus": "fbus",
    "link_to_bus": "tbus",
    "link_min_mw": "Pmin",
    "link_max_mw": "Pmax",
    "unit_bus": "bus",
    "unit_mw": "Pg",
    "unit_min_mw": "Pmin",
    "unit_max_mw": "Pmax",
}


@dataclass(frozen=True)
class Case:
    """A case's fields. ``content`` is its file, in which ``struct`` is the variable that holds them."""

    fields: Mapping[str, Any]
    source: str
    name: str
    column_names: Mapping[str, Sequence[str]] = field(default_factory=dict)
    content: bytes = b""
    struct: str | None = None
    script: Script | None = None


class Reading(NamedTuple):
    """The corridors are the rows of ``branch``, then of ``ne_branch``, then ``dc_candidates``."""

    network: Network
    tables: dict[str, CaseTable]
    dc_candidates: list[DcLink]


def load_m(path: Path) -> Case:
    source = read_utf8(path)

    def fault(position: int, message: str) -> Fault:
        line = source.count(b"\n", 0, position) + 1
        return Fault(f"line {line}: {message}", file=str(path))

    try:
        script = Script(source)
    except SourceError as error:
        raise InputError(fault(error.position, str(error))) from None
    struct = script.outputs[0] if len(script.outputs) == 1 else "mpc"
    has_struct = isinstance(script.variables.get(struct), dict | NotUnderstood)
    # The first format had no struct.
    fields = script.variables[struct] if has_struct else {"version": "1"} | script.variables
    if isinstance(fields, NotUnderstood):
        fields = {"bus": fields}
    used = (*_NEEDED_FIELDS, *(["bus_name"] if "use_bus_name" in fields else []))
    unknown = dict.fromkeys(value for name in used if isinstance(value := fields.get(name), NotUnderstood))
    if unknown:
        message = "the data depend on this statement, which is not understood: {}"
        raise InputError(fault(reason.position or 0, message.format(reason)) for reason in unknown)
    names = stored_column_names(fields) | script.column_names
    return Case(fields, str(path), path.stem, names, source, struct if has_struct else None, script)


def stored_column_names(fields: Mapping[str, Any]) -> dict[str, list[str]]:
    """A .mat file has no comments, so tnep keeps each ``%column_names%`` line in ``mpc.column_names``."""
    stored = fields.get("column_names")
    lines = stored.items() if isinstance(stored, dict) else ()
    return {name: line.split() for name, line in lines if isinstance(line, str)}


def read_case(case: Case, *, dispatchable_loads: bool = False) -> Network:
    """The network of a MATPOWER struct, or of a PYPOWER dictionary."""
    with summarised(case.source):
        network = interpret(case).network
        if dispatchable_loads:
            return loads_as_demand(network)
        # PGLib's pumps look the same, but it sets every unit to the middle of its range.
        units = only_draws(network)
        middle = (network.unit_min_mw[units] + network.unit_max_mw[units]) / 2
        if not np.allclose(network.unit_mw[units], middle, rtol=1e-3, atol=1e-3):
            note_dispatchable_loads(network)
        return network


@np.errstate(all="ignore")  # validation reports each NaN and overflow by row
def interpret(case: Case) -> Reading:
    fields, source = case.fields, case.source
    base_mva, tables = read_tables(fields, source, case.column_names.get("ne_branch"))
    bus, gen, dcline = tables["bus"], tables["gen"], tables["dcline"]
    if ndgen := named_table(fields, "ndgen", case.column_names.get("ndgen"), ("gen_bus", "pref"), source):
        tables["ndgen"] = ndgen
    bus_names = _own_bus_names(fields, bus, source)
    drop_unused_rows(tables, source)
    numbers = bus["bus_i"]
    dc_grid = DcGrid(fields, case.column_names, source, numbers)
    note_unread(fields, tables, dc_grid.fields_read)
    note_link_costs(fields, dcline)
    dcline.refuse(dcline["Pmin"] > dcline["Pmax"], "Pmax", "is below Pmin")
    gen.refuse(gen["Pmin"] > gen["Pmax"], "Pmax", "is below Pmin")
    bus.refuse(~np.isfinite(numbers) | (numbers != np.floor(numbers)), "bus_i", "must be a whole number")

    units, costs = _generation(fields, gen, ndgen, numbers)
    corridors = [_branches(fields, name, tables[name]) for name in ("branch", "ne_branch")]
    columns = (
        {"name": case.name, "base_mva": base_mva}
        | {"bus": numbers, "demand_mw": bus["Pd"], "shunt_mw": bus["Gs"]}
        | units
        | _joined_corridors([*corridors, _dc_corridors(dc_grid.candidates)])
        | _links(dcline, dc_grid.links)
    )
    faults: list[Fault] = []
    try:
        network = priced_network(columns, costs, "mpc.gencost")
    except InputError as error:
        faults = _place_faults(error.faults, tables, source)
    faults += [fault for table in tables.values() for fault in table.faults()]
    if faults:
        raise InputError(faults)
    network = network if bus_names is None else renamed(network, bus_names[bus.rows])
    return Reading(network, tables, dc_grid.candidates)


def _generation(
    fields: Mapping[str, Any], gen: CaseTable, ndgen: CaseTable | None, buses: Floats
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The units and their costs. FlexPlan's non-dispatchable generators follow those of ``mpc.gen``."""
    parts: list[Any] = [gen["bus"], gen.rows + 1, gen["Pg"], gen["Pmin"], gen["Pmax"]]
    fuels, costs = carriers(fields, gen), read_costs(fields, gen)
    if ndgen:
        count, output = len(ndgen), ndgen["pref"]
        names = [f"ndgen {row + 1}" for row in ndgen.rows]
        more: list[Any] = [ndgen["gen_bus"], names, output, np.minimum(output, 0), output]
        parts = [np.concatenate(pair) for pair in zip(parts, more, strict=True)]
        fuels += [""] * count
        price = np.r_[costs.get("unit_price", np.zeros(len(gen))), ndgen["cost_gen"]]
        blanks = {name: () if name == "unit_cost_points" else 0.0 for name in costs}
        costs = {k: v if v is None else [*v, *[blanks[k]] * count] for k, v in costs.items()}
        costs["unit_price"] = price
    return unit_columns(buses, *parts) | {"unit_carrier": fuels}, costs


def _branches(fields: Mapping[str, Any], name: str, table: CaseTable) -> dict[str, Any]:
    tap, rating, lowest, highest = (table[column] for column in ("ratio", "rateA", "angmin", "angmax"))
    free = (lowest == 0) & (highest == 0)
    existing = np.full(len(table), int(name == "branch"))
    reactance = np.where(table["x"] == zero_reactance(fields), 0, table["x"])
    names = fields.get(f"{name}_name")
    texts = {label: _labels(table[label]) for label in ("group", "earliest_stage") if table[label].any()}
    if isinstance(names, list) and len(names) == table.rows_in_file:
        texts["corridor_name"] = _texts(names, table)
    return {
        "from_bus": table["fbus"],
        "to_bus": table["tbus"],
        "reactance_pu": reactance * np.where(tap == 0, 1, tap),
        "capacity_mw": np.where((rating == 0) | (rating >= UNLIMITED_RATING), np.inf, rating),
        "cost": table["construction_cost"],
        "existing": existing,
        "max_new": 1 - existing,
        "shift_deg": table["angle"],
        "angle_min_deg": np.where(free | (lowest <= -360), -np.inf, lowest),
        "angle_max_deg": np.where(free | (highest >= 360), np.inf, highest),
        "replaces": table["replace"],
        **texts,
    }


def zero_reactance(fields: Mapping[str, Any]) -> float:
    """MATPOWER divides by x, so files that tnep writes say which small value stands for 0."""
    value = fields.get("zero_reactance")
    return float(value.item()) if isinstance(value, np.ndarray) and value.size == 1 else 0.0


def _texts(cells: Any, table: CaseTable) -> Any:
    return np.array([cells[row] if isinstance(cells[row], str) else "" for row in table.rows], object)


def _labels(numbers: Floats) -> Any:
    """A matrix holds no text, so labels are numbers, and 0 is none."""
    labels, given = np.full(len(numbers), "", object), np.flatnonzero(numbers)
    labels[given] = [name_text(number) for number in numbers[given].tolist()]
    return labels


def _joined_corridors(parts: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """A part leaves out the columns of text that it has nothing for, since they are slow to validate."""
    texts = [name for name in _CORRIDOR_TEXTS if any(name in part for part in parts)]
    return joined([{name: np.full(len(part["cost"]), "", object) for name in texts} | part for part in parts])


def _dc_corridors(links: Sequence[DcLink]) -> dict[str, Any]:
    count = len(links)
    same = {"max_new": 1, "angle_min_deg": -np.inf, "angle_max_deg": np.inf}
    same |= dict.fromkeys(("reactance_pu", "existing", "shift_deg", "replaces"), 0)
    return (
        {name: np.array([getattr(link, name) for link in links]) for name in ("from_bus", "to_bus", "cost")}
        | {"capacity_mw": np.array([min(link.forward_mw, link.backward_mw) for link in links])}
        | {name: np.full(count, value) for name, value in same.items()}
        | ({"kind": np.full(count, "dc", object)} if links else {})
    )


def _links(dcline: CaseTable, others: Sequence[DcLink]) -> dict[str, Any]:
    return {
        "link_from_bus": np.r_[dcline["fbus"], [link.from_bus for link in others]],
        "link_to_bus": np.r_[dcline["tbus"], [link.to_bus for link in others]],
        "link_min_mw": np.r_[np.minimum(dcline["Pmin"], 0), [-link.backward_mw for link in others]],
        "link_max_mw": np.r_[np.maximum(dcline["Pmax"], 0), [link.forward_mw for link in others]],
    }


def _place_faults(faults: Sequence[Fault], tables: Mapping[str, CaseTable], source: str) -> list[Fault]:
    """Hand each fault of a network to the matrix that it came from, and return those that have none."""
    origins = {"buses": ["bus"], "units": ["gen", "ndgen"], "corridors": ["branch", "ne_branch"]}
    origins["links"] = ["dcline"]
    others = []
    for fault in faults:
        row, column = fault.row, fault.column or ""
        for name in origins.get(fault.table or "", ()):
            if row is not None and name in tables:
                if row < len(tables[name]):
                    spellings = {"unit_bus": "gen_bus"} if name == "ndgen" else _ORIGINS
                    heading = spellings.get(column, "pref" if name == "ndgen" else column)
                    tables[name].refuse(row, heading, fault.message)
                    break
                row -= len(tables[name])
        else:
            others.append(Fault(fault.message, column=fault.column, file=source))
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
