"""Where to draw each bus: at the case's coordinates, or so that distances follow the grid's."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from tnep._arrays import Floats, Integers
from tnep.data.network import Network

# Up to this size every pair of buses is a term of the stress; beyond it, pivots stand for far buses.
_ALL_PAIRS = 400
_PIVOTS = 80
_TERM_UPDATES = 8e6
# Routes with no circuit are long, so that they place only the buses that nothing else reaches.
_EMPTY_ROUTE = 2.5
_CROWDED_DEGREE = 30
_LONGEST_TYPICAL_DEGREES = 6


def has_coordinates(network: Network) -> bool:
    x, y = network.x, network.y
    return x is not None and y is not None and bool(np.ptp(x) > 0 or np.ptp(y) > 0)


def is_geographic(network: Network) -> bool:
    """Whether x and y are longitude and latitude. A case does not say, so they must look the part.

    A drawing lies at or about its origin, where the globe has only sea. Kilometres make corridors too long.
    """
    if not has_coordinates(network):
        return False
    points = np.column_stack([np.asarray(network.x), np.asarray(network.y)])
    if (np.abs(points) > (180, 90)).any() or np.abs(points).max() <= 10:
        return False
    low, high = points.min(axis=0), points.max(axis=0)
    if np.maximum(low, -high).max() <= (high - low).max() / 4:
        return False
    lengths = np.linalg.norm(points[network.from_index] - points[network.to_index], axis=1)
    return not lengths.any() or bool(np.median(lengths[lengths > 0]) <= _LONGEST_TYPICAL_DEGREES)


def bus_positions(network: Network, circuits: Integers) -> Floats:
    """One row of x and y for each bus. The same network and circuits give the same picture."""
    if has_coordinates(network):
        x, y = np.asarray(network.x), np.asarray(network.y)
        # A degree of longitude is shorter away from the equator.
        return np.column_stack([x * (np.cos(np.radians(y.mean())) if is_geographic(network) else 1), y])
    if network.n_buses < 3:
        return np.column_stack([np.arange(network.n_buses, dtype=float), np.zeros(network.n_buses)])
    return schematic(connected_graph(network, circuits))


def schematic(graph: Any) -> Floats:
    """Positions for the three or more buses of a connected graph, whose entries are lengths."""
    pivots, distances = _pivot_distances(graph)
    positions = _relaxed(_classical_scaling(distances), *_stress_terms(graph, pivots, distances))
    if len(positions) <= _ALL_PAIRS:
        positions = _uncluttered(positions, sparse.triu(graph).tocoo())
    # The long axis lies across the page.
    centred = positions - positions.mean(axis=0)
    return centred @ np.linalg.eigh(centred.T @ centred)[1][:, ::-1]


def connected_graph(network: Network, circuits: Integers) -> Any:
    """The lengths that a schematic should give to the corridors, with islands tied together."""
    shape = (network.n_buses, network.n_buses)

    def joining(starts: Any, ends: Any) -> Any:
        edges = sparse.csr_matrix((np.ones(len(starts)), (starts, ends)), shape=shape)
        return (edges + edges.T).sign()

    starts, ends = network.from_index, network.to_index
    standing = joining(
        np.r_[starts[circuits > 0], network.link_from_index], np.r_[ends[circuits > 0], network.link_to_index]
    )
    island = csgraph.connected_components(standing)[1]
    bridging = island[starts] != island[ends]
    graph = standing + _EMPTY_ROUTE * joining(starts[bridging], ends[bridging])
    part = csgraph.connected_components(graph)[1]
    # Parts that no route joins hang from the rim of the largest.
    firsts = np.unique(part, return_index=True)[1]
    main = firsts[np.bincount(part).argmax()]
    rim = csgraph.breadth_first_order(graph, main, return_predecessors=False)[-1]
    others = firsts[firsts != main]
    graph = (graph + _EMPTY_ROUTE * joining(others, np.full(len(others), rim))).tocoo()
    # Busy buses need room for their neighbours.
    degree = np.bincount(graph.row, minlength=network.n_buses)
    graph.data *= (degree[graph.row] + degree[graph.col]) ** 0.25
    return graph.tocsr()


def _pivot_distances(graph: Any) -> tuple[Integers, Floats]:
    n_buses = graph.shape[0]
    if n_buses <= _ALL_PAIRS:
        # Shortening long distances gives the crowded middle of a grid more of the page.
        return np.arange(n_buses), csgraph.dijkstra(graph) ** 0.85
    pivots, distances = np.zeros(_PIVOTS, np.int64), np.zeros((_PIVOTS, n_buses))
    nearest = np.full(n_buses, np.inf)
    for k in range(_PIVOTS):
        pivots[k] = nearest.argmax()
        distances[k] = csgraph.dijkstra(graph, indices=pivots[k])
        nearest = np.minimum(nearest, distances[k])
    return pivots, distances


def _classical_scaling(distances: Floats) -> Floats:
    """A first picture, from the two leading directions of the centred squared distances."""
    squares = distances**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    positions = centred.T @ np.linalg.eigh(centred @ centred.T)[1][:, -2:]
    positions *= distances.max() / np.ptp(positions, axis=0).max()
    # Leaves of one bus start on the same spot, where nothing would push them apart.
    return positions + np.random.default_rng(0).normal(0, 0.2, positions.shape)


def _stress_terms(graph: Any, pivots: Integers, distances: Floats) -> tuple[Any, Any, Floats, Floats]:
    """Each term pulls ``bus`` towards a distance of ``length`` from ``anchor``."""
    n_buses = graph.shape[0]
    bus, anchor = np.tile(np.arange(n_buses), len(pivots)), np.repeat(pivots, n_buses)
    length = distances.ravel()
    region = np.bincount(distances.argmin(axis=0), minlength=len(pivots))
    # A pivot speaks for its region, but less so to a bus that is close enough to tell them apart.
    reach = np.sort(distances[:, pivots], axis=1)[:, 1]
    weight = (1 + (region[:, None] - 1) * np.minimum(distances / (2 * reach[:, None]), 1) ** 2).ravel()
    if len(pivots) < n_buses:
        edges = graph.tocoo()
        passable = sparse.diags((np.diff(graph.indptr) <= _CROWDED_DEGREE).astype(float))
        second = (graph.sign() @ passable @ graph.sign()).sign()
        second = (second - second.multiply(graph.sign())).tocoo()
        bus, anchor = np.r_[bus, edges.row, second.row], np.r_[anchor, edges.col, second.col]
        length = np.r_[length, edges.data, 2 * np.median(edges.data) * second.data]
        weight = np.r_[weight, np.full(edges.nnz, 4.0), np.ones(second.nnz)]
    kept = (bus != anchor) & (length > 0)
    return bus[kept], anchor[kept], length[kept], weight[kept] / length[kept] ** 2


def _relaxed(positions: Floats, bus: Any, anchor: Any, length: Floats, weight: Floats) -> Floats:
    """Stress majorisation: each bus moves to the weighted mean of where its terms would have it."""
    n_buses = len(positions)
    total = np.bincount(bus, weight, n_buses)
    x, y = positions.T.copy()
    for _ in range(int(np.clip(_TERM_UPDATES / len(bus), 15, 200))):
        anchor_x, anchor_y = x[anchor], y[anchor]
        dx, dy = x[bus] - anchor_x, y[bus] - anchor_y
        stretch = length / np.sqrt(dx * dx + dy * dy + 1e-18)
        # Moving all the way at once makes a pair of buses swap places for ever.
        x += 0.9 * (np.bincount(bus, weight * (anchor_x + stretch * dx), n_buses) / total - x)
        y += 0.9 * (np.bincount(bus, weight * (anchor_y + stretch * dy), n_buses) / total - y)
    return np.column_stack([x, y])


def _uncluttered(positions: Floats, edges: Any) -> Floats:
    """Move buses off each other, and off the lines that pass them."""
    points = positions @ (1, 1j)
    start, end = edges.row, edges.col
    room = 0.7 * float(np.median(np.abs(points[start] - points[end])))
    buses = np.arange(len(points))[:, None]
    passing = (buses != start) & (buses != end)
    for _ in range(40):
        span = points[end] - points[start]
        along = ((points[:, None] - points[start]) * span.conj()).real / (np.abs(span) ** 2 + 1e-18)
        off_lines = _push(points[:, None] - points[start] - along.clip(0, 1) * span, 0.4 * room) * passing
        points = points + 0.3 * (_push(points[:, None] - points, room).sum(axis=1) + off_lines.sum(axis=1))
    return np.column_stack([points.real, points.imag])


def _push(offsets: Any, room: float) -> Any:
    distance = np.abs(offsets)
    return offsets / (distance + 1e-18) * (room - distance).clip(0)
