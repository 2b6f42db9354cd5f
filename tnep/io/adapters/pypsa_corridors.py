"""The corridors of a PyPSA network: its lines and transformers, and what may be built."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from tnep._arrays import Flags, Floats
from tnep.io._assembly import Element, joined
from tnep.io._notes import note
from tnep.io.adapters.columns import candidate_options, column
from tnep.io.adapters.pypsa_snapshot import BRANCHES, ELECTRICAL, Snapshot, note_rows, times

BASE_MVA = 100.0  # PyPSA's own per-unit values are on 1 MVA
_MAX_NEW = 5  # where there is no upper limit


class Corridors(NamedTuple):
    """One circuit has the nominal ``rating``, and is this ``share`` of its element's admittance."""

    elements: list[Element]
    rating: Floats
    share: Floats
    columns: dict[str, Any]


def corridors_of(moment: Snapshot) -> Corridors:
    """The active lines and transformers come first, and then the corridors that are only candidates."""
    branches = [_branch_rows(moment, name) for name in BRANCHES]
    columns = joined([*(active for active, _ in branches), *(new for _, new in branches), _link_rows(moment)])
    elements = list(zip(columns.pop("component").tolist(), columns["corridor_name"].tolist(), strict=True))
    return Corridors(elements, columns.pop("rating"), columns.pop("share"), columns)


def more_ports(links: Any) -> Flags:
    return (links.filter(regex=r"^bus([2-9]|\d\d+)$").fillna("") != "").any(axis=1).to_numpy(dtype=bool)


class _Offer:
    """The terms on which each row of a component may be built."""

    def __init__(self, moment: Snapshot, name: str) -> None:
        self.name, self.table = name, (table := moment.every(name))
        self.size_name = size = "p_nom" if name == "Link" else "s_nom"
        self.size, self.module, self.most = (column(table, size + end, 0) for end in ("", "_mod", "_max"))
        self.extendable = table[f"{size}_extendable"].to_numpy(dtype=bool, copy=True)
        self.max_new, self._cost = column(table, "max_new", np.nan), column(table, "cost", np.nan)
        self.is_listed = np.nan_to_num(self.max_new) != 0
        self.is_active = moment.is_active(name).to_numpy(dtype=bool)
        self._price = _capital_costs(moment, name)
        self.options = candidate_options(table)
        self._is_later = np.zeros(len(table), bool)
        if moment.periods:
            standing = moment.by_period(name).to_numpy()
            self._is_later = ~self.is_active & standing.any(axis=1)
            first = np.array(list(map(str, moment.periods)), object)[standing.argmax(axis=1)]
            own = self.options["earliest_stage"]
            self.options["earliest_stage"] = np.where(self._is_later & (own == ""), first, own)
        self._is_off = ~table.active.to_numpy(dtype=bool)

    def routes(self) -> Flags:
        """The rows that are not active, but may be built."""
        return (self._is_off & self.is_listed) | (self._is_later & (self.extendable | self.is_listed))

    def columns(self, rating: Floats, standing_mw: Floats) -> dict[str, Any]:
        """For circuits of this rating, where ``standing_mw`` of the element's upper limit is taken."""
        sized = self.extendable & (rating > 0)
        with np.errstate(all="ignore"):
            room = np.floor((self.most - standing_mw) / rating + 1e-9).clip(0)
            cost = np.where(sized, self._price * rating, 0)
        # NaN is a fault: a circuit that nothing prices must not be free.
        cost = np.where(self.is_listed & (cost == 0), np.nan, cost)
        max_new = np.where(sized, np.where(np.isinf(room), _MAX_NEW, room), 0)
        table = self.table
        return self.options | {
            "component": np.full(len(table), self.name),
            "corridor_name": table.index.to_numpy(dtype=object),
            "from_bus": table.bus0.to_numpy(dtype=object),
            "to_bus": table.bus1.to_numpy(dtype=object),
            "rating": rating,
            "existing": np.zeros(len(table)),
            "cost": np.where(np.isnan(self._cost), cost, self._cost),
            "max_new": np.where(np.isnan(self.max_new), max_new, self.max_new),
        }

    def note_unbuildable(self, rating: Floats, standing_mw: Floats) -> None:
        size, counted = self.size_name, self.is_active | self.routes()
        extendable = counted & self.extendable & np.isnan(self.max_new)
        with np.errstate(all="ignore"):
            room = self.most - standing_mw
            too_small = extendable & (room > 1e-9 * rating) & (room < rating * (1 - 1e-9))
        for rows, message in (
            (extendable & (rating == 0), f"never built, for neither {size} nor {size}_mod sizes a circuit"),
            (too_small, f"never extended, for no whole circuit fits under {size}_max: set {size}_mod"),
            (extendable & (column(self.table, f"{size}_min", 0) > standing_mw), f"{size}_min is ignored"),
            (
                ~counted & (self.extendable | self.is_listed),
                "a candidate that is not active, so it is dropped",
            ),
            (
                (np.nan_to_num(self._cost) != 0) & np.isnan(self.max_new) & ~self.extendable,
                "has a cost but no max_new, so it is no candidate",
            ),
        ):
            note_rows(self.name, self.table, rows, message)


def _capital_costs(moment: Snapshot, name: str) -> Floats:
    """For each MW, as PyPSA's objective has it."""
    table = moment.every(name)
    costs = column(table, "capital_cost", 0)
    if not np.isnan(column(table, "overnight_cost", np.nan)).all():
        try:
            costs = moment.n.components[name].capital_cost.to_numpy(dtype=float)
        except (AttributeError, ValueError) as error:
            note(f"{name}: priced by capital_cost alone, since overnight_cost cannot be used ({error})")
    return costs + column(table, "fom_cost", 0)


def _branch_rows(moment: Snapshot, name: str) -> tuple[dict[str, Any], dict[str, Any]]:
    offer = _Offer(moment, name)
    table, size, module = offer.table, offer.size, offer.module
    parallel = table.num_parallel.to_numpy(dtype=float)
    # PyPSA ignores num_parallel without a standard type, and rates typed transformers as one however many.
    counted = (table.type != "").to_numpy() & (name == "Line") & (parallel >= 1) & (parallel % 1 == 0)
    is_empty = moment.without_circuits[name].to_numpy(dtype=bool)
    is_unsized = (size == 0) & (offer.extendable | is_empty | (offer.is_listed & ~offer.is_active))
    count = np.where(counted & ~is_unsized, parallel, 1)
    rating = np.where(is_unsized, module, size / count)
    existing = np.where(is_unsized | is_empty | ~offer.is_active, 0, count)
    standing_mw = np.where(existing > 0, size, 0)
    # New circuits of another size than those that stand need a corridor of their own.
    is_modular = offer.extendable & (module > 0) & np.isfinite(size) & ~np.isclose(module, rating)
    is_modular &= np.isnan(offer.max_new) | ~offer.is_active
    new_rating = np.where(is_modular, module, rating)
    offer.note_unbuildable(new_rating, standing_mw)
    note_rows(
        name, table, (existing > 0) & (rating == 0) & ~offer.extendable, "s_nom is 0, so nothing can flow"
    )
    note_rows(name, table, (existing > 0) & (parallel == 0), "in service, for num_parallel needs a type")

    # In a DC grid, resistance divides the flows as reactance does in an AC grid.
    is_direct = (table.bus0.map(moment["Bus"].carrier) == "DC").to_numpy(dtype=bool)
    per_unit = np.where(is_direct, table.r_pu_eff, table.x_pu_eff)
    if name == "Transformer":  # its x is on its own rating, which an unbuilt one lacks
        per_unit = np.where(is_unsized, table.x * table.tap_ratio / np.where(rating, rating, 1), per_unit)
    widest = np.where(is_direct, np.inf, column(table, "v_ang_max", np.inf))
    lowest = column(table, "v_ang_min", -np.inf)
    uneven = offer.is_active & np.isfinite(lowest) & (lowest != -widest)
    note_rows(name, table, uneven, "v_ang_min is ignored, as in PyPSA: v_ang_max holds both ways")

    def rows(rating: Floats, share: Floats) -> dict[str, Any]:
        return offer.columns(rating, standing_mw) | {
            "kind": np.full(len(table), "ac"),
            "share": share,
            "reactance_pu": per_unit * BASE_MVA * np.where(share == 1 / count, count, 1 / share),
            "capacity_mw": times(rating, table.s_max_pu),
            "shift_deg": column(table, "phase_shift", 0),
            "angle_min_deg": -widest,
            "angle_max_deg": widest,
        }

    active = rows(rating, 1 / count) | {"existing": existing}
    for key in ("cost", "max_new", *offer.options):
        active[key] = np.where(is_modular, "" if active[key].dtype == object else 0, active[key])
    new = rows(new_rating, np.where(is_modular, module / np.where(is_modular, size, 1), 1 / count))
    return _picked(active, offer.is_active), _picked(new, (offer.is_active & is_modular) | offer.routes())


def _picked(columns: dict[str, Any], wanted: Flags) -> dict[str, Any]:
    return {key: values[wanted] for key, values in columns.items()}


def _link_rows(moment: Snapshot) -> dict[str, Any]:
    """A link that stands stays a link, so its corridor has only the new circuits."""
    offer = _Offer(moment, "Link")
    table, carriers = offer.table, moment["Bus"].carrier
    forward, backward = column(table, "p_max_pu", 1), -column(table, "p_min_pu", 0)
    is_cable = ~more_ports(table) & (forward > 0) & (table.bus0 != table.bus1).to_numpy(dtype=bool)
    for end in (table.bus0, table.bus1):
        is_cable &= end.map(carriers).isin(ELECTRICAL).to_numpy(dtype=bool)
    # Two opposite one-way links are one cable, of which either alone has only a part of the cost.
    ends = list(zip(table.bus0.tolist(), table.bus1.tolist(), strict=True))
    is_one_way = offer.extendable & ~offer.is_listed & (backward <= 0)
    one_way = {pair for pair, flag in zip(ends, is_one_way, strict=True) if flag}
    is_cable &= ~(is_one_way & np.array([pair[::-1] in one_way for pair in ends], bool))
    wanted = (offer.is_active | offer.routes()) & (offer.extendable | offer.is_listed)
    message = "not extended, but taken at p_nom: a candidate is one link between two electrical buses"
    note_rows("Link", table, wanted & ~is_cable, message)
    offer.extendable &= is_cable

    rating = np.where(offer.module > 0, offer.module, offer.size)
    is_whole = (rating == 0) & np.isfinite(offer.most)
    rating, standing_mw = np.where(is_whole, offer.most, rating), np.where(offer.is_active, offer.size, 0)
    offer.note_unbuildable(rating, standing_mw)
    wanted &= is_cable & ((rating > 0) | offer.is_listed)
    note_rows("Link", table, wanted & is_whole, "built whole at p_nom_max or not at all: set p_nom_mod")
    message = "new circuits carry p_max_pu both ways, whatever p_min_pu"
    note_rows("Link", table, wanted & (forward != backward), message)
    same = {"kind": "dc", "share": 1.0, "reactance_pu": 0.0, "shift_deg": 0.0}
    same |= {"angle_min_deg": -np.inf, "angle_max_deg": np.inf}
    columns = offer.columns(rating, standing_mw) | {"capacity_mw": times(rating, forward)}
    columns |= {key: np.full(len(table), value) for key, value in same.items()}
    return _picked(columns, wanted)
