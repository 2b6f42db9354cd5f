"""All snapshots of a PyPSA network at once, as hours and profiles."""

from __future__ import annotations

from typing import Any

import numpy as np

from tnep._arrays import Flags, Floats
from tnep.data.hours import Hours
from tnep.errors import Fault, InputError
from tnep.io._assembly import unit_columns
from tnep.io.adapters.pypsa_corridors import Corridors
from tnep.io.adapters.pypsa_snapshot import Snapshot, note_rows, times

_DIGITS = 14  # of a profile, so that series which differ only in size are found to be one


class _Series:
    """The time series of a network's active components, and the profiles that are made of them."""

    def __init__(self, moment: Snapshot) -> None:
        self.moment = moment
        self.profiles: dict[str, Floats] = {}
        self._names: dict[bytes, str] = {}

    def dense(self, component: str, table: Any, attribute: str, *, gaps: bool = False) -> Floats:
        """One row for each row of ``table``, and one column a snapshot."""
        snapshots = self.moment.n.snapshots
        values = np.repeat(table[attribute].to_numpy(dtype=float)[:, None], len(snapshots), axis=1)
        series = self.moment.n.components[component].dynamic.get(attribute)
        if series is not None and len(given := series.columns.intersection(table.index)):
            values[table.index.get_indexer(given)] = series[given].reindex(snapshots).to_numpy(dtype=float).T
        missing = np.isnan(values)
        if not gaps and missing.any():
            raise InputError(
                Fault(
                    f"has no value at snapshot {snapshots[missing[row].argmax()]}",
                    f"{component} {table.index[row]}",
                    column=attribute,
                )
                for row in np.flatnonzero(missing.any(axis=1))
            )
        return values

    def split(self, values: Floats, names: Any, size: Floats | None = None) -> tuple[Floats, list[str]]:
        """Each row as a size times a profile. A constant row needs none. The default size is the peak."""
        varying = _varies(values)
        size = np.where(varying, np.abs(values).max(axis=1) if size is None else size, values[:, 0])
        named = [""] * len(values)
        for row in np.flatnonzero(varying).tolist():
            shape = np.isinf(values[row]) if np.isinf(size[row]) else values[row] / size[row]
            shape = np.round(shape + 0.0, _DIGITS) + 0.0
            named[row] = self._names.setdefault(shape.tobytes(), names[row])
            self.profiles.setdefault(named[row], shape)
        return size, named


def hourly_columns(moment: Snapshot, corridors: Corridors) -> dict[str, Any]:
    """The arguments of ``Network`` that vary by snapshot. The hours are those of all periods."""
    n, series = moment.n, _Series(moment)
    columns = _demand(series) | _capacities(series, corridors) | _generators(series) | _links(series)
    weight = n.snapshot_weightings.objective.to_numpy(dtype=float)
    return columns | {"hours": Hours(series.profiles, weight, n.snapshots)}


def _varies(values: Floats) -> Flags:
    return (values != values[:, :1]).any(axis=1)


def _demand(series: _Series) -> dict[str, Any]:
    loads, buses = series.moment["Load"], series.moment["Bus"].index
    drawn = -loads.sign.to_numpy(dtype=float)[:, None] * series.dense("Load", loads, "p_set")
    loaded, at = np.unique(buses.get_indexer(loads.bus), return_inverse=True)
    totals = np.zeros((len(loaded), drawn.shape[1]))
    for row, place in enumerate(at.tolist()):
        totals[place] += drawn[row]
    demand, profile = np.zeros(len(buses)), np.full(len(buses), "", dtype=object)
    demand[loaded], profile[loaded] = series.split(totals, "Bus " + buses[loaded] + " demand")
    return {"demand_mw": demand, "profile": profile}


def _capacities(series: _Series, corridors: Corridors) -> dict[str, Any]:
    components = np.array([component for component, _ in corridors.elements], object)
    share, profile = np.ones(len(components)), np.full(len(components), "", object)
    for name in ("Line", "Transformer", "Link"):
        rows, attribute = np.flatnonzero(components == name), "p_max_pu" if name == "Link" else "s_max_pu"
        names = [corridors.elements[row][1] for row in rows]
        table = series.moment.every(name).loc[list(dict.fromkeys(names))]
        labels = [f"{name} {index} {attribute}" for index in table.index]
        size, named = series.split(series.dense(name, table, attribute), labels, np.ones(len(table)))
        places = table.index.get_indexer(names)
        share[rows], profile[rows] = size[places], np.array(named, object)[places]
        if "phase_shift" in table:
            shifting = _varies(series.dense(name, table, "phase_shift"))
            note_rows(name, table, shifting, "phase_shift is taken at the first snapshot")
    return {"capacity_mw": times(corridors.rating, share), "capacity_profile": profile}


def _generators(series: _Series) -> dict[str, Any]:
    table = series.moment["Generator"]
    names, sign = "Generator " + table.index, table.sign.to_numpy(dtype=float)
    committable = table.committable.to_numpy(dtype=bool)
    floor, ceiling, fixed = _output_limits(series, table)
    for rows, message in (
        (committable, "commitment is left out, with its costs, so the output may fall to 0"),
        (_ramps(series, "Generator", table), "ramping is left out"),
        ((ceiling < 0).any(axis=1), "what it must consume is left out: it may consume less"),
        (
            _varies(np.where(floor > 0, floor.min(axis=1, keepdims=True), floor).clip(max=0)),
            "the series of how much it may consume is left out, and its largest value is taken",
        ),
        (
            np.isinf(ceiling).any(axis=1) & (np.isfinite(ceiling) & (ceiling > 0)).any(axis=1),
            "unlimited in some snapshots, so it has no ceiling or none above 0 in each: give it a p_nom",
        ),
    ):
        note_rows("Generator", table, rows, message)

    ceiling = ceiling.clip(min=0)
    nominal = times(table.p_nom.to_numpy(dtype=float), sign.clip(min=0))
    size = np.maximum(ceiling.max(axis=1), np.where(np.isinf(nominal), 0, nominal))
    most, profile = series.split(ceiling, names + " p_max_pu", size)
    forced = np.where(committable[:, None] & ~fixed, 0, floor.clip(min=0))
    must_run, must_run_profile = series.split(forced, names + " p_min_pu")
    mw = np.where(fixed.all(axis=1), ceiling.max(axis=1), most)
    buses = series.moment["Bus"].index.to_numpy()
    return (
        unit_columns(buses, table.bus.to_numpy(), table.index.to_numpy(), mw, floor.min(axis=1), most)
        | {"unit_profile": profile, "unit_carrier": table.carrier.to_numpy()}
        | {"unit_must_run_mw": must_run, "unit_must_run_profile": must_run_profile}
        | _prices(series, table, np.where(sign == 0, np.inf, sign))
    )


def _output_limits(series: _Series, table: Any) -> tuple[Floats, Floats, Flags]:
    """The least and most that each generator gives to its bus, and where p_set fixes both."""
    sign, nominal = (table[column].to_numpy(dtype=float)[:, None] for column in ("sign", "p_nom"))
    ends = [sign * times(nominal, series.dense("Generator", table, end)) for end in ("p_min_pu", "p_max_pu")]
    floor, ceiling = np.where(sign < 0, ends[::-1], ends)
    given = sign * series.dense("Generator", table, "p_set", gaps=True)
    if series.moment.periods:
        periods = series.moment.n.snapshots.get_level_values(0)
        standing = series.moment.by_period("Generator").loc[table.index, periods].to_numpy()
        floor, ceiling = np.where(standing, floor, 0), np.where(standing, ceiling, 0)
        given = np.where(standing, given, np.nan)
    fixed = ~np.isnan(given)
    beyond = (floor > ceiling + 1e-6) | (given < floor - 1e-6) | (given > ceiling + 1e-6)
    message = "p_min_pu, p_max_pu and p_set conflict in some snapshots: p_set holds, or else p_max_pu"
    note_rows("Generator", table, beyond.any(axis=1) & ~table.committable.to_numpy(dtype=bool), message)
    return np.where(fixed, given, np.minimum(floor, ceiling)), np.where(fixed, given, ceiling), fixed


def _prices(series: _Series, table: Any, sign: Floats) -> dict[str, Any]:
    prices = series.dense("Generator", table, "marginal_cost") / sign[:, None]
    price, profile = series.split(prices, "Generator " + table.index + " marginal_cost")
    quadratic = series.dense("Generator", table, "marginal_cost_quadratic") / sign[:, None] ** 2
    lost = _varies(prices) & quadratic.any(axis=1)
    note_rows(
        "Generator", table, lost, "marginal_cost_quadratic is left out, since marginal_cost is a series"
    )
    note_rows("Generator", table, ~lost & _varies(quadratic), "marginal_cost_quadratic is taken at its mean")
    typical = np.where(_varies(quadratic), quadratic.mean(axis=1), quadratic[:, 0])
    return {
        "unit_price": price,
        "unit_price_profile": profile,
        "unit_quadratic_cost": np.where(lost, 0, typical),
    }


def _links(series: _Series) -> dict[str, Any]:
    table = series.moment["Link"]
    least, most = (series.dense("Link", table, end) for end in ("p_min_pu", "p_max_pu"))
    message = "the series of its limits are left out, and the narrowest limits are taken"
    note_rows("Link", table, _varies(least) | _varies(most), message)
    note_rows("Link", table, _ramps(series, "Link", table), "ramping is left out")
    note_rows("Link", table, table.committable.to_numpy(dtype=bool), "commitment is left out")
    for attribute in ("efficiency", "p_set", "marginal_cost", "marginal_cost_quadratic"):
        values = np.nan_to_num(series.dense("Link", table, attribute, gaps=True), nan=np.inf, posinf=np.inf)
        note_rows("Link", table, _varies(values), f"the series of {attribute} is left out")
    nominal = table.p_nom.to_numpy(dtype=float)
    return {
        "link_min_mw": np.minimum(times(nominal, least.max(axis=1)), 0),
        "link_max_mw": np.maximum(times(nominal, most.min(axis=1)), 0),
    }


def _ramps(series: _Series, component: str, table: Any) -> Flags:
    up, down = (series.dense(component, table, f"ramp_limit_{way}", gaps=True) for way in ("up", "down"))
    return np.asarray((np.isfinite(up) | np.isfinite(down)).any(axis=1))
