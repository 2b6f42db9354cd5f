"""Recognising a grid, and its circuits, whatever file they were read from.

Formats order rows differently, and some give each circuit a row of its own. So a circuit is known
by its buses and electrical data, and a grid by its buses and the circuits that stand in it.
"""

from __future__ import annotations

import hashlib
import json
from collections import Counter
from typing import Any

import numpy as np

from tnep.data.network import Network

# The two buses, five numbers, and for a dc circuit the word "dc".
Circuit = tuple[Any, ...]


def circuits_of(network: Network) -> list[Circuit]:
    """What identifies one circuit of each corridor. It is the same from either end."""
    starts, ends = (
        np.array(list(map(str, bus.tolist())), object) for bus in (network.from_bus, network.to_bus)
    )
    turned = (starts > ends).astype(bool)
    numbers = (
        network.reactance_pu * (100 / network.base_mva),
        network.capacity_mw,
        np.where(turned, -network.shift_deg, network.shift_deg),
        np.where(turned, -network.angle_max_deg, network.angle_min_deg),
        np.where(turned, -network.angle_min_deg, network.angle_max_deg),
    )
    # Single precision hides the rounding of a change of units; adding 0 makes -0 into 0.
    with np.errstate(over="ignore"):
        rounded = [(values.astype(np.float32) + 0.0).tolist() for values in numbers]
    names = (np.where(turned, ends, starts).tolist(), np.where(turned, starts, ends).tolist())
    circuits = list(zip(*names, *rounded, strict=True))
    for row in np.flatnonzero(network.is_dc).tolist():
        circuits[row] += ("dc",)
    return circuits


def fingerprint(network: Network) -> str:
    """A digest of the bus names and the existing circuits. Stored plans depend on it: never change it."""
    standing: Counter[Circuit] = Counter()
    for circuit, count in zip(circuits_of(network), network.existing.tolist(), strict=True):
        if count:
            standing[circuit] += count
    text = json.dumps([sorted(map(str, network.bus.tolist())), sorted(standing.items())])
    return hashlib.sha256(text.encode()).hexdigest()[:32]
