"""Seeded planning cases of any size. docs/synthetic.md describes them."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from tnep._arrays import Floats, Integers
from tnep.cases._equipment import equip, smallest_rating_mw
from tnep.cases._layout import Layout, lay_out
from tnep.errors import Fault, InputError
from tnep.network import Network

_FEWEST_BUSES = 10
_MOST_BUSES = 1_000_000
_TRANSIT_SHARE = 0.25
_TYPICAL_LOAD_MW = 28.0
_GROWTH = (1.05, 1.6)
_BUSES_PER_DISTRICT = 25
# By voltage level: the share of buses that have a plant, and the relative size of one.
_PLANT_SHARE = np.array([0.04, 0.15, 0.4])
_PLANT_SIZE = np.array([1.0, 6.0, 16.0])
_NEW_PLANT_SIZE = 12.0
_RESERVE = 1.1


def generate(buses: int, *, seed: int = 0) -> Network:
    """A planning case of 10 to 1,000,000 buses. The same arguments give the same case.

    As it stands the grid sheds load, through congestion. Some plan within ``max_new`` serves all load,
    under fixed dispatch as well as redispatch.
    """
    return generate_with_plan(buses, seed=seed)[0]


def generate_with_plan(buses: int, *, seed: int = 0) -> tuple[Network, Integers]:
    """The case, and the plan that it was sized for: feasible, but not the cheapest."""
    _check(buses, seed)
    rng = np.random.default_rng([seed, buses])
    layout = lay_out(int(buses), rng)
    past_demand, demand = _demands(layout, rng)
    size = _plant_sizes(layout, rng)
    old_size = size.copy()
    old_size[layout.new_plants] = 0.0

    output = size * demand.sum() / size.sum()
    past_output = old_size * past_demand.sum() / old_size.sum()
    equipment = equip(layout, past_output - past_demand, output - demand)
    network = Network(
        name=f"synthetic{buses}_seed{seed}",
        bus=np.arange(1, buses + 1),
        demand_mw=demand,
        gen_mw=np.ceil(output),
        # The connected plants alone could serve all load, so only the grid is to blame for shedding.
        gen_max_mw=np.ceil(_RESERVE * size * demand.sum() / old_size.sum()),
        x=layout.position[:, 0],
        y=layout.position[:, 1],
        from_bus=layout.ends[:, 0] + 1,
        to_bus=layout.ends[:, 1] + 1,
        reactance_pu=equipment.reactance_pu,
        capacity_mw=equipment.capacity_mw,
        cost=equipment.cost,
        existing=equipment.existing,
        max_new=equipment.max_new,
    )
    return network, equipment.plan


def _check(buses: object, seed: object) -> None:
    faults = []
    if not (isinstance(buses, int | np.integer) and _FEWEST_BUSES <= buses <= _MOST_BUSES):
        limits = f"from {_FEWEST_BUSES} to {_MOST_BUSES:,}"
        faults.append(Fault(f"buses must be a whole number {limits}, not {buses!r}"))
    if not (isinstance(seed, int | np.integer) and seed >= 0):
        faults.append(Fault(f"seed must be a whole number, 0 or more, not {seed!r}"))
    if faults:
        raise InputError(faults)


def _demands(layout: Layout, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The demand that the grid was built for, and the demand to plan for. Each district has its growth."""
    buses = len(layout.level)
    lowest = np.flatnonzero(layout.level == 0)
    loaded = rng.permutation(lowest)[round(_TRANSIT_SHARE * len(lowest)) :]
    past = np.zeros(buses)
    past[loaded] = _TYPICAL_LOAD_MW * rng.lognormal(0.0, 0.6, len(loaded))
    past[layout.new_loads] = 0.0

    centres = layout.position[rng.choice(lowest, 1 + buses // _BUSES_PER_DISTRICT, replace=False)]
    growth = rng.uniform(*_GROWTH, len(centres))[KDTree(centres).query(layout.position)[1]]
    future = past * growth
    # More than its one line can bring: every case sheds, whatever the seed.
    future[layout.new_loads] = smallest_rating_mw() * rng.uniform(1.2, 1.8, len(layout.new_loads))
    return past, future.round(1)


def _plant_sizes(layout: Layout, rng: np.random.Generator) -> Floats:
    """Relative sizes, 0 where there is no plant. Plants stand where buses, and so loads, are sparse."""
    buses = len(layout.level)
    remoteness = KDTree(layout.position).query(layout.position, k=[8])[0].ravel()
    appeal = remoteness * rng.lognormal(0.0, 0.3, buses)
    eligible = np.ones(buses, dtype=bool)
    eligible[layout.new_plants] = eligible[layout.new_loads] = False

    size = np.zeros(buses)
    for level, (share, typical) in enumerate(zip(_PLANT_SHARE, _PLANT_SIZE, strict=True)):
        sites = np.flatnonzero(eligible & (layout.level == level))
        size[sites[np.argsort(-appeal[sites])[: int(np.ceil(share * len(sites)))]]] = typical
    size[layout.new_plants] = min(_NEW_PLANT_SIZE, 0.3 * size.sum() / len(layout.new_plants))
    return size * rng.uniform(0.5, 1.5, buses)
