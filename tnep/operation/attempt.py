"""One try at some states by the interior point method: reduce them, solve their islands, expand, audit."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tnep import ipm
from tnep._arrays import Floats, Indices, Integers
from tnep.grid._islands import Islands
from tnep.operation._audit import GAP, Audit
from tnep.operation._cycle_form import CycleForm
from tnep.operation._presolve import Reduction
from tnep.operation._ptdf_form import PtdfForm
from tnep.operation._state import Conditions
from tnep.operation.model import Model
from tnep.operation.solutions import STATUSES, Solution

# With fewer buses in all, the calls of several rounds cost more than their small LPs save.
_LEAST_BUSES_FOR_PTDF = 700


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
        self, model: Model, circuits: Floats, conditions: Conditions, method: Method, cutoff: float
    ) -> None:
        self._model, self._circuits, self._conditions, self._method = model, circuits, conditions, method
        grid, count = model.grid, max(len(circuits), conditions.count)
        self._cutoff, self._size_limit = cutoff / model.unit_cost, grid.size_limit * method.widening
        self._reduced = reduced = Reduction(grid, circuits, conditions, count, self._size_limit)
        islands = Islands(reduced.ends, reduced.kinds, reduced.in_lp)
        self._state_of_island = islands.roots // grid.n_buses
        self._iterations = np.zeros(islands.count, np.int32)
        self._history: list[tuple[float, ...]] = []

        left = np.arange(islands.count, dtype=np.int32)
        if method.ptdf_first and count * grid.n_buses >= _LEAST_BUSES_FOR_PTDF:
            ptdf = PtdfForm(reduced, islands)
            while ptdf.revise():
                ptdf.take(self._solve(ptdf.lp, ptdf.guess, ptdf.open_islands))
            left = ptdf.finish()
        self._cycles: tuple[CycleForm, ipm.Solution] | None = None
        if len(left):
            form = CycleForm(reduced, islands, left, not method.careful)
            answer = self._solve(form.lp, form.guess, left)
            form.write(answer.x, answer.y)
            self._cycles = form, answer

    def solutions(self) -> list[Solution]:
        """One for each state, with the status that the audit gives it."""
        model, circuits, conditions = self._model, self._circuits, self._conditions
        points = self._reduced.expand(1.0)
        verdicts = Audit(model.grid, self._size_limit).verdicts(circuits, conditions, points, self._cutoff)
        iterations = np.zeros(len(points), np.int32)
        np.maximum.at(iterations, self._state_of_island, self._iterations)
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
            )
            for state, ((status, value), count) in enumerate(zip(verdicts, iterations.tolist(), strict=True))
        ]

    def conflict(self) -> Integers | None:
        """The edges behind a certificate that the one state of a careful attempt is infeasible, if any."""
        grid, data, (circuits,) = self._model.grid, self._model.data(self._conditions), self._circuits
        if len(empty := np.flatnonzero((circuits > 0) & (data.flow_lower > data.flow_upper))):
            return empty
        if self._cycles is None or (self._cycles[1].outcome == ipm.Outcome.CONVERGED).all():
            return None
        form, answer = self._cycles
        form.write(answer.x, ipm.find_ray(form.lp, self._method.options))
        (ray,) = self._reduced.expand(0.0)
        if not Audit(grid, self._size_limit).proves_infeasible(self._circuits, self._conditions, ray):
            return None
        _, _, loop_price, price, _ = grid.split(ray)
        reactance = data.reactance / np.where(circuits > 0, circuits, 1)
        on_limit = price[data.ends[:, 0]] - price[data.ends[:, 1]] - reactance * loop_price
        weight = np.where(circuits > 0, np.abs(on_limit) + np.abs(data.shift * loop_price), 0)
        return np.flatnonzero(weight > 1e-4 * weight.max()) if weight.any() else np.zeros(0, np.int64)

    def _solve(self, lp: ipm.BoxedLP, guess: Floats, islands: Indices | Integers) -> ipm.Solution:
        options, states = self._method.options, self._state_of_island
        # The gaps of a state's islands add up.
        if len(states) > 1 and (most := np.bincount(states).max()) > 1:
            options = replace(options, gap_floor=1 / most)
        # The margin keeps a bound that has passed the cut-off beyond it after the audit's deductions.
        cutoff = self._cutoff * (1 + 2 * GAP) + 2 * GAP - self._reduced.fixed_cost[states[islands]]
        answer = ipm.solve(
            lp, options, guess=guess, cutoff=cutoff, keep_history=len(self._reduced.fixed_cost) == 1
        )
        self._iterations[islands] += answer.iterations
        self._history += answer.history[1 if self._history else 0 :]
        return answer
