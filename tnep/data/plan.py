"""The ways in which a caller may give a plan."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from tnep._arrays import Integers
from tnep.data.columns import MAX_CIRCUITS, Table, some
from tnep.data.network import Network
from tnep.data.outages import corridors_by_ends
from tnep.data.stage import Stage
from tnep.errors import Fault, InputError, InputWarning


class StagedPlan(NamedTuple):
    """The circuits that each stage adds, a row a stage."""

    added: Integers
    stages: tuple[Stage, ...]


def staged(network: Network, plan: Any) -> StagedPlan | None:
    """A plan with its stages, if it has any: its own, the network's, or else ones named 1, 2, ..."""
    rows = getattr(plan, "added", plan)
    is_table = isinstance(rows, np.ndarray | list | tuple) and np.iterable(rows) and len(rows) > 0
    if not is_table or not np.iterable(rows[0]) or isinstance(rows[0], str):
        return None
    stages = getattr(plan, "stages", None)
    if not (isinstance(stages, tuple) and len(stages) == len(rows)):
        own = network.stages or ()
        stages = own if len(own) == len(rows) else tuple(Stage(str(k + 1)) for k in range(len(rows)))
    return StagedPlan(np.array([added_circuits(network, row) for row in rows]), stages)


def plan_by_stage(network: Network, plan: Any, stages: tuple[Stage, ...] | None) -> Integers:
    """A row for each of a study's stages, or one if it has none. A plan without stages is built in the first.

    With ``stages`` None they are not known, and the plan is only checked.
    """
    rows, own = np.zeros((len(stages or "1"), network.n_corridors), np.int64), staged(network, plan)
    if own is None or not stages:
        if own is not None and stages is not None and own.added[1:].any():
            warnings.warn(
                "the plan has stages and the study has none, so all of it is built",
                InputWarning,
                stacklevel=2,
            )
        rows[0] = added_circuits(network, plan)
        return rows
    places = {stage.name: place for place, stage in enumerate(stages)}
    if getattr(plan, "stages", None) is None:
        if len(own.added) != len(stages):
            raise InputError(
                f"the plan has {len(own.added)} rows, one a stage, and the study has {len(stages)} stages"
            )
        return own.added
    for stage, row in zip(own.stages, own.added, strict=True):
        if stage.name not in places and row.any():
            raise InputError(
                f"the plan builds in stage '{stage.name}', which is none of {some(map(repr, places), 12)}"
            )
        rows[places.get(stage.name, 0)] += row
    return rows


def replaced_corridors(network: Network) -> list[tuple[int, Integers]]:
    """Each corridor that replaces, with the corridors whose existing circuits it takes out."""
    rows = np.flatnonzero(network.replaces).tolist()
    if not rows:
        return []
    between = corridors_by_ends(network)
    beside = [np.array(between[frozenset((network.from_index[row], network.to_index[row]))]) for row in rows]
    return [(row, others[network.existing[others] > 0]) for row, others in zip(rows, beside, strict=True)]


def standing_circuits(network: Network, added: Integers) -> Integers:
    """Existing and new circuits, less those that the plan replaces."""
    standing = network.existing + added
    for row, others in replaced_corridors(network):
        if added[row]:
            standing[others] = added[others]
    return standing


def built_network(network: Network, plan: Any) -> Network:
    """The network with a plan's circuits as existing ones. What the plan rules out is no candidate."""
    added = added_circuits(network, plan)
    room, chosen = (
        (network.max_new - added).clip(0),
        {network.group[row] for row in np.flatnonzero(added)} - {""},
    )
    if chosen:
        room[np.isin(network.group, list(chosen)) & (added == 0)] = 0
    # More circuits of a rebuild must not take out the first ones.
    replaces = network.replaces & (added == 0)
    return network.replace(existing=standing_circuits(network, added), max_new=room, replaces=replaces)


def added_circuits(network: Network, plan: Any) -> Integers:
    """New circuits by corridor, from None, an array, a planning result, or a mapping. Stages are summed.

    A mapping's keys are bus pairs or corridor rows. ``max_new`` binds the planners only: any
    number of circuits may be evaluated.
    """
    if plan is None:
        return np.zeros(network.n_corridors, np.int64)
    # A planner's inner loop: unsigned, a negative count is a huge one.
    is_plain = type(plan) is np.ndarray and plan.dtype == np.int64 and plan.shape == network.existing.shape
    if is_plain and plan.view(np.uint64).max(initial=0) <= MAX_CIRCUITS:
        return plan.copy()
    if isinstance(plan, Mapping):
        return _from_mapping(network, plan)
    if (by_stage := staged(network, plan)) is not None:
        return by_stage.added.sum(axis=0)
    plan = getattr(plan, "added", plan)
    if isinstance(plan, str | int | float | np.number):
        raise InputError(f"a plan is a mapping such as {{(2, 6): 4}} or one integer a corridor, not {plan!r}")
    faults: list[Fault] = []
    added = Table("plan", network.n_corridors, faults).counts("circuits", plan)
    if faults:
        raise InputError(faults)
    return added


def _from_mapping(network: Network, plan: Mapping[Any, Any]) -> Integers:
    added = np.zeros(network.n_corridors, np.int64)
    faults: list[Fault] = []
    given: set[int] = set()
    for key, circuits in plan.items():
        try:
            row = _corridor_row(network, key)
        except InputError as error:
            faults += error.faults
            continue
        wrong: list[Fault] = []
        added[row] = Table("plan", 1, wrong).counts("circuits", circuits)[0]
        faults += [Fault(f"corridor {key}: {fault.message}") for fault in wrong]
        if row in given:
            faults.append(Fault(f"corridor {key} is given twice"))
        given.add(row)
    if faults:
        raise InputError(faults)
    return added


def _corridor_row(network: Network, key: object) -> int:
    if isinstance(key, tuple) and len(key) == 2:
        return network.corridor_index(*key)
    if isinstance(key, int | np.integer) and 0 <= key < network.n_corridors:
        return int(key)
    raise InputError(
        f"{key!r} is neither a pair of buses nor a corridor row from 0 to {network.n_corridors - 1}"
    )
