"""HiGHS, on a thread of its own so that Ctrl-C, the clock and the caller's callback are heard at once."""

from __future__ import annotations

from collections.abc import Callable
from queue import Empty, SimpleQueue
from threading import Event, Thread
from typing import Any, Literal

import numpy as np

from tnep._arrays import Floats
from tnep._extras import require
from tnep.planning.exact.program import Program

highspy = require("highspy", extra="exact", purpose="the exact method")

Ending = Literal["exhausted", "stopped", "failed"]
_POLL_SECONDS = 0.05
# HiGHS cannot be stopped inside an LP. After this long it is left to end by itself.
_PARTING_SECONDS = 0.2
_OPTIONS = {"output_flag": False, "threads": 1, "mip_rel_gap": 1e-7, "mip_abs_gap": 0.0}
# Nodes are cheap here, so most of what HiGHS does besides branching costs more than it saves.
# Older releases lack some of these options, and do without.
_LEAN = {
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


class Engine:
    """Looks for points whose objective is below ``cutoff``. No point of the program is below ``bound``.

    ``start`` has the values of the whole columns at a known point. HiGHS prunes by that, not by a cut-off.
    """

    def __init__(
        self, program: Program, *, start: Floats | None, cutoff: float, seconds: float, seed: int
    ) -> None:
        self.bound, self._best = -np.inf, cutoff
        self._highs = highs = _QuietHighs()
        limits = {"time_limit": max(seconds, 0.0), "random_seed": int(seed) % 2**31}
        for name, value in (_OPTIONS | _LEAN | limits | ({} if start is None else _PROVING)).items():
            highs.setOptionValue(name, value)
        self._loaded = highs.passModel(_model(program)) != highspy.HighsStatus.kError
        if self._loaded and start is not None:
            highs.setSolution(
                len(start), np.flatnonzero(np.concatenate(program.whole)).astype(np.int32), start
            )
        self._points: SimpleQueue[tuple[Floats, float] | None] = SimpleQueue()
        self._examined, self._stopping = Event(), False

    def run(self, accept: Callable[[Floats, float], bool], poll: Callable[[], None]) -> Ending:
        """``accept`` gets each better point and its objective, and stops the run by returning False.

        HiGHS waits for it, so a run can be repeated. Either function may raise.
        """
        if not self._loaded:
            return "failed"
        thread = Thread(target=self._solve)
        thread.start()
        try:
            while True:
                try:
                    found = self._points.get(timeout=_POLL_SECONDS)
                except Empty:
                    poll()
                    continue
                if found is None:
                    return self._ending()
                if not accept(*found):
                    return "stopped"
                self._examined.set()
        finally:
            self._stopping = True
            self._examined.set()
            thread.join(_PARTING_SECONDS)

    def _solve(self) -> None:
        try:
            self._highs.cbMipImprovingSolution.subscribe(self._on_point)
            self._highs.cbMipInterrupt.subscribe(self._on_pause)
            self._highs.run()
            self._highs.clearCallbacks()
            # A point that presolve finds comes with no callback.
            if (solution := self._highs.getSolution()).value_valid:
                self._hand_over(solution.col_value, self._highs.getInfo().objective_function_value)
        finally:
            self._points.put(None)

    def _on_point(self, event: Any) -> None:
        self._hand_over(event.data_out.mip_solution, event.data_out.objective_function_value)

    def _hand_over(self, point: Any, objective: float) -> None:
        self._examined.clear()
        if not self._stopping and objective < self._best:
            self._best = objective
            self._points.put((np.array(point), objective))
            self._examined.wait()

    def _on_pause(self, event: Any) -> None:
        self.bound = max(self.bound, event.data_out.mip_dual_bound)
        if self._stopping:
            event.interrupt()

    def _ending(self) -> Ending:
        status, kinds = self._highs.getModelStatus(), highspy.HighsModelStatus
        # Nothing costs less than 0, so the program is never unbounded.
        if status in (kinds.kInfeasible, kinds.kUnboundedOrInfeasible):
            self.bound = np.inf
            return "exhausted"
        if status not in (kinds.kOptimal, kinds.kTimeLimit):
            return "failed"
        self.bound = max(self.bound, self._highs.getInfo().mip_dual_bound)
        return "exhausted" if status == kinds.kOptimal else "stopped"


def _model(program: Program) -> Any:
    model, matrix = highspy.HighsLp(), program.matrix()
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_, model.col_lower_, model.col_upper_, model.row_lower_, model.row_upper_ = (
        np.concatenate(blocks, dtype=np.float64)
        for blocks in (program.cost, program.lower, program.upper, program.least, program.most)
    )
    kinds = (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger)
    model.integrality_ = [kinds[whole] for whole in np.concatenate(program.whole).tolist()]
    stored = model.a_matrix_
    stored.start_, stored.index_, stored.value_ = matrix.indptr, matrix.indices, matrix.data
    return model
