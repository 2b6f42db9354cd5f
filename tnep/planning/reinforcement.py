"""``--reinforce``: candidates for a grid that has none."""

from __future__ import annotations

import warnings

import numpy as np

from tnep.data.network import Network
from tnep.data.settings import Settings
from tnep.errors import InputError, InputWarning


def reinforceable(network: Network, settings: Settings) -> Network:
    """Every existing corridor may take ``settings.reinforce`` more circuits like its own."""
    is_special = network.replaces | np.array([bool(group) for group in network.group], bool)
    grows = (network.existing > 0) & ~(is_special & (network.max_new > 0))
    cost, known = network.cost.copy(), network.cost[network.cost > 0]
    unpriced = grows & (cost == 0) & ((network.max_new == 0) | (not len(known)))
    if not len(known) and settings.is_total_cost:
        raise InputError(
            "total-cost needs the cost of a circuit, and the case has none: give the column cost"
        )
    if not len(known):
        cost[:] = 1
        _warn("the case has no costs of circuits, so each counts as 1: the plan has the fewest new circuits")
    elif unpriced.any():
        cost[unpriced] = np.median(known)
        _warn(
            f"{unpriced.sum():,} existing corridors have no cost, so a new circuit "
            f"there counts as the median, {np.median(known):g}"
        )
    max_new = np.where(grows, np.maximum(network.max_new, settings.reinforce or 0), network.max_new)
    return network.replace(cost=cost, max_new=max_new, replaces=network.replaces & ~grows)


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
