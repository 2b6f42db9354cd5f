"""The validated, immutable description of a grid. docs/model.md lists the symbols and units."""

from __future__ import annotations

import inspect
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tnep._arrays import Floats, Indices, Integers, Names, frozen
from tnep.data.columns import MAX_MAGNITUDE, Table, as_names, name_text, positions
from tnep.errors import Fault, InputError


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Network:
    """Buses, the corridors between them, and any DC links.

    Every argument is a column, named as in a case folder; a single number stands for a whole
    column. The arrays are copied and read-only. All faults are raised together, as ``InputError``.

    Buses
        ``bus`` names them (0, 1, ... if absent). ``gen_max_mw`` is the generation ceiling under
        redispatch and ``gen_mw`` under fixed dispatch; either serves as both. ``gen_min_mw`` (0 or
        less) lets a bus absorb power. ``shunt_mw`` is demand that ``load_scale`` does not scale.
        ``x`` and ``y`` place the buses in figures.
    Corridors
        ``reactance_pu``, ``capacity_mw`` and ``cost`` are those of one circuit.
        The angle limits bound ``angle_from - angle_to`` wherever a circuit stands.
    Links
        Lossless and controllable, from ``link_min_mw`` (0 or less) to ``link_max_mw`` (0 or more).
    Units
        Optional detail of the generators behind the bus totals. It never constrains the model:
        it lets a result name the units that run below ``unit_min_mw``, and a file keep its rows.
    """

    name: str
    base_mva: float

    bus: Names
    demand_mw: Floats
    shunt_mw: Floats
    gen_mw: Floats
    gen_max_mw: Floats
    gen_min_mw: Floats
    x: Floats | None
    y: Floats | None

    from_bus: Names
    to_bus: Names
    from_index: Indices
    to_index: Indices
    reactance_pu: Floats
    capacity_mw: Floats
    cost: Floats
    existing: Integers
    max_new: Integers
    shift_deg: Floats
    angle_min_deg: Floats
    angle_max_deg: Floats

    link_from_bus: Names
    link_to_bus: Names
    link_from_index: Indices
    link_to_index: Indices
    link_min_mw: Floats
    link_max_mw: Floats

    unit_bus: Names
    unit_index: Indices
    unit_name: tuple[str, ...]
    unit_mw: Floats
    unit_min_mw: Floats
    unit_max_mw: Floats

    def __init__(
        self,
        *,
        demand_mw: ArrayLike,
        bus: ArrayLike | None = None,
        gen_mw: ArrayLike | None = None,
        gen_max_mw: ArrayLike | None = None,
        gen_min_mw: ArrayLike = 0.0,
        shunt_mw: ArrayLike = 0.0,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
        from_bus: ArrayLike = (),
        to_bus: ArrayLike = (),
        reactance_pu: ArrayLike = (),
        capacity_mw: ArrayLike = np.inf,
        cost: ArrayLike = 0.0,
        existing: ArrayLike = 1,
        max_new: ArrayLike = 0,
        shift_deg: ArrayLike = 0.0,
        angle_min_deg: ArrayLike = -np.inf,
        angle_max_deg: ArrayLike = np.inf,
        link_from_bus: ArrayLike = (),
        link_to_bus: ArrayLike = (),
        link_min_mw: ArrayLike = 0.0,
        link_max_mw: ArrayLike = 0.0,
        unit_bus: ArrayLike = (),
        unit_name: ArrayLike | None = None,
        unit_mw: ArrayLike = 0.0,
        unit_min_mw: ArrayLike = 0.0,
        unit_max_mw: ArrayLike = 0.0,
        base_mva: float = 100.0,
        name: str = "network",
    ) -> None:
        faults: list[Fault] = []
        if not (isinstance(base_mva, int | float | np.number) and 1e-6 <= base_mva <= MAX_MAGNITUDE):
            faults.append(Fault(f"must be a positive number, not {base_mva!r}", column="base_mva"))
            base_mva = 100.0
        self._set(name=str(name), base_mva=float(base_mva))

        buses = self._name_buses(bus, demand_mw, faults)
        self._set_generation(buses, gen_mw, gen_max_mw)
        if (x is None) != (y is None):
            faults.append(Fault("give both x and y, or neither", "buses"))
        self._set(
            demand_mw=buses.numbers("demand_mw", demand_mw),
            shunt_mw=buses.numbers("shunt_mw", shunt_mw),
            gen_min_mw=buses.numbers("gen_min_mw", gen_min_mw, most=0, unlimited=-np.inf),
            x=None if x is None else buses.numbers("x", x),
            y=None if y is None else buses.numbers("y", y),
        )

        corridors = self._join("corridors", "", from_bus, to_bus, faults)
        self._set(
            reactance_pu=corridors.numbers("reactance_pu", reactance_pu),
            capacity_mw=corridors.numbers("capacity_mw", capacity_mw, least=0, unlimited=np.inf),
            cost=corridors.numbers("cost", cost, least=0),
            existing=corridors.counts("existing", existing),
            max_new=corridors.counts("max_new", max_new),
            shift_deg=corridors.numbers("shift_deg", shift_deg),
            angle_min_deg=corridors.numbers("angle_min_deg", angle_min_deg, unlimited=-np.inf),
            angle_max_deg=corridors.numbers("angle_max_deg", angle_max_deg, unlimited=np.inf),
        )
        corridors.refuse(self.angle_min_deg > self.angle_max_deg, "angle_min_deg", "is above angle_max_deg")

        links = self._join("links", "link_", link_from_bus, link_to_bus, faults)
        self._set(
            link_min_mw=links.numbers("link_min_mw", link_min_mw, most=0, unlimited=-np.inf),
            link_max_mw=links.numbers("link_max_mw", link_max_mw, least=0, unlimited=np.inf),
        )

        units = self._name_units(unit_bus, unit_name, faults)
        self._set(
            unit_mw=units.numbers("unit_mw", unit_mw, unlimited=np.inf),
            unit_min_mw=units.numbers("unit_min_mw", unit_min_mw, unlimited=-np.inf),
            unit_max_mw=units.numbers("unit_max_mw", unit_max_mw, unlimited=np.inf),
        )
        units.refuse(self.unit_min_mw > self.unit_max_mw, "unit_max_mw", "is below the unit's minimum")
        if faults:
            raise InputError(faults)

    @property
    def n_buses(self) -> int:
        return len(self.bus)

    @property
    def n_corridors(self) -> int:
        return len(self.from_index)

    def replace(self, **columns: Any) -> Network:
        """A validated copy with some columns changed."""
        return Network(**{name: getattr(self, name) for name in _ARGUMENTS} | columns)

    def bus_index(self, bus: object) -> int:
        """The row of a bus, by name."""
        try:
            return self._bus_rows[name_text(bus)]
        except KeyError:
            raise InputError(f"unknown bus '{bus}'") from None

    def corridor_index(self, from_bus: object, to_bus: object) -> int:
        """The row of the one corridor between two buses, in either direction."""
        one, other = self.bus_index(from_bus), self.bus_index(to_bus)
        start, end = self.from_index, self.to_index
        rows = np.flatnonzero(((start == one) & (end == other)) | ((start == other) & (end == one))).tolist()
        if not rows:
            raise InputError(f"no corridor joins buses {from_bus} and {to_bus}")
        if len(rows) > 1:
            choices = "; ".join(
                f"#{row} has reactance {self.reactance_pu[row]:g} and cost {self.cost[row]:g}" for row in rows
            )
            raise InputError(
                f"{len(rows)} corridors join buses {from_bus} and {to_bus} ({choices}). Pick one by its "
                f"row, counted from 0: --add '#{rows[0]}=1' on the command line, {{{rows[0]}: 1}} in Python"
            )
        return rows[0]

    def __repr__(self) -> str:
        return f"<Network {self.name}: {self.n_buses} buses, {self.n_corridors} corridors>"

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Unpickled and deep-copied arrays would be writeable again.
        self._set(**{k: frozen(v) if isinstance(v, np.ndarray) else v for k, v in state.items()})

    @cached_property
    def _bus_rows(self) -> dict[str, int]:
        return {str(name): row for row, name in enumerate(self.bus.tolist())}

    def _set(self, **values: object) -> None:
        self.__dict__.update(values)

    def _name_buses(self, bus: ArrayLike | None, demand_mw: ArrayLike, faults: list[Fault]) -> Table:
        if bus is None:
            bus = np.arange(np.size(np.array(demand_mw, dtype=object)))
        names = as_names(bus, "buses", "bus")
        if not len(names):
            raise InputError(Fault("the network has no buses", "buses"))
        table = Table("buses", len(names), faults)
        table.refuse(positions(names, names) != np.arange(len(names)), "bus", "duplicate bus '{}'", names)
        if names.dtype == object:
            table.refuse(names == "", "bus", "the bus has no name")
        self._set(bus=names)
        return table

    def _set_generation(self, buses: Table, gen_mw: ArrayLike | None, gen_max_mw: ArrayLike | None) -> None:
        fixed, most = (
            None if values is None else buses.numbers(column, values, least=0, unlimited=np.inf)
            for column, values in (("gen_mw", gen_mw), ("gen_max_mw", gen_max_mw))
        )
        if most is None:
            most = frozen(np.zeros(buses.rows)) if fixed is None else fixed
        self._set(gen_mw=most if fixed is None else fixed, gen_max_mw=most)

    def _join(self, name: str, prefix: str, starts: ArrayLike, ends: ArrayLike, faults: list[Fault]) -> Table:
        names = {
            "from": as_names(starts, name, f"{prefix}from_bus"),
            "to": as_names(ends, name, f"{prefix}to_bus"),
        }
        table = Table(name, len(names["from"]), faults)
        start, end = (table.buses(f"{prefix}{side}_bus", names[side], self.bus) for side in names)
        table.refuse(
            (start == end) & (start >= 0), f"{prefix}to_bus", "joins bus '{}' to itself", names["from"]
        )
        for side, index in (("from", start), ("to", end)):
            self._set(**{f"{prefix}{side}_index": index, f"{prefix}{side}_bus": frozen(self.bus[index])})
        return table

    def _name_units(self, unit_bus: ArrayLike, unit_name: ArrayLike | None, faults: list[Fault]) -> Table:
        at = as_names(unit_bus, "units", "unit_bus")
        table = Table("units", len(at), faults)
        index = table.buses("unit_bus", at, self.bus)
        labels = range(1, len(at) + 1) if unit_name is None else np.ravel(unit_name).tolist()
        if len(labels) != len(at):
            faults.append(Fault(f"needs {len(at)} values, one a row", "units", column="unit_name"))
        self._set(unit_index=index, unit_bus=frozen(self.bus[index]), unit_name=tuple(map(str, labels)))
        return table


def require_network(network: object) -> None:
    if not isinstance(network, Network):
        raise InputError(f"expected a Network, not {type(network).__name__}: get one from tnep.read")


_ARGUMENTS = tuple(inspect.signature(Network.__init__).parameters)[1:]
