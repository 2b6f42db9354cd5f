"""Simulated annealing over ``Moves``, in rounds that each cool down and start again from the best plan."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf, log2, sqrt
from time import perf_counter, time

import numpy as np

from tnep._arrays import Floats, Integers
from tnep.operation.state_table import INTACT, State
from tnep.planning.problem import Problem
from tnep.planning.search.effort import LARGE_GRID, Effort
from tnep.planning.search.estimate import Estimator
from tnep.planning.search.first_plan import reinforce
from tnep.planning.search.moves import Moves, Trial
from tnep.planning.search.polish import Polisher
from tnep.planning.search.regions import Region, anneal_regions
from tnep.planning.verdict import Verdict

# Temperatures, in costs of the plan's usual circuit.
_HOT, _COLD = 2.0, 0.05
# Moves in a round, for each circuit of the plan.
_FIRST_ROUND = 5.0
_LONGEST_ROUND = 80.0
_HEAT_PER_MOVE = 4.0
# A region's corridors at least, its moves as a share of a whole round's, and at most.
_REGION_CORRIDORS, _REGION_LENGTH, _MOST_REGION_MOVES = 8, 0.2, 200
# A smaller plan's circuits depend on each other too much to be annealed apart.
_FEWEST_REGIONS, _MOST_REGIONS = 4, 32
_FEW_STATES = 4
# The round from which on the MILP follows each.
_POLISH_FROM = 7.0
_NEW_STATES = 4
_FIRST_STATES = 40
# Hours in the first round's sample and in the largest, and the share of effort for checks on all hours.
_FIRST_SAMPLE, _LARGEST_SAMPLE, _CHECK_SHARE = 40, 400, 0.5


class Annealing:
    """The record is the best plan by estimate. It counts only once ``problem`` has checked it."""

    def __init__(self, problem: Problem, forced: Integers) -> None:
        """Every plan that serves the load has the ``forced`` circuits."""
        self._problem, self._forced = problem, forced
        self._overlooked: list[State] = []
        self._rng = np.random.default_rng(problem.settings.seed)
        self._estimator = Estimator(problem, self._rng)
        self._moves = Moves(problem, self._estimator, self._rng)
        self._offered: set[int] = set()
        self._sample_size, self._effort_at_check = _FIRST_SAMPLE, 0
        self._draw_sample()
        self._record = self._current = self._incumbent()
        self._unchecked_moves = self._effort_at_gain = 0
        self._gained_at = perf_counter()

    def thin_out(self, added: Integers, states: list[State]) -> Integers:
        """Drop the circuits that a plan can spare, the dearest first. ``states`` are those that shaped it."""
        self._record = self._incumbent()
        problem, kept = self._problem, self._moves.kept
        states = [state for state in states if state.outage == INTACT or not kept[state.outage]]
        for state in dict.fromkeys([*states[::-1], *self._first_states()]):
            self._estimator.activate(state, added)
        trial = self._moves.trial(added, *self._estimator.estimate(added))
        built = np.flatnonzero(added > kept)
        for option in built[np.argsort(-problem.rules.price[built], kind="stable")]:
            trial = self._moves.trim(trial, option[None])
            self._accept(trial)
            if self._count_move():
                trial = self._mended()
        return (self._mended() if self.offer_record() else trial).added

    def run(self, effort: Effort) -> None:
        estimator = self._estimator
        self._effort_at_gain = began = estimator.effort
        length, polisher = _FIRST_ROUND, Polisher(self._problem, self._moves.nearest)
        while True:
            self.offer_record()
            self._draw_sample()
            self._current = self._record = self._incumbent()
            for _ in self._by_regions(length) if self._is_divisible() else self._as_a_whole(length):
                active = len(estimator.active) + (estimator.sample.size if estimator.sample else 0)
                patience = effort.without_gain * sqrt(active)
                if estimator.effort > min(self._effort_at_gain + patience, began + effort.in_all):
                    return
                if (
                    self._problem.has_answer
                    and perf_counter() > self._gained_at + effort.seconds_without_gain
                ):
                    return
            if length >= _POLISH_FROM:
                self.offer_record()
                polisher.polish(self._moves.kept)
            length = min(1.5 * length, _LONGEST_ROUND)

    def _as_a_whole(self, length: float) -> Iterator[None]:
        """One round. It yields wherever it may end."""
        for state in self._estimator.active[::-1]:
            self._estimator.activate(state, self._current.added)
        size = max(int(self._current.added.sum()), 4)
        # A short round would leave a large plan no time to recover from much heat.
        for temperature in _cooling(int(length * size), _HEAT_PER_MOVE * length / size).tolist():
            if (trial := self._moves.step(self._current, self._record, temperature)) is not self._current:
                self._accept(trial)
            self._count_move()
            yield

    def _is_divisible(self) -> bool:
        """Each region starts its active states afresh, which pays only for a few."""
        problem, corridors = self._problem, np.count_nonzero(self._current.added > self._moves.kept)
        is_large = (
            problem.network.n_corridors > LARGE_GRID and corridors >= _FEWEST_REGIONS * _REGION_CORRIDORS
        )
        is_plain = problem.has_answer and not problem.is_priced and len(self._estimator.active) <= _FEW_STATES
        return bool(is_large and is_plain)

    def _by_regions(self, length: float) -> Iterator[None]:
        """One round. Each region's changes are kept if they improve the plan with those of the others."""
        problem, estimator, moves, start = self._problem, self._estimator, self._moves, self._current.added
        corridors = int(np.count_nonzero(start > moves.kept))
        count = min(2 ** int(log2(corridors / _REGION_CORRIDORS)), _MOST_REGIONS)
        length *= _REGION_LENGTH
        shared = Region(
            start,
            moves.kept,
            moves.inside,
            estimator.active[:],
            _cooling(min(int(length * corridors / count), _MOST_REGION_MOVES), length / _FIRST_ROUND),
            0,
            problem.rules.has_budget,
            0.9 * (problem.max_lp_solves - problem.lp_solves) / count,
            time() + problem.seconds_left - 5 * problem.lp_seconds,
        )
        regions = [
            shared._replace(inside=inside, seed=int(self._rng.integers(2**63)))
            for inside in moves.split(start, count)
        ]
        for outcome in anneal_regions(problem, regions):
            estimator.spent_elsewhere += outcome.effort
            added = self._current.added + outcome.added - start
            if (outcome.added != start).any() and added.min() >= 0 and not problem.rules.faults(added):
                with problem.uncounted():
                    trial = moves.trial(added, *estimator.estimate(added, 0.0))
                if trial.value < self._current.value:
                    self._accept(trial)
                    self.offer_record()
            problem.finished()
        problem.tick()
        yield

    def offer_record(self) -> bool:
        """Have the record checked, if it is new, and learn the states that its estimate overlooked."""
        record, estimator = self._record, self._estimator
        if (key := hash(record.added.tobytes())) in self._offered:
            return False
        self._offered.add(key)
        self._unchecked_moves, self._effort_at_check = 0, estimator.effort
        verdict = self._problem.offer(record.added)
        self._record, self._current = self._incumbent(), self._judged(verdict)
        self._overlooked = verdict.violated if verdict.unmet_mw and not record.unmet_mw else []
        if verdict is self._problem.best:
            self._effort_at_gain, self._gained_at = estimator.effort, perf_counter()
        current = self._current
        is_worse = current.unmet_mw > record.unmet_mw + (estimator.accuracy_mw if record.unmet_mw else 0)
        if estimator.sample is not None:
            self._moves.remember(verdict.added, current.unmet_mw, current.operation)
            if verdict is self._problem.best and not estimator.sample.is_whole:
                estimator.sample.align(verdict)
                self._moves.forget()
        elif current.operation > record.operation * (1 + 1e-6) + self._problem.rounding():
            is_worse = True
        if is_worse:
            self._moves.remember(verdict.added, current.unmet_mw, current.operation)
            inactive = [state for state in verdict.violated if state not in estimator.active]
            for state in inactive[: max(_NEW_STATES, len(estimator.active))] or verdict.violated[:1]:
                estimator.activate(state, verdict.added)
        return True

    def _first_states(self) -> list[State]:
        """Each future's hardest intact state with nothing built, unless a sample covers them."""
        initial, future = self._problem.initial, self._problem.states.snapshots.future
        if self._estimator.sample is not None:
            return []
        firsts = [State(row) for row in np.flatnonzero(np.diff(future, prepend=-1)).tolist()]
        hardest: dict[int, State] = {}
        for state in [*(initial.violated if initial else []), *firsts]:
            if state.outage == INTACT:
                hardest.setdefault(future[state.snapshot], state)
        return list(hardest.values())[: None if self._problem.is_priced else _FIRST_STATES]

    def _draw_sample(self) -> None:
        """Each round has another and a larger one, so that no plan is fitted to a few hours."""
        if (sample := self._estimator.sample) is not None and not sample.is_whole:
            sample.draw(self._sample_size)
            self._sample_size = min(int(1.3 * self._sample_size), _LARGEST_SAMPLE)
            self._moves.forget()

    def _mended(self) -> Trial:
        """The plan last checked, with circuits put back if it was wrongly thought to serve the load."""
        if self._overlooked:
            verdict, _ = reinforce(self._problem, self._current.added, self._overlooked)
            self._record, self._current = self._incumbent(), self._judged(verdict)
        return self._current

    def _count_move(self) -> bool:
        """Whether that led to a check."""
        self._unchecked_moves += 1
        corridors, states = self._problem.network.n_corridors, len(self._estimator.active)
        due = self._unchecked_moves > corridors * sqrt(states) // LARGE_GRID
        if (sample := self._estimator.sample) is not None:
            # A state of a check takes about two pivots.
            check = 2 * len(self._problem.best.findings.shed_mw) if self._problem.best else 0
            due = due and (self._estimator.effort - self._effort_at_check) * _CHECK_SHARE >= check * (
                check > 2 * sample.size
            )
        return due and self.offer_record()

    def _accept(self, trial: Trial) -> None:
        self._current = trial
        better = trial.value < self._record.value - 1e-9 * (trial.price + abs(trial.operation))
        if better and hash(trial.added.tobytes()) not in self._offered:
            self._record = trial

    def _incumbent(self) -> Trial:
        best = self._problem.best
        assert best is not None
        self._offered.add(hash(best.added.tobytes()))
        if np.isfinite(best.unmet_mw):
            self._moves.floor_mw = best.unmet_mw
        if best.unmet_mw == 0:
            self._moves.kept = self._forced
        return self._judged(best)

    def _judged(self, verdict: Verdict) -> Trial:
        if not np.isfinite(verdict.unmet_mw):
            return self._moves.trial(verdict.added, inf, 0.0)
        return self._moves.trial(verdict.added, verdict.unmet_mw, verdict.operation)


def _cooling(moves: int, heat: float) -> Floats:
    return np.geomspace(_HOT, _COLD, moves) * min(heat, 1.0) ** 2
