"""All single outages of large grids: tnep on one worker and on two, beside a warm-started HiGHS loop."""

from __future__ import annotations

from collections.abc import Iterator
from time import perf_counter, process_time

import numpy as np

import tnep
from benchmarks.cases import load
from benchmarks.harness import Options, Row, agrees, best_of, table
from benchmarks.outages_highs import SETTINGS, WarmOutages
from tnep._arrays import Floats

_GRIDS = ("case1354_pegase", "case2869_pegase")
_QUICK_GRIDS = ("case118_ieee",)
_LOAD_SCALES = (1.0, 1.4)
# HiGHS takes the outages in a random order and is stopped after this long; the rest is extrapolated.
_PEER_SECONDS = 40.0
_TRIAL_OUTAGES = 40


def measure(options: Options) -> Iterator[Row]:
    grids = _QUICK_GRIDS if options.quick else _GRIDS
    cases = {f"{grid} x{scale}": (grid, scale) for grid in grids for scale in _LOAD_SCALES}
    for case in options.select(cases):
        yield {"case": case, **_compare(load(cases[case][0]), cases[case][1])}


def report(rows: list[Row], options: Options) -> str:
    header = ("case", "outages", "intact shed, MW", "screened", "tnep, s", "HiGHS, s", "outages HiGHS ran")
    lines = [
        (
            row["case"],
            row["outages"],
            row["intact_shed_mw"],
            row["screened"],
            row["seconds"],
            row["highs_seconds"],
            row["highs_outages"],
            row["highs_seconds"] / row["seconds"],
            row["two_workers_seconds"],
            row["seconds"] / row["two_workers_seconds"],
        )
        for row in rows
    ]
    return (
        table((*header, "times faster", "two workers, s", "gain of two"), lines)
        + f"\n\nHiGHS runs with the fastest of {len(SETTINGS)} settings. Where it ran only some outages, "
        f"a random sample of {_PEER_SECONDS:g} s, its time is scaled to all."
    )


def _compare(net: tnep.Network, scale: float) -> Row:
    one_seconds, one = best_of(lambda: tnep.shed(net, load_scale=scale, n_1=True).states, budget=5)
    two_seconds, two = best_of(lambda: tnep.shed(net, load_scale=scale, n_1=True, workers=2).states, budget=5)
    assert one is not None
    assert two is not None
    # The intact network, row -1, lands in the last place.
    ours = np.empty(net.n_corridors + 1)
    ours[one.outage] = one.shed_mw
    peer, theirs = _time_highs(net, scale)
    compared = np.flatnonzero(~np.isnan(theirs))
    differ = [
        row for row in compared.tolist() if not (ours[row] == theirs[row] or agrees(ours[row], theirs[row]))
    ]
    alike = np.array_equal(one.outage, two.outage) and np.array_equal(one.shed_mw, two.shed_mw)
    return {
        "outages": net.n_corridors,
        "intact_shed_mw": float(ours[-1]),
        "screened": int(one.screened.sum()),
        "seconds": one_seconds,
        "two_workers_seconds": two_seconds,
        **peer,
        "compared": len(compared),
        "differing_outages": differ,
        "mismatch": bool(differ or not alike or np.isnan(ours).any() or not len(compared)),
    }


def _time_highs(net: tnep.Network, scale: float) -> tuple[Row, Floats]:
    order = np.random.default_rng(0).permutation(net.n_corridors).tolist()

    def trial(setting: str) -> float:
        peer, began = WarmOutages(net, scale, setting), process_time()
        for row in order[:_TRIAL_OUTAGES]:
            peer.shed_mw(row)
        return process_time() - began

    fastest = min(SETTINGS, key=trial)
    began = perf_counter()
    peer = WarmOutages(net, scale, fastest)
    ready = perf_counter()
    values = [peer.shed_mw(row) for row in order if perf_counter() - ready < _PEER_SECONDS]
    set_up, each = ready - began, (perf_counter() - ready) / len(values)
    by_row = np.full(net.n_corridors, np.nan)
    by_row[order[: len(values)]] = values
    seconds = set_up + each * net.n_corridors
    return {"highs_seconds": seconds, "highs_outages": len(values), "highs_setting": fastest}, by_row
