"""Time to a proven optimum: the exact method, search included, beside the plain MILP."""

from __future__ import annotations

from collections.abc import Iterator
from statistics import geometric_mean
from typing import NamedTuple

import tnep
from benchmarks.cases import load_from_data
from benchmarks.harness import Options, Row, table
from benchmarks.planning_milp import run_milp

_LIMIT_SECONDS = 120.0


class _Case(NamedTuple):
    system: str
    fixed_dispatch: bool
    optimum: float
    n_1: bool = False


_CASES = {
    "garver6, fixed": _Case("garver6", True, 200),
    "garver6": _Case("garver6", False, 110),
    "ieee24": _Case("ieee24", False, 152),
    "ieee24_fixed": _Case("ieee24_fixed", True, 218),
    "south_brazil46": _Case("south_brazil46", False, 72870),
    "south_brazil46, fixed": _Case("south_brazil46", True, 154420),
    "garver6, fixed, N-1": _Case("garver6", True, 298, n_1=True),
    "garver6, N-1": _Case("garver6", False, 180, n_1=True),
}


def measure(options: Options) -> Iterator[Row]:
    # Neither side is timed while it loads its libraries.
    tnep.plan(tnep.read("garver6"), method="exact")
    for name in options.select(list(_CASES)[: 2 if options.quick else None]):
        case = _CASES[name]
        net = tnep.read(case.system) if case.system == "garver6" else load_from_data(case.system, options)
        if net is not None:
            yield {"case": name, "n_1": case.n_1, **_compare(net, case)}


def report(rows: list[Row], options: Options) -> str:
    def seconds(row: Row, side: str) -> object:
        return row[f"{side}seconds"] if row[f"{side}proven"] else f"over {_LIMIT_SECONDS:g}"

    def gain(row: Row) -> float | None:
        return row["milp_seconds"] / row["seconds"] if row["proven"] else None

    header = ("case", "cost", "exact, s", "plain MILP, s", "times faster")
    text = table(
        header,
        [(row["case"], row["cost"], seconds(row, ""), seconds(row, "milp_"), gain(row)) for row in rows],
    )
    gains = [gain(row) or 0.0 for row in rows if not row["n_1"]]
    if gains and all(gains):
        text += f"\n\nGeometric mean without N-1: {geometric_mean(gains):.1f} times faster."
    return text


def _compare(net: tnep.Network, case: _Case) -> Row:
    ours = tnep.plan(
        net, method="exact", fixed_dispatch=case.fixed_dispatch, n_1=case.n_1, time_limit=_LIMIT_SECONDS
    )
    peer = run_milp(net, limit=_LIMIT_SECONDS, fixed_dispatch=case.fixed_dispatch, n_1=case.n_1)
    proofs = [(ours.status == "optimal", ours.cost), (peer.seconds_to_proof is not None, peer.cost or 0.0)]
    return {
        "cost": ours.cost,
        "lower_bound": ours.lower_bound,
        "proven": proofs[0][0],
        "seconds": ours.solve_seconds,
        "milp_cost": peer.cost,
        "milp_proven": proofs[1][0],
        "milp_seconds": peer.seconds,
        "mismatch": any(proven and abs(cost / case.optimum - 1) > 1e-4 for proven, cost in proofs),
    }
