"""One try at some states by the interior point method: reduce them, solve their islands, expand, audit."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tnep import ipm
from tnep._arrays import Floats, Indices, Integers
from tnep.grid._islands import Islands
from tnep.grid._susceptance import Susceptance
from tnep.operation._audit import GAP, Audit
from tnep.operation._crossover import Crossover
from tnep.operation._cycle_form import CycleForm
from tnep.operation._island import Island
from tnep.operation._presolve import Reduction
from tnep.operation._ptdf_form import PtdfForm
from tnep.operation._security import Security
from tnep.operation._state import Conditions
from tnep.operation.model import Model
from tnep.operation.outage_limits import with_outage_limits
from tnep.operation.solutions import CUTOFF, OPTIMAL, STATUSES, Solution

# With fewer buses in all, the calls of several rounds cost more than their small LPs save.
_LEAST_BUSES_FOR_PTDF = 700
# In a large LP a factor costs many solves, so more correctors pay.
_MANY_ROWS, _MORE_CORRECTORS = 5000, 4


class Method(NamedTuple):
    options: ipm.Options
    ptdf_first: bool = False
    widening: float = 1.0
    """Of the grid's size limit. The audit notices where that limit matters."""
    careful: bool = False
    """Leave every island its freedom, so that a certificate of infeasibility can be read."""


class Attempt:
    """Making one solves the states. ``circuits`` has a row for each, or one for all."""

    def __init__(
        self,
        model: Model,
        circuits: Floats,
        conditions: Conditions,
        method: Method,
        cutoff: float,
        security: Security | None = None,
    ) -> None:
        self._model, self._circuits, self._conditions, self._method = model, circuits, conditions, method
        grid, count = model.grid, max(len(circuits), conditions.count)
        self._cutoff, self._size_limit = cutoff / model.unit_cost, grid.size_limit * method.widening
        self._security, listed = security, security is not None and security.count > 0
        self._reduced = reduced = Reduction(grid, circuits, conditions, count, self._size_limit, not listed)
        islands = Islands(reduced.ends, reduced.kinds, reduced.in_lp)
        self._state_of_island = islands.roots // grid.n_buses
        self._iterations, self._pivots = np.zeros((2, islands.count), np.int32)
        self._history: list[tuple[float, ...]] = []

        left = np.arange(islands.count, dtype=np.int32)
        if method.ptdf_first and not listed and count * grid.n_buses >= _LEAST_BUSES_FOR_PTDF:
            left = self._solve_by_ptdf(islands)
        self._cycles: tuple[CycleForm, ipm.BoxedLP, ipm.Solution] | None = None
        if len(left):
            form = CycleForm(reduced, islands, left, not method.careful and not listed)
            lp, guess = form.lp, form.guess
            if security is not None and listed:
                lp = with_outage_limits(form, security, circuits[0], conditions, self._size_limit)
                guess, left = np.append(guess, np.zeros(security.count)), left[:1]
            answer = self._solve(lp, guess, left)
            self._cycles = form, lp, answer
            self._write(answer.y)

    @property
    def converged(self) -> bool:
        return self._cycles is None or bool((self._cycles[2].outcome == ipm.Outcome.CONVERGED).all())

    def solutions(self) -> list[Solution]:
        """One for each state, with the status that the audit gives it."""
        model, circuits, conditions = self._model, self._circuits, self._conditions
        points = self._reduced.expand(1.0)
        verdicts = Audit(model.grid, self._size_limit, self._security).verdicts(
            circuits, conditions, points, self._cutoff
        )
        iterations = np.zeros(len(points), np.int32)
        np.maximum.at(iterations, self._state_of_island, self._iterations)
        pivots = np.bincount(self._state_of_island, self._pivots, len(points))
        return [
            Solution(
                model,
                circuits[state % len(circuits)],
                conditions.take(slice(state, state + 1)),
                points[state],
                STATUSES[status],
                value * model.unit_cost,
                count,
                tuple(self._history),
                int(pivots[state]),
            )
            for state, ((status, value), count) in enumerate(zip(verdicts, iterations.tolist(), strict=True))
        ]

    def ray(self) -> Floats | None:
        """A certificate, as a point, that the one state of a careful attempt is infeasible."""
        grid, data, (circuits,) = self._model.grid, self._model.data(self._conditions), self._circuits
        if ((circuits > 0) & (data.flow_lower > data.flow_upper)).any():
            return np.zeros(grid.point_size)
        if self._cycles is None or self.converged:
            return None
        self._write(ipm.find_ray(self._cycles[1], self._method.options))
        (ray,) = self._reduced.expand(0.0)
        audit = Audit(grid, self._size_limit, self._security)
        return ray if audit.proves_infeasible(self._circuits, self._conditions, ray) else None

    def _solve_by_ptdf(self, islands: Islands) -> Indices:
        """Returns the islands that are left for the cycle form."""
        ptdf = PtdfForm(self._reduced, islands)
        while ptdf.revise():
            ptdf.take(self._solve(ptdf.lp, ptdf.guess, ptdf.open_islands, ptdf.most_iterations))
        begun, left = ptdf.finish()
        factor = ptdf.factor if islands.count == 1 else None
        left += [k for k in begun if not self._finish(Island(self._reduced, islands, k), k, factor)]
        return np.array(sorted(left), np.int32)

    def _finish(self, island: Island, k: int, factor: Susceptance | None) -> bool:
        """By the dual simplex, from the point that the reduced graph holds. False if that fails."""
        point = island.read()
        try:
            simplex = Crossover(island.grid, island.circuits, island.conditions, point, factor)
        except np.linalg.LinAlgError:
            return False
        (cutoff,) = self._cutoffs([k])
        status = STATUSES[simplex.finish(cutoff, point)]
        self._pivots[k] = simplex.pivots
        island.write(point)
        return status in (OPTIMAL, CUTOFF)

    def _cutoffs(self, islands: Indices | Integers | list[int]) -> Floats:
        """The margin keeps a bound that has passed the cut-off beyond it after the audit's deductions."""
        fixed_cost = self._reduced.fixed_cost[self._state_of_island[islands]]
        return self._cutoff * (1 + 2 * GAP) + 2 * GAP - fixed_cost

    def _write(self, multipliers: Floats) -> None:
        assert self._cycles is not None
        form, _, answer = self._cycles
        form.write(answer.x, multipliers)
        if self._security is not None:
            extra = multipliers[len(form.guess) :]
            self._security.limits[3][:] = np.append(
                extra, np.zeros(len(self._security.limits[3]) - len(extra))
            )

    def _solve(
        self, lp: ipm.BoxedLP, guess: Floats, islands: Indices | Integers, most_iterations: int = 0
    ) -> ipm.Solution:
        options, states = self._method.options, self._state_of_island
        if most_iterations:
            options = replace(options, max_iterations=most_iterations)
        if options.correctors and len(lp.right_side) >= _MANY_ROWS * len(islands):
            options = replace(options, correctors=_MORE_CORRECTORS)
        # The gaps of a state's islands add up.
        if len(states) > 1 and (most := np.bincount(states).max()) > 1:
            options = replace(options, gap_floor=1 / most)
        is_alone = len(self._reduced.fixed_cost) == 1
        answer = ipm.solve(lp, options, guess=guess, cutoff=self._cutoffs(islands), keep_history=is_alone)
        self._iterations[islands] += answer.iterations
        self._history += answer.history[1 if self._history else 0 :]
        return answer
