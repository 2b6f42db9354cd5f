"""The ways in which a caller may give a plan."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from tnep._arrays import Integers
from tnep.data.columns import MAX_CIRCUITS, Table
from tnep.data.network import Network
from tnep.errors import Fault, InputError


def added_circuits(network: Network, plan: Any) -> Integers:
    """New circuits by corridor, from None, an array, a planning result, or a mapping.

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
