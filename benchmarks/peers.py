"""The other LP solvers, each on one thread and in the form and settings that suit it best."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import clarabel
import highspy
import numpy as np
import piqp
from scipy import sparse

from benchmarks.angle_lp import AngleLP, angle_lp
from benchmarks.harness import Row, agrees
from benchmarks.isolation import within
from tnep import Network

# Sets a solver up, runs it, and returns the shedding in MW, or None if it gave up. Only this is timed.
Solve = Callable[[], float | None]


class Setup(NamedTuple):
    flow_columns: bool
    prepare: Callable[[AngleLP], Solve]


def new_highs(**options: Any) -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in ({"output_flag": False, "threads": 1} | options).items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refuses {name}={value}")
    return highs


def highs_model(lp: AngleLP) -> highspy.HighsLp:
    matrix = sparse.csc_matrix(sparse.vstack([lp.equal, lp.ranged]))
    model: Any = highspy.HighsLp()
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_, model.col_lower_, model.col_upper_ = lp.cost, lp.lower, lp.upper
    model.row_lower_, model.row_upper_ = np.r_[lp.rhs, lp.least], np.r_[lp.rhs, lp.most]
    stored = model.a_matrix_
    stored.start_, stored.index_, stored.value_ = matrix.indptr, matrix.indices, matrix.data
    return model


def highs_shed_mw(highs: highspy.Highs, base_mva: float) -> float | None:
    highs.run()
    solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue() * base_mva if solved else None


def _highs(lp: AngleLP, **options: Any) -> Solve:
    model = highs_model(lp)

    def solve() -> float | None:
        highs = new_highs(run_crossover="off", **options)
        highs.passModel(model)
        highs.run()
        # Without crossover, a right answer may come with the status "unknown". The cross-check decides.
        solution = highs.getSolution()
        return _finite(highs.getObjectiveValue() * lp.base_mva) if solution.value_valid else None

    return solve


def _piqp(lp: AngleLP, **options: Any) -> Solve:
    quadratic = sparse.csc_matrix((len(lp.cost), len(lp.cost)))

    def solve() -> float | None:
        solver = piqp.SparseSolver()
        for name, value in options.items():
            setattr(solver.settings, name, value)
        solver.setup(quadratic, lp.cost, lp.equal, lp.rhs, lp.ranged, lp.least, lp.most, lp.lower, lp.upper)
        # A run that reaches the iteration limit may be near the optimum, but its time is not a solve's.
        return _finite(lp.shed_mw(solver.result.x)) if solver.solve() == piqp.Status.PIQP_SOLVED else None

    return solve


def _piqp_within(tolerance: float) -> Setup:
    tolerances = {"abs": tolerance, "rel": tolerance / 10}
    options: dict[str, Any] = {
        f"eps_{what}{kind}": each for what in ("", "duality_gap_") for kind, each in tolerances.items()
    }
    solver = piqp.KKTSolver.sparse_ldlt_ineq_cond
    return Setup(False, partial(_piqp, kkt_solver=solver, max_iter=100, **options))


def _clarabel(lp: AngleLP, **options: Any) -> Solve:
    quadratic = sparse.csc_matrix((len(lp.cost), len(lp.cost)))
    ranged = sparse.csr_matrix(sparse.vstack([lp.ranged, sparse.identity(len(lp.cost))]))
    least, most = np.r_[lp.least, lp.lower], np.r_[lp.most, lp.upper]
    above, below = np.isfinite(most), np.isfinite(least)
    matrix = sparse.csc_matrix(sparse.vstack([lp.equal, ranged[above], -ranged[below]]))
    rhs = np.r_[lp.rhs, most[above], -least[below]]
    cones = [clarabel.ZeroConeT(len(lp.rhs)), clarabel.NonnegativeConeT(len(rhs) - len(lp.rhs))]

    def solve() -> float | None:
        settings = clarabel.DefaultSettings()
        for name, value in ({"verbose": False, "max_threads": 1} | options).items():
            setattr(settings, name, value)
        solution = clarabel.DefaultSolver(quadratic, lp.cost, matrix, rhs, cones, settings).solve()
        return _finite(solution.obj_val * lp.base_mva)

    return solve


def _finite(value: float) -> float | None:
    return value if np.isfinite(value) else None


# The usually fastest peer comes first. A peer's first setup is the fastest that was found for it; the
# last is more cautious. Each is tried where those before fail, and only the one that is right is timed.
# PIQP often cannot reach its own tolerance of 1e-8, and then may take any that gives the right value.
PEERS = {
    "PIQP": (*map(_piqp_within, (1e-8, 1e-6, 1e-5, 1e-7)), Setup(True, _piqp)),
    "Clarabel": (Setup(False, partial(_clarabel, iterative_refinement_enable=False)), Setup(True, _clarabel)),
    "HiGHS simplex": (
        Setup(False, partial(_highs, solver="simplex", simplex_dual_edge_weight_strategy=1)),  # Devex
        Setup(True, partial(_highs, solver="simplex")),
    ),
    "HiGHS IPX": (Setup(True, partial(_highs, solver="ipx")), Setup(False, partial(_highs, solver="ipx"))),
    "HiGHS HiPO": (Setup(True, partial(_highs, solver="hipo")),),
}


def available(peer: str) -> bool:
    """HiPO needs highspy-extras, of the very release of highspy."""
    return peer != "HiGHS HiPO" or new_highs().setOptionValue("solver", "hipo") == highspy.HighsStatus.kOk


def time_peer(
    peer: str, net: Network, load_scale: float, *, expected_mw: float | None, limit: float, to_beat: float
) -> Row:
    """The verdict is "agrees", "differs", "failed", "stopped" (after ``seconds``) or "not installed"."""
    row: Row = {"verdict": "not installed", "seconds": None, "shed_mw": None}
    for setup in PEERS[peer] if available(peer) else ():
        solve = setup.prepare(angle_lp(net, flow_columns=setup.flow_columns, load_scale=load_scale))
        attempt = within(limit, solve, to_beat=to_beat)
        if attempt.ending == "stopped":
            verdict = "stopped"
        elif attempt.value is None:
            verdict = "failed"
        else:
            verdict = "agrees" if agrees(attempt.value, expected_mw) else "differs"
        row = {"verdict": verdict, "seconds": attempt.seconds, "shed_mw": attempt.value}
        row["flow_columns"] = setup.flow_columns
        if verdict in ("agrees", "stopped"):
            break
    return row


def peer_cell(row: Row) -> object:
    """A table's entry for what ``time_peer`` returned."""
    if row["verdict"] == "stopped":
        return f"slower than {round(row['seconds'], 2):,g}"
    return row["seconds"] if row["verdict"] == "agrees" else row["verdict"]
