"""Made-up prices, wind and solar farms, and hours, for any grid."""

from __future__ import annotations

from typing import Any

import numpy as np

from tnep._arrays import Floats, Integers
from tnep.cases._weather import HOURS_A_YEAR, zone_profiles
from tnep.data.hours import Hours
from tnep.data.network import UNIT_OPTIONS, Network
from tnep.data.units import bus_sums

# From the largest plants to the smallest: the share of all capacity, and the range of prices for each MWh.
_CARRIERS = {"nuclear": (0.15, 8, 12), "coal": (0.25, 24, 36), "gas": (0.45, 40, 65), "oil": (0.15, 90, 150)}
# Capacity as a share of peak demand.
_FARMS = {"wind": 0.35, "sun": 0.25}
_PLANTS_PER_FARM = 4
_MOST_ZONES = 8
_BUSES_PER_ZONE = 10
_UNIT_COLUMNS = ("unit_bus", "unit_name", "unit_mw", "unit_min_mw", "unit_max_mw", *UNIT_OPTIONS)


def with_market(network: Network, hours: int, *, seed: int = 0) -> Network:
    """A copy with ``hours`` consecutive hours, weighted to a year, in which demand is at most the case's.

    Wind and solar farms join some of the plants. Units keep their costs; if there are none, they get
    prices and carriers. A grid without units gets one for each bus that generates.
    """
    rng = np.random.default_rng([seed, network.n_buses, 1])
    network = _with_units(network)
    zones = int(np.clip(network.n_buses // _BUSES_PER_ZONE, 1, _MOST_ZONES))
    zone = _zones(network, zones, rng) + 1
    units: dict[str, Any] = {name: list(getattr(network, name)) for name in _UNIT_COLUMNS}
    peak = network.demand_mw.clip(min=0).sum()
    size = network.unit_max_mw.clip(0, peak)
    if not network.has_prices:
        carriers, prices = _prices(size, rng)
        units["unit_price"] = prices.tolist()
        units["unit_carrier"] = [
            own or made for own, made in zip(network.unit_carrier, carriers, strict=True)
        ]

    plant_mw = bus_sums(network.unit_index, size, network.n_buses)
    plants, added = np.flatnonzero(plant_mw), np.zeros(network.n_buses)
    for carrier, share in _FARMS.items():
        # A plant's bus has lines to carry power away, in proportion to the plant.
        at = np.sort(rng.permutation(plants)[: -(-len(plants) // _PLANTS_PER_FARM)])
        mw = np.ceil(share * peak * plant_mw[at] / plant_mw[at].sum())
        added[at] += mw
        farms = {
            "unit_bus": network.bus[at],
            "unit_name": [f"{carrier} {bus}" for bus in network.bus[at].tolist()],
            "unit_max_mw": mw,
            "unit_profile": [f"{carrier}_{k}" for k in zone[at].tolist()],
            "unit_carrier": [carrier] * len(at),
        }
        for name in _UNIT_COLUMNS:
            units[name] += list(farms.get(name, [UNIT_OPTIONS.get(name, 0.0)] * len(at)))

    loads = np.array(["", *(f"load_{k}" for k in range(1, zones + 1))], dtype=object)
    profile = loads[np.where(network.demand_mw > 0, zone, 0)]
    named = {*profile.tolist(), *units["unit_profile"]}
    profiles = {name: series for name, series in zone_profiles(hours, zones, seed).items() if name in named}
    return network.replace(
        **units,
        gen_max_mw=network.gen_max_mw + added,
        profile=profile,
        hours=Hours(profiles, HOURS_A_YEAR / hours, np.arange(1, hours + 1)),
    )


def _with_units(network: Network) -> Network:
    if len(network.unit_index):
        return network
    at = np.flatnonzero((network.gen_max_mw > 0) | (network.gen_min_mw < 0))
    return network.replace(
        unit_bus=network.bus[at],
        unit_name=[f"plant {bus}" for bus in network.bus[at].tolist()],
        unit_mw=network.gen_mw[at],
        unit_min_mw=network.gen_min_mw[at],
        unit_max_mw=network.gen_max_mw[at],
    )


def _prices(size: Floats, rng: np.random.Generator) -> tuple[list[str], Floats]:
    share, least, most = np.array(list(_CARRIERS.values())).T
    order = np.argsort(-size * rng.lognormal(0.0, 0.5, len(size)), kind="stable")
    kind = np.empty(len(size), dtype=np.int64)
    kind[order] = np.searchsorted(share.cumsum()[:-1] * size.sum(), size[order].cumsum() - size[order] / 2)
    return np.array(list(_CARRIERS))[kind].tolist(), rng.uniform(least[kind], most[kind]).round(2)


def _zones(network: Network, zones: int, rng: np.random.Generator) -> Integers:
    """Each bus's zone: that of the centre which is the fewest corridors away."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    ends = (network.from_index, network.to_index)
    graph = csr_matrix((np.ones(network.n_corridors), ends), shape=(network.n_buses, network.n_buses))
    centres = np.sort(rng.choice(network.n_buses, zones, replace=False))
    nearest: Any = dijkstra(graph, False, centres, True, unweighted=True, min_only=True)
    return np.searchsorted(centres, nearest[2]).astype(np.int64)
