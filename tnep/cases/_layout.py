"""The map of a synthetic grid: where its buses stand, and which routes join them. Lengths are in km.

Each voltage level is a planar mesh, fed through transformers from a sparser level above. Most of a
level is a forest and its cycles are local, which gives the small separators of real grids.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay, KDTree

from tnep._arrays import Flags, Floats, Integers

_SPACING_KM = 15.0
_SITES_PER_TOWN = 60
_CORRIDORS_PER_BUS = 1.36
_NEW_ROUTES_PER_BUS = 0.08
_UPPER_LEVEL_SHARES = (0.17, 0.03)
_UPPER_CHORDS_PER_BUS = 0.4
# How far the choice of chords strays from the shortest. It sets cycle length and fill near those of PGLib.
_CHANCE = 2.5
_BUSES_PER_NEW_PLANT = 150
_BUSES_PER_NEW_LOAD = 300


@dataclass(frozen=True)
class Layout:
    """``level`` counts voltage levels from the lowest. A corridor between two levels is a transformer."""

    position: Floats
    level: Integers
    ends: Integers
    stands: Flags
    new_plants: Integers
    plant_routes: Integers  # for each new plant, the shorter of the two corridors that could connect it
    new_loads: Integers  # each hangs on one corridor
    load_routes: Integers

    @property
    def length_km(self) -> Floats:
        return _lengths(self.position, self.ends)


def lay_out(buses: int, rng: np.random.Generator) -> Layout:
    plants, loads = max(1, buses // _BUSES_PER_NEW_PLANT), max(1, buses // _BUSES_PER_NEW_LOAD)
    meshed = buses - plants - loads
    middle, top = (round(share * buses) for share in _UPPER_LEVEL_SHARES)
    sizes = [meshed - middle - top, middle, top] if top >= 3 else [meshed - middle, middle]
    first = np.cumsum([0, *sizes])

    side = _SPACING_KM * np.sqrt(sizes[0])
    sites = [_scatter(sizes[0], side, rng)]
    feeds = []
    for size in sizes[1:]:
        feeds.append(_spread_choice(sites[-1], size, rng))
        sites.append(sites[-1][feeds[-1]])

    built = [
        np.column_stack([first[k + 1] + np.arange(len(fed)), first[k] + fed]) for k, fed in enumerate(feeds)
    ]
    unbuilt = []
    for k in reversed(range(len(sizes))):
        forest, chords = _mesh(sites[k], feeds[k] if k < len(feeds) else None, rng)
        built.append(first[k] + forest)
        missing = round(_CORRIDORS_PER_BUS * buses) - loads - sum(map(len, built))
        count = round(_UPPER_CHORDS_PER_BUS * sizes[k]) if k else missing
        built.append(first[k] + chords[:count])
        unbuilt.append(first[k] + chords[count : count + round(_NEW_ROUTES_PER_BUS * sizes[k])])

    # Towns cluster, so a place drawn evenly is most often in open country.
    plant_sites, load_sites = rng.uniform(0, side, (plants, 2)), rng.uniform(0, side, (loads, 2))
    new_plants, new_loads = meshed + np.arange(plants), meshed + plants + np.arange(loads)
    substations = first[1] + KDTree(sites[1]).query(plant_sites, k=[1, 2])[1]
    built.append(np.column_stack([KDTree(sites[0]).query(load_sites)[1], new_loads]))
    unbuilt = [np.column_stack([new_plants, to]) for to in substations.T] + unbuilt

    standing = sum(map(len, built))
    ends = np.vstack(built + unbuilt).astype(np.int64)
    return Layout(
        position=np.vstack([*sites, plant_sites, load_sites]).round(3),
        level=np.repeat([*range(len(sizes)), 1, 0], [*sizes, plants, loads]),
        ends=ends,
        stands=np.arange(len(ends)) < standing,
        new_plants=new_plants,
        plant_routes=standing + np.arange(plants),
        new_loads=new_loads,
        load_routes=standing - loads + np.arange(loads),
    )


def _scatter(count: int, side: float, rng: np.random.Generator) -> Floats:
    """Half of the sites in towns and half in the country, numbered so that neighbours are close."""
    towns = rng.uniform(0, side, (1 + count // _SITES_PER_TOWN, 2))
    urban = rng.normal(towns[rng.integers(len(towns), size=count // 2)], 1.2 * _SPACING_KM)
    mirrored_inside = side - np.abs(side - np.abs(urban))
    sites = np.vstack([mirrored_inside, rng.uniform(0, side, (count - len(urban), 2))])
    return sites[_strip_order(sites, 8 * _SPACING_KM)]


def _strip_order(sites: Floats, width: float) -> Integers:
    return np.lexsort((sites[:, 1], sites[:, 0] // width))


def _spread_choice(sites: Floats, count: int, rng: np.random.Generator) -> Integers:
    """``count`` of the sites, one from each run of neighbours, so that no area is left without."""
    width = float(np.ptp(sites, axis=0).max() / np.sqrt(count))
    runs = np.arange(count + 1) * len(sites) // count
    return np.sort(_strip_order(sites, width)[rng.integers(runs[:-1], runs[1:])])


def _mesh(sites: Floats, fed: Integers | None, rng: np.random.Generator) -> tuple[Integers, Integers]:
    """The shortest forest that joins each site to a ``fed`` one, and the other routes, likeliest first."""
    count = len(sites)
    routes = _neighbours(sites)
    length = _lengths(sites, routes) + 1.0  # the spanning tree would read a length of 0 as no route

    # The level above acts as one extra site, next to every site that it feeds.
    roots = np.zeros(1, dtype=np.int64) if fed is None else fed
    start, end = np.r_[routes[:, 0], roots], np.r_[routes[:, 1], np.full(len(roots), count)]
    graph = coo_matrix((np.r_[length, np.full(len(roots), 0.5)], (start, end)), shape=(count + 1, count + 1))
    tree = np.sort(np.column_stack(minimum_spanning_tree(graph).nonzero()).astype(np.int64), axis=1)
    in_forest = np.isin(routes @ [count + 1, 1], tree @ [count + 1, 1])

    # Some substations attract far more lines than others; the rest are left on chains and spurs.
    pull = rng.lognormal(0.0, 0.8, count)
    effort = length * rng.lognormal(0.0, _CHANCE, len(routes)) / pull[routes].prod(axis=1)
    order = np.argsort(effort)
    return routes[in_forest], routes[order[~in_forest[order]]]


def _neighbours(sites: Floats) -> Integers:
    """The edges of the Delaunay triangulation, each from its lower site to its higher."""
    if len(sites) < 4:
        return np.column_stack(np.triu_indices(len(sites), 1))
    # Joggled, so that two sites in the same place are both kept.
    starts, others = Delaunay(sites, qhull_options="QJ Qbb").vertex_neighbor_vertices
    ones = np.repeat(np.arange(len(sites)), np.diff(starts))
    routes = np.column_stack([ones, others])[ones < others]
    return routes[np.argsort(routes @ [len(sites), 1])]


def _lengths(sites: Floats, routes: Integers) -> Floats:
    return np.linalg.norm(sites[routes[:, 0]] - sites[routes[:, 1]], axis=1)
