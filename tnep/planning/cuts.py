"""Benders cuts: lower bounds on the operating cost of every plan, from the prices of our own solves.

With bus prices p and loop prices g fixed, the Lagrangian bound of an hour depends on each corridor's
circuits n alone, through the least of (n * (p_tail - p_head) - g * reactance) * flow over one circuit's
range. So one solved year bounds all plans. The bound is tight for the plan that was solved. Prices from
the relaxed grid, whose new circuits are DC links, give cuts that are looser there but reach further.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from tnep._arrays import Floats, Integers
from tnep.data.plan import replaced_corridors
from tnep.errors import InputWarning
from tnep.operation._audit import GAP
from tnep.planning.problem import Problem, Stop
from tnep.planning.verdict import cost_weights
from tnep.study.states import States
from tnep.study.sweep import Batch, sweep

_NOISE = 1e-9


class Cut(NamedTuple):
    """A group of hours costs at least ``value`` plus each corridor's ``change`` at its circuits.

    The count is of new circuits, or else of those in service. A change may be minus infinity.
    """

    value: Floats
    change: Floats
    counts_new: bool


def least_operation(problem: Problem) -> float:
    """No plan's operation costs less than that of the relaxed grid with everything built."""
    with RelaxedGrid(problem) as relaxed:
        value = relaxed.values(
            problem.rules.fullest().astype(np.float64), np.zeros(len(problem.states.snapshots), np.int64)
        )[0]
    return -np.inf if np.isnan(value[0]) else float(value[0])


class RelaxedGrid:
    """Each candidate is a DC link beside its corridor, and so is each circuit that may be replaced."""

    def __init__(self, problem: Problem) -> None:
        network, self._problem = problem.network, problem
        self._candidates = np.flatnonzero(network.max_new)
        rows = np.append(np.arange(network.n_corridors), self._candidates)
        is_dc = np.append(network.is_dc, np.ones(len(self._candidates), bool))
        for _, others in replaced_corridors(network):
            is_dc[others] = True
        columns = {
            name: getattr(network, name)[rows]
            for name in ("from_bus", "to_bus", "reactance_pu", "capacity_mw")
        }
        for name, free in (("shift_deg", 0), ("angle_min_deg", -np.inf), ("angle_max_deg", np.inf)):
            columns[name] = np.where(is_dc, free, getattr(network, name)[rows])
        unused = {"cost": 0, "max_new": 0, "replaces": False} | dict.fromkeys(
            ("corridor_name", "group", "earliest_stage"), ""
        )
        relaxed = network.replace(
            existing=np.append(network.existing, 0 * self._candidates),
            kind=np.where(is_dc, "dc", "ac"),
            capacity_profile=[network.capacity_profile[row] for row in rows],
            **columns | unused,
        )
        settings = replace(
            problem.settings,
            n_1=False,
            preventive=False,
            outages=None,
            emergency_rating=1.0,
            solver="default",
        )
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            self._states = States(relaxed, settings, problem.states.where, priced=True)

    def __enter__(self) -> RelaxedGrid:
        return self

    def __exit__(self, *_: object) -> None:
        self._states.close()

    def values(self, added: Floats, group: Integers) -> tuple[Floats, Floats]:
        """By group: the cost less the audit's tolerance, and what one more of each candidate can save."""
        rules = self._problem.rules
        links = np.hstack([np.zeros(rules.shape), added.reshape(rules.shape)[:, self._candidates]]).ravel()
        sums = _summed(self._problem, self._states, links, partial(_link_values, group))
        return sums[:, 0], sums[:, 1 + rules.shape[1] :]

    def cut(self, added: Floats, group: Integers, stage_of_group: Integers) -> Cut | None:
        """``added`` may be fractional."""
        rules, (value, saving) = self._problem.rules, self.values(added, group)
        if not np.isfinite(value).all():
            return None
        built = added.reshape(rules.shape).cumsum(axis=0)[stage_of_group][:, self._candidates]
        counts = np.arange(rules.most.max() + 1)
        change = np.zeros((len(value), rules.shape[1], len(counts)))
        change[:, self._candidates, 1:] = -saving[:, :, None] * counts[1:]
        return Cut(value + (np.where(built > 0, saving, 0) * built).sum(axis=1), change, counts_new=True)


def tight_cut(problem: Problem, added: Integers, group: Integers) -> Cut | None:
    """From the plan's own solves. Under preventive N-1 they have further prices, which this does not read."""
    if problem.settings.preventive:
        return None
    network = problem.network
    levels = int((network.existing + network.max_new).max()) + 1
    sums = _summed(problem, problem.states, added, partial(_level_values, group, levels))
    if not np.isfinite(sums[:, 0]).all():
        return None
    return Cut(sums[:, 0], sums[:, 1:].reshape(len(sums), -1, levels), counts_new=False)


def _summed(problem: Problem, states: States, added: Floats | Integers, summarise: partial[Floats]) -> Floats:
    total, before = np.zeros(1), states.lp_solves
    for part in sweep(states, added, summarise, priced=True, deadline=problem.deadline):
        total = total + part
        problem.tick()
    if states is not problem.states:
        problem.other_lp_solves += states.lp_solves - before
    if states.lp_solves - before < len(states.snapshots):
        raise Stop
    return total


def _add_by_group(sums: Floats, states: States, batch: Batch, group: Integers, values: Floats) -> None:
    """The first column is the hour's cost. The others are in the model's units."""
    unit, weight = states.priced.model.unit_cost, cost_weights(states)[batch.rows, None]
    cost = (
        batch.values - GAP * (unit + np.abs(np.nan_to_num(batch.values, posinf=0))) + states.priced.fixed_cost
    )
    rows = np.column_stack([cost, values * unit])
    np.add.at(
        sums, group[batch.rows], np.where(weight > 0, rows, np.where(np.isnan(rows), np.nan, 0)) * weight
    )


def _link_values(group: Integers, states: States, batches: Iterator[Batch]) -> Floats:
    grid, count = states.priced.model.grid, states.network.n_corridors
    ends, sums = grid.arrays[0][:count], np.zeros((group.max() + 1, 1 + count))
    for batch in batches:
        price = grid.split(batch.points)[3]
        rise = np.abs(price[:, ends[:, 0]] - price[:, ends[:, 1]])
        _add_by_group(
            sums,
            states,
            batch,
            group,
            rise * np.where(rise > _NOISE, batch.conditions.arrays[1][:, :count], 0),
        )
    return sums


def _level_values(group: Integers, levels: int, states: States, batches: Iterator[Batch]) -> Floats:
    grid, count = states.priced.model.grid, states.network.n_corridors
    ends, reactance = grid.arrays[0][:count], grid.arrays[1][:count]
    sums = np.zeros((group.max() + 1, 1 + count * levels))
    for batch in batches:
        _, _, loop_price, price, _ = grid.split(batch.points)
        fall, loop_price = price[:, ends[:, 0]] - price[:, ends[:, 1]], loop_price[:, :count]
        lower, upper = (limit[:, :count, None] for limit in batch.conditions.arrays[:2])
        slope = fall[..., None] * np.arange(levels) - (loop_price * reactance)[..., None]
        least = slope * np.where(slope > _NOISE, lower, np.where(slope < -_NOISE, upper, 0))
        solved = np.take_along_axis(least, batch.circuits[None, :count, None].astype(np.int64), axis=2)
        # An empty corridor lets the angle across it be anything, so its loop price proves nothing.
        least[..., 0] = np.where(np.abs(loop_price) > _NOISE, -np.inf, 0)
        _add_by_group(
            sums, states, batch, group, (least - np.nan_to_num(solved, neginf=0)).reshape(len(least), -1)
        )
    return sums
