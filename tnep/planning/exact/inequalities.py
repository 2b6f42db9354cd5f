"""Rows that keep at least one best plan, and spare the MILP solver many others."""

from __future__ import annotations

from collections import defaultdict
from itertools import pairwise

import numpy as np
from scipy import sparse

from tnep._arrays import Floats, Integers
from tnep.operation.state_table import State
from tnep.planning.exact.formulation import Formulation, StateLimits
from tnep.planning.problem import Problem

# A shortfall this small may be rounding, which must not be rounded up to a circuit.
_SLACK = 1e-5
# Generation or capacity beyond this counts as unlimited.
_AMPLE = 1e7


def twin_corridors(problem: Problem, most: Integers) -> list[list[int]]:
    """Groups of corridors that differ only in cost, each with the cheapest first. ``most`` has a row a stage.

    A stage's budget, or a price that rises with time, could favour building the dearer one first.
    """
    network, states, rules = problem.network, problem.states, problem.rules
    if (len(most) > 1 and rules.stage_budget.min() < np.inf) or (np.diff(rules.factor) > 0).any():
        return []
    forward = network.from_index < network.to_index
    sign = np.where(forward, 1, -1)
    traits = np.column_stack(
        [
            np.minimum(network.from_index, network.to_index),
            np.maximum(network.from_index, network.to_index),
            network.reactance_pu,
            network.capacity_mw,
            sign * network.shift_deg,
            np.where(forward, network.angle_min_deg, -network.angle_max_deg),
            np.where(forward, network.angle_max_deg, -network.angle_min_deg),
            np.isin(np.arange(network.n_corridors), states.outages),
            network.is_dc,
            *(rules.most.reshape(rules.shape) > 0),
        ]
    )
    twins = defaultdict(list)
    for row in np.argsort(network.cost, kind="stable").tolist():
        if most[-1, row] and rules.group[row] < 0 and not network.replaces[row]:
            twins[(*traits[row].tolist(), network.capacity_profile[row])].append(row)
    return [rows for rows in twins.values() if len(rows) > 1]


def order_twins(formulation: Formulation, twins: list[list[int]]) -> None:
    """To the grid, twins are one corridor. So none gets a circuit until the one before it is full."""
    pairs = [pair for rows in twins for pair in pairwise(rows)]
    cheaper, dearer = np.array(pairs, np.int64).reshape(-1, 2).T
    for built in formulation.choices.built:
        formulation.program.at_most(built.at_least(dearer, 1), built.at_least(cheaper, built.most[cheaper]))


def in_twin_order(added: Integers, twins: list[list[int]], most: Integers) -> Integers:
    """The same grid, built as ``order_twins`` demands."""
    built = added.reshape(most.shape).cumsum(axis=0)
    for rows in twins:
        before = np.cumsum(most[:, rows], axis=1) - most[:, rows]
        built[:, rows] = np.clip(built[:, rows].sum(axis=1, keepdims=True) - before, 0, most[:, rows])
    return np.diff(built, axis=0, prepend=0).ravel()


def add_cut_sets(formulation: Formulation, state: State) -> None:
    """What a set of buses lacks must come in over whole circuits. Only for plans that shed nothing."""
    program, choices, limits = formulation.program, formulation.counts(state), formulation.limits(state)
    need, carried = _shortfalls(limits)
    # Where the first new circuit is the one lost, it carries nothing.
    lost = choices.at_least(np.flatnonzero(limits.standing < 0), 1)
    serving = ~np.isin(choices.columns, lost)
    entries = carried[:, choices.corridor[serving]].tocoo()
    size = np.minimum(entries.data, need[entries.row])
    largest = np.full(len(need), _SLACK)
    np.maximum.at(largest, entries.row, size)
    # Mixed-integer rounding: count in the largest circuits, of which the last need not be full.
    circuits = np.ceil(need / largest - 1e-12)
    last = need - (circuits - 1) * largest
    rows = program.rows(len(need), circuits, np.inf)
    program.add(
        rows[entries.row], choices.columns[serving][entries.col], np.minimum(size / last[entries.row], 1)
    )


def _shortfalls(limits: StateLimits) -> tuple[Floats, sparse.csr_matrix]:
    """For each set that cannot serve itself: what it lacks, and what one circuit of each edge can bring it.

    The sets are each bus, the ends of each edge, each bus with its neighbours, and the rest of the grid
    beside each of these.
    """
    data = limits.data
    spare, n_edges = data.spare, len(data.ends)
    entries = (np.tile([1.0, -1.0], n_edges), (data.ends.ravel(), np.repeat(np.arange(n_edges), 2)))
    leaves = sparse.csr_matrix(entries, (len(spare), n_edges))
    touches = abs(leaves)
    sets = sparse.vstack([sparse.identity(len(spare)), touches.T, (touches @ touches.T).sign()], format="csr")
    crossing = sparse.vstack([sets @ leaves, -sets @ leaves], format="csr")
    back, forth = (sparse.diags(np.clip(limit, 0, _AMPLE)) for limit in (-data.flow_lower, data.flow_upper))
    carried = crossing.maximum(0) @ back - crossing.minimum(0) @ forth

    def summed(values: Floats) -> Floats:
        inside = sets @ values
        return np.r_[inside, values.sum() - inside]

    standing = np.r_[np.maximum(limits.standing, 0), np.ones(n_edges - len(limits.standing))]
    need = -summed(np.where(spare < _AMPLE, spare, 0)) - carried @ standing - _SLACK
    short = (need > _SLACK) & (need < _AMPLE / 2) & (summed((spare >= _AMPLE).astype(np.float64)) == 0)
    return need[short], carried[short]
