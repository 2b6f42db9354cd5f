"""Proven limits on flows and angles, which are the MILP's big-M values. docs/exact.md has the proofs.

A limit that cannot be proven is infinite. Power is in the model's units, and angles in radians.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra

from tnep._arrays import Flags, Floats, Indices, Integers
from tnep.operation.model import StateData

_BALANCE_ROUNDS = 8
_SOURCES_AT_ONCE = 200
# Steps in the search for longest paths, from one bus and in all. Beyond them a coarser bound serves.
_STEPS_FROM_A_BUS, _STEPS = 20_000, 200_000
# A sparse graph has no edges of length 0.
_SHORTEST = 1e-12


def flow_limits(data: StateData, most: Integers) -> Floats:
    """What no corridor's flow needs to exceed, under a plan of at most ``most`` circuits."""
    count = np.r_[most, np.ones(len(data.ends) - len(most))]
    reactance, shift, lower, upper = data.reactance, data.shift, data.flow_lower, data.flow_upper
    limit = np.where(count > 0, np.maximum(np.abs(lower), np.abs(upper)), 0) * np.maximum(count, 1)
    low, high = data.injection(data.lower), data.injection(data.upper)
    # Flows that run downhill in angle hold no loop, so none exceeds all that is fed in.
    passive = data.is_line & ((reactance > 0) | ((reactance == 0) & (shift == 0)))
    forced = np.where(passive, count * np.abs(shift) / np.where(reactance > 0, reactance, 1), 0)
    fed = min(np.maximum(high, 0).sum(), np.maximum(-low, 0).sum()) + forced.sum()
    for _ in range(_BALANCE_ROUNDS):
        limit = np.where(passive, np.minimum(limit, fed + limit[~passive].sum() + forced), limit)
        if np.isfinite(limit).all():
            break
        limit = _by_balance(data.ends.ravel(), limit, np.maximum(np.abs(low), np.abs(high)))
    return limit[: len(most)]


def _by_balance(ends: Indices, limit: Floats, injection: Floats) -> Floats:
    """The only unlimited edge of a bus carries no more than its injection and its other edges."""
    at_ends = np.repeat(limit, 2)
    unlimited = np.isinf(at_ends)
    rest = injection + np.bincount(ends, np.where(unlimited, 0, at_ends), len(injection))
    alone = unlimited & (np.bincount(ends, unlimited, len(injection))[ends] == 1)
    return np.where(alone, rest[ends], at_ends).reshape(-1, 2).min(axis=1)


def angle_limits(
    n_buses: int, ends: Indices, span: Floats, standing: Flags, tick: Callable[[], None]
) -> Floats:
    """The angle that each corridor needs across it while it is empty; 0 for those that are ``standing``.

    ``ends`` has a row for each corridor that can hold a circuit, and ``span`` its widest angle if it does.
    """
    widest = np.zeros(len(span))
    if standing.all():
        return widest
    sure = np.flatnonzero(standing & np.isfinite(span))
    sure = sure[np.argsort(span[sure], kind="stable")]
    # A sparse matrix would add parallel corridors up, so only the shortest of them goes in.
    sure = sure[np.unique(np.sort(ends[sure], axis=1), axis=0, return_index=True)[1]]
    graph = csr_matrix((span[sure] + _SHORTEST, tuple(ends[sure].T)), shape=(n_buses, n_buses))
    island = connected_components(graph, directed=False)[1]
    joins = island[ends[:, 0]] != island[ends[:, 1]]

    inside = np.flatnonzero(~standing & ~joins)
    for first in range(0, len(inside), _SOURCES_AT_ONCE):
        tick()
        some = inside[first : first + _SOURCES_AT_ONCE]
        widest[some] = dijkstra(graph, False, ends[some, 0])[np.arange(len(some)), ends[some, 1]]
    if (joins & ~standing).any():
        paths = _PathsBetweenIslands(graph, island, ends[joins], span[joins], tick)
        for row in np.flatnonzero(joins & ~standing).tolist():
            widest[row] = paths.longest(*ends[row].tolist())
    return widest


class _PathsBetweenIslands:
    """Which corridors will join the islands is unknown, so the longest way through them must be allowed."""

    def __init__(
        self, graph: csr_matrix, island: Indices, ends: Indices, span: Floats, tick: Callable[[], None]
    ) -> None:
        self._island: list[int] = island.tolist()
        gates = np.unique(ends)
        self._within: dict[int, dict[int, float]] = {}
        for first in range(0, len(gates), _SOURCES_AT_ONCE):
            tick()
            some = gates[first : first + _SOURCES_AT_ONCE]
            for gate, lengths in zip(some.tolist(), dijkstra(graph, False, some)[:, gates], strict=True):
                near = np.isfinite(lengths)
                self._within[gate] = dict(zip(gates[near].tolist(), lengths[near].tolist(), strict=True))
        self._across: dict[int, list[tuple[int, float]]] = defaultdict(list)
        for (one, other), length in zip(ends.tolist(), span.tolist(), strict=True):
            self._across[one].append((other, length))
            self._across[other].append((one, length))

        # A path crosses each island and leaves it at most once.
        through = np.zeros(island.max() + 1)
        for gate, within in self._within.items():
            longest = max(within.values()) + max(length for _, length in self._across[gate])
            through[island[gate]] = max(through[island[gate]], longest)
        self._coarse = float(through.sum())
        self._steps_left = _STEPS
        self._from: dict[int, dict[int, float] | None] = {}

    def longest(self, start: int, end: int) -> float:
        if end in self._from:
            start, end = end, start
        if start not in self._from:
            self._from[start] = self._entries(start)
        if (entries := self._from[start]) is None:
            return self._coarse
        return max(entries[gate] + length for gate, length in self._within[end].items() if gate in entries)

    def _entries(self, start: int) -> dict[int, float] | None:
        """The longest path that enters its last island at each bus, or None if there are too many paths."""
        last_step = max(self._steps_left - _STEPS_FROM_A_BUS, 0)
        entries: dict[int, float] = {}
        front = {(start, 1 << self._island[start]): 0.0}
        while front:
            further: dict[tuple[int, int], float] = {}
            for (bus, visited), so_far in front.items():
                self._steps_left -= len(self._within[bus])
                if self._steps_left <= last_step:
                    return None
                for gate, within in self._within[bus].items():
                    for entry, across in self._across[gate]:
                        if not visited >> self._island[entry] & 1:
                            key, length = (
                                (entry, visited | 1 << self._island[entry]),
                                so_far + within + across,
                            )
                            further[key] = max(further.get(key, 0.0), length)
                            entries[entry] = max(entries.get(entry, 0.0), length)
            front = further
        return entries
