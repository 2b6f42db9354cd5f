"""Which corridors may lose a circuit."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from tnep._arrays import Integers, frozen
from tnep.data.network import Network
from tnep.errors import Fault, InputError


def outage_rows(network: Network, n_1: bool, outages: Any, faults: list[Fault]) -> Integers:
    """Corridor rows, sorted. A pair of buses stands for every corridor between them."""
    if outages is None:
        return frozen(np.arange(network.n_corridors)) if n_1 else _NONE
    if isinstance(outages, str | bytes) or not isinstance(outages, Iterable):
        faults.append(
            Fault(f"outages must list bus pairs or corridor rows, such as [(2, 6)], not {outages!r}")
        )
        return _NONE
    outages = list(outages)
    if all(type(row) in (int, np.int64) and 0 <= row < network.n_corridors for row in outages):
        return frozen(np.unique(np.array(outages, np.int64)))
    between = corridors_by_ends(network)
    rows: list[int] = []
    for outage in outages:
        try:
            rows += corridors_named(network, between, outage)
        except InputError as error:
            faults += [Fault(f"outages: {fault}") for fault in error.faults]
    return frozen(np.unique(np.array(rows, np.int64)))


def corridors_by_ends(network: Network) -> dict[frozenset[int], list[int]]:
    between = defaultdict(list)
    for row, ends in enumerate(zip(network.from_index.tolist(), network.to_index.tolist(), strict=True)):
        between[frozenset(ends)].append(row)
    return dict(between)


def corridors_named(network: Network, between: dict[frozenset[int], list[int]], outage: Any) -> list[int]:
    if isinstance(outage, tuple | list | np.ndarray) and len(outage) == 2:
        if rows := between.get(frozenset(map(network.bus_index, outage))):
            return rows
        raise InputError(f"no corridor joins buses {outage[0]} and {outage[1]}")
    whole = isinstance(outage, int | np.integer) and not isinstance(outage, bool)
    if whole and 0 <= outage < network.n_corridors:
        return [int(outage)]
    last = network.n_corridors - 1
    raise InputError(f"{outage!r} is neither a pair of buses nor a corridor row from 0 to {last}")


_NONE: Integers = frozen(np.zeros(0, np.int64))
