"""The search's one move: take out a few related circuits, build what is then missing, drop what is spare."""

from __future__ import annotations

from functools import lru_cache
from math import inf
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra

from tnep._arrays import Floats, Integers
from tnep.planning.problem import Problem
from tnep.planning.search.estimate import Estimator
from tnep.planning.sensitivity import per_cost

# Means of the circuits that a move takes out, and of how far the plan may overrun its budget before it
# is trimmed, in costs of the usual circuit. Moves cost more on a large plan, so most are then modest.
_BOLD, _MODEST = (3.0, 2.0), (1.2, 0.3)
_ALL_BOLD_CIRCUITS = 30
# The chances that a move empties its corridors, and that it adds a circuit at random.
_WHOLE_CORRIDORS, _RANDOM_ADDITION = 0.5, 0.1
# Under a penalty a circuit is tried if this many times its estimated relief would pay for it.
_RELIEF_MARGIN = 2.0
# Circuits tried in a row, whatever they cost, for less shedding than any plan has had.
_TRIES = 3
# Corridors that are trimmed after a rebuild: those nearest to what it added.
_NEARBY = 10
_REMEMBERED_PLANS = 500_000
_REMEMBERED_HOPS = 20_000_000


class Trial(NamedTuple):
    """A plan as the estimator sees it. The search wants a low ``value``."""

    added: Integers
    cost: float
    shed_mw: float
    value: float


class Moves:
    """Without a penalty, shedding is priced beyond any cost wherever it differs from ``floor_mw``."""

    def __init__(self, problem: Problem, estimator: Estimator, rng: np.random.Generator) -> None:
        self._network = network = problem.network
        self._estimator, self._rng, self._penalty = estimator, rng, problem.penalty
        self._cost: list[float] = network.cost.tolist()
        self._per_cost = per_cost(network, np.ones(network.n_corridors))
        self._beyond_any_cost = 2 * float(network.cost @ network.max_new) + 1
        ends = network.from_index, network.to_index
        joins = coo_matrix((np.ones(network.n_corridors), ends), shape=(network.n_buses,) * 2)
        self._joins = (joins + joins.T).tocsr()
        self._hops = lru_cache(_REMEMBERED_HOPS // network.n_corridors + 1)(self._count_hops)
        self._least_shed_mw: dict[int, float] = {}
        self.floor_mw = 0.0
        self.kept: Integers = np.zeros(network.n_corridors, np.int64)
        """Circuits that are never taken out."""

    def trial(self, added: Integers, shed_mw: float) -> Trial:
        cost = float(self._network.cost @ added)
        return Trial(added, cost, shed_mw, cost + self._charge(shed_mw))

    def remember(self, added: Integers, shed_mw: float) -> None:
        """Note that a plan sheds this much at least."""
        if len(self._least_shed_mw) >= _REMEMBERED_PLANS:
            self.forget()
        self._least_shed_mw[hash(added.tobytes())] = shed_mw

    def forget(self) -> None:
        self._least_shed_mw.clear()

    def neighbour(self, current: Trial, threshold: float, usual_cost: float) -> Trial | None:
        """A plan near the current one. It may give up on one that would not come in under ``threshold``."""
        added, rng = current.added.copy(), self._rng
        mean_removed, slack = _BOLD if rng.random() * added.sum() < _ALL_BOLD_CIRCUITS else _MODEST
        removed = self._remove_related(added, rng.geometric(1 / mean_removed))
        if rng.random() < _RANDOM_ADDITION or not removed:
            self._add_at_random(added, removed)
        limit = threshold + slack * usual_cost * rng.exponential()
        trial = self._rebuild(added, limit, removed)
        if trial.value > limit:
            return None
        grown = np.flatnonzero(trial.added > current.added).tolist()
        if not grown:
            return trial
        built = np.flatnonzero(trial.added > self.kept)
        if len(built) > _NEARBY:
            hops = np.min([self._hops(corridor)[built] for corridor in grown], axis=0)
            built = built[self._nearest_first(hops)[:_NEARBY]]
        return self.trim(trial, built)

    def trim(self, trial: Trial, corridors: Integers) -> Trial:
        """Take out the circuits that these corridors can spare, the dearest mostly first."""
        dearest_first = np.argsort(
            -self._network.cost[corridors] * self._rng.lognormal(0, 0.5, len(corridors))
        )
        for corridor in corridors[dearest_first].tolist():
            while trial.added[corridor] > self.kept[corridor]:
                added = trial.added.copy()
                added[corridor] -= 1
                cutoff = self._affordable_mw(trial.shed_mw, self._cost[corridor])
                if self._known_mw(added) > cutoff:
                    break
                shed = self._estimator.shed_mw(added, cutoff_mw=cutoff)
                if shed > cutoff:
                    self.remember(added, shed)
                    break
                trial = self.trial(added, shed)
        return trial

    def _remove_related(self, added: Integers, count: int) -> list[int]:
        rng, built = self._rng, np.flatnonzero(added > self.kept)
        if not len(built):
            return []
        circuits = np.repeat(built, (added - self.kept)[built])
        hops = self._hops(int(built[rng.integers(len(built))]))[circuits]
        removed = circuits[self._nearest_first(hops)[:count]].tolist()
        whole = rng.random() < _WHOLE_CORRIDORS
        for corridor in removed:
            added[corridor] = self.kept[corridor] if whole else added[corridor] - 1
        return removed

    def _rebuild(self, added: Integers, limit: float, removed: list[int]) -> Trial:
        """Add circuits by a noisy sensitivity index, and return the best plan on the way."""
        network, rng = self._network, self._rng
        noise = rng.random()
        # The index would often just restore the plan, so it may shun those corridors for a step or for all.
        shunned_steps = (0, 0, 1, inf)[rng.integers(4)]
        best, tries = None, _TRIES
        while True:
            relief = np.zeros(len(added))
            shed = self._estimator.shed_mw(added, relief=relief)
            trial = self.trial(added, max(shed, self._known_mw(added)))
            if best is None or trial.value < best.value:
                best = trial
            tries = _TRIES if trial is best else tries - 1
            if shed == 0:
                return best
            useful = relief.nonzero()[0]
            cost = network.cost[useful]
            wanted = added[useful] < network.max_new[useful]
            if self._penalty is not None and shed < inf:
                wanted &= cost <= _RELIEF_MARGIN * self._penalty * relief[useful]
            if self._penalty is not None or trial.value > trial.cost or tries <= 0:
                wanted &= cost <= limit - trial.cost
            useful = useful[wanted]
            if not len(useful):
                return best
            if shunned_steps > 0:
                relief[removed] *= 1e-3
                shunned_steps -= 1
            index = relief[useful] * self._per_cost[useful] * rng.lognormal(0, noise, len(useful))
            added = added.copy()
            added[useful[index.argmax()]] += 1

    def _nearest_first(self, hops: Floats) -> Integers:
        return np.argsort((hops + 1) * np.sqrt(self._rng.exponential(size=len(hops))))

    def _known_mw(self, added: Integers) -> float:
        return self._least_shed_mw.get(hash(added.tobytes()), 0.0)

    def _add_at_random(self, added: Integers, removed: list[int]) -> None:
        """Add a circuit by chance, near those removed: some help only in ways that no index shows."""
        spare = np.flatnonzero(added < self._network.max_new)
        if len(spare):
            remoteness = self._rng.exponential(size=len(spare))
            if removed:
                remoteness *= (self._hops(removed[0])[spare] + 1.0).astype(np.float64) ** 4
            added[spare[remoteness.argmin()]] += 1

    def _charge(self, shed_mw: float) -> float:
        if shed_mw == inf:
            return inf
        if self._penalty is not None:
            return self._penalty * shed_mw
        if self.floor_mw == 0:
            return 0.0 if shed_mw == 0 else self._beyond_any_cost * (1 + shed_mw)
        if shed_mw == 0:
            return -self._beyond_any_cost * (2 + self.floor_mw / self._estimator.accuracy_mw)
        excess = (shed_mw - self.floor_mw) / self._estimator.accuracy_mw
        return self._beyond_any_cost * excess if abs(excess) > 1 else 0.0

    def _affordable_mw(self, shed_mw: float, saving: float) -> float:
        """The most that a plan may shed and be no worse, if it is cheaper by ``saving``."""
        if self._penalty is not None:
            return shed_mw + saving / self._penalty if self._penalty else 1e300
        if self.floor_mw > 0 and self._charge(shed_mw) == 0:
            return self.floor_mw + self._estimator.accuracy_mw
        return shed_mw

    def _count_hops(self, corridor: int) -> Floats:
        """Corridors between this one and each other."""
        network = self._network
        ends = [network.from_index[corridor], network.to_index[corridor]]
        to_bus = dijkstra(self._joins, indices=ends, unweighted=True, min_only=True)
        hops = (to_bus[network.from_index] + to_bus[network.to_index]) / 2
        return np.minimum(hops, 1000).astype(np.float16)
