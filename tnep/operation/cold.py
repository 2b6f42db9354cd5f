"""States solved from nothing, by the interior point method."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from tnep import ipm
from tnep._arrays import Floats
from tnep.operation._security import Security
from tnep.operation._state import Conditions
from tnep.operation.attempt import Attempt, Method
from tnep.operation.model import Model
from tnep.operation.solutions import FAILED, INFEASIBLE, Solution

_PAPER = ipm.Options(
    tolerance=1e-10, damping=0.99998, least_mu=1e-15, correctors=0, safeguards=False, flat_start=(1, 0.01)
)
METHODS = {
    "default": Method(ipm.Options(), ptdf_first=True),
    "paper": Method(_PAPER),
    "paper-wide": Method(replace(_PAPER, flat_start=(100, 1))),
}
_CAREFUL = ipm.Options(tolerance=1e-10, damping=0.99, refinements=20)
# Enough states in a batch to share the fixed costs, and few enough to stay in the cache.
_BATCH_EDGES = 12_000


class ColdSolver:
    """``circuits`` counts the existing and new ones of every edge, and may be fractional."""

    def __init__(self, model: Model, solver: str = "default") -> None:
        self.model, self.is_default, self._method = model, solver == "default", METHODS[solver]
        self.batch_size = max(1, _BATCH_EDGES // (model.grid.n_edges + model.grid.n_buses // 4 + 1))

    def solve(self, circuits: Floats, conditions: Conditions, cutoff: float = np.inf) -> Solution:
        return self.solve_batch(circuits[None], conditions, cutoff)[0]

    def solve_batch(self, circuits: Floats, conditions: Conditions, cutoff: float = np.inf) -> list[Solution]:
        """Small networks go several times faster with ``batch_size`` states at once."""
        solutions = Attempt(self.model, circuits, conditions, self._method, cutoff).solutions()
        return [self._retry(each, cutoff) if each.status == FAILED else each for each in solutions]

    def solve_securely(
        self, circuits: Floats, conditions: Conditions, cutoff: float, security: Security
    ) -> Solution:
        """Under preventive N-1: again and again, with the limits that the audit has listed."""
        while True:
            listed = security.count
            attempt = Attempt(self.model, circuits[None], conditions, self._method, cutoff, security)
            (solution,) = attempt.solutions()
            if solution.status == FAILED and (security.count == listed or not attempt.converged):
                solution = self._retry(solution, cutoff, security)
            if solution.status != FAILED or security.count == listed:
                return solution

    def _retry(self, solution: Solution, cutoff: float, security: Security | None = None) -> Solution:
        """With tighter and safer settings, and then with a wider size limit."""
        spent = solution.iterations
        for widening in (1, 1e2, 1e4, 1e6):
            for regularisation in (1e-12, 1e-8, 1e-16):
                options = replace(_CAREFUL, regularisation=regularisation / widening)
                method = Method(options, widening=widening, careful=True)
                attempt = Attempt(
                    self.model, solution.circuits[None], solution.conditions, method, cutoff, security
                )
                (solution,) = attempt.solutions()
                solution.iterations = spent = spent + solution.iterations
                if solution.status != FAILED:
                    return solution
                if (ray := attempt.ray()) is not None:
                    return Solution(
                        self.model, solution.circuits, solution.conditions, ray, INFEASIBLE, np.inf, spent
                    )
        return solution
