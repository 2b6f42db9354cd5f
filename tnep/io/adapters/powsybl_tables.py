"""The DC model of a pypowsybl network, from its own tables, which are in ohms, kV and amperes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from functools import cached_property
from math import inf, isfinite, sqrt
from typing import Any

from tnep.io.adapters import powsybl_parts as note
from tnep.io.adapters.powsybl_files import library
from tnep.io.adapters.powsybl_parts import Corridor, Link, Notes, Parts, Unit

# Any element type of pypowsybl that is in neither set is named if the case has such elements.
USED = {
    *("BUS_FROM_BUS_BREAKER_VIEW", "VOLTAGE_LEVEL", "BUSBAR_SECTION", "SWITCH", "LOADING_LIMITS"),
    *("LINE", "TWO_WINDINGS_TRANSFORMER", "THREE_WINDINGS_TRANSFORMER", "PHASE_TAP_CHANGER"),
    *("BOUNDARY_LINE", "BOUNDARY_LINE_GENERATION", "LOAD", "SHUNT_COMPENSATOR", "GENERATOR", "BATTERY"),
    *("HVDC_LINE", "LCC_CONVERTER_STATION", "VSC_CONVERTER_STATION", "AREA"),
}
HARMLESS = {
    # Other views of the elements above.
    *("BUS", "TIE_LINE", "SELECTED_LOADING_LIMITS", "IDENTIFIABLE", "INJECTION", "BRANCH", "TERMINAL"),
    # Their present step or section is in the table of their element.
    *("RATIO_TAP_CHANGER", "RATIO_TAP_CHANGER_STEP", "PHASE_TAP_CHANGER_STEP", "INTERNAL_CONNECTION"),
    *("LINEAR_SHUNT_COMPENSATOR_SECTION", "NON_LINEAR_SHUNT_COMPENSATOR_SECTION"),
    # Reactive power, earthing, names and containers.
    *("STATIC_VAR_COMPENSATOR", "REACTIVE_CAPABILITY_CURVE_POINT", "MINMAX_REACTIVE_LIMITS", "GROUND"),
    *("ALIAS", "PROPERTIES", "SUBSTATION", "SUB_NETWORK", "AREA_VOLTAGE_LEVELS", "AREA_BOUNDARIES"),
}
HARMLESS_EXTENSIONS = {
    # Voltage control, faults and dynamics.
    *("coordinatedReactiveControl", "secondaryVoltageControl", "standbyAutomaton", "voltageRegulation"),
    *("voltagePerReactivePowerControl", "generatorShortCircuit", "identifiableShortCircuit"),
    *("synchronizedGeneratorProperties", "synchronousGeneratorProperties", "generatorConnectionLevel"),
    # How a power flow shares out its imbalance. pypowsybl's own flows ignore the clock of a winding.
    *("activePowerControl", "slackTerminal", "referencePriorities", "detail"),
    *("twoWindingsTransformerPhaseAngleClock", "threeWindingsTransformerPhaseAngleClock"),
    # Measurements, drawings and labels.
    *("measurements", "discreteMeasurements", "branchObservability", "injectionObservability"),
    *("position", "busbarSectionPosition", "linePosition", "substationPosition"),
    *("cgmesMetadataModels", "entsoeArea", "entsoeCategory"),
}
# What pypowsybl writes where a file states no limit: 9999 MW and 999,999 A in UCTE, else the largest float.
_NO_OUTPUT_LIMIT_MW = 9999.0
_NO_RATING_AMPERES = 999_999.0
_HUGE = 1e10
# A DC line that states no rating is given this multiple of its schedule.
_INVENTED_DC_RATING = 1.2
_SIDES = ("ONE", "TWO", "THREE")


def read_tables(
    grid: Any,
    notes: Notes,
    *,
    base_mva: float = 100.0,
    out_of_service: Collection[str] = (),
    limits_are_stated: bool = False,
) -> Parts:
    """``limits_are_stated`` says that a generator's limit of 9999 MW comes from the file."""
    tables = _Tables(grid, notes, Parts(base_mva), out_of_service, limits_are_stated)
    tables.add_buses()
    tables.add_branches()
    tables.add_three_winding_transformers()
    tables.add_boundary_lines()
    tables.add_switches()
    tables.add_loads()
    tables.add_units()
    tables.add_links()
    tables.note_the_rest()
    return tables.parts


class _Tables:
    def __init__(
        self, grid: Any, notes: Notes, parts: Parts, out_of_service: Collection[str], limits_are_stated: bool
    ) -> None:
        self.grid, self.notes, self.parts = grid, notes, parts
        self.out_of_service, self.limits_are_stated = out_of_service, limits_are_stated
        with library("network") as module:
            self.types = module.ElementType.__members__
            self.extensions = module.get_extensions_names()
        self.levels = {row["id"]: row for row in self.rows("VOLTAGE_LEVEL")}
        self.merged_into: dict[str, str] = {}

    def rows(self, element_type: str) -> list[dict[str, Any]]:
        table = self.grid.get_elements(self.types[element_type], all_attributes=True)
        rows: list[dict[str, Any]] = table.reset_index().to_dict("records")
        return rows

    def bus(self, row: dict[str, Any], side: object = "") -> str | None:
        """The bus at one side of an element, or None if that side is open."""
        if not row[f"connected{side}"] or row["id"] in self.out_of_service:
            return None
        return self.merged_into.get(row[f"bus_breaker_bus{side}_id"])

    def kv(self, row: dict[str, Any], side: object = "") -> float:
        return float(self.levels[row[f"voltage_level{side}_id"]]["nominal_v"])

    def is_node_breaker(self, row: dict[str, Any]) -> bool:
        return bool(self.levels[row["voltage_level_id"]]["topology_kind"] == "NODE_BREAKER")

    def add_buses(self) -> None:
        """The user's own buses where there are any. Nodes that closed switches join are one bus."""
        busbars: dict[str, list[str]] = defaultdict(list)
        for row in self.rows("BUSBAR_SECTION"):
            busbars[row["bus_id"] or row["bus_breaker_bus_id"]].append(_name(row))
        for row in self.rows("BUS_FROM_BUS_BREAKER_VIEW"):
            bus, name = row["id"], _name(row)
            if self.is_node_breaker(row):
                if not row["bus_id"] and bus not in busbars:
                    continue
                # The two views number their buses alike, so the identifiers must be told apart.
                bus = row["bus_id"] or f"{bus} alone"
                name = min(
                    busbars.get(row["bus_id"] or row["id"], [_name(self.levels[row["voltage_level_id"]])])
                )
            self.merged_into[row["id"]] = bus
            self.parts.buses[bus] = name
            self.parts.demand_mw[bus] += row["fictitious_p0"]

    @cached_property
    def limits(self) -> dict[tuple[str, str], list[dict[str, Any]]]:
        """The permanent limits at each side of each element."""
        found: dict[tuple[str, str], list[dict[str, Any]]] = defaultdict(list)
        for row in self.rows("LOADING_LIMITS"):
            if row["acceptable_duration"] == -1:
                found[row["element_id"], row["side"]].append(row)
        return found

    def rating(self, row: dict[str, Any], side: str, kv: float) -> float:
        """The least limit at one side in MW, at nominal voltage and a power factor of 1."""
        offered = self.limits.get((row["id"], side), [])
        limits = [limit for limit in offered if limit["selected"]] or offered
        if len({(limit["type"], limit["value"]) for limit in offered}) > len({x["type"] for x in offered}):
            self.notes.add(
                "several sets of ratings, of which the selected or else the least holds", [_name(row)]
            )
        mw = [_mw(x["value"], kv) if x["type"] == "CURRENT" else x["value"] for x in limits]
        return min((value for value in mw if value < _HUGE), default=inf)

    def add_corridor(
        self, row: dict[str, Any], ends: tuple[str, str], ohm_per_kv2: float, alpha: float, rating: float
    ) -> None:
        if ends[0] != ends[1]:
            reactance = ohm_per_kv2 * self.parts.base_mva
            self.parts.corridors.append(
                Corridor(row["id"], _name(row), *ends, reactance, 0.0 - alpha, rating)
            )
        elif alpha:
            self.notes.add(note.NOT_MODELLED, [f"phase shifter {_name(row)} from a bus to itself"])

    def add_branches(self) -> None:
        for row in self.rows("LINE") + self.rows("TWO_WINDINGS_TRANSFORMER"):
            start, end = self.bus(row, 1), self.bus(row, 2)
            if start and end:
                kv1, kv2 = self.kv(row, 1), self.kv(row, 2)
                # rho is the ratio of the voltages at the present taps, and the ohms are on side 2.
                x = row.get("x_at_current_tap", row["x"]) / (row.get("rho", 1.0) * kv1 * kv2)
                rating = min(self.rating(row, "ONE", kv1), self.rating(row, "TWO", kv2))
                self.add_corridor(row, (start, end), x, row.get("alpha", 0.0), rating)

    def add_three_winding_transformers(self) -> None:
        for row in self.rows("THREE_WINDINGS_TRANSFORMER"):
            windings = {side: bus for side in (1, 2, 3) if (bus := self.bus(row, side))}
            if len(windings) < 2:
                continue
            star = row["id"]
            self.parts.buses[star] = f"{_name(row)} star"
            for side, bus in windings.items():
                kv = self.kv(row, side)
                x = row[f"x{side}_at_current_tap"] / (row[f"rho{side}"] * kv * row["rated_u0"])
                winding = {"id": star, "name": f"{_name(row)} winding {side}"}
                rating = self.rating(row, _SIDES[side - 1], kv)
                self.add_corridor(winding, (bus, star), x, row[f"alpha{side}"], rating)

    def add_boundary_lines(self) -> None:
        """Each ends at a bus for its boundary point, which the two halves of a tie line share."""
        generation = {row["id"]: row for row in self.rows("BOUNDARY_LINE_GENERATION")}
        points: dict[str, list[dict[str, Any]]] = defaultdict(list)
        for row in self.rows("BOUNDARY_LINE"):
            points[row["tie_line_id"] or row["id"]].append(row)
        for point, halves in points.items():
            name = halves[0]["pairing_key"].strip() or f"{_name(halves[0])} boundary"
            units = [generation[row["id"]] for row in halves if row["id"] in generation]
            load, output = sum(row["p0"] for row in halves), sum(unit["target_p"] for unit in units)
            live = [(row, bus) for row in halves if (bus := self.bus(row))]
            if live:
                self.parts.buses[point] = name
            for row, bus in live:
                x = row["x"] / (self.kv(halves[0]) * self.kv(halves[-1]))
                self.add_corridor(row, (bus, point), x, 0.0, self.rating(row, "NONE", self.kv(row)))
            if len(halves) > 1:
                # Each half states the flow into the other, and the two cancel but for rounding.
                if abs(load - output) > 1:
                    self.notes.add(note.NOT_MODELLED, [f"the injection at {name}, within a tie line"])
            elif not live:
                self.note_disconnected(halves[0], load - output)
            else:
                self.parts.demand_mw[point] += load
                for unit in units:
                    self.add_unit(name, point, unit, is_exchange=True)

    def add_switches(self) -> None:
        for row in self.rows("SWITCH"):
            if not (row["open"] or self.is_node_breaker(row) or row["id"] in self.out_of_service):
                ends = (row["bus_breaker_bus1_id"], row["bus_breaker_bus2_id"])
                # The rating of a UCTE busbar coupler is a property, as text.
                amperes = str(row.get("currentLimit", ""))
                rating = _mw(float(amperes), self.kv(row)) if amperes.isdecimal() and int(amperes) else inf
                self.add_corridor(row, ends, 0.0, 0.0, rating)

    def add_loads(self) -> None:
        for row in self.rows("LOAD"):
            if bus := self.bus(row):
                self.parts.demand_mw[bus] += row["p0"]
            else:
                self.note_disconnected(row, row["p0"])
        for row in self.rows("SHUNT_COMPENSATOR"):
            mw = row["g"] * self.kv(row) ** 2 if isfinite(row["g"]) else 0.0
            if bus := self.bus(row):
                self.parts.shunt_mw[bus] += mw
            else:
                self.note_disconnected(row, mw)

    def add_units(self) -> None:
        batteries = self.rows("BATTERY")
        for row in self.rows("GENERATOR") + batteries:
            if bus := self.bus(row):
                self.add_unit(_name(row), bus, row)
            else:
                self.note_disconnected(row, row["target_p"])
        self.notes.add("batteries taken as never full or empty", (_name(b) for b in batteries if self.bus(b)))

    def add_unit(self, name: str, bus: str, row: dict[str, Any], *, is_exchange: bool = False) -> None:
        """A unit without a limit goes no further than its set point, since that is all that is known."""
        mw, least, most = row["target_p"], row["min_p"], row["max_p"]
        has_least, has_most = (
            abs(limit) < _HUGE and (self.limits_are_stated or abs(limit) != _NO_OUTPUT_LIMIT_MW)
            for limit in (least, most)
        )
        if has_least and mw < min(least, 0):
            self.notes.add("generators that draw more than their minimum allows, held to it", [name])
        if not (has_most or is_exchange or row.get("condenser")):
            self.notes.add("generators without a maximum, limited to their set point", [name])
        if not (has_least or has_most) and mw <= 0:
            self.parts.demand_mw[bus] -= mw
            return
        if not has_most:
            most = max(mw, least) if has_least else mw
        self.parts.units.append(Unit(name, bus, mw, least if has_least else min(mw, most, 0.0), most))

    def add_links(self) -> None:
        stations = self.rows("LCC_CONVERTER_STATION") + self.rows("VSC_CONVERTER_STATION")
        by_id = {row["id"]: row for row in stations}
        for row in self.rows("HVDC_LINE"):
            ends = [by_id[row[f"converter_station{side}_id"]] for side in (1, 2)]
            start, end = map(self.bus, ends)
            mw, most = row["target_p"], row["max_p"]
            if not (start and end) or start == end:
                self.note_disconnected(row, mw)
                continue
            loss = max(station["loss_factor"] for station in ends) / 100
            if row["r"] or loss:
                self.notes.add(note.LOSSLESS, [_name(row)])
            least = -most
            # The invented rating is reckoned from the AC side of a converter, so its losses blur it.
            if most >= _HUGE or abs(most - _INVENTED_DC_RATING * mw) <= (0.05 + 2 * loss) * most:
                self.notes.add(note.SCHEDULED, [_name(row)])
                least, most = (0.0, mw) if row["converters_mode"].startswith("SIDE_1_RECT") else (-mw, 0.0)
            self.parts.links.append(Link(_name(row), start, end, least, most))

    def note_disconnected(self, row: dict[str, Any], mw: float) -> None:
        if abs(mw) > 0:
            self.notes.add(note.DISCONNECTED, [f"{_name(row)} ({mw:g})"])

    def note_the_rest(self) -> None:
        names = {corridor.element: corridor.name for corridor in self.parts.corridors}
        shifters = [row["id"] for row in self.rows("PHASE_TAP_CHANGER") if row["regulating"]]
        self.notes.add(note.FIXED_SHIFT, (names[element] for element in shifters if element in names))
        areas = self.rows("AREA")
        self.notes.add(note.INTERCHANGE, (_name(row) for row in areas if abs(row["interchange_target"]) > 0))
        for element_type in self.types:
            if element_type not in USED | HARMLESS and (rows := self.rows(element_type)):
                self.notes.add(f"{element_type.lower().replace('_', ' ')} left out", map(_name, rows))
        for extension in self.extensions:
            if extension not in HARMLESS_EXTENSIONS:
                self.notes.add(f"{extension} left out", self.grid.get_extensions(extension).index)


def _name(row: dict[str, Any]) -> str:
    return str(row.get("name") or "").strip() or str(row.get("id", "unnamed")).strip()


def _mw(amperes: float, kv: float) -> float:
    return inf if amperes == _NO_RATING_AMPERES else sqrt(3) * kv * (amperes / 1000)
