"""Tables of corridors: those that stand and may grow, lines that only stand, and candidates."""

from __future__ import annotations

from typing import Any

import numpy as np

from tnep._arrays import Flags, Floats
from tnep.data.network import Network
from tnep.errors import Fault
from tnep.io._files import some, warn
from tnep.io.tables._conversions import Bases, circuit_cost, reactance_pu
from tnep.io.tables._headers import heading_key
from tnep.io.tables._measures import impedance, plain
from tnep.io.tables._omissions import omit
from tnep.io.tables._references import bus_references, stage_names
from tnep.io.tables.table import InputTable

Columns = dict[str, Any]

DEFAULT_MAX_NEW = 5
ANGLE_DEFAULTS = {"shift_deg": 0.0, "angle_min_deg": -np.inf, "angle_max_deg": np.inf}
_KINDS = {"": "ac", "hvdc": "dc"} | dict.fromkeys(
    ("hvac", "line", "ohl", "overhead", "transformer", "trafo", "linea", "linha", "transformador"), "ac"
)
_MATPOWER_UNLIMITED_MW = 1e10


def is_complete(table: InputTable) -> bool:
    """Whether a table says both what stands and what more would cost, as corridors.csv does."""
    return "existing" in table and "cost" in table


def corridor_columns(table: InputTable, bases: Bases, *, role: str, has_candidates: bool = False) -> Columns:
    """``role`` is what the table's name says: corridors, lines, transformers or candidates."""
    if role == "candidates":
        existing, max_new = _candidate_counts(table)
    else:
        existing, max_new = _standing_counts(table, role, has_candidates)
    ends = bus_references(table, "from_bus", bases.bus), bus_references(table, "to_bus", bases.bus)
    kinds = _kinds(table)
    is_ac = np.ones(len(table), dtype=bool) if isinstance(kinds, str) else np.array(kinds, object) != "dc"
    stated = impedance(table.unit("reactance_pu"))
    if (
        role == "transformers"
        and stated
        and stated.unit == "%"
        and not (stated.base_mva or "base_mva" in table)
    ):
        message = "may be on each transformer's rating or on the case's base: add a column base_mva"
        table.refuse_column("reactance_pu", message)
    limits = _limits(table, role)
    return limits | {
        "from_bus": ends[0],
        "to_bus": ends[1],
        "reactance_pu": reactance_pu(table, ends, bases, is_ac),
        "cost": circuit_cost(table, limits["capacity_mw"], (max_new > 0) & ("cost" in table)),
        "existing": existing,
        "max_new": max_new,
        "capacity_profile": table.labels("capacity_profile"),
        "corridor_name": table.labels("name"),
        "kind": kinds,
        "group": table.labels("group"),
        "replaces": table.flags("replaces"),
        "earliest_stage": stage_names(table.labels("earliest_stage")) if "earliest_stage" in table else "",
    }


def joined(parts: list[Columns]) -> Columns:
    """The rows of several tables, one after another."""
    if len(parts) == 1:
        return parts[0]
    columns: Columns = {}
    for name in parts[0]:
        pieces = [(part[name], len(part["from_bus"])) for part in parts]
        if all(isinstance(piece, np.ndarray) for piece, _ in pieces):
            columns[name] = np.concatenate([piece for piece, _ in pieces])
        else:
            texts = ([piece] * rows if isinstance(piece, str) else piece for piece, rows in pieces)
            columns[name] = [text for piece in texts for text in piece]
    return columns


def ends_with(columns: Columns, candidates: Columns) -> bool:
    """Whether the last corridors are these very candidates, which would else be offered twice."""
    count = len(candidates["from_bus"])
    if not 0 < count <= len(columns["from_bus"]):
        return False

    def last(values: Any) -> list[Any]:
        return [values] * count if isinstance(values, str) else np.array(values[-count:], object).tolist()

    return all(last(columns[name]) == last(values) for name, values in candidates.items())


def choice_columns(network: Network) -> Columns:
    """The columns to write for names, DC circuits, alternatives, rebuilds and lead times, where used."""
    columns = {
        "corridor_name": network.corridor_name,
        "kind": network.kind,
        "group": network.group,
        "replaces": network.replaces.astype(np.int64),
        "earliest_stage": network.earliest_stage,
    }
    return {name.removeprefix("corridor_"): values for name, values in columns.items() if network.uses(name)}


def _candidate_counts(table: InputTable) -> tuple[Floats, Floats]:
    offered = table.flags("status", empty=True)
    if len(table) and not offered.any():
        warn(f"{table.source}: every candidate has status 0, which is taken to mean not built yet")
    elif not offered.all():
        count, rows = np.count_nonzero(~offered), some(table.lines[~offered])
        omit(
            table.source, f"{count:,} of {len(table):,} candidates have status 0, and are dropped: row {rows}"
        )
        table.keep(offered)
    existing = table.numbers("existing", empty=None if "existing" in table else 0.0)
    table.refuse(existing > 0, "existing", "must be 0: existing circuits belong in the case")
    return existing, _max_new(table)


def _standing_counts(table: InputTable, role: str, has_candidates: bool) -> tuple[Floats, Floats]:
    """Without ``existing``, each row is one circuit. Without a cost, none may be added."""
    may_grow = "max_new" in table or is_complete(table)
    only_stands = role != "corridors" and has_candidates and not may_grow
    if "existing" not in table:
        if (
            may_grow
            or ("cost" in table and not only_stands)
            or (role == "corridors" and table.possible_counts)
        ):
            table.refuse_missing("existing")
        elif "cost" in table:
            omit(
                table.source, f"'{table.heading('cost')}' is ignored, since only the candidates may be built"
            )
    in_service = _in_service(table)
    if not in_service.all():
        # A route on which circuits may be built stays, with none in service.
        stays = in_service | (may_grow & (table.peek("max_new") != 0))
        if (routes := stays & ~in_service).any():
            message = "status 0 takes out the existing circuits, but new ones may be built"
            omit(table.source, f"{message}: row {some(table.lines[routes])}")
        table.keep(stays)
        in_service = in_service[stays]
    existing = table.numbers("existing", empty=None if "existing" in table else 1.0)
    max_new = _max_new(table) if may_grow else np.zeros(len(table))
    may_be_misspelt = role == "corridors" and "existing" in table and table.others and not has_candidates
    if "cost" not in table and ((max_new > 0).any() or may_be_misspelt):
        table.refuse_missing("cost")
    return np.where(in_service, existing, 0.0), max_new


def _in_service(table: InputTable) -> Flags:
    if "status" in table and "existing" in table and not table.holds_flags("status"):
        omit(table.source, f"column '{table.heading('status')}' is ignored, since it is not yes or no")
        return np.ones(len(table), dtype=bool)
    return table.flags("status", empty=True)


def _max_new(table: InputTable) -> Floats:
    if "max_new" in table:
        return table.numbers("max_new")
    if table.possible_counts:
        message = f"no column max_new (or nmax). Is it one of these? {some(map(repr, table.possible_counts))}"
        table.faults.append(Fault(message, file=table.source))
    elif len(table):
        warn(f"{table.source}: no column max_new, so each corridor may take {DEFAULT_MAX_NEW} new circuits")
    return np.full(len(table), float(DEFAULT_MAX_NEW))


def _kinds(table: InputTable) -> list[str] | str:
    kinds = table.labels("kind")
    if isinstance(kinds, str):
        return "ac"
    meanings = {kind: _KINDS.get(plain(kind), plain(kind)) for kind in set(kinds)}
    return [meanings[kind] for kind in kinds]


def _limits(table: InputTable, role: str) -> Columns:
    """Under MATPOWER's own headings, its ways to say "no limit" hold, except in a complete table."""
    capacity = table.numbers("capacity_mw", empty=np.inf)
    angles = {name: table.numbers(name, empty=default) for name, default in ANGLE_DEFAULTS.items()}
    is_matpower = heading_key(table.heading("capacity_mw")).startswith("ratea")
    if heading_key(table.heading("shift_deg")).startswith("angle") and not is_matpower:
        omit(table.source, f"column '{table.heading('shift_deg')}' is ignored: a phase shift is shift_deg")
        angles["shift_deg"] = np.zeros(len(table))
    if is_matpower and (zero := capacity == 0).any() and (is_complete(table) or role == "candidates"):
        meaning = "lets nothing flow: leave it empty for no limit" if is_complete(table) else "means no limit"
        heading, rows = table.heading("capacity_mw"), some(table.lines[zero])
        warn(f"{table.source}: in row {rows}, a {heading} of 0 {meaning}")
    if is_matpower and not is_complete(table):
        capacity = np.where((capacity == 0) | (capacity >= _MATPOWER_UNLIMITED_MW), np.inf, capacity)
        least, most = angles["angle_min_deg"], angles["angle_max_deg"]
        unset = (least == 0) & (most == 0)
        angles["angle_min_deg"] = np.where(unset | (least <= -360), -np.inf, least)
        angles["angle_max_deg"] = np.where(unset | (most >= 360), np.inf, most)
    return {"capacity_mw": capacity} | angles
