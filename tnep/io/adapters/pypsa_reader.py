"""Taking a network from PyPSA."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np

from tnep._extras import require
from tnep.data.network import Network
from tnep.data.units import bus_sums
from tnep.errors import InputError
from tnep.io._assembly import Element, labelled_network, unit_columns
from tnep.io._files import some, warn
from tnep.io.adapters.pypsa_hours import hourly_columns, times
from tnep.io.tables.case import DEFAULT_MAX_NEW

_BASE_MVA = 100.0  # PyPSA's own per-unit values are on 1 MVA
_UNITS = ("Generator", "StorageUnit")
_BRANCHES = ("Line", "Transformer")
_HANDLED = {"Bus", "Load", "ShuntImpedance", "Link", *_UNITS, *_BRANCHES}
_DESCRIPTIVE = {"Carrier", "LineType", "TransformerType", "Shape", "SubNetwork"}


def from_pypsa(n: Any, *, snapshot: Any = None, hours: bool = False) -> Network:
    """The DC model of a PyPSA network at one snapshot, the first by default. ``n`` is not changed.

    With ``hours=True``, every snapshot becomes an hour, and the time series become profiles.
    Extendable lines and transformers become candidates, as do those with columns ``cost`` and
    ``max_new``. Whatever the model cannot hold is named in an ``InputWarning``.
    """
    if not isinstance(hours, bool | np.bool_):
        raise InputError(f"hours must be True or False, not {type(hours).__name__}")
    if hours and snapshot is not None:
        raise InputError("give snapshot= for one snapshot or hours=True for all, not both")
    moment = Snapshot(n, snapshot)
    network, _ = convert(moment, hours=hours)
    if snapshot is None and not hours and len(n.snapshots) > 1:
        warn(
            f"only the first of {len(n.snapshots)} snapshots is used: choose another with snapshot=, "
            "or all with hours=True"
        )
    _warn_of_unsupported(moment, hours=hours)
    return network


def copy_of(n: Any) -> Any:
    """A copy without the optimisation model, which PyPSA refuses to copy once it is solved."""
    return copy.deepcopy(n, {id(n._model): None})


class Snapshot:
    """The active components of a network, with the values that they have at one snapshot."""

    def __init__(self, n: Any, snapshot: Any) -> None:
        pypsa = require("pypsa", extra="pypsa", purpose="converting a PyPSA network")
        if not isinstance(n, pypsa.Network):
            raise InputError(f"expected a PyPSA network, not {type(n).__name__}")
        if n.has_scenarios:
            raise InputError("a stochastic PyPSA network holds several grids: pick one with n.get_scenario")
        try:
            place = 0 if snapshot is None else n.snapshots.get_loc(snapshot)
        except (KeyError, TypeError):
            place = None
        if not isinstance(place, int | np.integer):
            raise InputError(f"{snapshot!r} is not one snapshot of the network: it has {some(n.snapshots)}")
        self._place = place
        self.n = copy_of(n)
        try:
            self.n.calculate_dependent_values()
        except ValueError as error:
            raise InputError(f"PyPSA cannot convert this network to per unit: {error}") from error

    def __getitem__(self, name: str) -> Any:
        component = self.n.components[name]
        table = component.static.copy()
        for attribute, series in component.dynamic.items():
            if attribute in table and len(given := series.columns.intersection(table.index)):
                table.loc[given, attribute] = series.iloc[self._place][given]
        if "active" not in table:
            return table
        period = self.n.snapshots[self._place][0] if self.n.has_periods else None
        return table[component.get_active_assets(investment_period=period)]


def convert(moment: Snapshot, *, hours: bool = False) -> tuple[Network, list[Element]]:
    """The network, and the component and name behind each corridor."""
    buses, links = moment["Bus"], moment["Link"]
    branches = {name: moment[name] for name in _BRANCHES}
    elements = [(name, index) for name, table in branches.items() for index in table.index]
    corridors = [_corridors(table, buses) for table in branches.values()]
    placed = buses.x.any() or buses.y.any()
    columns: dict[str, Any] = {
        "name": moment.n.name or "network",
        "base_mva": _BASE_MVA,
        "bus": buses.index.to_numpy(),
        "demand_mw": _drawn(moment, "Load", "p_set"),
        "shunt_mw": _drawn(moment, "ShuntImpedance", "g_pu"),
        **({"x": buses.x, "y": buses.y} if placed else {}),
        **{name: np.concatenate([table[name] for table in corridors]) for name in corridors[0]},
        **({} if hours else _units(moment)),
        "link_from_bus": links.bus0.to_numpy(),
        "link_to_bus": links.bus1.to_numpy(),
        "link_min_mw": np.minimum(times(links.p_nom, links.p_min_pu), 0),
        "link_max_mw": np.maximum(times(links.p_nom, links.p_max_pu), 0),
    }
    if hours:
        columns |= hourly_columns(moment, branches, ratings(moment))
    labels = {
        "buses": [f"Bus {bus}" for bus in buses.index],
        "corridors": [f"{name} {index}" for name, index in elements],
        "links": [f"Link {index}" for index in links.index],
        "units": columns["unit_name"],
    }
    return labelled_network(columns, labels, {} if hours else _costs(moment), "marginal_cost"), elements


def ratings(moment: Snapshot) -> Any:
    """The nominal rating of one circuit of each corridor."""
    return np.concatenate([circuits(moment[name])[1] for name in _BRANCHES])


def circuits(branches: Any) -> tuple[Any, Any]:
    """How many circuits each line or transformer has, and the nominal rating of one."""
    parallel = branches.num_parallel.to_numpy()
    # PyPSA ignores num_parallel without a standard type, and rates typed transformers as one however many.
    counted = (branches.type != "") & ("tap_ratio" not in branches)
    count = np.where(counted & (parallel >= 1) & (parallel % 1 == 0), parallel, 1)
    unbuilt = branches.s_nom_extendable & (branches.s_nom == 0)
    return np.where(unbuilt, 0, count), np.where(unbuilt, branches.s_nom_mod, branches.s_nom / count)


def _drawn(moment: Snapshot, name: str, attribute: str) -> Any:
    table, buses = moment[name], moment["Bus"].index
    at = buses.get_indexer(table.bus)
    if (at < 0).any():
        raise InputError(f"{name} {some(table.index[at < 0])} is connected to a bus that does not exist")
    return bus_sums(at, (-table.sign * table[attribute]).to_numpy(dtype=float), len(buses))


def _corridors(branches: Any, buses: Any) -> dict[str, Any]:
    existing, rating = circuits(branches)
    # In a DC grid, resistance divides the flows as reactance does in an AC grid.
    per_unit = np.where(branches.bus0.map(buses.carrier) == "DC", branches.r_pu_eff, branches.x_pu_eff)
    extendable = branches.s_nom_extendable.to_numpy(dtype=bool) & (rating > 0)
    with np.errstate(all="ignore"):
        if "tap_ratio" in branches:  # a transformer's x is on its own rating, which an unbuilt one lacks
            per_unit = np.where(
                (existing == 0), branches.x * branches.tap_ratio / np.where(rating, rating, 1), per_unit
            )
        room = np.floor((branches.s_nom_max - branches.s_nom).to_numpy() / rating + 1e-9).clip(0)
        offered = {
            "max_new": np.where(extendable, np.where(np.isinf(room), DEFAULT_MAX_NEW, room), 0),
            "cost": np.where(extendable, branches.capital_cost * rating, 0),
        }
    return {
        "from_bus": branches.bus0.to_numpy(),
        "to_bus": branches.bus1.to_numpy(),
        "reactance_pu": per_unit * _BASE_MVA * np.maximum(existing, 1),
        "capacity_mw": times(rating, branches.s_max_pu),
        "shift_deg": branches.get("phase_shift", np.zeros(len(branches))),
        "existing": existing,
    } | {k: np.where(branches[k].isna(), v, branches[k]) if k in branches else v for k, v in offered.items()}


def _units(moment: Snapshot) -> dict[str, Any]:
    parts = []
    for name in _UNITS:
        table = moment[name]
        sign = table.sign.to_numpy(dtype=float)
        ends = sign * times(table.p_nom, table.p_min_pu), sign * times(table.p_nom, table.p_max_pu)
        least, most = np.where(sign < 0, ends[::-1], ends)
        mw = np.where(table.p_set.isna(), most, sign * table.p_set)
        parts.append((table.bus.to_numpy(), table.index.to_numpy(), mw, least, most))
    return unit_columns(moment["Bus"].index.to_numpy(), *map(np.concatenate, zip(*parts, strict=True)))


def _costs(moment: Snapshot) -> dict[str, Any]:
    tables = [moment[name] for name in _UNITS]
    sign, price, quadratic, carrier = (
        np.concatenate([table[column].to_numpy() for table in tables])
        for column in ("sign", "marginal_cost", "marginal_cost_quadratic", "carrier")
    )
    sign = np.where(sign == 0, np.inf, sign)
    return {"unit_price": price / sign, "unit_quadratic_cost": quadratic / sign**2, "unit_carrier": carrier}


def _warn_of_unsupported(moment: Snapshot, *, hours: bool) -> None:
    def note(name: str, rows: Any, message: str) -> None:
        if len(rows):
            warn(f"{name} {some(rows.index)}: {message}")

    for component in moment.n.components.values():
        if component.name not in _HANDLED | _DESCRIPTIVE:
            note(component.name, moment[component.name], "left out of the model")
    buses, links, generators = moment["Bus"], moment["Link"], moment["Generator"]
    note(
        "Bus",
        buses[~buses.carrier.isin(["AC", "DC", ""])],
        "taken for an electrical bus, whatever its carrier",
    )
    if hours:  # as a generator in every hour, it would give energy that it never stored
        note("StorageUnit", moment["StorageUnit"], "storage is left out of the model")
    else:
        note("StorageUnit", moment["StorageUnit"], "taken as a generator: the state of charge is ignored")
        unsized = (generators.p_nom == 0) & (generators.p_set > 0)
        note("Generator", generators[unsized], "p_nom is 0, so no redispatch")
    energy_bound = np.isfinite(generators.e_sum_max) | np.isfinite(generators.e_sum_min)
    note("Generator", generators[energy_bound], "limits on energy are ignored")
    note("Link", links[links.efficiency != 1], "taken as lossless")
    note(
        "Link",
        links[(links.marginal_cost != 0) | (links.marginal_cost_quadratic != 0)],
        "its cost is ignored",
    )
    note(
        "Link", links[(links.p_min_pu > 0) | (links.p_max_pu < 0) | links.p_set.notna()], "may run down to 0"
    )
    more_ports = links.filter(regex=r"^bus([2-9]|\d\d+)$").fillna("") != ""
    note("Link", links[more_ports.any(axis=1)], "only bus0 and bus1 are joined")
    for name in ("Generator", "Link") if hours else (*_UNITS, "Link"):
        note(name, moment[name][moment[name].p_nom_extendable], "not extended, but taken at p_nom")
    for name in _BRANCHES:
        table = moment[name]
        extendable, unrated = table.s_nom_extendable, circuits(table)[1] == 0
        note(name, table[unrated & ~extendable], "s_nom is 0, so nothing can flow")
        note(
            name, table[unrated & extendable], "never built, for neither s_nom nor s_nom_mod sizes a circuit"
        )
        note(name, table[extendable & (table.s_nom_min > table.s_nom)], "s_nom_min is ignored")
        if "overnight_cost" in table:
            note(name, table[extendable & table.overnight_cost.notna()], "priced by capital_cost alone")
