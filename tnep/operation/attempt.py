"""One try at the shedding LP of a graph: reduce it, solve its islands, expand, audit."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tnep import ipm
from tnep._arrays import Floats, Indices, Integers
from tnep.grid._islands import Islands
from tnep.operation._audit import dual_audit, primal_audit, walk_angles
from tnep.operation._cycle_form import CycleForm
from tnep.operation._presolve import Reduction
from tnep.operation._watch_form import WatchForm
from tnep.operation.graph import Graph, GraphBuilder
from tnep.operation.solutions import CUTOFF, FAILED, OPTIMAL, Batch, Solution, Status

# What the audit accepts, in units of GraphBuilder.unit_mw: see "Accuracy" in docs/method.md.
_RESIDUAL = 1e-7
GAP = 1e-7
_PUSH = 1e-7
NO_SHEDDING = 2e-8
# With fewer buses in a graph, the calls of several rounds cost more than their small LPs save.
_LEAST_BUSES_TO_WATCH = 700


class Settings(NamedTuple):
    options: ipm.Options
    reach: float
    """Limits wider than this are cut to it. The audit notices where that matters."""
    watch_lines: bool = False
    careful: bool = False
    """Leave every island its freedom, so that a certificate of infeasibility can be read."""


class Attempt:
    """Making one solves the graph's states. ``cutoff`` is in the graph's units."""

    def __init__(self, builder: GraphBuilder, graph: Graph, settings: Settings, cutoff: float) -> None:
        self._builder, self._graph, self._settings, self._cutoff = builder, graph, settings, cutoff
        self._reduced = reduced = Reduction(graph, settings.reach)
        islands = Islands(reduced)
        self._state_of_island = islands.first_buses // builder.network.n_buses
        self._iterations = np.zeros(islands.count, np.int32)
        self._history: list[tuple[float, ...]] = []
        self._by_bus, self._by_edge = self._blank_values()

        left = np.arange(islands.count, dtype=np.int32)
        if settings.watch_lines and graph.buses.shape[1] >= _LEAST_BUSES_TO_WATCH:
            watch = WatchForm(islands)
            while watch.revise():
                watch.take(self._solve(watch.lp, watch.guess, watch.open_islands))
            watch.write(self._by_bus, self._by_edge)
            left = watch.given_up()
        self._cycles: tuple[CycleForm, ipm.Solution] | None = None
        if len(left):
            form = CycleForm(islands, left, not settings.careful)
            answer = self._solve(form.lp, form.guess, left)
            form.write(answer.x, answer.y, self._by_bus, self._by_edge)
            self._cycles = form, answer
        reduced.expand(self._by_bus, self._by_edge, 1.0)

    def solutions(self) -> list[Solution]:
        """One for each state, with the status that the audit on the original graph gives it."""
        graph, (injection, price), (flow, loop_price) = self._graph, self._by_bus, self._by_edge
        angle, reference = walk_angles(graph, flow)
        sheds, residuals = primal_audit(graph, injection, flow, angle).tolist()
        bounds, pushes = dual_audit(graph, price, loop_price, angle, self._settings.reach, 1.0).tolist()
        iterations = np.zeros(graph.n_states, np.int32)
        np.maximum.at(iterations, self._state_of_island, self._iterations)
        batch = Batch(self._builder, graph, self._by_bus, self._by_edge, angle, reference, self._history)
        solutions = []
        for state, count in enumerate(iterations.tolist()):
            bound = bounds[state] if bounds[state] > 0 and pushes[state] <= _PUSH else 0.0
            status, shed = _verdict(sheds[state], residuals[state], bound, self._cutoff)
            solutions.append(Solution(batch, state, status, shed, bound, count))
        return solutions

    def conflict(self) -> Integers | None:
        """The edges behind a certificate that the one state of a careful attempt is infeasible, if any."""
        graph = self._graph
        empty = np.flatnonzero((graph.kinds > 0) & (graph.edges[2] > graph.edges[3]))
        if len(empty):
            return empty
        if self._cycles is None or (self._cycles[1].outcome == ipm.Outcome.CONVERGED).all():
            return None
        form, answer = self._cycles
        by_bus, by_edge = self._blank_values()
        form.write(answer.x, ipm.find_ray(form.lp, self._settings.options), by_bus, by_edge)
        self._reduced.expand(by_bus, by_edge, 0.0)
        price, loop_price = by_bus[1], by_edge[1, : len(graph.kinds)]
        reach = self._settings.reach
        (violation,), (push,) = dual_audit(graph, price, loop_price, np.ones(len(price)), reach, 0.0)
        # The certificate must not lean on limits that are only cut to the reach.
        if not (violation > _RESIDUAL and 1e3 * reach * push < violation):
            return None
        on_limit = price[graph.ends[::2]] - price[graph.ends[1::2]] - graph.edges[0] * loop_price
        weight = np.where(graph.kinds > 0, np.abs(on_limit) + np.abs(graph.edges[1] * loop_price), 0)
        return np.flatnonzero(weight > 1e-4 * weight.max())

    def _solve(self, lp: ipm.BoxedLP, guess: Floats, islands: Indices | Integers) -> ipm.Solution:
        # The margin keeps a bound that has passed the cut-off beyond it after the audit's deductions.
        cutoff = self._cutoff * (1 + 2 * GAP) + 2 * GAP
        answer = ipm.solve(
            lp,
            self._settings.options,
            guess=guess,
            cutoff=cutoff - self._reduced.settled_shed[self._state_of_island[islands]],
            keep_history=self._graph.n_states == 1,
        )
        self._iterations[islands] += answer.iterations
        self._history += answer.history[1 if self._history else 0 :]
        return answer

    def _blank_values(self) -> tuple[Floats, Floats]:
        return np.zeros((2, self._reduced.buses.shape[1])), np.zeros((2, len(self._reduced.kinds)))


def _verdict(shed: float, residual: float, bound: float, cutoff: float) -> tuple[Status, float]:
    if residual <= _RESIDUAL and abs(shed - bound) <= GAP * (1 + bound):
        return OPTIMAL, shed if shed > NO_SHEDDING else 0.0
    return (CUTOFF, bound) if bound > cutoff + NO_SHEDDING else (FAILED, np.nan)
