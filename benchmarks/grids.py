"""One shedding problem on each PGLib grid of 1,000 buses or more, against five LP solvers."""

from __future__ import annotations

from collections.abc import Iterator
from statistics import geometric_mean

from benchmarks import cases
from benchmarks.harness import Options, Row, table
from benchmarks.peers import PEERS, peer_cell, time_peer

_QUICK = ("case1354_pegase", "case2383wp_k__api")
# A peer is stopped once it is slower than the fastest that was right, but never before the floor.
_FLOOR_SECONDS = 0.5
# The peers that are usually fastest may run long, until one has confirmed our value.
_PATIENT_PEERS = ("PIQP", "Clarabel")
_LONG_SECONDS = 150.0
# Any other run stops at this many seconds or times our own, and counts as if it had finished then.
_SHORT_SECONDS = 6.0
_SHORT_RATIO = 3.0
# The speed-up of a case that we fail on, or whose value no peer confirms.
_UNCONFIRMED = 0.01


def measure(options: Options) -> Iterator[Row]:
    every = [name + variant for name in cases.pglib_names(fewest=1000) for variant in ("", "__api")]
    for name in options.select(_QUICK if options.quick else every):
        net, scale = cases.load(name), cases.load_scale(name)
        ours = cases.time_shed(net, scale)
        peers, fastest, best = {}, None, _LONG_SECONDS
        short = max(_SHORT_SECONDS, _SHORT_RATIO * ours["seconds"])
        # Without an answer of our own there is nothing to race, and the case counts as lost.
        for peer in PEERS if ours["status"] == "optimal" else ():
            patient = fastest is None and peer in _PATIENT_PEERS
            limit = _LONG_SECONDS if patient else min(max(best, _FLOOR_SECONDS), short)
            peers[peer] = result = time_peer(
                peer, net, scale, expected_mw=ours["shed_mw"], limit=limit, to_beat=best
            )
            if result["verdict"] == "agrees" and result["seconds"] < best:
                fastest, best = peer, result["seconds"]
        counted = min([best, *(run["seconds"] for run in peers.values() if run["verdict"] == "stopped")])
        yield {
            "case": name,
            "buses": net.n_buses,
            "load_scale": scale,
            "tnep": ours,
            "peers": peers,
            "fastest_peer": fastest,
            "speed_up": counted / ours["seconds"] if fastest else None,
            "speed_up_is_a_bound": counted < best,
            "mismatch": fastest is None,
        }


def report(rows: list[Row], options: Options) -> str:
    lines = [
        [
            row["case"],
            row["tnep"]["iterations"],
            row["tnep"]["seconds"] if row["tnep"]["status"] == "optimal" else row["tnep"]["status"],
            *(peer_cell(row["peers"][peer]) if row["peers"] else None for peer in PEERS),
            f"{row['speed_up']:.1f} or more"
            if row["speed_up_is_a_bound"] and row["speed_up"]
            else row["speed_up"],
        ]
        for row in rows
    ]
    parts = [
        "Seconds. The speed-up is over the fastest peer that agrees with tnep, or that was stopped.",
        table(["case", "iterations", "tnep", *PEERS, "speed-up"], lines),
        _summary(rows),
    ]
    if unconfirmed := [row["case"] for row in rows if row["mismatch"]]:
        parts.append(f"Counted as {_UNCONFIRMED}, as no peer confirmed a value: {', '.join(unconfirmed)}.")
    return "\n\n".join(parts)


def _summary(rows: list[Row]) -> str:
    groups = {
        "typical, load x 1.4": [row for row in rows if not row["case"].endswith("__api")],
        "api, load x 1.1": [row for row in rows if row["case"].endswith("__api")],
        "above 10,000 buses": [row for row in rows if row["buses"] > 10_000],
        "all": rows,
    }
    lines = []
    for label, group in groups.items():
        if ratios := [row["speed_up"] or _UNCONFIRMED for row in group]:
            losses = sum(ratio < 1 for ratio in ratios)
            lines.append([label, len(ratios), geometric_mean(ratios), min(ratios), max(ratios), losses])
    return table(["grids", "cases", "speed-up, geometric mean", "least", "most", "tnep is slower on"], lines)
