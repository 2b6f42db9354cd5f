"""The shedding LP of one network, for any numbers of circuits: reduce, solve, expand, audit."""

from __future__ import annotations

from dataclasses import replace
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tnep import ipm
from tnep._arrays import Floats
from tnep.errors import InputError
from tnep.network import Network
from tnep.operation._audit import dual_audit, primal_audit, walk_angles
from tnep.operation._cycle_form import CycleForm
from tnep.operation._cycles import CycleBasis
from tnep.operation._presolve import Reduction
from tnep.operation.graph import Graph, GraphBuilder
from tnep.operation.solutions import CUTOFF, FAILED, OPTIMAL, Batch, Solution

_PAPER = ipm.Options(tolerance=1e-10, damping=0.99998, least_mu=1e-15, correctors=0, flat_start=(1, 0.01))
SOLVERS = {
    "default": ipm.Options(),
    "paper": _PAPER,
    "paper-wide": replace(_PAPER, flat_start=(100, 1)),
}

# What the audit accepts, in units of GraphBuilder.unit_mw: see "Accuracy" in docs/method.md.
_RESIDUAL = 1e-7
_GAP = 1e-7
_PUSH = 1e-7
_NO_SHEDDING = 2e-8
# Enough states in a batch to share the fixed costs, and few enough to stay in the cache.
_BATCH_EDGES = 4000
WIDTH = 6


class _Attempt(NamedTuple):
    options: ipm.Options
    reach: float
    careful: bool = False


class ShedModel:
    """Every solve starts afresh, so a value never depends on what was solved before.

    ``circuits`` counts existing and new ones alike, and may be fractional. ``rating`` multiplies
    the capacities: a number, or an array like ``circuits``.
    """

    def __init__(
        self,
        network: Network,
        *,
        fixed_dispatch: bool = False,
        load_scale: float = 1.0,
        solver: str = "default",
    ) -> None:
        if not isinstance(network, Network):
            raise InputError(f"expected a Network, not {type(network).__name__}: get one from tnep.read")
        if solver not in SOLVERS:
            raise InputError(f"unknown solver {solver!r}: choose from {', '.join(SOLVERS)}")
        self.network = network
        self.builder = GraphBuilder(network, fixed_dispatch=fixed_dispatch, load_scale=load_scale)
        self.options = SOLVERS[solver]
        self.batch_size = max(1, _BATCH_EDGES // (network.n_corridors + network.n_buses // 4 + 1))

    def solve(self, circuits: ArrayLike, *, rating: Floats | float = 1.0, cutoff_mw: float = np.inf) -> Solution:
        return self._solve_batch(np.asarray(circuits, np.float64)[None], rating, cutoff_mw)[0]

    def solve_many(
        self, circuits: ArrayLike, *, rating: Floats | float = 1.0, cutoff_mw: float = np.inf
    ) -> list[Solution]:
        """One solution for each row. Small networks go several times faster this way."""
        rows = np.asarray(circuits, np.float64)
        solutions = []
        for first in range(0, len(rows), self.batch_size):
            batch = slice(first, first + self.batch_size)
            solutions += self._solve_batch(rows[batch], _rating_of(rating, batch), cutoff_mw)
        return solutions

    def _solve_batch(self, circuits: Floats, rating: Floats | float, cutoff_mw: float) -> list[Solution]:
        cutoff = cutoff_mw / self.builder.unit_mw
        first = _Attempt(self.options, self.builder.reach)
        solutions = self._attempt(self.builder.build(circuits, rating), first, cutoff)
        for state, solution in enumerate(solutions):
            if solution.status == FAILED:
                alone = slice(state, state + 1)
                graph = self.builder.build(circuits[alone], _rating_of(rating, alone))
                solutions[state] = self._persist(graph, solution, cutoff)
        return solutions

    def _persist(self, graph: Graph, solution: Solution, cutoff: float) -> Solution:
        """Try a state that failed its audit again, with more room and with safer settings."""
        spent = solution.iterations
        steady = replace(self.options, tolerance=1e-10, flat_start=None, damping=0.99, correctors=2)
        for widening in (1, 1e2, 1e4, 1e6):
            for regularisation in (1e-8, 1e-11, 1e-6):
                options = replace(steady, regularisation=regularisation / widening)
                attempt = _Attempt(options, self.builder.reach * widening, careful=True)
                (solution,) = self._attempt(graph, attempt, cutoff)
                solution.iterations = spent = spent + solution.iterations
                if solution.status != FAILED:
                    return solution
        return solution

    def _attempt(self, graph: Graph, attempt: _Attempt, cutoff: float) -> list[Solution]:
        began = perf_counter()
        reduced = Reduction(graph, attempt.reach)
        form = CycleForm(reduced, CycleBasis(reduced, 1 if attempt.careful else WIDTH), not attempt.careful)
        state_of_block = form.block_bus // self.network.n_buses
        margin = 2 * _GAP * (1 + abs(cutoff)) if np.isfinite(cutoff) else 0.0
        formed = perf_counter()
        answer = ipm.solve(
            form.lp,
            attempt.options,
            guess=form.guess,
            cutoff=cutoff + margin - reduced.settled_shed[state_of_block],
            keep_history=graph.n_states == 1,
        )
        solved = perf_counter()
        by_bus, by_edge = form.read(answer.x, answer.y)
        reduced.expand(by_bus, by_edge, 1.0)
        angle, reference = walk_angles(graph, by_edge[0])
        shed, residual = primal_audit(graph, by_bus[0], by_edge[0], angle).tolist()
        bound, push = dual_audit(graph, by_bus[1], by_edge[1], angle, attempt.reach, 1.0).tolist()
        iterations = np.zeros(graph.n_states, np.int32)
        np.maximum.at(iterations, state_of_block, answer.iterations)

        batch = Batch(self.builder, graph, by_bus, by_edge, angle, reference)
        solutions = []
        for state, count in enumerate(iterations.tolist()):
            proven = max(bound[state], 0.0) if push[state] <= _PUSH else 0.0
            if residual[state] <= _RESIDUAL and abs(shed[state] - proven) <= _GAP * (1 + proven):
                status, value = OPTIMAL, shed[state] if shed[state] > _NO_SHEDDING else 0.0
            elif proven > cutoff:
                status, value = CUTOFF, proven
            else:
                status, value = FAILED, np.nan
            solutions.append(Solution(batch, state, status, value, proven, count))
        first = solutions[0]
        first.debug = (residual[0], shed[0], bound[0], push[0], answer.outcome)
        if attempt.careful and first.status == FAILED:
            self._prove_infeasible(graph, attempt, reduced, form, answer, first)
        if graph.n_states == 1:
            first.answer = answer
            first.seconds = {"presolve": formed - began, "method": solved - formed, "audit": perf_counter() - solved}
        return solutions

    def _prove_infeasible(
        self, graph: Graph, attempt: _Attempt, reduced: Any, form: Any, answer: ipm.Solution, solution: Solution
    ) -> None:
        """Mark the solution infeasible if a certificate holds on the original graph."""
        empty = np.flatnonzero((graph.kinds > 0) & (graph.edges[2] > graph.edges[3]))
        if len(empty):
            solution.set_infeasible(empty)
            return
        if (answer.outcome == ipm.Outcome.CONVERGED).all():
            return
        by_bus, by_edge = form.read(answer.x, ipm.find_ray(form.lp, attempt.options))
        reduced.expand(by_bus, by_edge, 0.0)
        price, loop_price = by_bus[1], by_edge[1, : len(graph.kinds)]
        far = np.full(len(price), 1.0)
        (violation,), (push,) = dual_audit(graph, price, loop_price, far, attempt.reach, 0.0)
        if violation > _RESIDUAL and push * attempt.reach * 1e3 < violation:
            weight = np.abs(price[graph.ends[::2]] - price[graph.ends[1::2]] - graph.edges[0] * loop_price)
            weight = np.where(graph.kinds > 0, weight + np.abs(graph.edges[1] * loop_price), 0)
            solution.set_infeasible(np.flatnonzero(weight > 1e-4 * weight.max()))


def _rating_of(rating: Floats | float, states: slice) -> Floats | float:
    return rating[states] if isinstance(rating, np.ndarray) and rating.ndim == 2 else rating
