"""One run of HiGHS on a thread of its own, which tells what it finds in messages."""

from __future__ import annotations

from queue import Empty, SimpleQueue
from threading import Thread
from typing import Any, Literal, NamedTuple

import numpy as np

from tnep._arrays import Floats, Integers
from tnep._extras import require
from tnep.planning.program import Program

highspy = require("highspy", extra="exact", purpose="the exact method")

_POLL_SECONDS = 0.05
_OPTIONS = {"output_flag": False, "threads": 1, "mip_rel_gap": 1e-7, "mip_abs_gap": 0.0}
# Nodes are cheap here, so most of what HiGHS does besides branching costs more than it saves.
# Older releases lack some of these options, and do without.
LEAN_OPTIONS = {
    "mip_allow_cut_separation_at_nodes": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
    "mip_pscost_minreliable": 0,
}
# For a run that starts with a good plan.
_PROVING = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class _QuietHighs(highspy.Highs):  # type: ignore[name-defined]
    def enableCallbacks(self) -> None:
        # The constructor calls this, and in highspy 1.16.0 it prints a banner before any option can be set.
        self.setOptionValue("output_flag", False)
        super().enableCallbacks()


class Job(NamedTuple):
    program: Program
    start: tuple[Integers, Floats] | None
    """Columns of a known point, and their values. HiGHS prunes far better by it than by a cut-off."""
    cutoff: float
    """Only points with an objective below this are told."""
    seconds: float
    seed: int
    nodes: float = np.inf
    """Unlike ``seconds``, this limit ends every run at the same point."""


class Message(NamedTuple):
    """A better point and its objective, a higher bound, or how the run ended."""

    kind: Literal["point", "bound", "exhausted", "stopped", "spent", "failed"]
    value: float = np.nan
    point: Any = None
    nodes: int = 0


class Run:
    def __init__(self, job: Job) -> None:
        self._messages: SimpleQueue[Message] = SimpleQueue()
        self._best, self._bound, self._stopping = job.cutoff, -np.inf, False
        self._nodes, self._most_nodes = 0, job.nodes
        self._thread = Thread(target=self._solve, args=(job,))
        self._thread.start()

    def next_message(self) -> Message | None:
        """None after a short wait in vain."""
        try:
            return self._messages.get(timeout=_POLL_SECONDS)
        except Empty:
            return None

    def stop(self) -> None:
        """HiGHS hears this only between its LPs."""
        self._stopping = True
        self._thread.join()

    def _solve(self, job: Job) -> None:
        ending = Message("failed")
        try:
            if (highs := _loaded(job)) is not None:
                highs.cbMipImprovingSolution.subscribe(self._on_point)
                highs.cbMipInterrupt.subscribe(self._on_pause)
                highs.run()
                highs.clearCallbacks()
                ending = self._conclude(highs)
        finally:
            self._messages.put(ending._replace(nodes=self._nodes))

    def _on_point(self, event: Any) -> None:
        self._tell_point(event.data_out.mip_solution, event.data_out.objective_function_value)

    def _on_pause(self, event: Any) -> None:
        self._tell_bound(event.data_out.mip_dual_bound)
        self._nodes = max(self._nodes, event.data_out.mip_node_count)
        if self._stopping or self._nodes > self._most_nodes:
            event.interrupt()

    def _tell_point(self, point: Any, objective: float) -> None:
        if objective < self._best:
            self._best = objective
            self._messages.put(Message("point", objective, np.array(point), self._nodes))

    def _tell_bound(self, bound: float) -> None:
        if bound > self._bound:
            self._bound = bound
            self._messages.put(Message("bound", bound))

    def _conclude(self, highs: Any) -> Message:
        status, kinds, info = highs.getModelStatus(), highspy.HighsModelStatus, highs.getInfo()
        # Load limits what output can earn, so the program is never unbounded.
        if status in (kinds.kInfeasible, kinds.kUnboundedOrInfeasible):
            self._tell_bound(np.inf)
            return Message("exhausted")
        if status == kinds.kInterrupt:
            return Message("spent")
        if status not in (kinds.kOptimal, kinds.kTimeLimit):
            return Message("failed")
        # A point that presolve finds comes with no callback.
        if (solution := highs.getSolution()).value_valid:
            self._tell_point(solution.col_value, info.objective_function_value)
        self._tell_bound(info.mip_dual_bound)
        return Message("exhausted" if status == kinds.kOptimal else "stopped")


def _loaded(job: Job) -> Any:
    highs = _QuietHighs()
    limits = {"time_limit": max(job.seconds, 0.0), "random_seed": int(job.seed) % 2**31}
    for name, value in (_OPTIONS | LEAN_OPTIONS | limits | ({} if job.start is None else _PROVING)).items():
        highs.setOptionValue(name, value)
    if highs.passModel(_model(job.program)) == highspy.HighsStatus.kError:
        return None
    if job.start is not None:
        highs.setSolution(len(job.start[0]), job.start[0].astype(np.int32), job.start[1])
    return highs


def _model(program: Program) -> Any:
    model, matrix = highspy.HighsLp(), program.matrix()
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_, model.col_lower_, model.col_upper_, model.row_lower_, model.row_upper_ = (
        np.concatenate(blocks, dtype=np.float64)
        for blocks in (program.cost, program.lower, program.upper, program.least, program.most)
    )
    kinds = (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger)
    model.integrality_ = [kinds[integer] for integer in np.concatenate(program.integer).tolist()]
    stored = model.a_matrix_
    stored.start_, stored.index_, stored.value_ = matrix.indptr, matrix.indices, matrix.data
    return model
