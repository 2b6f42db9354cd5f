"""The least-cost operation of one plan in every snapshot, summed as it is solved."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from tnep._arrays import Floats, Integers, frozen
from tnep.errors import InputError
from tnep.operation.result import cause_of
from tnep.operation.solutions import FAILED, INFEASIBLE, OPTIMAL, Start, Status
from tnep.operation.state_table import State, StateTable
from tnep.study import _totals
from tnep.study.dispatch_result import Columns, DispatchResult
from tnep.study.dispatch_tables import dispatch_tables
from tnep.study.examination import Findings, examine_outages, joined, table_of, unabsorbed_output
from tnep.study.states import States
from tnep.study.sweep import Batch, sweep

_TOTALS = ("operating_cost", "unserved_mwh", "total_cost", "curtailed_mwh", "cost_error")


class Costs(NamedTuple):
    """By snapshot: the cost of an hour with its lost load, the shedding, and what congests it most."""

    cost: Floats
    shed_mw: Floats
    rent: Floats
    dearest_edge: Floats


def costs_of(states: States, batches: Iterator[Batch]) -> Costs:
    return Costs(*np.hstack([_costs(states, batch, True) for batch in batches]))


def excess_shedding(
    states: States, added: Integers, intact_mw: Floats, deadline: float = np.inf
) -> Iterator[Findings]:
    """What each outage sheds beyond the intact dispatch."""
    lp, starts = states.shedding, []
    for stage in range(states.snapshots.n_stages if len(states.outages) else 0):
        circuits, first = states.circuits(added, stage), states.snapshots.of_stage(stage).start
        start: Start | None = None
        if len(states.redispatched_outages(circuits)):
            solution = lp.cold.solve(circuits, lp.conditions(slice(first, first + 1), after_outage=True))
            start = solution.start if solution.status == OPTIMAL else None
        starts.append(start)
    for found in examine_outages(states, added, starts, deadline=deadline):
        yield found._replace(shed_mw=states.beyond(found.shed_mw, intact_mw[found.states[:, 0]]))


def dispatch(
    states: States,
    added: Integers,
    *,
    began: float,
    hourly: bool = False,
    progress: Callable[[int, int], object] | None = None,
    excess: Findings | None = None,
    strict: bool = False,
) -> DispatchResult:
    """``progress`` is told the states done and their number. ``excess`` spares the work on outages.

    If ``strict``, must-run output that the grid cannot absorb is bad input.
    """
    snapshots, stages = states.snapshots, range(states.snapshots.n_stages)
    sums, done = [_Sums(states, stage, hourly) for stage in stages], 0
    total = states.count(added) if progress else 0
    for part in sweep(states, added, partial(_sum_up, hourly), priced=True):
        sums[part.stage].merge(part)
        done += sum(map(len, part.by_hour))
        if progress:
            progress(done, total)
    if excess is None and len(states.outages):
        parts = []
        for found in excess_shedding(states, added, np.concatenate([each.hours()[:, 1] for each in sums])):
            done += len(found.shed_mw)
            parts.append(Findings(*(column[found.shed_mw != 0] for column in found)))
            if progress:
                progress(done, total)
        excess = (
            joined(parts) if parts else Findings(np.zeros((0, 2), np.int64), np.zeros(0), np.zeros(0, bool))
        )
    results = [each.result(states, added, excess) for each in sums]
    result = next((each for each in results if each.status != OPTIMAL), results[-1])
    if strict and result.status == INFEASIBLE and "must-run" in (result.cause or ""):
        raise InputError(str(result.cause))
    if snapshots.stages:
        totals = {
            name: float(snapshots.stage_weight @ [getattr(each, name) for each in results])
            for name in _TOTALS
        }
        table = None if excess is None else _shedding_outages(states, excess, range(len(snapshots)))
        changes: dict[str, Any] = totals | {"by_stage": tuple(results), "states": table, "stage": None}
        result = replace(result, **changes, plan=states.staged(added))
    return replace(result, solve_seconds=perf_counter() - began)


def _costs(states: States, batch: Batch, with_rent: bool) -> Floats:
    model = states.priced.model
    shed, rent, edge = _totals.measure(model.grid, batch.points, with_rent)
    return np.array(
        [batch.values + states.priced.fixed_cost, shed * model.unit_mw, rent * model.unit_cost, edge]
    )


def _sum_up(hourly: bool, states: States, batches: Iterator[Batch]) -> _Sums:
    sums = None
    for batch in batches:
        sums = sums or _Sums(states, int(states.snapshots.stage[batch.rows.start]), hourly)
        sums.add(states, batch)
    assert sums is not None
    return sums


def _shedding_outages(states: States, excess: Findings, rows: range) -> StateTable:
    kept = (excess.shed_mw != 0) & (excess.states[:, 0] >= rows.start) & (excess.states[:, 0] < rows.stop)
    return table_of(states, Findings(*(column[kept] for column in excess)))


class _Sums:
    """Of some snapshots of one stage."""

    def __init__(self, states: States, stage: int, hourly: bool) -> None:
        grid, self.stage = states.priced.model.grid, stage
        self.by_segment, self.by_edge = np.zeros(grid.n_segments), np.zeros((4, grid.n_edges))
        self.by_bus = np.repeat([[0], [0], [np.inf], [-np.inf]], grid.n_buses, axis=1)
        self.loading_hours = np.zeros((states.network.n_corridors, _totals.LOADING_BINS))
        self.spare = np.zeros(grid.n_segments)
        self.by_hour: list[Floats] = []
        self.hourly: list[list[Floats]] | None = [] if hourly else None

    def add(self, states: States, batch: Batch) -> None:
        model, weight = states.priced.model, states.snapshots.weight[batch.rows]
        costs, by_hour = _costs(states, batch, False), np.empty((len(weight), 4))
        capacity = states.snapshots.capacity_mw(batch.rows) / model.unit_mw
        sums = self.by_edge, self.loading_hours, self.by_bus, by_hour
        _totals.add_up(model.grid, batch.circuits, batch.conditions, batch.points, weight, capacity, *sums)
        output, flow, _, price, _ = model.grid.split(batch.points)
        curtailable = states.priced.curtailable
        spare = np.maximum(batch.conditions.arrays[4][:, curtailable] - output[:, curtailable], 0)
        spare[~np.isfinite(spare)] = 0
        self.by_segment += np.einsum("h,hs->s", weight, output)
        self.spare[curtailable] += np.einsum("h,hs->s", weight, spare)
        self.by_hour.append(np.column_stack([costs[0], costs[1], spare.sum(axis=1), by_hour]))
        if self.hourly is not None:
            powers = (
                flow * model.unit_mw,
                model.by_generator(output),
                output[:, model.sheds] * model.unit_mw,
            )
            self.hourly.append([*powers, price * model.unit_price])

    def merge(self, other: _Sums) -> None:
        self.by_segment += other.by_segment
        self.spare += other.spare
        self.loading_hours += other.loading_hours
        self.by_edge[:3] += other.by_edge[:3]
        self.by_edge[3] = np.maximum(self.by_edge[3], other.by_edge[3])
        self.by_bus[:2] += other.by_bus[:2]
        self.by_bus[2] = np.minimum(self.by_bus[2], other.by_bus[2])
        self.by_bus[3] = np.maximum(self.by_bus[3], other.by_bus[3])
        self.by_hour += other.by_hour
        if self.hourly is not None:
            self.hourly += other.hourly or []

    def hours(self) -> Floats:
        """Cost, shedding, and in the model's units spare output, load, payments, least and most price."""
        return np.vstack(self.by_hour)

    def result(self, states: States, added: Integers, excess: Findings | None) -> DispatchResult:
        snapshots, model, hours = states.snapshots, states.priced.model, self.hours()
        rows = snapshots.of_stage(self.stage)
        weight = snapshots.weight[rows.start : rows.stop]
        status, cause = _status(states, added, rows, hours[:, 0])
        # One factor blanks every sum where an hour has no solution.
        known = 1.0 if status == OPTIMAL else np.nan
        total, unserved = (float(weight @ (column * known)) for column in hours.T[:2])
        circuits, hourly = states.circuits(added, self.stage), None
        if self.hourly is not None:
            flow, output, shed, price = (
                frozen(np.vstack(parts) * known) for parts in zip(*self.hourly, strict=True)
            )
            flows = dict(
                zip(("flow_mw", "link_flow_mw"), np.hsplit(flow, [states.network.n_corridors]), strict=True)
            )
            hourly = flows | {"output_mw": output, "price": price, "shed_mw": shed}
        return DispatchResult(
            status=status,
            cause=cause,
            operating_cost=float(model.without_lost_load(np.array(total), np.array(unserved))),
            unserved_mwh=unserved,
            total_cost=total,
            curtailed_mwh=float(self.spare.sum()) * model.unit_mw * known,
            cost_error=model.offers.error * float(weight.sum()),
            network=states.network,
            added=frozen(states.built(added, self.stage)),
            tables=self._tables(states, added, rows, known),
            loading_hours=frozen(self.loading_hours * known),
            hourly=hourly,
            states=None if excess is None else _shedding_outages(states, excess, rows),
            redispatched=frozen(states.redispatched_outages(circuits))
            if states.settings.preventive
            else None,
            stage=snapshots.stages[self.stage].name if snapshots.stages else None,
            by_stage=(),
            plan=None,
            solve_seconds=np.nan,
            settings=states.settings,
        )

    def _tables(self, states: States, added: Integers, rows: range, known: float) -> dict[str, Columns]:
        sums = self.by_segment, self.spare, self.by_edge, self.by_bus
        return dispatch_tables(
            states, states.built(added, self.stage), rows, self.hours(), *(each * known for each in sums)
        )


def _status(states: States, added: Integers, rows: range, cost: Floats) -> tuple[Status, str | None]:
    if np.isfinite(cost).all():
        return OPTIMAL, None
    unsolved = np.isinf(cost) if np.isinf(cost).any() else np.isnan(cost)
    state, more = State(rows[int(unsolved.argmax())]), int(unsolved.sum()) - 1
    others = f"; so it is in {more:,} more {'hour' if more == 1 else 'hours'}" if more else ""
    when = states.snapshots.in_words(state.snapshot)
    when = f"in {when}, " if when else ""
    if not np.isinf(cost).any():
        return FAILED, f"{when}the solver did not reach the required accuracy{others}"
    return INFEASIBLE, (
        unabsorbed_output(states, added, state) or f"{when}{cause_of(states.solve(added, state))}"
    ) + others
