"""A plan's circuits, as the writers of a user's own model need them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from tnep._arrays import Flags, Integers
from tnep.data.network import Network
from tnep.data.plan import added_circuits, built_network, staged
from tnep.io._assembly import unchanged_corridors
from tnep.io._files import some
from tnep.io._notes import note

# Reactances this close are those of one type of circuit, typed with fewer digits.
_SAME_TYPE = 1e-3


class Twin(NamedTuple):
    """An existing circuit beside a new one. ``scale`` is the new one's reactance over its own."""

    row: int
    scale: float
    is_turned: bool
    is_equal: bool


class Construction:
    """What a plan does to a model. ``original`` is the model as read, and ``network`` the one planned."""

    def __init__(self, network: Network, original: Network, plan: Any, tool: str) -> None:
        self.network, self.original = network, original
        self.unchanged = unchanged_corridors(network, original, tool)
        self.by_stage = staged(network, plan)
        self.added: Integers = added_circuits(network, plan)
        self.rows: list[int] = np.flatnonzero(self.added).tolist()
        self.built = built_network(network, self.added)
        own = slice(original.n_corridors)
        # The model's own corridors whose circuits go out of service, and those that now offer fewer.
        self.replaced: list[int] = _rows((self.built.existing - self.added < network.existing)[own])
        self.used_up: list[int] = _rows((self.built.max_new < network.max_new)[own])
        self._beside: dict[frozenset[int], list[int]] = defaultdict(list)
        for row in _rows((original.existing > 0) & ~original.is_dc & (original.reactance_pu != 0)):
            self._beside[_ends(original, row)].append(row)

    def twin(self, row: int) -> Twin | None:
        """Of the existing circuits between the same buses, the closest in reactance."""
        network, original = self.network, self.original
        reactance = network.reactance_pu[row] * original.base_mva / network.base_mva
        others = [k for k in self._beside[_ends(network, row)] if reactance * original.reactance_pu[k] > 0]
        if not others:
            return None
        other = min(others, key=lambda k: abs(np.log(reactance / original.reactance_pu[k])))
        scale = float(reactance / original.reactance_pu[other])
        is_turned = bool(network.from_index[row] != original.from_index[other])
        ours = (scale, network.capacity_mw[row], network.shift_deg[row] * (-1 if is_turned else 1))
        theirs = (1, original.capacity_mw[other], original.shift_deg[other])
        return Twin(other, scale, is_turned, np.allclose(ours, theirs, 1e-7, 0))

    def note_rows(self, rows: Iterable[int], message: str) -> None:
        """``{}`` in the message stands for the corridors."""
        network = self.network
        if names := [f"#{row} ({network.from_bus[row]}-{network.to_bus[row]})" for row in rows]:
            note(message.format(f"corridor {some(names)}"))

    def note_placeholders(self, twins: dict[int, Twin | None]) -> None:
        """For the AC circuits that the model does not describe, by the twin that lent its data, if any."""
        self.note_rows(
            (row for row, twin in twins.items() if twin is None),
            "{} has placeholders of 0 for resistance and charging",
        )
        self.note_rows(
            (row for row, twin in twins.items() if twin and abs(twin.scale - 1) > _SAME_TYPE),
            "{} has the R/X ratio and charging of the circuit beside it as placeholders",
        )

    def note_stages(self, tool: str) -> None:
        if self.by_stage is not None and self.by_stage.added[1:].any():
            note(f"{tool} has no stages, so the circuits of all stages are in service")


def has_angle_limits(network: Network) -> Flags:
    return np.isfinite(network.angle_min_deg) | np.isfinite(network.angle_max_deg)


def _rows(flags: Flags) -> list[int]:
    return np.flatnonzero(flags).tolist()


def _ends(network: Network, row: int) -> frozenset[int]:
    return frozenset((int(network.from_index[row]), int(network.to_index[row])))
