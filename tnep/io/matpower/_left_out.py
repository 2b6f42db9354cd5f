"""The rows, columns and fields of a MATPOWER case that the model does not use."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from tnep._arrays import Flags
from tnep.io._files import refusal, some
from tnep.io._notes import note
from tnep.io.matpower._matrices import CANDIDATE_OPTIONS, COLUMNS, CaseTable

_ISOLATED = 4
_USED = """version baseMVA bus gen branch gencost genfuel dcline dclinecost ne_branch bus_name use_bus_name
    branch_name ne_branch_name column_names zero_reactance"""
# Labels, the results of a run, and settings of fields that are named if they hold anything.
_WITHOUT_EFFECT = """areas gentype gen_name dcline_name dcpol time_elapsed
    success et iterations f x om order mu var lin nle nli qdc cost raw"""
_KNOWN_FIELDS = {*_USED.split(), *_WITHOUT_EFFECT.split()}
_MEANINGS = {
    "DC grid": ("busdc", "branchdc", "convdc", "dcbus", "dcbranch", "dcconv"),
    "three-phase grid": ("bus3p",),
    "storage": ("storage",),
    "switches": ("switch",),
    "interface limits": ("if",),
    "reserves": ("reserves",),
    "extra constraints": ("A",),
    "extra costs": ("N",),
}
# MATPOWER's own columns, with those that a run adds. The later ones are about reactive power and ramps.
_WIDTHS = {"bus": 17, "gen": 25, "branch": 21, "dcline": 23}
_KNOWN_COLUMNS = {
    "ne_branch": {*COLUMNS["ne_branch"], *CANDIDATE_OPTIONS},
    "ndgen": {"gen_bus", "pref", "gen_status", "cost_gen", "qmin", "qmax"},
}
_ENDS = {"gen": ("bus",), "ndgen": ("gen_bus",)}
_OUTPUT = {"gen": "Pmax", "ndgen": "pref"}


def drop_unused_rows(tables: Mapping[str, CaseTable], source: str) -> None:
    """A row that is switched off needs no word, unless it is a candidate. One that is cut off does."""
    bus = tables["bus"]
    isolated = bus["type"] == _ISOLATED
    gone = np.setdiff1d(bus["bus_i"][isolated], bus["bus_i"][~isolated])
    if isolated.all():
        raise refusal(
            source, "no bus is left once those of type 4 are dropped" if len(bus) else "has no buses"
        )
    if (loads := np.nan_to_num(bus["Pd"][isolated] + bus["Gs"][isolated])).any():
        note(f"dropped {isolated.sum()} isolated (type 4) buses, with {loads.sum():g} MW of load")
    bus.keep(~isolated)
    for name, table in tables.items():
        if name == "bus":
            continue
        heading = "gen_status" if "gen_status" in table.columns else "status"
        status = table[heading]
        table.refuse(np.isnan(status), heading, "must be a number, not nan")
        used: Flags = status != 0 if name == "branch" else status > 0
        if name == "ne_branch":
            used = offered_rows(name, table)
        cut_off = used & np.any([np.isin(table[end], gone) for end in _ENDS.get(name, ("fbus", "tbus"))], 0)
        if name in _OUTPUT and (output := np.nan_to_num(table[_OUTPUT[name]][cut_off])).any():
            note(f"dropped {_rows(name, table, cut_off)} at isolated buses, with {output.sum():g} MW")
        elif name in ("ne_branch", "dcline") and cut_off.any():
            note(f"dropped {_rows(name, table, cut_off)}, which ends at an isolated bus")
        table.keep(used & ~cut_off)


def offered_rows(name: str, table: CaseTable) -> Flags:
    """The candidates in use. Where all have status 0, that can only mean that they are not built yet."""
    offered = table["status"] != 0
    if len(table) and not offered.any():
        note(f"every row of mpc.{name} has status 0, which is taken to mean not built yet")
        return ~offered
    if not offered.all():
        note(f"dropped {(~offered).sum()} candidates of status 0: {_rows(name, table, ~offered)}")
    return offered


def note_unread(fields: Mapping[str, Any], tables: Mapping[str, CaseTable], read: Collection[str]) -> None:
    """Name whatever holds something and is neither used nor known to be without effect."""
    dcline = tables["dcline"]
    if (lossy := (dcline["loss0"] != 0) | (dcline["loss1"] != 0)).any():
        note(f"the losses of {lossy.sum()} DC lines are ignored")
    if (forced := (dcline["Pmin"] > 0) | (dcline["Pmax"] < 0)).any():
        note(f"{_rows('dcline', dcline, forced)} may run down to 0")

    known = {*_KNOWN_FIELDS, *tables, *read}
    # Without a struct, the fields are all the variables of the file, its constants among them.
    fewest = 2 if isinstance(version := fields.get("version"), str) and version == "1" else 1
    unread = [
        _described(name, value)
        for name, value in fields.items()
        if name not in known and _holds_something(value, fewest)
    ]
    for name, table in tables.items():
        if name in _WIDTHS:
            if np.nan_to_num(table.matrix[table.rows, _WIDTHS[name] :]).any():
                unread.append(f"the columns of mpc.{name} after the first {_WIDTHS[name]}")
        elif columns := table.holding(_KNOWN_COLUMNS[name]):
            unread.append(f"column {some(columns, 12)} of mpc.{name}")
    if unread:
        note(f"the model leaves out {some(unread, 30)}")


def _rows(name: str, table: CaseTable, wanted: Flags) -> str:
    return f"mpc.{name} row {some(table.rows[wanted] + 1)}"


def _holds_something(value: object, fewest: int) -> bool:
    if isinstance(value, np.ndarray):
        return value.size >= fewest
    return bool(value) if isinstance(value, list | dict) else not isinstance(value, str)


def _described(name: str, value: object) -> str:
    meaning = next((f"the {what} in " for what, names in _MEANINGS.items() if name in names), "")
    rows = len(value) if isinstance(value, list) or (isinstance(value, np.ndarray) and value.ndim) else 0
    return f"{meaning}mpc.{name}" + (f" ({rows} row{'s' * (rows > 1)})" if rows else "")
