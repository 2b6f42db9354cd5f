"""One hour under preventive N-1, beside HiGHS adding the same limits as they are violated."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

import tnep
from benchmarks.cases import load
from benchmarks.harness import Options, Row, best_of, table
from benchmarks.market_highs import SETTINGS, WarmMarket, transfers

_CASES = ("case1354_pegase", "case1951_rte", "case2000_goc", "case2383wp_k")
_RATING = 1.2


def measure(options: Options) -> Iterator[Row]:
    for name in options.select(("case118_ieee",) if options.quick else _CASES):
        yield {"case": name, **_compare(load(name))}


def _compare(net: tnep.Network) -> Row:
    outages = np.flatnonzero(np.abs(1 - transfers(net, np.arange(net.n_corridors)).diagonal()) > 1e-8)
    seconds, result = best_of(
        lambda: tnep.dispatch(net, preventive=True, outages=outages, emergency_rating=_RATING)
    )
    peers = {setting: WarmMarket(net, setting) for setting in SETTINGS}
    whole, costs = {}, {}
    for setting, peer in peers.items():
        whole[setting], costs[setting] = best_of(partial(peer.preventive_cost, outages, _RATING), repeats=1)
    right = [setting for setting, cost in costs.items() if abs(cost - result.total_cost) <= 1e-6 * abs(cost)]
    fastest = min(right or SETTINGS, key=whole.__getitem__)
    return {
        "outages": len(outages),
        "cost": result.total_cost if result.status == "optimal" else None,
        "seconds": seconds,
        "with_splits_seconds": best_of(lambda: tnep.dispatch(net, preventive=True, emergency_rating=_RATING))[
            0
        ],
        "highs_seconds": whole[fastest],
        "highs_alone_seconds": min(peers[setting].seconds for setting in right or SETTINGS),
        "highs_setting": fastest,
        "mismatch": not right,
    }


def report(rows: list[Row], options: Options) -> str:
    header = (
        "case",
        "outages",
        "tnep, s",
        "HiGHS with LODF, s",
        "times faster",
        "HiGHS's calls alone, s",
        "tnep with the outages that split, s",
    )
    lines = [
        (
            *map(row.get, ("case", "outages", "seconds", "highs_seconds")),
            row["highs_seconds"] / row["seconds"],
            *map(row.get, ("highs_alone_seconds", "with_splits_seconds")),
        )
        for row in rows
    ]
    return table(header, lines)
