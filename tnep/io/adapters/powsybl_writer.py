"""Putting the circuits of a plan into the records of a PSS/E case.

pypowsybl's own export is of no use here: it updates the records that it read, and omits new elements.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import count, product
from string import ascii_uppercase, digits

import numpy as np

from tnep._arrays import Integers
from tnep.data.network import Network
from tnep.data.outages import corridors_by_ends
from tnep.data.plan import standing_circuits
from tnep.errors import InputError
from tnep.io._assembly import unchanged_corridors
from tnep.io.adapters.powsybl_parts import Notes
from tnep.io.adapters.powsybl_psse import label, read_psse
from tnep.io.adapters.powsybl_records import Case, Record, Values

# PSS/E allows two characters.
_CIRCUIT_IDS = [*map(str, range(1, 100)), *map("".join, product(ascii_uppercase, digits + ascii_uppercase))]
_OWNER = {"o1": 1, "f1": 1, "f2": 1, "f3": 1, "f4": 1}
_COMPARED = {
    "demand": ("demand_mw", "shunt_mw"),
    "generation": ("gen_mw", "gen_max_mw", "gen_min_mw"),
    "DC links": ("link_from_index", "link_to_index", "link_min_mw", "link_max_mw"),
}


def add_plan(case: Case, network: Network, added: Integers, notes: Notes) -> None:
    parts, records = read_psse(case, Notes())
    original = parts.network(case.name)
    unchanged = unchanged_corridors(network, original, "PSS/E")
    builder = _Builder(case, network, original, notes)
    kept = standing_circuits(network, added) - added
    for row in range(network.n_corridors):
        record = records[row] if row < len(records) else None
        # What the file holds already counts towards the circuits that are to stand.
        in_file = int(record is not None and kept[row] > 0)
        if record and not in_file:
            builder.take_out(record, row)
        if in_file and not unchanged[row]:
            notes.add("changes to existing corridors, not written", [f"#{row}"])
        if circuits := kept[row] + added[row] - in_file:
            builder.build(row, circuits, builder.twin(row, records))
    for what, columns in _COMPARED.items():
        if not all(np.array_equal(getattr(network, name), getattr(original, name)) for name in columns):
            notes.add("other changes to the network, not written", [what])
    limited = np.isfinite(network.angle_min_deg) | np.isfinite(network.angle_max_deg)
    notes.add(
        "angle limits, not written", (f"#{row}" for row in np.flatnonzero(limited & (kept + added > 0)))
    )
    if added.any() and case.records["sub"]:
        notes.add("new circuits have no place in the substation data", ["assign them to nodes in PSS/E"])


class _Builder:
    def __init__(self, case: Case, network: Network, original: Network, notes: Notes) -> None:
        self.case, self.network, self.original, self.notes = case, network, original, notes
        self.kv = {record.bus("ibus"): record.number("baskv", 0) for record in case.records["bus"]}
        self.taken: dict[frozenset[int], set[str]] = defaultdict(set)
        for section in ("acline", "sysswd", "transformer"):
            for record in case.records[section]:
                self.taken[frozenset((record.bus("ibus"), record.bus("jbus")))].add(
                    record.text("ckt", "1").upper()
                )
        names = {r.text("name").upper() for section in ("vscdc", "twotermdc") for r in case.records[section]}
        self.dc_names: Iterator[str] = (name for k in count(1) if (name := f"NEW DC {k}") not in names)
        self.between = corridors_by_ends(original)

    def ends(self, row: int) -> tuple[int, int]:
        start, end = (
            int(self.original.bus[at[row]]) for at in (self.network.from_index, self.network.to_index)
        )
        if start not in self.kv or end not in self.kv:
            raise InputError(
                f"corridor #{row} ends inside a three-winding transformer, which a plan cannot change"
            )
        return start, end

    def circuit_id(self, row: int) -> str:
        taken = self.taken[frozenset(self.ends(row))]
        free = next((name for name in _CIRCUIT_IDS if name not in taken), None)
        if free is None:
            raise InputError(f"corridor #{row} has more circuits than PSS/E can name")
        taken.add(free)
        return free

    def take_out(self, record: Record, row: int) -> None:
        self.ends(row)
        self.case.change(record, {"stat": 0})

    def twin(self, row: int, records: list[Record]) -> Record | None:
        """A circuit of the file between the same buses, with this corridor's reactance, shift and rating."""
        new, old = self.network, self.original
        beside = self.between.get(frozenset((new.from_index[row], new.to_index[row])), [])
        # A corridor's own circuit comes first: others may differ in their AC data.
        for other in [] if new.is_dc[row] else sorted(beside, key=lambda other: other != row):
            sign = 1 if new.from_index[row] == old.from_index[other] else -1
            wanted = (new.reactance_pu[row] / new.base_mva, sign * new.shift_deg[row], new.capacity_mw[row])
            found = (old.reactance_pu[other] / old.base_mva, old.shift_deg[other], old.capacity_mw[other])
            if np.allclose(wanted, found, rtol=1e-9, atol=0):
                return records[other]
        return None

    def build(self, row: int, circuits: int, twin: Record | None) -> None:
        if twin is None:
            route = "-".join(map(str, self.ends(row)))
            self.notes.add("new circuits without resistance, charging or converter data", [route])
            for _ in range(circuits):
                self.create(row)
            return
        if twin.number("gi", 0) or twin.number("gj", 0):
            self.notes.add("copies whose line shunts draw power that the plan did not count", [label(twin)])
        # PSS/E wants the names of branches and transformers to be blank or unique.
        blank = {"name": ""} if twin.text("name") else {}
        for _ in range(circuits):
            self.case.copy(twin, {"ckt": self.circuit_id(row), **blank})

    def create(self, row: int) -> None:
        start, end = self.ends(row)
        network = self.network
        capacity = float(network.capacity_mw[row])
        if capacity == 0 or (network.is_dc[row] and capacity == np.inf):
            raise InputError(f"PSS/E cannot hold the capacity of corridor #{row}, {capacity:g} MW")
        if network.is_dc[row]:
            self.case.add("vscdc", self.dc_line(start, end, capacity))
            return
        x = float(network.reactance_pu[row]) * self.case.base_mva / network.base_mva
        rating, shift = (capacity if capacity < np.inf else 0), float(network.shift_deg[row])
        common: dict[str, str | float] = {
            "ibus": start,
            "jbus": end,
            "ckt": self.circuit_id(row),
            "name": "",
            "stat": 1,
            **_OWNER,
        }
        if shift == 0 and (self.kv[start] == self.kv[end] or x == 0):
            self.case.add("acline", common | {"xpu": x, "met": 1} | {f"rate{k}": rating for k in (1, 2, 3)})
            return
        codes: Values = {"cw": 1, "cz": 1, "cm": 1, "nmet": 2, "vecgrp": ""}
        taps = {"windv1": 1, "windv2": 1, "rma1": 1.1, "rmi1": 0.9, "vma1": 1.1, "vmi1": 0.9, "ntp1": 33}
        data = {"x1_2": x, "sbase1_2": self.case.base_mva, "ang1": shift}
        self.case.add(
            "transformer", {**common, **codes, **taps, **data, **{f"wdg1rate{k}": rating for k in (1, 2, 3)}}
        )

    def dc_line(self, start: int, end: int, capacity: float) -> Values:
        """A voltage source line at 0 MW and a power factor of 1, since only that kind has a rating."""
        values: dict[str, str | float] = {"name": next(self.dc_names), "mdc": 1, **_OWNER}
        # The first converter holds the DC voltage, and the second the power.
        for k, bus, set_point in ((1, start, self.kv[start] or 1), (2, end, 0)):
            converter = {"ibus": bus, "type": k, "mode": 2, "dcset": set_point, "acset": 1, "smax": capacity}
            values |= {f"{name}{k}": value for name, value in (converter | {"pwf": 1, "rmpct": 100}).items()}
        return values
