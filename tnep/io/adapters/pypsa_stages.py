"""The investment periods of a PyPSA network, as stages."""

from __future__ import annotations

from typing import Any

import numpy as np

from tnep.data.network import Network
from tnep.data.stage import Stage
from tnep.io._notes import note
from tnep.io.adapters import pypsa_injections as injections
from tnep.io.adapters.columns import column
from tnep.io.adapters.pypsa_snapshot import BRANCHES, UNITS, Snapshot, note_rows

# What a stage cannot change, though a snapshot can.
_FIXED = {
    "Line": ("s_max_pu",),
    "Transformer": ("s_max_pu", "phase_shift"),
    "Link": ("p_min_pu", "p_max_pu"),
    **dict.fromkeys(UNITS, ("p_min_pu", "p_set", "marginal_cost_quadratic")),
}


def with_stages(moment: Snapshot, network: Network) -> Network:
    """``network`` has the first period's grid, and either its first snapshot or the hours of all periods."""
    _note_changing_grid(moment)
    timings = _timings(moment)
    if (hours := network.hours) is not None:
        periods = moment.n.snapshots.get_level_values(0)
        stages = [Stage(str(k), **timings[k], hours=hours.take(periods == k)) for k in moment.periods]
        return network.replace(stages=stages, hours=stages[0].hours)
    later = [moment.in_period(period) for period in moment.periods]
    _note_changing_values(moment, later)
    values = zip(moment.periods, (_values(each, network) for each in later), strict=True)
    return network.replace(stages=[Stage(str(k), **timings[k], **changed) for k, changed in values])


def _timings(moment: Snapshot) -> dict[int, dict[str, Any]]:
    """A stage's factor times its years is the period's weight in PyPSA's objective."""
    weights = moment.n.investment_period_weightings.loc[moment.periods]
    years = np.minimum(column(weights, "years", 1), np.r_[np.diff(moment.periods), np.inf])
    years = np.where(years > 0, years, 1)
    factors = column(weights, "objective", 1) / years
    is_discounted = (factors != 1).any()
    return {
        period: {"year": period, "years": span, "discount_factor": factor if is_discounted else None}
        for period, span, factor in zip(moment.periods, years.tolist(), factors.tolist(), strict=True)
    }


def _values(moment: Snapshot, network: Network) -> dict[str, Any]:
    """Where a period's first snapshot differs from the network."""
    most = injections.units(moment)["unit_max_mw"].clip(0)
    price = injections.costs(moment)["unit_price"].astype(float) if network.has_prices else network.unit_price
    columns = {
        "demand_mw": (network.bus.tolist(), injections.drawn(moment, "Load", "p_set"), network.demand_mw),
        "unit_max_mw": (network.unit_name, most, network.unit_max_mw.clip(0)),
        "unit_price": (network.unit_name, price, network.unit_price),
    }
    return {
        key: {names[row]: float(new[row]) for row in np.flatnonzero(new != old)}
        for key, (names, new, old) in columns.items()
    }


def _note_changing_grid(moment: Snapshot) -> None:
    for name in (*BRANCHES, "Link"):
        table, standing = moment.every(name), moment.by_period(name).to_numpy()
        extendable = table["p_nom_extendable" if name == "Link" else "s_nom_extendable"].to_numpy(dtype=bool)
        is_later = ~standing[:, 0] & standing.any(axis=1) & ~extendable
        note_rows(name, table, is_later, "exists only from a later period, so it is left out of every stage")
        retires = standing.any(axis=1) & ~standing[:, -1] & ~is_later
        note_rows(name, table, retires, "retires before the last period, but stays in every stage")


def _note_changing_values(first: Snapshot, later: list[Snapshot]) -> None:
    for name, attributes in _FIXED.items():
        table = first[name]
        for attribute in attributes:
            values = np.array(
                [column(each.every(name).loc[table.index], attribute, np.inf) for each in later]
            )
            changes = (values != values[0]).any(axis=0)
            note_rows(name, table, changes, f"every stage has the first period's {attribute}")
    units = [injections.units(each) for each in later]
    if any(not np.array_equal(each["unit_min_mw"], units[0]["unit_min_mw"]) for each in units):
        note("every stage has the first period's minimum outputs")
    is_set = not np.array_equal(units[0]["unit_mw"], units[0]["unit_max_mw"])
    if is_set and any(not np.array_equal(each["unit_mw"], units[0]["unit_mw"]) for each in units):
        note("no stage has a higher fixed dispatch than the first period")
