"""Where the time of ``tnep.shed`` goes, from stopwatches around the method and each call to CHOLMOD."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from time import perf_counter
from timeit import repeat
from typing import Any
from unittest.mock import patch

import numpy as np

import tnep
from benchmarks import cases
from benchmarks.harness import Options, Row, best_of, table
from tnep import ipm
from tnep._cholesky import Cholesky
from tnep.operation.attempt import Attempt

_CASES = (
    "case118_ieee",
    "case1354_pegase",
    "case2736sp_k",
    "case4917_goc",
    "case6515_rte",
    "case9241_pegase",
    "case19402_goc",
    "case78484_epigrids__api",
    "synthetic100000",
)
_TIMED = {
    "method": (ipm, "solve"),
    "simplex": (Attempt, "_finish"),
    "ordering": (Cholesky, "__init__"),
    "factor": (Cholesky, "update"),
    "solves": (Cholesky, "solve"),
}
_PHASES = ("set-up and result", "ordering", "factor", "solves", "our kernels", "simplex")


class _Stopwatches:
    """Each phase's own time, without that of the phases that it calls."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)
        self.calls: Counter[str] = Counter()
        self.last_argument: dict[str, Any] = {}
        self._inside: list[str] = []

    def around(self, phase: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def timed(*args: Any, **options: Any) -> Any:
            self.calls[phase] += 1
            self.last_argument[phase] = args[0]
            self._inside.append(phase)
            started = perf_counter()
            try:
                return function(*args, **options)
            finally:
                elapsed = perf_counter() - started
                self.seconds[self._inside.pop()] += elapsed
                if self._inside:
                    self.seconds[self._inside[-1]] -= elapsed

        return timed


def measure(options: Options) -> Iterator[Row]:
    cost_of_a_call = _cost_of_a_call()
    for name in options.select(_CASES[:2] if options.quick else _CASES):
        total, (result, watches) = best_of(partial(_timed_shed, cases.load(name), cases.load_scale(name)))
        seconds, lp = watches.seconds, watches.last_argument["method"]
        cholmod = [seconds["ordering"], seconds["factor"], seconds["solves"]]
        ours = [seconds["method"], seconds["simplex"]]
        phases = (total - sum(ours) - sum(cholmod), *cholmod, *ours)
        yield {
            "case": name,
            "lp_rows": len(lp.right_side),
            "lp_columns": len(lp.cost),
            "factor_entries": watches.last_argument["factor"].nonzeros(),
            "iterations": result.iterations,
            "pivots": result._solution.pivots,
            "seconds": total,
            "phase_seconds": dict(zip(_PHASES, phases, strict=True)),
            "calls": dict(watches.calls),
            "binding_seconds": sum(watches.calls[phase] * cost for phase, cost in cost_of_a_call.items()),
            "mismatch": result.status != "optimal",
        }


def _timed_shed(net: tnep.Network, load_scale: float) -> tuple[Any, _Stopwatches]:
    watches = _Stopwatches()
    with ExitStack() as patches:
        for phase, (owner, name) in _TIMED.items():
            patches.enter_context(patch.object(owner, name, watches.around(phase, getattr(owner, name))))
        return tnep.shed(net, load_scale=load_scale), watches


def _cost_of_a_call() -> dict[str, float]:
    """On a matrix of order 1, CHOLMOD has nothing to do: what is left is the binding."""
    one = np.ones(1)
    analyse = partial(Cholesky, np.array([0, 1], np.int32), np.zeros(1, np.int32), one)
    factor = analyse()
    calls: dict[str, Callable[[], object]] = {
        "ordering": analyse,
        "factor": factor.update,
        "solves": partial(factor.solve, one),
    }
    return {phase: min(repeat(call, number=100, repeat=5)) / 100 for phase, call in calls.items()}


def report(rows: list[Row], options: Options) -> str:
    sizes = [
        [r["case"], r["lp_rows"], r["lp_columns"], r["factor_entries"], r["iterations"], r["pivots"]]
        for r in rows
    ]
    shares = [
        [
            row["case"],
            row["seconds"],
            *(
                f"{100 * seconds / row['seconds']:.1f} %"
                for seconds in (*row["phase_seconds"].values(), row["binding_seconds"])
            ),
        ]
        for row in rows
    ]
    return "\n\n".join(
        [
            table(
                ["case", "rows of the last LP", "columns", "factor entries", "iterations", "pivots"], sizes
            ),
            table(["case", "seconds", *_PHASES, "binding"], shares),
            "The binding's share lies within ordering, factor and solves. It is the number of calls to "
            "scikit-sparse times the cost of a call on a matrix of order 1.",
        ]
    )
