"""Reading a PSS/E case.

Given the file as it is, pypowsybl drops records without a word, keeps isolated buses and invents the
ratings of DC lines. So it gets a checked copy of the AC records in service, and the rest is read here.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from math import inf, sqrt

from tnep.io._files import refusal
from tnep.io.adapters import powsybl_parts as note
from tnep.io.adapters.powsybl_files import library
from tnep.io.adapters.powsybl_layout import line_fields, sections
from tnep.io.adapters.powsybl_parts import Link, Notes, Parts, Unit
from tnep.io.adapters.powsybl_psse_notes import note_the_rest
from tnep.io.adapters.powsybl_records import Case, Record
from tnep.io.adapters.powsybl_tables import read_tables

_ON_OFF = range(2)
_ISOLATED = 4
_WINDING_OUT = {2: 2, 3: 3, 4: 1}  # by the status of a three-winding transformer
_WINDING_ENDS = ("ibus", "jbus", "kbus")
_DEFAULT_LIMIT_MW = 9999.0
# The fields from QG to RMPCT of a generator in service.
_PLAIN_MACHINE = "0,1,-1,1,0,100,0,1,0,0,1,1,100"
_PARAMETERS = {"psse.import.ignore-base-voltage": "false"}


def read_psse(case: Case, notes: Notes) -> tuple[Parts, list[Record]]:
    """The model, and the record behind each corridor."""
    copy = _Copy(case, notes)
    with library(case.name) as module:
        grid = module.load_from_string("case.raw", copy.text(), _PARAMETERS)
        parts = read_tables(grid, notes, base_mva=case.base_mva, limits_are_stated=True)
    records = copy.rename(parts)
    copy.add_the_rest(parts)
    note_the_rest(case, notes)
    return parts, records


def label(record: Record) -> str:
    """A name such as ``branch 101-102 '1'``."""
    kind = {"acline": "branch", "sysswd": "switch", "fixshunt": "shunt"}.get(record.section, record.section)
    buses = "-".join(str(bus) for end in _WINDING_ENDS if (bus := record.bus(end, 0)))
    identifier = "".join(record.text(field) for field in ("ckt", "machid", "loadid", "shntid"))
    return f"{kind} {buses} '{identifier or 1}'"


class _Copy:
    """The records that pypowsybl gets. Each has its position in ``kept`` as its identifier."""

    def __init__(self, case: Case, notes: Notes) -> None:
        self.case, self.notes = case, notes
        self.kept: list[Record] = []
        self.kv: dict[int, float] = {}
        self.kinds: dict[int, int] = {}
        for record in case.records["bus"]:
            bus = record.bus("ibus")
            if bus in self.kv or not bus:
                raise record.fault(f"bus {bus} is given twice" if bus else "0 is not a bus number", "ibus")
            self.kv[bus], self.kinds[bus] = record.number("baskv", 0), record.code("ide", 1, range(1, 5))
            if self.kv[bus] < 0:
                raise record.fault("must be 0 or more", "baskv")
        if not self.kv:
            raise refusal(case.name, "has no buses")

    def is_live(self, record: Record, *ends: str) -> bool:
        """Whether none of the buses in these fields is isolated."""
        for end in ends:
            if record.bus(end) not in self.kv:
                raise record.fault(f"unknown bus {record.bus(end)}", end)
        return all(self.kinds[record.bus(end)] != _ISOLATED for end in ends)

    def is_on(self, record: Record, *ends: str) -> bool:
        return self.is_live(record, *ends) and record.code("stat", 1, _ON_OFF) == 1

    def text(self) -> str:
        buses = [f"{bus},'',{kv or 1},1,1,1,1,1,0" for bus, kv in self.kv.items()]
        found = {
            "bus": buses,
            "load": self.loads(),
            "fixshunt": self.shunts(),
            "generator": self.generators(),
            "acline": self.branches(),
            "transformer": self.transformers(),
        }
        body = [line for section in sections(33) for line in (*found.get(section, ()), "0 /")]
        return "\n".join([f"0,{self.case.base_mva},33,0,0,50", "", "", *body, "Q", ""])

    def keep(self, record: Record) -> str:
        self.kept.append(record)
        return f"'{len(self.kept) - 1}'"

    def injections(self, section: str, *fields: str) -> Iterator[tuple[Record, float]]:
        for record in self.case.records[section]:
            mw = sum(record.number(field, 0) for field in fields)
            if self.is_on(record, "ibus"):
                yield record, mw
            elif mw:
                self.notes.add(note.DISCONNECTED, [f"{label(record)} ({mw:g})"])

    def loads(self) -> Iterator[str]:
        # Constant power, current and admittance, at nominal voltage.
        for record, mw in self.injections("load", "pl", "ip", "yp"):
            yield f"{record.bus('ibus')},{self.keep(record)},1,1,1,{mw},0"

    def shunts(self) -> Iterator[str]:
        for record, mw in self.injections("fixshunt", "gl"):
            yield f"{record.bus('ibus')},{self.keep(record)},1,{mw},0"

    def generators(self) -> Iterator[str]:
        for record, mw in self.injections("generator", "pg"):
            most, least = record.number("pt", _DEFAULT_LIMIT_MW), record.number("pb", -_DEFAULT_LIMIT_MW)
            if least > most:
                raise record.fault(f"{least:g} is above the generator's maximum, {most:g}", "pb")
            if _DEFAULT_LIMIT_MW in (most, -least):
                self.notes.add(
                    "generators with PSS/E's default limit of 9999 MW, taken as it is", [label(record)]
                )
            if self.kinds[record.bus("ibus")] == 1:
                self.notes.add("generators at a load bus (type 1), taken as in service", [label(record)])
            yield f"{record.bus('ibus')},{self.keep(record)},{mw},{_PLAIN_MACHINE},{most},{least}"

    def branches(self) -> Iterator[str]:
        for record in self.case.records["acline"] + self.case.records["sysswd"]:
            # A switching device with status 2 is stuck closed.
            status = record.code("stat", 1, range(3) if record.section == "sysswd" else _ON_OFF)
            if self.is_live(record, "ibus", "jbus") and status:
                # pypowsybl would raise a reactance of 0; ``rename`` puts the 0 back.
                x, rating = _reactance(record) or 1, _rating(record, "rate1")
                start, end = _distinct_buses(record, ("ibus", "jbus"))
                yield f"{start},{end},{self.keep(record)},0,{x},0,{rating},0,0,0,0,0,0,1"

    def transformers(self) -> Iterator[str]:
        for record in self.case.records["transformer"]:
            ends = dict(enumerate(_WINDING_ENDS[: 3 if record.bus("kbus", 0) else 2], 1))
            status = record.code("stat", 1, range(5) if len(ends) == 3 else _ON_OFF)
            live = [
                k for k, end in ends.items() if self.is_live(record, end) and k != _WINDING_OUT.get(status)
            ]
            if not status or len(live) < 2:
                continue
            values: dict[str, object] = {
                **dict(zip(ends.values(), _distinct_buses(record, ends.values()), strict=True)),
                "ckt": self.keep(record),
                "stat": next((code for code, k in _WINDING_OUT.items() if k in ends and k not in live), 1),
                "cw": record.code("cw", 1, range(1, 4)),
                "cz": record.code("cz", 1, range(1, 4)),
            } | {"cm": 1, "nmet": 2, "name": "''", "vecgrp": "''", "o1": 1, "f1": 1, "vmstar": 1}
            for pair in ("1_2", "2_3", "3_1")[: 3 if len(ends) == 3 else 1]:
                values |= self.impedance(record, pair)
            for winding, end in ends.items():
                values |= self.winding(record, winding, self.kv[record.bus(end)])
            for names in line_fields("transformer", 33, len(ends) == 3):
                yield ",".join(str(values.get(name, 0)) for name in names)

    def impedance(self, record: Record, pair: str) -> Mapping[str, float]:
        r, x = record.number(f"r{pair}", 0), record.number(f"x{pair}")
        # With CZ = 1 the winding's own base is not used, and some programs leave it at 0.
        base = record.number(f"sbase{pair}", self.case.base_mva) if record.number("cz", 1) != 1 else 1.0
        if base <= 0:
            raise record.fault("must be above 0", f"sbase{pair}")
        if record.number("cz", 1) == 3 and abs(r) / base / 1e6 > abs(x):
            raise record.fault("the load loss is more than this impedance allows", f"x{pair}")
        return {f"r{pair}": r, f"x{pair}": x, f"sbase{pair}": base}

    def winding(self, record: Record, k: int, kv: float) -> Mapping[str, float]:
        """A winding, fixed at its present tap."""
        unit, nominal = record.number("cw", 1), record.number(f"nomv{k}", 0)
        if not kv and (unit == 2 or (unit == 3 and nominal)):
            raise record.fault("the winding is given in kV, but its bus has no base voltage", f"windv{k}")
        ratio = record.number(f"windv{k}", kv if unit == 2 else 1)
        if ratio <= 0 or nominal < 0:
            raise record.fault("must be above 0", f"windv{k}" if ratio <= 0 else f"nomv{k}")
        if record.number(f"cod{k}", 0) in (3, 5):
            self.notes.add(note.FIXED_SHIFT, [label(record)])
        if record.number(f"tab{k}", 0):
            self.notes.add("impedance correction tables not applied", [label(record)])
        return {
            f"windv{k}": ratio,
            f"nomv{k}": nominal,
            f"ang{k}": record.number(f"ang{k}", 0),
            f"wdg{k}rate1": _rating(record, f"wdg{k}rate1"),
            f"ntp{k}": 33,
        }

    def record(self, identifier: str) -> Record:
        return self.kept[int(identifier.rpartition("-")[2].lstrip("G"))]

    def rename(self, parts: Parts) -> list[Record]:
        """Give everything the user's numbers, in the file's order. Star points follow the last bus."""
        stars = sorted((bus for bus in parts.buses if bus[0] == "T"), key=lambda bus: self.record(bus).rows)
        parts.buses = {f"B{bus}": str(bus) for bus, kind in self.kinds.items() if kind != _ISOLATED}
        parts.buses |= {star: str(number) for number, star in enumerate(stars, max(self.kv) + 1)}
        position = {record: k for k, record in enumerate(self.kept)}
        parts.corridors.sort(key=lambda corridor: position[self.record(corridor.element)])
        records = [self.record(corridor.element) for corridor in parts.corridors]
        for row, (corridor, record) in enumerate(zip(parts.corridors, records, strict=True)):
            name = label(record) + corridor.name.removeprefix(corridor.element)
            is_short = record.section != "transformer" and not _reactance(record)
            # The way through ohms and amperes blurs the last digits.
            parts.corridors[row] = corridor._replace(
                name=name,
                reactance_pu=0.0 if is_short else float(f"{corridor.reactance_pu:.13g}"),
                capacity_mw=float(f"{corridor.capacity_mw:.13g}"),
            )
        parts.units.sort(key=lambda unit: position[self.record(unit.name)])
        parts.units = [unit._replace(name=label(self.record(unit.name))) for unit in parts.units]
        joined = set(records)
        for record in self.kept:
            if record.section in ("acline", "sysswd", "transformer") and record not in joined:
                raise record.fault("pypowsybl cannot read this record")
        return records

    def add_the_rest(self, parts: Parts) -> None:
        """What pypowsybl has no place for."""
        for record in self.kept:
            if record.section == "acline":
                for end, field in (("ibus", "gi"), ("jbus", "gj")):
                    parts.shunt_mw[f"B{record.bus(end)}"] += record.number(field, 0) * self.case.base_mva
            elif record.section == "load" and record.number("dgenm", 0) and (mw := record.number("dgenp", 0)):
                name = f"generation in {label(record)}"
                parts.units.append(Unit(name, f"B{record.bus('ibus')}", mw, min(mw, 0), mw))
        for record in self.case.records["twotermdc"]:
            mode = record.code("mdc", 0, range(3))
            if self.is_live(record, "ipr", "ipi") and mode:
                # In mode 2 the schedule is a current. Its sign tells at which end it is measured.
                mw = abs(record.number("setvl")) * (record.number("vschd") / 1000 if mode == 2 else 1)
                self.notes.add(note.SCHEDULED, [record.text("name")])
                parts.links.append(self.link(record, ("ipr", "ipi"), 0.0, mw))
        for record in self.case.records["vscdc"]:
            is_on = record.code("mdc", 1, _ON_OFF) and all(
                record.code(f"type{k}", 1, range(3)) for k in (1, 2)
            )
            if self.is_live(record, "ibus1", "ibus2") and is_on:
                parts.links.append(self.link(record, ("ibus1", "ibus2"), *self.converter_range(record)))

    def converter_range(self, record: Record) -> tuple[float, float]:
        ratings = [_rating(record, f"smax{k}") for k in (1, 2)]
        ratings += [
            _rating(record, f"imax{k}") * sqrt(3) * self.kv[record.bus(f"ibus{k}")] / 1000 for k in (1, 2)
        ]
        rating = min(filter(None, ratings), default=inf)
        if rating < inf:
            return -rating, rating
        self.notes.add(note.SCHEDULED, [record.text("name")])
        # A converter of type 2 sets the MW that it feeds into its AC bus.
        flows = (
            sign * record.number(f"dcset{k}")
            for k, sign in ((1, -1), (2, 1))
            if record.number(f"type{k}", 1) == 2
        )
        mw = next(flows, 0.0)
        return min(mw, 0.0), max(mw, 0.0)

    def link(self, record: Record, ends: tuple[str, str], least: float, most: float) -> Link:
        if any(record.number(field, 0) for field in ("rdc", "aloss1", "aloss2", "bloss1", "bloss2")):
            self.notes.add(note.LOSSLESS, [record.text("name")])
        return Link(record.text("name"), f"B{record.bus(ends[0])}", f"B{record.bus(ends[1])}", least, most)


def _distinct_buses(record: Record, ends: Iterable[str]) -> list[int]:
    buses = [record.bus(end) for end in ends]
    if len(set(buses)) < len(buses):
        raise record.fault(f"joins bus {max(buses, key=buses.count)} to itself")
    return buses


def _reactance(record: Record) -> float:
    return record.number("xpu", 1e-4 if record.section == "sysswd" else None)


def _rating(record: Record, field: str) -> float:
    """0 means that there is no limit."""
    rating = record.number(field, 0)
    if rating < 0:
        raise record.fault(f"must be 0 or more, not {rating:g}", field)
    return rating
