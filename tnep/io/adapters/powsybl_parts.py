"""A utility's case on its way to a ``Network``, and the notes on what is left behind."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tnep.data.network import Network
from tnep.errors import Fault, InputError
from tnep.io._assembly import labelled_network, unit_columns
from tnep.io._files import PathLike, refusal, some, warn

# Notes that more than one format gives.
DISCONNECTED = "left out as not in service, with their MW"
NOT_MODELLED = "left out of the model"
SCHEDULED = "DC links without a rating, limited to their scheduled flow and its direction"
LOSSLESS = "DC links taken as lossless"
FIXED_SHIFT = "regulating phase shifters held at their present angle"
INTERCHANGE = "interchange schedules not enforced"


class Notes:
    """What a case holds that the model does not, for one warning."""

    def __init__(self) -> None:
        self._items: dict[str, list[str]] = defaultdict(list)

    def add(self, note: str, items: Iterable[object]) -> None:
        self._items[note] += map(str, items)

    def warn(self, source: PathLike) -> None:
        found = [f"{note}: {some(items, 3)}" for note, items in self._items.items() if items]
        if found:
            warn(f"{source}: {'; '.join(found)}")


class Corridor(NamedTuple):
    element: str
    name: str
    start: str
    end: str
    reactance_pu: float
    shift_deg: float
    capacity_mw: float


class Unit(NamedTuple):
    name: str
    bus: str
    mw: float
    min_mw: float
    max_mw: float


class Link(NamedTuple):
    name: str
    start: str
    end: str
    min_mw: float
    max_mw: float


@dataclass
class Parts:
    """Elements refer to a bus by its identifier in pypowsybl; ``buses`` gives each its name."""

    base_mva: float
    buses: dict[str, str] = field(default_factory=dict)
    demand_mw: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    shunt_mw: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    corridors: list[Corridor] = field(default_factory=list)
    units: list[Unit] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)

    def network(self, source: PathLike) -> Network:
        if not self.buses:
            raise refusal(source, "has no bus in service")
        repeats = Counter(self.buses.values())
        name = {bus: text if repeats[text] == 1 else f"{text} ({bus})" for bus, text in self.buses.items()}
        buses = list(name.values())
        corridors, units, links = self.corridors, self.units, self.links
        limits = np.array([unit[2:] for unit in units], dtype=float).reshape(-1, 3).T
        columns: dict[str, Any] = {
            "name": Path(source).stem or "network",
            "base_mva": self.base_mva,
            "bus": buses,
            "demand_mw": [self.demand_mw[bus] for bus in name],
            "shunt_mw": [self.shunt_mw[bus] for bus in name],
            "corridor_name": [corridor.name for corridor in corridors],
            "from_bus": [name[corridor.start] for corridor in corridors],
            "to_bus": [name[corridor.end] for corridor in corridors],
            "reactance_pu": [corridor.reactance_pu for corridor in corridors],
            "shift_deg": [corridor.shift_deg for corridor in corridors],
            "capacity_mw": [corridor.capacity_mw for corridor in corridors],
            "link_from_bus": [name[link.start] for link in links],
            "link_to_bus": [name[link.end] for link in links],
            "link_min_mw": [link.min_mw for link in links],
            "link_max_mw": [link.max_mw for link in links],
        } | unit_columns(buses, [name[unit.bus] for unit in units], [unit.name for unit in units], *limits)
        labels = {
            "buses": [f"bus {bus}" for bus in buses],
            "corridors": columns["corridor_name"],
            "links": [link.name for link in links],
            "units": columns["unit_name"],
        }
        try:
            return labelled_network(columns, labels, {}, str(source))
        except InputError as error:
            raise InputError(
                Fault(fault.message, file=f"{source}, {fault.table}", column=fault.column)
                for fault in error.faults
            ) from None
