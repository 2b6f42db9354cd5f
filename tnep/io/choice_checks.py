"""Likely mistakes in a case's alternatives, rebuilds and lead times."""

from __future__ import annotations

from collections import Counter

import numpy as np

from tnep._arrays import Flags
from tnep.data.network import Network


def choice_mistakes(network: Network) -> dict[str, tuple[Flags, str]]:
    """By the code of each finding, the corridors that it concerns and what is wrong with them."""
    if not any(map(network.uses, ("group", "replaces", "earliest_stage"))):
        return {}
    offered = network.max_new > 0
    grouped, waiting = (
        np.array(labels, dtype=object) != "" for labels in (network.group, network.earliest_stage)
    )
    members = Counter(network.group[row] for row in np.flatnonzero(grouped & offered))
    alone = offered & grouped & np.array([members[group] == 1 for group in network.group], dtype=bool)
    ends = np.sort([network.from_index, network.to_index], axis=0).astype(np.int64)
    route = ends[0] * network.n_buses + ends[1]
    return {
        "lone_group": (alone, "no other candidate is in the same group, so it excludes nothing"),
        "nothing_to_replace": (
            network.replaces & offered & ~np.isin(route, route[network.existing > 0]),
            "a rebuild has no existing circuit between its buses to replace",
        ),
        "option_without_candidate": (
            ~offered & (network.existing == 0) & (grouped | network.replaces | waiting),
            "group, replaces and earliest_stage do nothing where max_new is 0",
        ),
    }
