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
    header = (
        "case",
        "outages",
        "intact shed, MW",
        "screened",
        "tnep, s",
        "HiGHS ran",
        "HiGHS, s",
    )
    keys = (
        "case",
        "outages",
        "intact_shed_mw",
        "screened",
        "seconds",
        "highs_outages",
        "highs_seconds",
    )
    lines = [
        (
            *(row[key] for key in keys),
            row["highs_seconds"] / row["seconds"],
            row["two_workers_seconds"],
            row["seconds"] / row["two_workers_seconds"],
        )
        for row in rows
    ]
    return (
        table((*header, "times faster", "two workers, s", "gain of two"), lines)
        + f"\n\nHiGHS runs with the fastest of {len(SETTINGS)} settings. Where it ran only some outages, "
        "they are a random sample, and its time is scaled to all."
    )


def _compare(net: tnep.Network, scale: float) -> Row:
    order = np.random.default_rng(0).permutation(net.n_corridors).tolist()
    intact_mw = tnep.shed(net, load_scale=scale).shed_mw

    def timed(workers: int) -> tuple[float, Floats, int]:
        seconds, states = best_of(
            lambda: tnep.shed(net, load_scale=scale, n_1=True, workers=workers).states, budget=5
        )
        assert states is not None
        # The intact network, row -1, lands in the last place.
        by_row = np.empty(len(order) + 1)
        by_row[states.outage] = states.shed_mw
        return seconds, by_row[order], int(states.screened.sum())

    (one_seconds, ours, screened), (two_seconds, by_two, _) = timed(1), timed(2)
    peer, theirs = _time_highs(net, scale, order)
    pairs = [
        (row, one, other) for row, one, other in zip(order, ours, theirs, strict=False) if not np.isnan(other)
    ]
    differ = [row for row, one, other in pairs if not (one == other or agrees(one, other))]
    return {
        "outages": len(order),
        "intact_shed_mw": intact_mw,
        "screened": screened,
        "seconds": one_seconds,
        "two_workers_seconds": two_seconds,
        **peer,
        "compared": len(pairs),
        "differing_outages": differ,
        # A failed state is NaN, which equals nothing.
        "mismatch": bool(differ or not pairs or not np.array_equal(ours, by_two)),
    }


def _time_highs(net: tnep.Network, scale: float, order: list[int]) -> tuple[Row, list[float]]:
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
    seconds = set_up + each * net.n_corridors
    return {"highs_seconds": seconds, "highs_outages": len(values), "highs_setting": fastest}, values
