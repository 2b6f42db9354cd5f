"""Putting the circuits of a plan into a copy of a PyPSA network."""

from itertools import count, islice
from typing import Any

import numpy as np

from tnep._extras import require
from tnep.data.network import Network
from tnep.data.stage import as_time
from tnep.errors import InputError
from tnep.io._files import some
from tnep.io._notes import gathered, note, summarised
from tnep.io._way_back import Construction, Twin, has_angle_limits
from tnep.io.adapters.columns import CANDIDATE_COLUMNS, column, texts
from tnep.io.adapters.pypsa_corridors import corridors_of
from tnep.io.adapters.pypsa_reader import convert
from tnep.io.adapters.pypsa_snapshot import Snapshot, copy_of

_SIZING = [
    f"{size}{end}" for size in ("s_nom", "p_nom") for end in ("_mod", "_extendable", "_min", "_max", "_set")
]
_NOT_COPIED = {"active", "v_nom", "p_set", *_SIZING, *CANDIDATE_COLUMNS}
_FIRST_YEAR = 1000  # a stage named by a lower number is counted, not dated


def to_pypsa(n: Any, network: Network, plan: Any, *, snapshot: Any = None) -> Any:
    """A copy of ``n`` with one new line, transformer or link for each new circuit of ``plan``.

    ``network`` is the one that was planned: ``from_pypsa`` of ``n``, at ``snapshot`` or with hours,
    perhaps with more candidates. A circuit's stage gives its ``build_year``, and what a rebuild replaces
    goes out of service. Extendable branches without a rating stood for candidates, and are removed.
    """
    with summarised("PyPSA network"):
        return with_plan(n, network, plan, snapshot, keep_routes=False)


def with_plan(n: Any, network: Network, plan: Any, snapshot: Any, *, keep_routes: bool) -> Any:
    """With ``keep_routes``, an extendable branch without a rating is made inactive instead of removed."""
    builder = _Builder(n, network, plan, snapshot)
    builder.add_circuits()
    builder.take_out_replaced()
    builder.use_up_candidates()
    builder.clear_routes(keep=keep_routes)
    builder.finish()
    return builder.built


class _Builder:
    def __init__(self, n: Any, network: Network, plan: Any, snapshot: Any) -> None:
        self._n, self._network, self._moment = n, network, Snapshot(n, snapshot)
        with gathered():
            original, self._elements = convert(self._moment)
            self._corridors = corridors_of(self._moment)
        profiled = network.capacity_profile[: original.n_corridors]
        if any(profiled) and len(profiled) == original.n_corridors:
            # Where s_max_pu became a profile, the capacity is the nominal rating.
            nominal = np.where(list(map(bool, profiled)), self._corridors.rating, original.capacity_mw)
            original = original.replace(capacity_mw=nominal)
        self._work = Construction(network, original, plan, "PyPSA")
        self._by_stage = self._work.added[None] if self._work.by_stage is None else self._work.by_stage.added
        self._years = self._stage_years()
        self._first_new: dict[int, str] = {}
        self._switched_off = False
        self.built = copy_of(n)

    def _stage_years(self) -> list[int | None]:
        if self._work.by_stage is None:
            return [self._moment.period]
        stages = self._work.by_stage.stages
        times = [as_time(stage.name) if stage.year is None else stage.year for stage in stages]
        if not all(
            stage.year is not None or time >= _FIRST_YEAR for stage, time in zip(stages, times, strict=True)
        ):
            if self._by_stage[1:].any():
                note("the stages have no years, so the circuits of all stages are built at once")
            return [self._moment.period] * len(stages)
        return [int(np.ceil(time)) for time in times]

    def add_circuits(self) -> None:
        work, network = self._work, self._network
        twins: dict[int, Twin | None] = {}
        limited = has_angle_limits(network)
        is_even = network.angle_min_deg == -network.angle_max_deg
        for row in work.rows:
            ends = self._n.buses.index[[network.from_index[row], network.to_index[row]]].tolist()
            stem = f"new {ends[0]}-{ends[1]}"
            if work.unchanged[row]:
                component, attributes = self._like(row)
            else:
                twin = None if network.is_dc[row] else self._usable_twin(row)
                component, attributes = (
                    self._beside(row, twin) if twin else _lossless(self._n, network, row, ends)
                )
                twins |= {} if network.is_dc[row] else {row: twin}
                self._apply_profile(row, attributes)
                stem = network.corridor_name[row] or stem
            if component != "Link":
                attributes["v_ang_max"] = network.angle_max_deg[row] if is_even[row] else np.inf
            taken = self.built.components[component].static.index
            names = (name for number in count(1) if (name := f"{stem} {number}") not in taken)
            for year, circuits in zip(self._years, self._by_stage[:, row].tolist(), strict=True):
                for name in islice(names, circuits):
                    dated = {} if year is None else {"build_year": year}
                    self.built.add(component, name, **{"bus0": ends[0], "bus1": ends[1]} | attributes | dated)
                    self._first_new.setdefault(row, name)
        work.note_placeholders(twins)
        uneven = (row for row in work.rows if limited[row] and not is_even[row])
        work.note_rows(uneven, "cannot hold the angle limits of {}")

    def _like(self, row: int) -> tuple[str, dict[str, Any]]:
        """The attributes of one more circuit of one of the model's own corridors."""
        (name, index), share = self._elements[row], self._corridors.share[row]
        component = self._n.components[name]
        outputs = component.defaults.index[component.defaults.status.str.startswith("Output")]
        old = component.static.loc[index]
        new = old.drop([*outputs, *_NOT_COPIED], errors="ignore").dropna().to_dict()
        for attribute, series in component.dynamic.items():
            if attribute not in outputs and attribute not in _NOT_COPIED and index in series:
                new[attribute] = series[index]
        if name == "Link":
            if old.p_min_pu >= 0:  # backwards, its losses and costs would be gains
                new |= {"efficiency": 1.0, "marginal_cost": 0.0}
            return name, new | {"p_nom": self._corridors.rating[row], "p_min_pu": -new["p_max_pu"]}
        if old.type and (name == "Line" or share == 1):
            new["num_parallel"] = (old.num_parallel or 1) * share
        elif old.type:  # a transformer's type would set the rating too
            derived = self._moment.every(name).loc[index, ["x", "r", "g", "b", "tap_ratio", "phase_shift"]]
            new |= derived.to_dict() | {"type": "", "num_parallel": 1.0}
        elif name == "Line":
            new |= {"x": old.x / share, "r": old.r / share, "g": old.g * share, "b": old.b * share}
        return name, new | {"s_nom": self._corridors.rating[row]}

    def _usable_twin(self, row: int) -> Twin | None:
        """A line can lend its data to any line, but a transformer only to its equal."""
        twin = self._work.twin(row)
        if twin is None:
            return None
        is_line = self._elements[twin.row][0] == "Line"
        return twin if (self._network.shift_deg[row] == 0 if is_line else twin.is_equal) else None

    def _beside(self, row: int, twin: Twin) -> tuple[str, dict[str, Any]]:
        name, new = self._like(twin.row)
        capacity = self._network.capacity_mw[row]
        for attribute in ("build_year", "lifetime", "capital_cost", "phase_shift_min", "phase_shift_max"):
            new.pop(attribute, None)
        if name == "Transformer":
            shift = self._work.original.shift_deg[twin.row]
            return name, new | {
                "s_max_pu": capacity / new["s_nom"] if capacity else 0.0,
                "phase_shift": shift,
            }
        for attribute in ("length",) if new.get("type") else ("x", "r"):
            new[attribute] *= twin.scale
        return name, new | {"s_nom": capacity, "s_max_pu": 1.0}

    def _apply_profile(self, row: int, attributes: dict[str, Any]) -> None:
        if self._network.capacity_profile[row]:
            series = _rating_series(self._n, self._network, row)
            if self._network.is_dc[row]:
                attributes |= {"p_max_pu": series, "p_min_pu": -series}
            else:
                attributes["s_max_pu"] = attributes.get("s_max_pu", 1.0) * series

    def take_out_replaced(self) -> None:
        """In a later period, the old circuits retire as the first new one is built."""
        network, first = self._network, self._moment.period
        years: dict[frozenset[Any], list[int | None]] = {}
        for row in self._work.rows:
            if network.replaces[row]:
                ends = frozenset((network.from_index[row], network.to_index[row]))
                years.setdefault(ends, []).append(self._years[int(np.argmax(self._by_stage[:, row] > 0))])
        for row in self._work.replaced:
            name, index = self._elements[row]
            table = self.built.components[name].static
            dated = years[frozenset((network.from_index[row], network.to_index[row]))]
            year = min((year for year in dated if year is not None), default=None)
            if year is not None and first is not None and year > self._n.periods[0]:
                table.loc[index, "lifetime"] = min(table.lifetime[index], year - table.build_year[index])
            else:
                table.loc[index, "active"] = False
                self._switched_off = True

    def use_up_candidates(self) -> None:
        work = self._work
        for row in work.used_up:
            name, index = self._elements[row]
            table, size = self.built.components[name].static, "p_nom" if name == "Link" else "s_nom"
            added_mw = work.added[row] * self._corridors.rating[row]
            if "max_new" in table and not np.isnan(column(table.loc[[index]], "max_new", np.nan)[0]):
                table.loc[index, "max_new"] = work.built.max_new[row]
            if table.loc[index, f"{size}_extendable"]:
                own = table.loc[index, size]
                # Another corridor of its group was chosen, or else its own circuits count against its limits.
                most = max(table.loc[index, f"{size}_max"] - added_mw, own) if added_mw else own
                least = table.loc[index, f"{size}_min"]
                table.loc[index, f"{size}_max"] = most
                table.loc[index, f"{size}_min"] = min(max(least - added_mw, min(least, own)), most)
            if work.added[row] and self._network.replaces[row] and "replaces" in table:
                table.loc[index, "replaces"] = {"O": "no", "b": False}.get(table.replaces.dtype.kind, 0)

    def clear_routes(self, *, keep: bool) -> None:
        """PyPSA would let power flow over an active branch that stands for a route with no circuit."""
        work, removed = self._work, []
        for row in np.flatnonzero((work.original.existing == 0) & ~work.original.is_dc).tolist():
            name, index = self._elements[row]
            old = self._moment.every(name).loc[index]
            is_module = self._corridors.share[row] != 1 and self._moment.is_active(name)[index]
            if not old.active or is_module or (old.s_nom > 0 and not old.s_nom_extendable):
                continue
            left, table = int(work.built.max_new[row]), self.built.components[name].static
            if keep or old.s_nom > 0 or self._moment.without_circuits[name][index]:
                table.loc[index, "active"] = False
                if earliest := work.original.earliest_stage[row]:
                    table["earliest_stage"] = texts(table, "earliest_stage")
                    table.loc[index, "earliest_stage"] = earliest
                self._switched_off = True
            else:
                self.built.remove(name, index)
                removed += [index] if left and row not in self._first_new else []
                if not (work.unchanged[row] and row in self._first_new and left):
                    continue
                table, index = self.built.components[name].static, self._first_new[row]
            # PyPSA itself does not read these columns.
            for attribute, value in (("cost", self._network.cost[row]), ("max_new", left)):
                table[attribute] = np.where(table.index == index, value, column(table, attribute, np.nan))
        if removed:
            note(f"removed {some(removed)}, which stood for candidates that the plan does not build")

    def finish(self) -> None:
        for name in ("Line", "Transformer", "Link"):
            component = self.built.components[name]
            table = component.static
            # netCDF cannot store a column of text or of flags with gaps in it.
            for attribute in table.columns.difference(component.defaults.index):
                cells = table[attribute]
                if cells.dtype.kind == "O" and cells.isna().any():
                    is_flag = all(isinstance(cell, bool | np.bool_) for cell in cells.dropna())
                    if is_flag:
                        table[attribute] = cells.isin([True])
                    elif all(isinstance(cell, str) for cell in cells.dropna()):
                        table[attribute] = cells.fillna("")
        if self._switched_off:
            note("PyPSA 1.2 and older hold the angles at the ends of an inactive branch equal in optimize")


def _rating_series(n: Any, network: Network, row: int) -> Any:
    hours = network.hours
    if hours is None or len(hours) != len(n.snapshots):
        raise InputError(f"corridor #{row} has a capacity profile, which needs one hour for each snapshot")
    pandas = require("pandas", extra="pypsa", purpose="converting to a PyPSA network")
    return pandas.Series(hours.values[:, hours.columns([network.capacity_profile[row]])[0]], n.snapshots)


def _lossless(n: Any, network: Network, row: int, ends: list[str]) -> tuple[str, dict[str, Any]]:
    reactance = network.reactance_pu[row] / network.base_mva  # per unit on 1 MVA
    capacity, shift = network.capacity_mw[row], network.shift_deg[row]
    if network.is_dc[row]:
        return "Link", {"p_nom": capacity, "p_min_pu": -1.0, "carrier": "DC"}
    kv = n.buses.v_nom.loc[ends].tolist()
    if kv[0] == kv[1] and shift == 0:
        impedance = "r" if n.buses.carrier[ends[0]] == "DC" else "x"
        return "Line", {impedance: reactance * kv[0] ** 2, "s_nom": capacity}
    rating = capacity if 0 < capacity < np.inf else network.base_mva
    return "Transformer", {
        "x": reactance * rating,
        "s_nom": rating,
        "s_max_pu": capacity / rating,
        "phase_shift": shift,
    }
