"""Small seeded networks that hold the awkward things a real grid may hold.

random_network(7)                          # a mix of features chosen by the seed
random_network(7, features=())             # a plain, connected, meshed grid
random_network(7, features={"shifts"})     # exactly these
random_network(7, without={"shifts"})      # the seed's mix, less these
"""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from tnep import Network

FEATURES = (
    "islands",
    "parallel_corridors",
    "zero_reactance",
    "zero_reactance_loops",
    "negative_reactance",
    "wide_reactances",
    "shifts",
    "angle_limits",
    "unlimited_lines",
    "zero_capacity",
    "infinite_generators",
    "negative_demand",
    "gen_min",
    "links",
    "shunts",
    "candidates",
)
# Without these, shedding all load is always possible.
MAY_BE_INFEASIBLE = frozenset({"shifts", "angle_limits"})

Columns = dict[str, NDArray[np.generic]]


def random_network(
    seed: int,
    *,
    buses: int | None = None,
    features: Collection[str] | None = None,
    without: Collection[str] = (),
) -> Network:
    """A network of ``buses`` buses (3 to 40 if not given). Its name lists the seed and the features."""
    if unknown := {*(features or ()), *without} - set(FEATURES):
        raise ValueError(f"unknown features {sorted(unknown)}")
    rng = np.random.default_rng(seed)
    size, mix = int(rng.integers(3, 41)), rng.random(len(FEATURES)) < 0.4
    if features is None:
        features = [feature for feature, chosen in zip(FEATURES, mix, strict=True) if chosen]
    on = set(features) - set(without)
    buses = size if buses is None else buses
    return Network(
        name=f"random {seed} ({', '.join(sorted(on))})",
        base_mva=float(rng.choice([100.0, 100.0, 10.0, 1000.0])),
        **_buses(rng, buses, on),
        **_corridors(rng, buses, on),
        **(_links(rng, buses) if "links" in on and buses > 1 else {}),
    )


def random_plan(net: Network, seed: int) -> NDArray[np.int64]:
    """Added circuits, within ``max_new``, on about half of the corridors."""
    rng = np.random.default_rng([seed, 1])
    return rng.integers(0, net.max_new + 1) * (rng.random(net.n_corridors) < 0.5)


def _some(rng: np.random.Generator, count: int, share: float) -> NDArray[np.bool_]:
    """About ``share`` of ``count`` rows, and at least one."""
    draw = rng.random(count)
    return draw <= max(share, draw.min(initial=1.0))


def _buses(rng: np.random.Generator, count: int, on: set[str]) -> Columns:
    demand = rng.uniform(10, 150, count).round(1) * _some(rng, count, 0.7)
    most = rng.uniform(100, 500, count).round(1) * _some(rng, count, 0.3)
    columns = {"demand_mw": demand, "gen_max_mw": most, "gen_mw": most * rng.uniform(0.4, 1, count)}
    if "infinite_generators" in on:
        most[_some(rng, count, 0.1)] = np.inf
    if "negative_demand" in on:
        injects = _some(rng, count, 0.15)
        demand[injects] = -rng.uniform(5, 120, injects.sum())
    if "gen_min" in on:
        depth = np.where(rng.random(count) < 0.2, np.inf, rng.uniform(5, 100, count))
        columns["gen_min_mw"] = np.where(_some(rng, count, 0.2), -depth, 0.0)
    if "shunts" in on:
        columns["shunt_mw"] = rng.uniform(-10, 20, count) * _some(rng, count, 0.3)
    return columns


def _pairs(rng: np.random.Generator, buses: int, on: set[str]) -> NDArray[np.int64]:
    """A random tree and some chords, in each island."""
    island = np.zeros(buses, dtype=int)
    if "islands" in on:
        island = rng.permutation(np.r_[1, rng.choice(4, buses - 1, p=[0.6, 0.05, 0.25, 0.1])])
    pairs: set[tuple[int, int]] = set()
    for label in np.unique(island):
        members = np.flatnonzero(island == label).tolist()
        pairs |= {(members[rng.integers(k)], members[k]) for k in range(1, len(members))}
        for _ in range(rng.integers(len(members) // 3, len(members)) if len(members) > 2 else 0):
            one, other = sorted(rng.choice(members, 2, replace=False).tolist())
            pairs.add((one, other))
    return np.array(sorted(pairs), dtype=np.int64).reshape(-1, 2)


def _random_pairs(rng: np.random.Generator, buses: int, count: int) -> NDArray[np.int64]:
    start = rng.integers(buses, size=count)
    return np.column_stack([start, (start + rng.integers(1, buses, count)) % buses])


def _corridors(rng: np.random.Generator, buses: int, on: set[str]) -> Columns:
    standing = _pairs(rng, buses, on)
    if "parallel_corridors" in on:
        standing = np.vstack([standing, standing[_some(rng, len(standing), 0.25)]])
    loop = routes = np.empty((0, 2), dtype=np.int64)
    if "zero_reactance_loops" in on and buses > 1:
        ring = rng.choice(buses, min(buses, rng.integers(2, 5)), replace=False)
        loop = np.column_stack([ring, np.roll(ring, 1)])
    if "candidates" in on and buses > 1:
        routes = _random_pairs(rng, buses, 1 + buses // 3)
    ends = rng.permuted(np.vstack([loop, standing, routes]), axis=1)
    count = len(ends)

    reactance = rng.uniform(0.02, 0.5, count)
    if "wide_reactances" in on:
        reactance = 10.0 ** rng.uniform(-5, 1, count)
    if "negative_reactance" in on:
        reactance[_some(rng, count, 0.1)] *= -0.3
    if "zero_reactance" in on:
        reactance[_some(rng, count, 0.1)] = 0.0
    reactance[: len(loop)] = 0.0
    capacity = rng.uniform(20, 160, count).round(1)
    if "unlimited_lines" in on:
        capacity[_some(rng, count, 0.3)] = np.inf
    if "zero_capacity" in on:
        capacity[_some(rng, count, 0.05)] = 0.0
    existing = rng.choice([1, 1, 1, 2, 3], count)
    existing[count - len(routes) :] = 0

    columns = {
        "from_bus": ends[:, 0],
        "to_bus": ends[:, 1],
        "reactance_pu": reactance,
        "capacity_mw": capacity,
        "existing": existing,
        "cost": rng.integers(10, 100, count),
    }
    if "candidates" in on:
        columns["max_new"] = np.maximum(rng.integers(0, 4, count), existing == 0)
    if "shifts" in on:
        columns["shift_deg"] = rng.uniform(-6, 6, count) * _some(rng, count, 0.12)
    if "angle_limits" in on:
        columns |= _angle_limits(rng, count)
    return columns


def _angle_limits(rng: np.random.Generator, count: int) -> Columns:
    """Two-sided, one-sided, a bound of exactly 0, and rarely a window that leaves 0 out."""
    least = np.where(_some(rng, count, 0.4), -rng.uniform(1, 20, count), -np.inf)
    most = np.where(_some(rng, count, 0.4), rng.uniform(1, 20, count), np.inf)
    most[rng.random(count) < 0.02] = 0.0
    forced = rng.random(count) < 0.01
    least[forced], most[forced] = 0.5, 15.0
    return {"angle_min_deg": least, "angle_max_deg": most}


def _links(rng: np.random.Generator, buses: int) -> Columns:
    count = int(rng.integers(1, 4))
    ends = _random_pairs(rng, buses, count)
    limits = rng.choice([0.0, 30.0, 75.0, 200.0, np.inf], (2, count))
    return {
        "link_from_bus": ends[:, 0],
        "link_to_bus": ends[:, 1],
        "link_min_mw": -limits[0],
        "link_max_mw": limits[1],
    }
