"""The validated, immutable description of a grid. docs/model.md lists the symbols and units."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tnep._arrays import Flags, Floats, Indices, Integers, Names, frozen
from tnep.data.columns import MAX_MAGNITUDE, Table, as_names, name_text, positions
from tnep.data.hours import Hours
from tnep.data.profiles import profile_faults
from tnep.data.stage import Stage, checked_stages
from tnep.data.units import CostPoints, cost_points, implied_generation
from tnep.errors import Fault, InputError, InputWarning

# The columns about hours and costs, and the value that says nothing in each.
UNIT_OPTIONS: dict[str, Any] = {
    "unit_price": 0.0,
    "unit_profile": "",
    "unit_carrier": "",
    "unit_must_run_mw": 0.0,
    "unit_price_profile": "",
    "unit_must_run_profile": "",
    "unit_quadratic_cost": 0.0,
    "unit_fixed_cost": 0.0,
    "unit_cost_points": None,
}
# The same for the corridors' columns that most cases lack.
CORRIDOR_OPTIONS: dict[str, Any] = {
    "capacity_profile": "",
    "corridor_name": "",
    "kind": "ac",
    "group": "",
    "replaces": False,
    "earliest_stage": "",
}
_OPTIONS = {"profile": ""} | CORRIDOR_OPTIONS | UNIT_OPTIONS


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Network:
    """Buses, the corridors between them, and any DC links.

    Every argument is a column, named as in a case folder; a single number stands for a whole
    column. The arrays are copied and read-only. All faults are raised together, as ``InputError``.

    Buses
        ``bus`` names them (0, 1, ... if absent). ``gen_max_mw`` is the generation ceiling under
        redispatch and ``gen_mw`` under fixed dispatch; either serves as both. ``gen_min_mw`` (0 or
        less) lets a bus absorb power. ``shunt_mw`` is demand that ``load_scale`` does not scale.
        ``x`` and ``y`` place the buses in figures. If neither ceiling is given, a bus has the
        generation of its units.
    Corridors
        ``reactance_pu``, ``capacity_mw`` and ``cost`` are those of one circuit.
        The angle limits bound ``angle_from - angle_to`` wherever a circuit stands. A circuit of
        ``kind`` "dc" is controllable both ways, and its reactance is ignored. At most one corridor of a
        ``group`` gets new circuits. Building one that ``replaces`` takes out the existing circuits
        between the same buses. None is built before its ``earliest_stage``.
    Links
        Lossless and controllable, from ``link_min_mw`` (0 or less) to ``link_max_mw`` (0 or more).
    Units
        The generators behind the bus totals. With hours or prices, they are the generation. An hour at
        output P costs ``unit_fixed_cost + unit_price * P``, plus either ``unit_quadratic_cost * P**2`` or
        the line through ``unit_cost_points``, which has a list of (MW, cost) pairs for each unit.
        ``unit_must_run_mw`` is enforced, up to the hour's ceiling; ``unit_min_mw`` only on request.
    Hours
        ``hours`` is an ``Hours`` or a pandas table. These columns name its profiles, or are empty:
        ``profile`` multiplies ``demand_mw``, ``capacity_profile`` ``capacity_mw``, ``unit_profile``
        ``unit_max_mw``, ``unit_price_profile`` ``unit_price``, and ``unit_must_run_profile``
        ``unit_must_run_mw``.
    Stages
        ``stages`` are those of a model that brings its own. A study's ``stages`` take their place.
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
    profile: tuple[str, ...]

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
    capacity_profile: tuple[str, ...]
    corridor_name: tuple[str, ...]
    kind: tuple[str, ...]
    is_dc: Flags
    group: tuple[str, ...]
    replaces: Flags
    earliest_stage: tuple[str, ...]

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
    unit_price: Floats
    unit_profile: tuple[str, ...]
    unit_carrier: tuple[str, ...]
    unit_must_run_mw: Floats
    unit_price_profile: tuple[str, ...]
    unit_must_run_profile: tuple[str, ...]
    unit_quadratic_cost: Floats
    unit_fixed_cost: Floats
    unit_cost_points: tuple[CostPoints, ...]

    hours: Hours | None
    stages: tuple[Stage, ...] | None

    def __init__(
        self,
        *,
        demand_mw: ArrayLike,
        bus: ArrayLike | None = None,
        gen_mw: ArrayLike | None = None,
        gen_max_mw: ArrayLike | None = None,
        gen_min_mw: ArrayLike | None = None,
        shunt_mw: ArrayLike = 0.0,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
        profile: ArrayLike = "",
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
        capacity_profile: ArrayLike = "",
        corridor_name: ArrayLike = "",
        kind: ArrayLike = "ac",
        group: ArrayLike = "",
        replaces: ArrayLike = False,
        earliest_stage: ArrayLike = "",
        link_from_bus: ArrayLike = (),
        link_to_bus: ArrayLike = (),
        link_min_mw: ArrayLike = 0.0,
        link_max_mw: ArrayLike = 0.0,
        unit_bus: ArrayLike = (),
        unit_name: ArrayLike | None = None,
        unit_mw: ArrayLike = 0.0,
        unit_min_mw: ArrayLike = 0.0,
        unit_max_mw: ArrayLike = 0.0,
        unit_price: ArrayLike = 0.0,
        unit_profile: ArrayLike = "",
        unit_carrier: ArrayLike = "",
        unit_must_run_mw: ArrayLike = 0.0,
        unit_price_profile: ArrayLike = "",
        unit_must_run_profile: ArrayLike = "",
        unit_quadratic_cost: ArrayLike = 0.0,
        unit_fixed_cost: ArrayLike = 0.0,
        unit_cost_points: Any = None,
        hours: Any = None,
        stages: Sequence[Stage] | None = None,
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
            gen_min_mw=buses.numbers(
                "gen_min_mw", 0.0 if gen_min_mw is None else gen_min_mw, most=0, unlimited=-np.inf
            ),
            profile=buses.texts("profile", profile),
            x=None if x is None else buses.numbers("x", x),
            y=None if y is None else buses.numbers("y", y),
        )

        corridors = self._join("corridors", "", from_bus, to_bus, faults)
        self._set_kinds(corridors, kind, reactance_pu)
        self._set(
            capacity_mw=corridors.numbers("capacity_mw", capacity_mw, least=0, unlimited=np.inf),
            cost=corridors.numbers("cost", cost, least=0),
            existing=corridors.counts("existing", existing),
            max_new=corridors.counts("max_new", max_new),
            shift_deg=corridors.numbers("shift_deg", shift_deg),
            angle_min_deg=corridors.numbers("angle_min_deg", angle_min_deg, unlimited=-np.inf),
            angle_max_deg=corridors.numbers("angle_max_deg", angle_max_deg, unlimited=np.inf),
            capacity_profile=corridors.texts("capacity_profile", capacity_profile),
            corridor_name=corridors.texts("corridor_name", corridor_name),
            group=corridors.texts("group", group),
            replaces=corridors.flags("replaces", replaces),
            earliest_stage=corridors.texts("earliest_stage", earliest_stage),
        )
        if self.is_dc.any():
            has_angles = (
                (self.shift_deg != 0) | np.isfinite(self.angle_min_deg) | np.isfinite(self.angle_max_deg)
            )
            corridors.refuse(
                self.is_dc & has_angles, "kind", "a dc circuit has no phase shift or angle limits"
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
            unit_price=units.numbers("unit_price", unit_price),
            unit_profile=units.texts("unit_profile", unit_profile),
            unit_carrier=units.texts("unit_carrier", unit_carrier),
            unit_must_run_mw=units.numbers("unit_must_run_mw", unit_must_run_mw, least=0),
            unit_price_profile=units.texts("unit_price_profile", unit_price_profile),
            unit_must_run_profile=units.texts("unit_must_run_profile", unit_must_run_profile),
            unit_quadratic_cost=units.numbers("unit_quadratic_cost", unit_quadratic_cost),
            unit_fixed_cost=units.numbers("unit_fixed_cost", unit_fixed_cost),
            unit_cost_points=cost_points(units, unit_cost_points),
        )
        self._check_units(units)
        if gen_mw is None and gen_max_mw is None and units.rows:
            self._sum_units(keep_minimum=gen_min_mw is not None)
        self._set_hours(hours, faults)
        self._set(stages=None if stages is None else checked_stages(stages, faults))
        if faults:
            raise InputError(faults)

    @property
    def n_buses(self) -> int:
        return len(self.bus)

    @property
    def n_corridors(self) -> int:
        return len(self.from_index)

    @property
    def has_prices(self) -> bool:
        """Whether any unit has a price or a cost curve."""
        costs = ("unit_price", "unit_quadratic_cost", "unit_fixed_cost", "unit_cost_points")
        return any(is_used(getattr(self, column)) for column in costs)

    def replace(self, **columns: Any) -> Network:
        """A validated copy with some columns changed.

        If units are added, removed or reordered, the prices and profiles not given follow their names.
        """
        # A column that says nothing is left out, so that it fits any number of rows.
        kept = {k: getattr(self, k) for k in _ARGUMENTS if k not in _OPTIONS or self.uses(k)}
        following = [name for name in UNIT_OPTIONS if name in kept and name not in columns]
        if following and "unit_bus" in columns and "unit_name" in columns:
            kept |= self._by_unit_name(following, columns["unit_name"], np.size(columns["unit_bus"]))
        return Network(**kept | columns)

    def uses(self, column: str) -> bool:
        """Whether an optional column says anything."""
        return is_used(self.is_dc if column == "kind" else getattr(self, column))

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
        if "stages" not in state:  # pickled by a release with fewer columns
            state = Network(**{k: state[k] for k in _ARGUMENTS if k in state}).__dict__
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

    def _set_kinds(self, corridors: Table, kind: ArrayLike, reactance_pu: ArrayLike) -> None:
        kinds, is_dc = corridors.texts("kind", kind), np.zeros(corridors.rows, bool)
        if not (isinstance(kind, str) and kind == "ac"):
            words = np.array([word.strip().lower() or "ac" for word in kinds], object)
            is_dc = words == "dc"
            corridors.refuse(~is_dc & (words != "ac"), "kind", "must be ac or dc, not '{}'", words)
            kinds = tuple(words)
        if is_dc.any():
            given = 0 if is_dc.all() else corridors.floats("reactance_pu", reactance_pu)
            reactance_pu = np.where(is_dc, 0.0, given)
        self._set(
            kind=kinds, is_dc=frozen(is_dc), reactance_pu=corridors.numbers("reactance_pu", reactance_pu)
        )

    def _name_units(self, unit_bus: ArrayLike, unit_name: ArrayLike | None, faults: list[Fault]) -> Table:
        at = as_names(unit_bus, "units", "unit_bus")
        table = Table("units", len(at), faults)
        index = table.buses("unit_bus", at, self.bus)
        labels = range(1, len(at) + 1) if unit_name is None else np.ravel(unit_name).tolist()
        if len(labels) != len(at):
            faults.append(Fault(f"needs {len(at)} values, one a row", "units", column="unit_name"))
        self._set(unit_index=index, unit_bus=frozen(self.bus[index]), unit_name=tuple(map(str, labels)))
        return table

    def _check_units(self, units: Table) -> None:
        def flags(column: tuple[Any, ...]) -> Flags:
            return np.fromiter(map(bool, column), bool, units.rows)

        units.refuse(self.unit_min_mw > self.unit_max_mw, "unit_max_mw", "is below the unit's minimum")
        scaled = flags(self.unit_profile) | flags(self.unit_must_run_profile)
        above = ~scaled & (self.unit_must_run_mw > np.maximum(self.unit_max_mw, 0))
        units.refuse(above, "unit_must_run_mw", "is above the unit's maximum")
        quadratic, piecewise = self.unit_quadratic_cost != 0, flags(self.unit_cost_points)
        units.refuse(quadratic & piecewise, "unit_quadratic_cost", "must be 0 for a unit with cost points")
        units.refuse(
            (quadratic | piecewise) & flags(self.unit_price_profile),
            "unit_price_profile",
            "scales a plain price, but this unit has a cost curve",
        )

    def _sum_units(self, *, keep_minimum: bool) -> None:
        limits = (self.unit_mw, self.unit_min_mw, self.unit_max_mw)
        sums = implied_generation(self.unit_index, *limits, self.n_buses)
        self._set(**{k: frozen(v) for k, v in sums.items() if not (keep_minimum and k == "gen_min_mw")})

    def _set_hours(self, hours: Any, faults: list[Fault]) -> None:
        try:
            self._set(hours=hours if hours is None or isinstance(hours, Hours) else Hours(hours))
        except InputError as error:
            faults += error.faults
        else:
            faults += profile_faults(self)

    def _by_unit_name(self, columns: list[str], unit_name: Any, count: int) -> dict[str, Any]:
        """Columns of the units, for a new list of units. A list of the same length may just rename them."""
        names = [""] * count if unit_name is None else list(map(str, np.ravel(unit_name).tolist()))
        known = {name: row for row, name in enumerate(self.unit_name)}
        if len(known) < len(self.unit_name):
            return {}  # names that repeat cannot tell units apart
        if count == len(known) and set(names) != set(known):
            return {}
        rows = [known.get(name) for name in names]
        if new := rows.count(None):
            message = f"{new} new units have no {', '.join(columns)}: give these columns too"
            warnings.warn(message, InputWarning, stacklevel=3)
        return {k: [UNIT_OPTIONS[k] if r is None else getattr(self, k)[r] for r in rows] for k in columns}


def is_used(column: Floats | Flags | tuple[Any, ...]) -> bool:
    """Whether a column about hours or costs says anything."""
    return bool(column.any()) if isinstance(column, np.ndarray) else any(column)


def require_network(network: object) -> None:
    if not isinstance(network, Network):
        raise InputError(f"expected a Network, not {type(network).__name__}: get one from tnep.read")


_ARGUMENTS = tuple(inspect.signature(Network.__init__).parameters)[1:]
