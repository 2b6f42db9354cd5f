"""A year's dispatch, beside one warm HiGHS model and beside PyPSA."""

from __future__ import annotations

import logging
import os
import warnings
from collections.abc import Iterator
from importlib.util import find_spec
from time import perf_counter
from typing import Any

import numpy as np

import tnep
from benchmarks.cases import load, load_from_data
from benchmarks.harness import Options, Row, best_of, table
from benchmarks.isolation import in_fresh_process, peak_memory_mb
from benchmarks.market_highs import SETTINGS, VOLL, WarmMarket
from tnep.cases.market import with_market

_CASES = ("rts_gmlc", "case1951_rte", "case2000_goc", "case9241_pegase", "case10000_goc")
_YEAR = 8760
# The peers run spans of consecutive hours, spread over the year, and their time is scaled to all.
_PEER_SECONDS, _SPANS, _TRIAL_HOURS = 24.0, 4, 12
_PYPSA_BUS_HOURS = 55_000


def measure(options: Options) -> Iterator[Row]:
    for name in options.select(("case118_ieee",) if options.quick else _CASES):
        net = (
            with_market(load(name), 240 if options.quick else _YEAR)
            if name.startswith("case")
            else load_from_data(name, options)
        )
        if net is None or net.hours is None:
            continue
        ours, cost = in_fresh_process(_time_tnep, net)
        row = {"case": name, "buses": net.n_buses, "hours": len(net.hours), **ours, **_time_highs(net, cost)}
        hours = min(_PYPSA_BUS_HOURS // net.n_buses, len(net.hours))
        if name == "rts_gmlc" and find_spec("pypsa"):
            row["pypsa"] = peer = in_fresh_process(_time_pypsa, net.replace(hours=net.hours[:hours]))
            row["mismatch"] |= bool(abs(peer["cost"] / cost[:hours].sum() - 1) > 1e-6)
        yield row


def _time_tnep(net: tnep.Network) -> tuple[Row, Any]:
    assert net.hours is not None
    tenth = net.replace(hours=net.hours[: len(net.hours) // 10])
    seconds, result = best_of(lambda: tnep.dispatch(net), repeats=9, budget=5)
    memory, hours = peak_memory_mb(), result.tables["hours"]
    # Seasons differ, so the tenths are all timed.
    starts = range(0, len(net.hours) - len(tenth.hours or ()) + 1, len(tenth.hours or ()))
    parts = [net.replace(hours=net.hours[at : at + starts.step]) for at in starts]
    tenths = [best_of(lambda part=part: tnep.dispatch(part), repeats=9, budget=0.5)[0] for part in parts]  # type: ignore[misc]
    row = {
        "status": result.status,
        "seconds": seconds,
        "memory_mb": memory,
        "tenth_seconds": float(np.mean(tenths)),
    }
    row["two_workers_seconds"] = best_of(lambda: tnep.dispatch(net, workers=2), budget=5)[0]
    return row, hours["operating_cost"] + VOLL * hours["shed_mw"]


def _time_highs(net: tnep.Network, ours: Any) -> Row:
    def run(peer: WarmMarket, hours: range, limit: float) -> dict[int, float]:
        """The first hour only brings the basis there."""
        peer.cost(hours[0])
        peer.seconds = 0.0
        return {hour: peer.cost(hour) for hour in hours[1:] if peer.seconds < limit}

    peers, pace = {setting: WarmMarket(net, setting) for setting in SETTINGS}, {}
    for setting, peer in peers.items():
        count = len(run(peer, range(_TRIAL_HOURS * max(2000 // net.n_buses, 1)), 1.5))
        pace[setting] = peer.seconds / count
    fastest, seconds = min(pace, key=pace.__getitem__), 0.0
    costs: dict[int, float] = {}
    for span in np.array_split(np.arange(len(ours)), _SPANS):
        costs |= run(peers[fastest], range(span[0], span[-1] + 1), _PEER_SECONDS / _SPANS)
        seconds += peers[fastest].seconds
    differ = [hour for hour, cost in costs.items() if not abs(cost - ours[hour]) <= 1e-2 + 1e-6 * abs(cost)]
    return {
        "highs_seconds": seconds * len(ours) / len(costs),
        "highs_hours": len(costs),
        "highs_setting": fastest,
        "differing_hours": differ,
        "mismatch": bool(differ),
    }


def _time_pypsa(net: tnep.Network) -> Row:
    """One LP over these hours, as ``optimize`` builds it. Units have plain prices."""
    import pandas as pd
    import pypsa

    logging.disable(logging.WARNING)
    # HiGHS prints a banner, and standard output is for the tables.
    os.dup2(2, 1)
    assert net.hours is not None
    model: Any = pypsa.Network()
    factor = np.column_stack([net.hours.values, np.ones(len(net.hours))])
    model.set_snapshots(pd.RangeIndex(len(net.hours)))
    buses, units = net.bus.astype(str), list(net.unit_name)
    model.add("Bus", buses)
    demand = factor[:, net.hours.columns(net.profile)] * net.demand_mw
    model.add("Load", buses, bus=buses, p_set=pd.DataFrame(demand, columns=buses))
    model.add("Generator", buses, suffix=" shed", bus=buses, p_nom=net.demand_mw, marginal_cost=VOLL)
    ceiling = pd.DataFrame(factor[:, net.hours.columns(net.unit_profile)], columns=units)
    model.add(
        "Generator",
        units,
        bus=buses[net.unit_index],
        p_nom=net.unit_max_mw,
        marginal_cost=net.unit_price,
        p_max_pu=ceiling,
    )
    lines = {"x": net.reactance_pu / net.existing, "s_nom": net.capacity_mw * net.existing}
    model.add(
        "Line",
        np.arange(net.n_corridors).astype(str),
        bus0=buses[net.from_index],
        bus1=buses[net.to_index],
        **lines,
    )
    ends = {"bus0": buses[net.link_from_index], "bus1": buses[net.link_to_index]}
    model.add("Link", np.arange(len(net.link_max_mw)).astype(str), **ends, p_nom=net.link_max_mw, p_min_pu=-1)
    began = perf_counter()
    with warnings.catch_warnings(action="ignore"):
        model.optimize(
            solver_name="highs", io_api="direct", solver_options={"threads": 1, "output_flag": False}
        )
    return {
        "hours": len(net.hours),
        "seconds": perf_counter() - began,
        "memory_mb": peak_memory_mb(),
        "cost": model.objective,
    }


def report(rows: list[Row], options: Options) -> str:
    header = (
        "case",
        "hours",
        "tnep, s",
        "MB",
        "HiGHS ran, hours",
        "HiGHS, s",
        "times faster",
        "year over a tenth",
        "gain of two workers",
    )
    lines = [
        (
            *(row[key] for key in ("case", "hours", "seconds", "memory_mb", "highs_hours", "highs_seconds")),
            row["highs_seconds"] / row["seconds"],
            row["seconds"] / row["tenth_seconds"],
            row["seconds"] / row["two_workers_seconds"],
        )
        for row in rows
    ]
    notes = [
        f"PyPSA takes {peer['seconds']:.1f} s and {peer['memory_mb']:,.0f} "
        f"MB for the first {peer['hours']} hours of "
        f"{row['case']}, which scales to {peer['seconds'] * row['hours'] / peer['hours']:,.0f} "
        "s for the year."
        for row in rows
        if (peer := row.get("pypsa"))
    ]
    return "\n\n".join([table(header, lines), *notes])
