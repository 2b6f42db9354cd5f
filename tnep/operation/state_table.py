"""What each operating state sheds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tnep._arrays import Flags, Floats, Integers, Names, frozen
from tnep.operation.solutions import FAILED, INFEASIBLE, OPTIMAL

INTACT = -1
# Values this close differ only by the solver's tolerance.
_ALIKE, _ALIKE_MW = 2e-7, 2e-5


class State(NamedTuple):
    """A snapshot, by its row of the study, with one circuit of corridor ``outage`` lost, or none."""

    snapshot: int
    outage: int = INTACT


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StateTable:
    """One row a state, the worst first: infeasible states, then failed ones, then by shedding.

    Among states that shed alike, an intact network comes before its outages.
    """

    scenario: Names
    """The scenario's name; "base" where none was given."""
    outage: Integers
    """The row of the corridor that has lost one circuit, or -1 for the intact network."""
    shed_mw: Floats
    """Infinite where "infeasible" and NaN where "failed"."""
    status: Names
    screened: Flags
    """Whether the outage needed no solve from nothing, and no limit makes it shed."""
    hour: Names | None = None
    stage: Names | None = None
    """Their labels, where the study has any."""
    snapshot: Integers | None = None
    """The place of the stage, scenario and hour in the study, which runs through them in that order."""
    preventive: bool = False
    """If so, an intact state's dispatch holds after every outage but those that have a row."""

    def state(self, row: int) -> State:
        assert self.snapshot is not None
        return State(int(self.snapshot[row]), int(self.outage[row]))

    def __len__(self) -> int:
        return len(self.outage)

    def __repr__(self) -> str:
        return f"<StateTable: {len(self)} states, {np.count_nonzero(self.shed_mw)} not served in full>"


def worst_first(states: Integers, shed_mw: Floats) -> Integers:
    """The order of a table's rows. ``states`` has a row of snapshot and outage for each value."""
    severity = np.nan_to_num(shed_mw, nan=np.finfo(float).max / 2, posinf=np.finfo(float).max)
    order = np.argsort(-severity, kind="stable")
    ranked = severity[order]
    drops = np.zeros(len(order), np.int64)
    drops[1:] = (ranked[1:] < ranked[:-1] * (1 - _ALIKE) - _ALIKE_MW) | (
        (ranked[1:] == 0) & (ranked[:-1] > 0)
    )
    level = np.empty_like(drops)
    level[order] = np.cumsum(drops)
    return np.lexsort((states[:, 1], states[:, 0], states[:, 1] != INTACT, level))


def ranked_table(
    states: Integers,
    shed_mw: Floats,
    screened: Flags,
    labels: Callable[[Integers], dict[str, Any]],
    *,
    preventive: bool = False,
) -> StateTable:
    """``labels`` gives the scenario, hour and stage of snapshots."""
    order = worst_first(states, shed_mw)
    shed_mw = shed_mw[order]
    status = np.array([OPTIMAL, INFEASIBLE, FAILED], object)[np.isinf(shed_mw) + 2 * np.isnan(shed_mw)]
    return StateTable(
        **{kind: frozen(names) for kind, names in labels(states[order, 0]).items() if names is not None},
        snapshot=frozen(states[order, 0]),
        preventive=preventive,
        outage=frozen(states[order, 1]),
        shed_mw=frozen(shed_mw),
        status=frozen(status),
        screened=frozen(screened[order]),
    )
