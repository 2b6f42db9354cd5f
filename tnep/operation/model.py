"""The shedding LP of one network, for any numbers of circuits."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from tnep import ipm
from tnep._arrays import Floats
from tnep.data.network import Network, require_network
from tnep.errors import InputError
from tnep.operation.attempt import Attempt, Settings
from tnep.operation.graph import Graph, GraphBuilder
from tnep.operation.solutions import FAILED, Solution

_PAPER = ipm.Options(
    tolerance=1e-10, damping=0.99998, least_mu=1e-15, correctors=0, safeguards=False, flat_start=(1, 0.01)
)
SOLVERS = {
    "default": ipm.Options(),
    "paper": _PAPER,
    "paper-wide": replace(_PAPER, flat_start=(100, 1)),
}
_CAREFUL = ipm.Options(tolerance=1e-10, damping=0.99, refinements=20)
# Enough states in a batch to share the fixed costs, and few enough to stay in the cache.
_BATCH_EDGES = 12_000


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
        require_network(network)
        if solver not in SOLVERS:
            raise InputError(f"unknown solver {solver!r}: choose from {', '.join(SOLVERS)}")
        self.network = network
        self.builder = GraphBuilder(network, fixed_dispatch=fixed_dispatch, load_scale=load_scale)
        self.settings = Settings(SOLVERS[solver], self.builder.reach, watch_lines=solver == "default")
        self.batch_size = max(1, _BATCH_EDGES // (network.n_corridors + network.n_buses // 4 + 1))

    def solve(
        self, circuits: ArrayLike, *, rating: Floats | float = 1.0, cutoff_mw: float = np.inf
    ) -> Solution:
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
        graph = self.builder.build(circuits, rating)
        solutions = Attempt(self.builder, graph, self.settings, cutoff).solutions()
        for state, solution in enumerate(solutions):
            if solution.status == FAILED:
                alone = slice(state, state + 1)
                graph = self.builder.build(circuits[alone], _rating_of(rating, alone))
                solutions[state] = self._persist(graph, solution, cutoff)
        return solutions

    def _persist(self, graph: Graph, solution: Solution, cutoff: float) -> Solution:
        """Try a state that failed its audit again, with safer settings and then with more reach."""
        spent = solution.iterations
        for widening in (1, 1e2, 1e4, 1e6):
            for regularisation in (1e-12, 1e-8, 1e-16):
                options = replace(_CAREFUL, regularisation=regularisation / widening)
                settings = Settings(options, self.builder.reach * widening, careful=True)
                attempt = Attempt(self.builder, graph, settings, cutoff)
                (solution,) = attempt.solutions()
                solution.iterations = spent = spent + solution.iterations
                if solution.status == FAILED and (conflict := attempt.conflict()) is not None:
                    solution.set_infeasible(conflict)
                if solution.status != FAILED:
                    return solution
        return solution


def _rating_of(rating: Floats | float, states: slice) -> Floats | float:
    return rating[states] if isinstance(rating, np.ndarray) and rating.ndim == 2 else rating
