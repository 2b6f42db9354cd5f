"""Circuits that every plan needs, because one corridor is the only way to a load."""

from __future__ import annotations

import numpy as np

from tnep._arrays import Integers
from tnep.data.network import Network
from tnep.planning.verdict import shedding_tolerance
from tnep.study.states import States

_MOST_SNAPSHOTS = 200


def least_added(states: States, hardest: list[int]) -> Integers:
    """By stage: no plan that serves all load has built fewer by then. It may be more than ``max_new``.

    Of many snapshots, only some are looked at, the ``hardest`` first.
    """
    network, snapshots = states.network, states.snapshots
    order, bridges = _bridges(network)
    corridor, first, last, root_first, root_last = bridges[bridges[:, 0] < network.n_corridors].T
    may_fail = np.isin(corridor, states.outages)
    needed = np.zeros((snapshots.n_stages, network.n_corridors), np.int64)
    spaced = range(0, len(snapshots), -(-len(snapshots) // _MOST_SNAPSHOTS))
    for row in dict.fromkeys([*list(dict.fromkeys(hardest))[:_MOST_SNAPSHOTS], *spaced]):
        rows, stage = slice(row, row + 1), snapshots.stage[row]
        (demand,), (ceiling,) = snapshots.demand_mw(rows), snapshots.bus_limits_mw(rows)[1]
        capacity = snapshots.capacity_mw(rows)[0, corridor]
        lack = demand - np.minimum(ceiling, np.abs(demand).sum())
        running = np.r_[0, np.cumsum(lack[order])]
        beyond = running[last] - running[first]
        must_cross = np.maximum(beyond, running[root_last] - running[root_first] - beyond)
        must_cross -= shedding_tolerance(0) + 1e-6 * np.abs(must_cross) + 1e-9 * np.abs(lack).sum()
        share = must_cross / np.maximum(capacity, 1e-9)
        intact, after_outage = (
            np.ceil(np.clip(share / rating, 1e-9, 1e9)) for rating in (1, states.settings.emergency_rating)
        )
        circuits = np.where(must_cross > 0, np.maximum(intact, (after_outage + 1) * may_fail), 0)
        needed[stage, corridor] = np.maximum(needed[stage, corridor], circuits)
    return np.maximum(np.maximum.accumulate(needed) - network.existing, 0)


def _bridges(network: Network) -> tuple[list[int], Integers]:
    """The buses in depth-first order, and the edges whose loss would split all that may be built.

    Each row has an edge, the range of the order that lies beyond it, and the range of its whole island.
    """
    tails = np.r_[network.from_index, network.link_from_index].tolist()
    heads = np.r_[network.to_index, network.link_to_index].tolist()
    usable = np.r_[network.existing + network.max_new > 0, np.ones(len(network.link_from_index), bool)]
    leaving: list[list[tuple[int, int]]] = [[] for _ in range(network.n_buses)]
    for edge in np.flatnonzero(usable).tolist():
        leaving[tails[edge]].append((edge, heads[edge]))
        leaving[heads[edge]].append((edge, tails[edge]))
    order: list[int] = []
    rows = []
    place, lowest = [-1] * network.n_buses, [0] * network.n_buses
    for root in range(network.n_buses):
        path, found, start = [(-1, root)] * (place[root] < 0), [], len(order)
        while path:
            came_by, bus = path[-1]
            if place[bus] < 0:
                place[bus] = lowest[bus] = len(order)
                order.append(bus)
            if leaving[bus]:
                edge, other = leaving[bus].pop()
                if place[other] < 0:
                    path.append((edge, other))
                elif edge != came_by:
                    lowest[bus] = min(lowest[bus], place[other])
                continue
            path.pop()
            if path:
                lowest[path[-1][1]] = min(lowest[path[-1][1]], lowest[bus])
                if lowest[bus] == place[bus]:
                    found.append((came_by, place[bus], len(order)))
        rows += [(*bridge, start, len(order)) for bridge in found]
    return order, np.array(rows, np.int64).reshape(-1, 5)
