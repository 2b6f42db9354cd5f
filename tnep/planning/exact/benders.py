"""Operating cost in a MILP that cannot hold all hours: a column for each group of them, under cuts."""

from __future__ import annotations

import numpy as np

from tnep._arrays import Floats, Integers
from tnep.planning.cuts import Cut, RelaxedGrid, tight_cut
from tnep.planning.exact.choices import Choices
from tnep.planning.problem import Problem
from tnep.planning.program import Program

_GROUPS = 24
# The first cuts are taken at the best plan plus these shares of a circuit everywhere.
_FIRST_SHARES = (0.0, 0.02, 0.1, 0.3)
# Later ones lie this far from the best point so far towards the MILP's plan, which alone would jump about.
_STEP = 0.3


class Benders:
    def __init__(self, problem: Problem, relaxed: RelaxedGrid) -> None:
        self._problem, self._relaxed = problem, relaxed
        assert problem.best is not None
        self._group = _groups(problem)
        self._stage = problem.states.snapshots.stage[np.unique(self._group, return_index=True)[1]]
        fullest = problem.rules.fullest()
        self._least = relaxed.values(fullest.astype(np.float64), self._group)[0]
        self._cuts: list[Cut] = []
        self._centre = problem.best.added.astype(np.float64)
        for share in _FIRST_SHARES:
            self._keep(relaxed.cut(self._centre + share * (fullest > 0), self._group, self._stage))
        self._keep(tight_cut(problem, problem.best.added, self._group))

    @property
    def is_usable(self) -> bool:
        return bool(np.isfinite(self._least).all())

    def learn(self, added: Integers) -> bool:
        """Add cuts for a plan that the MILP held too cheap. True if one of them is tight there."""
        self._centre += _STEP * (added - self._centre)
        self._keep(self._relaxed.cut(self._centre, self._group, self._stage))
        return self._keep(tight_cut(self._problem, added, self._group))

    def write(self, program: Program, choices: Choices, scale: float) -> None:
        """Each column is a group's cost above its least."""
        program.columns(1, 1, 1, cost=self._least.sum() / scale)
        above = program.columns(len(self._least), 0, np.inf, cost=1.0)
        for cut in self._cuts:
            for group, stage in enumerate(self._stage.tolist()):
                counts = (choices.built if cut.counts_new else choices.in_service)[stage]
                value, change = _clipped(cut.value[group] - self._least[group], cut.change[group])
                after = counts.base[counts.corridor] + counts.level
                steps = change[counts.corridor, after] - change[counts.corridor, after - 1]
                value += change[np.arange(len(change)), counts.base].sum()
                # Leaving out a small step up, or taking a small step down for sure, only weakens the cut.
                small = np.abs(steps) < 1e-8 * scale
                row = program.rows(1, (value + steps[small].clip(max=0).sum()) / scale, np.inf)
                program.add(row, above[group], 1.0)
                program.add(row, counts.columns[~small], -steps[~small] / scale)

    def _keep(self, cut: Cut | None) -> bool:
        self._cuts += [] if cut is None else [cut]
        return cut is not None


def _clipped(value: float, change: Floats) -> tuple[float, Floats]:
    """A fall that takes the cut below 0, whatever the other corridors add, need be no deeper."""
    return value, np.maximum(change, -(max(value, 0) + change.max(axis=1).clip(0).sum()))


def _groups(problem: Problem) -> Integers:
    """Within each stage, hours that the same line congests are kept together."""
    snapshots, costs = problem.states.snapshots, (problem.initial or problem.best).costs  # type: ignore[union-attr]
    assert costs is not None
    group, count = np.zeros(len(snapshots), np.int64), max(_GROUPS // snapshots.n_stages, 2)
    for stage in range(snapshots.n_stages):
        rows = np.array(snapshots.of_stage(stage))
        rows = rows[np.lexsort((costs.rent[rows], costs.dearest_edge[rows]))]
        group[rows] = stage * count + np.arange(len(rows)) * count // len(rows)
    return np.unique(group, return_inverse=True)[1]
