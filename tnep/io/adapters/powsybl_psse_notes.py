"""Naming the data of a PSS/E case that could change a result and that the model does not hold."""

from __future__ import annotations

from collections import defaultdict

from scipy.cluster.hierarchy import DisjointSet

from tnep.io.adapters import powsybl_parts as note
from tnep.io.adapters.powsybl_layout import FULLY_KNOWN, TITLES, layout
from tnep.io.adapters.powsybl_parts import Notes
from tnep.io.adapters.powsybl_records import Case

_LOOKED_AT = {"caseid", "area", "iatrans", "ntermdc", "facts", "indmach", "subswd", "subterm"}
_HARMLESS = {
    # Settings of PSS/E's solvers, labels and groupings, and reactive power.
    *("general", "gauss", "newton", "adjust", "tysl", "solver", "rating"),
    *("msline", "zone", "owner", "sub", "subnode", "swshunt"),
    # Named with the transformer or the DC line that they belong to.
    *("impcor", "ntermdcconv", "ntermdcbus", "ntermdclink"),
}


def note_the_rest(case: Case, notes: Notes) -> None:
    records = case.records
    left_out = {
        "multi-terminal DC lines": [r.text("name") for r in records["ntermdc"] if r.number("mdc", 0)],
        "series FACTS devices": [
            r.text("name") for r in records["facts"] if r.number("jbus", 0) and r.number("mode", 1)
        ],
        "induction machines": [f"bus {r.text('ibus')}" for r in records["indmach"] if r.number("stat", 1)],
    }
    for kind, names in left_out.items():
        notes.add(f"{kind} left out", names)
    notes.add(note.INTERCHANGE, (f"area {r.text('iarea')}" for r in records["area"] if r.number("pdes", 0)))
    transfers = (r for r in records["iatrans"] if r.number("ptran", 0))
    notes.add(note.INTERCHANGE, (f"area {r.text('arfrom')} to {r.text('arto')}" for r in transfers))
    loads = (r for r in records["load"] if r.number("stat", 1))
    special = (f"bus {r.text('ibus')}" for r in loads if not r.number("scale", 1) or r.number("intrpt", 0))
    notes.add("fixed or interruptible loads, scaled and shed like any other", special)
    notes.add("buses taken as whole, though open substation switches split them", _split_buses(case))
    for section, rows in records.items():
        if section in FULLY_KNOWN:
            known = {name for line in layout(section, 35) for name in line}
            filled = {name for r in rows for name, value in r.values.items() if value.strip(" 0.")}
            notes.add("fields not read", (f"{section}.{name}" for name in sorted(filled - known)))
        elif rows and section not in _LOOKED_AT | _HARMLESS:
            notes.add(f"{TITLES.get(section, section)} left out", [f"{len(rows)} rows"])


def _split_buses(case: Case) -> list[str]:
    """The buses whose equipment stands at nodes that closed switches do not join."""
    nodes = DisjointSet()
    for switch in case.records["subswd"]:
        if switch.number("stat", 1):
            ends = [(switch.text("isub"), switch.text(end)) for end in ("inode", "jnode")]
            for end in ends:
                nodes.add(end)
            nodes.merge(*ends)
    pieces = defaultdict(set)
    for terminal in case.records["subterm"]:
        node = (terminal.text("isub"), terminal.text("inode"))
        nodes.add(node)
        pieces[terminal.text("ibus")].add(nodes[node])
    return [bus for bus, found in pieces.items() if len(found) > 1]
