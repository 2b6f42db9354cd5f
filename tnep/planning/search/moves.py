"""The search's one move: take out a few related circuits, build what is then missing, drop what is spare."""

from __future__ import annotations

from functools import lru_cache
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra

from tnep._arrays import Flags, Integers
from tnep.planning._relief import Chooser
from tnep.planning.problem import Problem
from tnep.planning.search.estimate import Estimator

# Means of the circuits that a move takes out, and of how far the plan may overrun its budget before it
# is trimmed, in costs of the usual circuit. Moves cost more on a large plan, so most are then modest.
_BOLD, _MODEST = (3.0, 2.0), (1.2, 0.3)
_ALL_BOLD_CIRCUITS = 30
# The chances that a move empties its corridors, and that it adds a circuit at random.
_WHOLE_CORRIDORS, _RANDOM_ADDITION = 0.5, 0.1
# Where operation has a price, a circuit is tried if this many times its estimated relief would pay for it.
_RELIEF_MARGIN = 2.0
# What a shunned corridor loses in the logarithm of its index.
_SHUNNED = 7.0
# Circuits tried in a row, whatever they cost, for less shedding than any plan has had.
_TRIES = 3
# Corridors that are trimmed after a rebuild: those nearest to what it added.
_NEARBY = 10
_REMEMBERED_PLANS = 500_000
_REMEMBERED_HOPS = 20_000_000


class Trial(NamedTuple):
    """A plan as estimated. ``price`` is its investment in the objective; a low ``value`` is good."""

    added: Integers
    price: float
    unmet_mw: float
    operation: float
    value: float


class Moves:
    """Unmet load is charged beyond any objective wherever it differs from ``floor_mw``."""

    def __init__(self, problem: Problem, estimator: Estimator, rng: np.random.Generator) -> None:
        self._network, self._rules = network, rules = problem.network, problem.rules
        self._estimator, self._rng, self._is_priced = estimator, rng, problem.is_priced
        self._price: list[float] = rules.price.tolist()
        self._chooser = Chooser(rules.price, rules.per_price(np.ones(len(rules.price))))
        spans = [
            abs(each.operation)
            for each in (problem.initial, problem.best)
            if each and np.isfinite(each.operation)
        ]
        self._beyond_any_cost = 2 * (float(rules.price @ rules.fullest()) + max(spans, default=0.0)) + 1
        ends = network.from_index, network.to_index
        joins = coo_matrix((np.ones(network.n_corridors), ends), shape=(network.n_buses,) * 2)
        self._joins = (joins + joins.T).tocsr()
        self._hops = lru_cache(_REMEMBERED_HOPS // len(rules.price) + 1)(self._count_hops)
        self._known: dict[int, tuple[float, float]] = {}
        self.floor_mw = 0.0
        self.kept: Integers = rules.nothing()
        """Circuits that are never taken out."""
        self.inside: Flags = np.ones(len(rules.price), bool)
        """The options from which a move may start."""

    def trial(self, added: Integers, unmet_mw: float, operation: float) -> Trial:
        price = float(self._rules.price.dot(added))
        return Trial(added, price, unmet_mw, operation, price + operation + self._charge(unmet_mw))

    def remember(self, added: Integers, unmet_mw: float, operation: float) -> None:
        """Note that a plan comes to this much at least."""
        if len(self._known) >= _REMEMBERED_PLANS:
            self.forget()
        self._known[hash(added.tobytes())] = unmet_mw, operation

    def forget(self) -> None:
        self._known.clear()

    def step(self, current: Trial, record: Trial, temperature: float) -> Trial:
        """One step of annealing: a neighbour, or ``current`` if that is refused."""
        usual_cost = record.price / max(int(record.added.sum()), 1)
        threshold = current.value + temperature * usual_cost * self._rng.exponential()
        trial = self._neighbour(current, threshold, usual_cost)
        return trial if trial is not None and trial.value <= threshold else current

    def nearest(self, option: int) -> Integers:
        """All options, by their distance from one."""
        return np.argsort(self._hops(option), kind="stable")

    def split(self, added: Integers, count: int) -> list[Flags]:
        """That many regions, with about equally many of a plan's corridors, by halving the largest."""
        regions = [np.ones(len(added), bool)]
        while len(regions) < count:
            regions.sort(key=lambda inside: np.count_nonzero(inside & (added > self.kept)))
            built = np.flatnonzero((inside := regions.pop()) & (added > self.kept))
            one, other = (self._hops(int(option)) for option in self._rng.choice(built, 2, replace=False))
            nearer = one.astype(np.float64) - other + self._rng.random(len(added)) / 4
            half = nearer < np.median(nearer[built])
            regions += [inside & half, inside & ~half]
        return regions

    def _neighbour(self, current: Trial, threshold: float, usual_cost: float) -> Trial | None:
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
        grown = (trial.added > current.added).nonzero()[0].tolist()
        if not grown:
            return trial
        built = (trial.added > self.kept).nonzero()[0]
        if len(built) > _NEARBY:
            hops = np.min([self._hops(option)[built] for option in grown], axis=0)
            built = built[self._nearest_first(hops)[:_NEARBY]]
        return self.trim(trial, built)

    def trim(self, trial: Trial, options: Integers) -> Trial:
        """Take out, or else put off, the circuits that these options can spare, the dearest mostly first."""
        dearest_first = np.argsort(-self._rules.price[options] * self._rng.lognormal(0, 0.5, len(options)))
        for option in options[dearest_first].tolist():
            while trial.added[option] > self.kept[option]:
                added = trial.added.copy()
                added[option] -= 1
                leaner = self._if_no_worse(added, trial, self._price[option])
                for added, later in () if leaner else self._rules.delayed(trial.added, option):
                    if leaner := self._if_no_worse(added, trial, self._price[option] - self._price[later]):
                        break
                if leaner is None:
                    break
                trial = leaner
        return trial

    def _if_no_worse(self, added: Integers, trial: Trial, saving: float) -> Trial | None:
        most_unmet, most_operation = trial.unmet_mw, trial.operation + saving
        if self.floor_mw > 0 and self._charge(most_unmet) == 0:
            most_unmet = self.floor_mw + self._estimator.accuracy_mw
        if most_unmet == inf:
            most_operation = inf
        unmet, operation = self._known.get(hash(added.tobytes()), (0.0, -inf))
        if unmet <= most_unmet and operation <= most_operation:
            unmet, operation = self._estimator.estimate(added, most_unmet, most_operation)
            if unmet <= most_unmet and operation <= most_operation:
                return self.trial(added, unmet, operation)
            self.remember(added, unmet, -inf if unmet > most_unmet else operation)
        return None

    def _remove_related(self, added: Integers, count: int) -> list[int]:
        rng, built = self._rng, (added > self.kept).nonzero()[0]
        if not len(starts := built[self.inside[built]]):
            return []
        circuits = built.repeat((added - self.kept)[built])
        hops = self._hops(int(starts[rng.integers(len(starts))]))[circuits]
        removed = circuits[self._nearest_first(hops)[:count]].tolist()
        whole = rng.random() < _WHOLE_CORRIDORS
        for option in removed:
            added[option] = self.kept[option] if whole else added[option] - 1
        return removed

    def _rebuild(self, added: Integers, limit: float, removed: list[int]) -> Trial:
        """Add circuits by a noisy sensitivity index, and return the best plan on the way."""
        rules, rng = self._rules, self._rng
        noise = 1 - rng.random()
        # The index would often just restore the plan, so it may shun those corridors for a step or for all.
        shunned_steps = (0, 0, 1, inf)[rng.integers(4)]
        best, tries = None, _TRIES
        while True:
            by_stage = np.zeros(rules.shape)
            unmet, operation = self._estimator.estimate(added, relief=by_stage)
            known = self._known.get(hash(added.tobytes()), (0.0, -inf))
            trial = self.trial(added, max(unmet, known[0]), max(operation, known[1]))
            if best is None or trial.value < best.value:
                best = trial
            tries = _TRIES if trial is best else tries - 1
            has_priced_relief = self._is_priced and not unmet
            if not unmet and (not self._is_priced or tries <= 0):
                return best
            is_limited = self._estimator.sample is None and (
                self._is_priced or trial.value > trial.price or tries <= 0
            )
            relief, room = rules.for_stages(by_stage), rules.room(added)
            limits = limit - trial.price if is_limited else inf, _RELIEF_MARGIN if has_priced_relief else inf
            normal = rng.standard_normal(len(relief))
            if shunned_steps > 0:
                normal[removed] -= _SHUNNED / noise
                shunned_steps -= 1
            if (option := self._chooser.best(relief, room, *limits, normal, noise)) < 0:
                return best
            added = added.copy()
            rules.add(added, option)

    def _nearest_first(self, hops: NDArray[np.float16]) -> Integers:
        return (np.sqrt(self._rng.exponential(size=len(hops))) * (hops + 1)).argsort()

    def _add_at_random(self, added: Integers, removed: list[int]) -> None:
        """Add a circuit by chance, near those removed: some help only in ways that no index shows."""
        spare = np.flatnonzero(self._rules.room(added))
        if len(spare):
            remoteness = self._rng.exponential(size=len(spare))
            if removed:
                remoteness *= (self._hops(removed[0])[spare] + 1.0).astype(np.float64) ** 4
            self._rules.add(added, spare[remoteness.argmin()])

    def _charge(self, shed_mw: float) -> float:
        if shed_mw == inf:
            return inf
        if self.floor_mw == 0:
            return 0.0 if shed_mw == 0 else self._beyond_any_cost * (1 + shed_mw)
        if shed_mw == 0:
            return -self._beyond_any_cost * (2 + self.floor_mw / self._estimator.accuracy_mw)
        excess = (shed_mw - self.floor_mw) / self._estimator.accuracy_mw
        return self._beyond_any_cost * excess if abs(excess) > 1 else 0.0

    def _count_hops(self, option: int) -> NDArray[np.float16]:
        """Corridors between this option's and each other's."""
        network, corridor = self._network, self._rules.corridor[option]
        ends = [network.from_index[corridor], network.to_index[corridor]]
        to_bus = dijkstra(self._joins, indices=ends, unweighted=True, min_only=True)
        hops = (to_bus[network.from_index] + to_bus[network.to_index]) / 2
        return np.minimum(hops, 1000).astype(np.float16)[self._rules.corridor]
