"""A network in the form that the simplex kernel reads. Power is in units of ``GraphBuilder.unit_mw``."""

from __future__ import annotations

from collections.abc import Callable
from heapq import heapify, heappop, heappush
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from tnep._arrays import Floats, Indices, Integers
from tnep.data.network import Network
from tnep.operation.graph import GraphBuilder
from tnep.operation.solutions import Solution

# An empty corridor has this much of a usual circuit's susceptance, and may carry this much power.
_TRACE = 1e-8
_LEAK = 1e-5


class Layout(NamedTuple):
    """Nodes in elimination order, ground last. The lines are the corridors, then the ties to ground."""

    n_corridors: int
    node: Indices
    """Of each bus, and of ground."""
    tail: Indices
    head: Indices
    first_line: Indices
    lines: Indices
    """Grouped by their earlier node."""
    column_start: Indices
    row: Indices
    column: Indices
    row_start: Indices
    row_entry: Indices
    """The entries of the factor, grouped by row."""


class Lines(NamedTuple):
    """One circuit of each line, and what stands in for it where there is none."""

    existing: Integers
    susceptance: Floats
    shift: Floats
    lower: Floats
    upper: Floats
    trace: float
    leak: float


class Variables(NamedTuple):
    """Departures from the anchor, a dispatch whose ``injection`` sheds nothing."""

    n_shed: int
    into: Indices
    out_of: Indices
    span: Floats
    cost: Floats
    injection: Floats
    cost_shift: float
    """How far a cost may shift, where that spares a change of bound."""


def lay_out(network: Network, tick: Callable[[], None]) -> Layout:
    """``tick`` is called now and then, since ordering a large grid takes a while."""
    ground = network.n_buses
    roots = _roots(network)
    tails, heads = np.r_[network.from_index, roots], np.r_[network.to_index, np.full(len(roots), ground)]
    order, neighbours = _minimum_degree(ground + 1, tails, heads, [*roots.tolist(), ground], tick)
    node = np.argsort(order).astype(np.int32)
    column = np.repeat(np.arange(ground + 1), [len(later) for later in neighbours])
    row = node[[bus for later in neighbours for bus in later]]
    row = row[np.lexsort((row, column))]
    earlier = np.minimum(node[tails], node[heads])

    def starts(groups: Indices | Integers) -> Indices:
        return np.searchsorted(np.sort(groups), np.arange(ground + 1)).astype(np.int32)

    return Layout(
        n_corridors=network.n_corridors,
        node=node,
        tail=node[tails],
        head=node[heads],
        first_line=starts(earlier),
        lines=np.argsort(earlier, kind="stable").astype(np.int32),
        column_start=starts(column),
        row=row,
        column=column.astype(np.int32),
        row_start=starts(row),
        row_entry=np.argsort(row, kind="stable").astype(np.int32),
    )


def lines_of(layout: Layout, builder: GraphBuilder, rating: float) -> Lines:
    count, ties = layout.n_corridors, len(layout.tail) - layout.n_corridors
    reactance, shift, lower, upper = builder.build(np.ones((1, count)), rating).edges[:, :count]
    usual = float(np.median(np.abs(reactance[reactance != 0]))) if reactance.any() else 1.0
    susceptance = 1 / np.where(np.abs(reactance) < 1e-6 * usual, 1e-6 * usual, reactance)
    nothing = np.zeros(ties)
    return Lines(
        existing=np.r_[builder.network.existing, np.ones(ties, np.int64)],
        susceptance=np.r_[susceptance, np.full(ties, 1 / usual)],
        shift=np.r_[shift, nothing],
        lower=np.r_[lower, nothing],
        upper=np.r_[upper, nothing],
        trace=_TRACE / usual,
        leak=_LEAK,
    )


def variables_of(
    layout: Layout, builder: GraphBuilder, anchor: Solution | None, friction: float
) -> Variables:
    """The interior point method's dispatch makes a good anchor: it keeps clear of all limits that it can.

    Leaving it costs about ``friction`` a MW, differently for each variable, so that no two bases tie.
    """
    network, unit = builder.network, builder.unit_mw
    low, knee, _ = builder.buses
    load = np.maximum(builder.demand_mw, 0) / unit
    far = 10 * builder.reach
    low, knee = np.maximum(low, -far), np.minimum(knee, far)
    injection = np.clip(0.0 if anchor is None else anchor.injection_mw / unit, low, knee)
    sent = np.zeros(len(network.link_from_index)) if anchor is None else anchor.link_flow_mw / unit
    bus, ground = layout.node[:-1], np.full(network.n_buses, layout.node[-1])
    start, end = bus[network.link_from_index], bus[network.link_to_index]
    # Shed, raise and lower at each bus; send more and less through each link.
    into, out_of = np.r_[bus, bus, ground, end, start], np.r_[ground, ground, bus, start, end]
    more, less = network.link_max_mw / unit - sent, sent - network.link_min_mw / unit
    span = np.r_[load, knee - injection, injection - low, np.minimum(more, far), np.minimum(less, far)]
    cost = friction * (1 + np.random.default_rng(0).random(len(span)))
    cost[: network.n_buses] += 1
    by_node = np.zeros(len(layout.node))
    np.add.at(by_node, np.r_[bus, end, start], np.r_[injection, sent, -sent])
    kept = span > 0
    # The kernel wants one variable at least.
    kept[2 * network.n_buses] = True
    into, out_of = into[kept].astype(np.int32), out_of[kept].astype(np.int32)
    n_shed = int(kept[: network.n_buses].sum())
    return Variables(n_shed, into, out_of, span[kept], cost[kept], by_node, max(friction / 2, 1e-5))


def _roots(network: Network) -> Integers:
    """One bus for each part that no corridor can join to another, in its largest standing island."""

    def islands(corridors: Integers) -> Indices:
        ends = network.from_index[corridors], network.to_index[corridors]
        joins = coo_matrix((np.ones(len(corridors)), ends), shape=(network.n_buses,) * 2)
        return connected_components(joins, directed=False)[1]

    part, island = islands(np.arange(network.n_corridors)), islands(np.flatnonzero(network.existing))
    degree = np.bincount(np.r_[network.from_index, network.to_index], minlength=network.n_buses)
    preferred = np.lexsort((-degree, -np.bincount(island)[island]))
    return preferred[np.unique(part[preferred], return_index=True)[1]]


def _minimum_degree(
    n_nodes: int, tails: Integers, heads: Integers, last: list[int], tick: Callable[[], None]
) -> tuple[list[int], list[set[int]]]:
    """An elimination order that ends with ``last``, and the later neighbours of each node in it."""
    adjacent: list[set[int]] = [set() for _ in range(n_nodes)]
    for tail, head in zip(tails.tolist(), heads.tolist(), strict=True):
        adjacent[tail].add(head)
        adjacent[head].add(tail)
    waiting = set(range(n_nodes)) - set(last)
    queue = [(len(adjacent[node]), node) for node in waiting]
    heapify(queue)
    order = []
    while queue:
        degree, node = heappop(queue)
        if node not in waiting or degree != len(adjacent[node]):
            continue
        waiting.remove(node)
        order.append(node)
        for other in adjacent[node]:
            adjacent[other] |= adjacent[node]
            adjacent[other] -= {node, other}
            heappush(queue, (len(adjacent[other]), other))
        if len(order) % 256 == 0:
            tick()
    adjacent[last[-1]].clear()
    order += last
    return order, [adjacent[node] for node in order]
