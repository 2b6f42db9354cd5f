"""The tables of what a plan builds, when and why, and of its alternatives."""

from __future__ import annotations

from typing import Any

import numpy as np

from tnep._arrays import Integers
from tnep.data.network import Network
from tnep.data.plan import StagedPlan, staged
from tnep.planning.result import PlanResult, Step
from tnep.report.results import Result, dispatch_of, operation_of, plan_of
from tnep.study.dispatch_result import Columns, DispatchResult


def addition_table(network: Network, plan: Any) -> Columns:
    """``plan`` is new circuits by corridor, or anything that has them as ``added``."""
    by_stage = staged(network, plan)
    added = np.atleast_2d(getattr(plan, "added", plan))
    stages, rows = np.nonzero(added)
    table = {
        **end_columns(network, rows),
        "circuits": added[stages, rows],
        "cost": added[stages, rows] * network.cost[rows],
    }
    if by_stage is not None:
        table["stage"] = np.array([stage.name for stage in by_stage.stages], object)[stages]
    return table | option_columns(network, rows)


def option_columns(network: Network, rows: Integers) -> Columns:
    """The optional columns that the case uses."""
    names = {"name": "corridor_name", "kind": "kind", "group": "group", "replaces": "replaces"}
    return {
        name: np.array(getattr(network, column), object)[rows]
        for name, column in names.items()
        if network.uses(column)
    }


def end_columns(network: Network, rows: Integers) -> Columns:
    return {"corridor": rows, "from_bus": network.from_bus[rows], "to_bus": network.to_bus[rows]}


def stage_table(result: Result) -> Columns | None:
    if (plan := staged(result.network, plan_of(result))) is None:
        return None
    table: Columns = {
        "stage": np.array([stage.name for stage in plan.stages], object),
        "year": np.array([np.nan if stage.year is None else stage.year for stage in plan.stages], np.float64),
        "circuits": plan.added.sum(axis=1),
        "cost": plan.added @ result.network.cost,
    }
    states = None if isinstance(result, DispatchResult) else operation_of(result).states
    if states is not None and states.stage is not None:
        table["shed_mw"] = np.array(
            [states.shed_mw[np.argmax(states.stage == name)] for name in table["stage"]]
        )
    if (year := dispatch_of(result)) is not None:
        for name in ("operating_cost", "unserved_mwh", "total_cost", "curtailed_mwh"):
            table[name] = np.array([getattr(each, name) for each in year.by_stage])
    return table


def step_table(network: Network, steps: tuple[Step, ...]) -> Columns:
    return {
        "step": np.arange(1, len(steps) + 1),
        **end_columns(network, np.array([step.corridor for step in steps], np.int64)),
        "shed_mw": np.array([step.shed_mw for step in steps], np.float64),
        "cost": np.array([step.cost for step in steps], np.float64),
        **({"stage": np.array([step.stage for step in steps], object)} if steps and steps[0].stage else {}),
    }


def reason_columns(result: PlanResult, additions: Columns) -> Columns:
    """For each row of ``additions``, what the plan comes to with one circuit fewer there."""
    by_place = {(each.corridor, each.stage): each for each in result.additions}
    stages = additions["stage"].tolist() if "stage" in additions else [None] * len(additions["corridor"])
    rows = [by_place.get(place) for place in zip(additions["corridor"].tolist(), stages, strict=True)]
    applies = {
        "shed_without_mw": True,
        "state_without": result.operation.states is not None,
        "benefit": result.dispatch is not None,
        "benefit_ratio": result.dispatch is not None,
    }
    columns: Columns = {}
    for name, is_expected in applies.items():
        values = [getattr(each, name, None) for each in rows]
        if is_expected or any(value is not None for value in values):
            columns[name] = np.array(values, object if name == "state_without" else np.float64)
    if result.alternatives:
        columns["shared_circuits"] = _shared_by_addition(result)
    return columns


def shared_circuits(result: PlanResult) -> Integers:
    """By corridor, the circuits that the plan and all its alternatives build, in whichever stage."""
    plans = (result.added, *(each.added for each in result.alternatives))
    return np.min([np.atleast_2d(added).sum(axis=0) for added in plans], axis=0)


def _shared_by_addition(result: PlanResult) -> Integers:
    """A corridor's shared circuits are the first that the plan builds there."""
    added = np.atleast_2d(result.added)
    by_then = np.minimum(added.cumsum(axis=0), shared_circuits(result))
    return np.diff(by_then, axis=0, prepend=0)[added > 0]


def alternative_additions(result: PlanResult) -> list[Columns]:
    plans = [StagedPlan(each.added, result.stages) if result.stages else each for each in result.alternatives]
    return [addition_table(result.network, plan) for plan in plans]


def alternative_tables(result: PlanResult) -> dict[str, Columns]:
    if not result.alternatives:
        return {}
    parts, number = alternative_additions(result), np.arange(1, len(result.alternatives) + 1)
    return {
        "alternatives": {
            "alternative": number,
            "circuits": np.array([each.added.sum() for each in result.alternatives], np.int64),
            "cost": np.array([each.cost for each in result.alternatives], np.float64),
            "objective": np.array([each.objective for each in result.alternatives], np.float64),
        },
        "alternative_additions": {
            "alternative": np.repeat(number, [len(part["corridor"]) for part in parts]),
            **{name: np.concatenate([part[name] for part in parts]) for name in parts[0]},
        },
    }
