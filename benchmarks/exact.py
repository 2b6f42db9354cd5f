"""Time to a proven optimum: the exact method, search included, beside the plain MILP.

The MILP runs with HiGHS's defaults and with the exact method's settings, so that these are not credited to
the formulation.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import inf
from statistics import geometric_mean, median
from typing import Any, NamedTuple

import tnep
from benchmarks.cases import load_from_data
from benchmarks.harness import Options, Row, table
from benchmarks.planning_milp import run_milp
from tnep.planning.exact.highs import LEAN_OPTIONS

_SEEDS = 3
_PEERS: dict[str, dict[str, Any]] = {"plain MILP": {}, "with our settings": LEAN_OPTIONS}
_SOLVERS = ("exact", *_PEERS)


class _Case(NamedTuple):
    system: str
    fixed_dispatch: bool
    best_known: float
    n_1: bool = False
    limit: float = 60.0


_CASES = {
    "garver6, fixed": _Case("garver6", True, 200),
    "garver6": _Case("garver6", False, 110),
    "ieee24": _Case("ieee24", False, 152),
    "ieee24_fixed": _Case("ieee24_fixed", True, 218),
    "south_brazil46": _Case("south_brazil46", False, 72870),
    "south_brazil46, fixed": _Case("south_brazil46", True, 154420),
    "garver6, fixed, N-1": _Case("garver6", True, 298, n_1=True),
    "garver6, N-1": _Case("garver6", False, 180, n_1=True),
    "colombia93, fixed": _Case("colombia93", True, 562.417, limit=10),
    "ieee118": _Case("ieee118", False, 147.2, limit=10),
}


def measure(options: Options) -> Iterator[Row]:
    # Neither side is timed while it loads its libraries.
    tnep.plan(tnep.read("garver6"), method="exact")
    for name in options.select(list(_CASES)[: 2 if options.quick else None]):
        case = _CASES[name]
        net = tnep.read(case.system) if case.system == "garver6" else load_from_data(case.system, options)
        if net is None:
            continue
        seeds = range(1 if options.quick else _SEEDS)
        runs = {solver: [_run(net, case, solver, seed) for seed in seeds] for solver in _SOLVERS}
        proven = [run["cost"] for each in runs.values() for run in each if run["proven"]]
        mismatch = any(abs(cost / case.best_known - 1) > 1e-4 for cost in proven)
        yield {"case": name, "cost": case.best_known, "limit": case.limit, **runs, "mismatch": mismatch}


def _run(net: tnep.Network, case: _Case, solver: str, seed: int) -> Row:
    shared: dict[str, Any] = {"fixed_dispatch": case.fixed_dispatch, "n_1": case.n_1, "seed": seed}
    if solver == "exact":
        ours = tnep.plan(net, method="exact", time_limit=case.limit, **shared)
        found = ours.cost, ours.lower_bound, ours.status == "optimal", ours.solve_seconds
        return dict(zip(("cost", "bound", "proven", "seconds"), found, strict=True))
    peer = run_milp(net, limit=case.limit, settings=_PEERS[solver], **shared)
    proven = peer.seconds_to_proof is not None
    return {"cost": peer.cost, "bound": peer.bound, "proven": proven, "seconds": peer.seconds}


def report(rows: list[Row], options: Options) -> str:
    def seconds(row: Row, solver: str) -> float:
        return float(median(run["seconds"] if run["proven"] else inf for run in row[solver]))

    def cell(row: Row, solver: str) -> object:
        if seconds(row, solver) < inf:
            return seconds(row, solver)
        cost = median(inf if run["cost"] is None else run["cost"] for run in row[solver])
        return (
            f"{median(run['bound'] or 0 for run in row[solver]):,.0f} to {cost:,.0f} after {row['limit']:g}"
        )

    lines = [(row["case"], f"{row['cost']:g}", *(cell(row, each) for each in _SOLVERS)) for row in rows]
    parts = [table(("case", "cost", *(f"{solver}, s" for solver in _SOLVERS)), lines)]
    # A run without a proof counts as its limit.
    if decided := [row for row in rows if any(seconds(row, each) < inf for each in _SOLVERS)]:
        times = {each: [min(seconds(row, each), row["limit"]) for row in decided] for each in _SOLVERS}
        plain, tuned = (geometric_mean(times[peer]) / geometric_mean(times["exact"]) for peer in _PEERS)
        parts.append(
            f"Over the {len(decided)} cases that are proven, as a geometric "
            f"mean, `exact` is {plain:.1f} times "
            f"as fast as the plain MILP, and {tuned:.1f} times as fast as that with our settings."
        )
    return "\n\n".join(parts)
