"""A sample of hours that steers the search under total cost. No plan is judged by it.

A circuit can save only what congestion costs, so hours are drawn in proportion to their congestion
rent, and spread over the lines that cause it. Clustering the input series, as tsam does, cannot see that.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import inf

import numpy as np

from tnep._arrays import Floats, Integers
from tnep.operation._state import Conditions
from tnep.operation.cold import ColdSolver
from tnep.operation.warm import WarmSolver
from tnep.planning import _relief
from tnep.planning.problem import Problem
from tnep.planning.sensitivity import add_relief
from tnep.planning.verdict import Verdict, cost_weights

# Of the chances: this much is even, so that an hour which a new plan would congest can be drawn.
_EVEN_SHARE = 0.1
# A line's rent at the price of lost load is far more than a plan can save there.
_RENT_POWER = 0.8
_MOST_NUMBERS = 20_000_000


@dataclass
class _Stage:
    solver: WarmSolver
    conditions: Conditions
    weight: Floats
    points: Floats
    circuits: Floats
    values: Floats


class Sample:
    """Its costs are shifted so that the best plan's is the true one."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem, self._rng, self._weight = problem, rng, cost_weights(problem.states)
        self._stages: list[_Stage] = []
        self._shift, self.size, self.effort = 0.0, 0, 0

    @property
    def is_whole(self) -> bool:
        return self.size >= len(self._weight)

    def draw(self, size: int) -> None:
        """About that many hours, from what the best plan and the empty one show."""
        problem, lp, snapshots = self._problem, self._problem.states.priced, self._problem.states.snapshots
        size = min(size, max(_MOST_NUMBERS // lp.model.grid.point_size, snapshots.n_stages))
        if self.is_whole:
            return
        assert problem.best is not None
        self.size = len(self._weight) if 2 * size >= len(self._weight) else size
        solvers = [stage.solver for stage in self._stages] or [
            lp.solver(cold=ColdSolver(lp.model)) for _ in range(snapshots.n_stages)
        ]
        self._stages = []
        for stage, solver in enumerate(solvers):
            rows, weight = self._choose(
                np.array(snapshots.of_stage(stage)), max(self.size // len(solvers), 4)
            )
            order = _chain(self._features(rows))
            conditions, weight = lp.conditions(rows[order]), weight[order]
            weight = weight if conditions.count > 1 else weight.sum(keepdims=True)
            points = np.empty((len(weight), lp.model.grid.point_size))
            self._stages.append(_Stage(solver, conditions, weight, points, np.zeros(0), np.zeros(0)))
        self.align(problem.best)

    def align(self, verdict: Verdict) -> None:
        circuits = [self._problem.states.circuits(verdict.added, stage) for stage in range(len(self._stages))]
        self._shift = 0.0
        shift = verdict.operation - self.cost(circuits, None)
        self._shift = shift if np.isfinite(shift) else 0.0

    def cost(self, circuits: list[Floats], relief: Floats | None) -> float:
        """Infinite if an hour is infeasible."""
        problem, total = self._problem, self._shift
        model = problem.states.priced.model
        for place, (stage, built) in enumerate(zip(self._stages, circuits, strict=True)):
            if not np.array_equal(built, stage.circuits):
                problem.tick()
                before = stage.solver.pivots
                stage.values = stage.solver.solve_each(built[None], stage.conditions, points=stage.points)
                stage.circuits = built
                problem.other_lp_solves += len(stage.values)
                self.effort += len(stage.values) + stage.solver.pivots - before
            if not np.isfinite(stage.values).all():
                if relief is not None:
                    relief[:], row = 0, int(np.isfinite(stage.values).argmin())
                    add_relief(relief[place], stage.solver.solve(built, stage.conditions.take([row])), 1.0)
                return inf
            total += float(stage.weight @ stage.values)
            if relief is not None:
                most, weight = np.full(len(stage.weight), inf), stage.weight * model.unit_cost
                _relief.add_relief(
                    model.grid, built, stage.conditions, stage.points, most, weight, relief[place]
                )
        return total

    def _choose(self, rows: Integers, size: int) -> tuple[Integers, Floats]:
        """Systematic sampling, with each hour's chance in proportion to its score."""
        weight = self._weight[rows]
        if self.is_whole or size >= len(rows) or not weight.any():
            return rows, weight
        verdicts = [each.costs for each in (self._problem.initial, self._problem.best) if each and each.costs]
        rents = [
            np.nan_to_num(each.rent[rows], posinf=0).clip(0) ** _RENT_POWER * weight for each in verdicts
        ]
        score = _EVEN_SHARE * weight / weight.sum() + sum(rent / (rent.sum() or 1) for rent in rents) / len(
            rents
        )
        chance = score * size / score.sum()
        while chance.max() > 1 + 1e-9:
            certain = chance >= 1
            chance = np.where(certain, 1, chance * (size - certain.sum()) / (chance[~certain].sum() or 1))
        order = np.lexsort((score, verdicts[0].dearest_edge[rows], verdicts[-1].dearest_edge[rows]))
        passed = np.floor(np.cumsum(chance[order]) + self._rng.random())
        drawn = order[np.diff(passed, prepend=0) > 0]
        return rows[drawn], weight[drawn] / chance[drawn]

    def _features(self, rows: Integers) -> Floats:
        snapshots = self._problem.states.snapshots
        parts = -snapshots.demand_mw(rows), np.nan_to_num(snapshots.output_limits_mw(rows)[1], posinf=0)
        return np.hstack([np.broadcast_to(part - part[0], (len(rows), part.shape[1])) for part in parts])


def _chain(features: Floats) -> Integers:
    """An order in which each hour is near the one before, so that the simplex has little to do."""
    features = np.column_stack([features, features.sum(axis=1) / 4])
    products = np.einsum("ik,jk->ij", features, features)
    distance = np.add.outer(products.diagonal(), products.diagonal()) - 2 * products
    order = [int(features[:, -1].argmin())]
    for _ in range(len(features) - 1):
        distance[:, order[-1]] = inf
        order.append(int(distance[order[-1]].argmin()))
    return np.array(order)
