"""The tables of a result. JSON, CSV, pandas and the report all take them from here."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from tnep._arrays import Integers
from tnep._extras import require
from tnep.data.network import Network
from tnep.data.plan import staged, standing_circuits
from tnep.errors import InputError
from tnep.operation.result import ShedResult
from tnep.operation.state_table import INTACT, StateTable
from tnep.planning.result import PlanResult, Step
from tnep.study.dispatch_result import DispatchResult

if TYPE_CHECKING:
    import pandas

Result = PlanResult | ShedResult | DispatchResult
Columns = dict[str, NDArray[Any]]

# Each table that a result can have, and the column that labels its rows.
ROW_LABELS = {
    "additions": "corridor",
    "buses": "bus",
    "corridors": "corridor",
    "links": "link",
    "states": "rank",
    "steps": "step",
    "stages": "stage",
    "carriers": "carrier",
    "units": "unit",
    "hours": "hour",
    "year_buses": "bus",
    "year_corridors": "corridor",
    "year_links": "link",
    **{f"hourly_{name}": "hour" for name in ("flow_mw", "link_flow_mw", "output_mw", "price", "shed_mw")},
}


def to_pandas(result: Result) -> dict[str, pandas.DataFrame]:
    """The result of ``tnep.shed``, ``tnep.dispatch`` or ``tnep.plan`` as tables labelled with the case's
    own names.

    There are always "additions", "buses" and "corridors", and others where the result has them. It
    needs the extra ``pandas``.
    """
    tables = result_tables(result) | hourly_tables(result)
    pd = require("pandas", extra="pandas", purpose="to_pandas")
    frames = {
        name: pd.DataFrame(table, copy=True).set_index(ROW_LABELS[name]) for name, table in tables.items()
    }
    if "states" in frames:
        frames["states"] = frames["states"].astype({"outage": "Int64"})
    return frames


def operation_of(result: Result) -> ShedResult:
    """How the grid runs, with any plan built."""
    if not isinstance(result, PlanResult | ShedResult):
        raise InputError(f"expected a result of tnep.shed or tnep.plan, not {type(result).__name__}")
    return result.operation if isinstance(result, PlanResult) else result


def dispatch_of(result: Result) -> DispatchResult | None:
    return (
        result.dispatch
        if isinstance(result, PlanResult)
        else result
        if isinstance(result, DispatchResult)
        else None
    )


def plan_of(result: Result) -> Any:
    """All that is built, with its stages if it has any."""
    return result if isinstance(result, PlanResult) else result.plan or result.added


def result_tables(result: Result) -> dict[str, Columns]:
    if not isinstance(result, Result):
        raise InputError(
            f"expected a result of tnep.shed, tnep.dispatch or tnep.plan, not {type(result).__name__}"
        )
    tables = {"additions": addition_table(result.network, plan_of(result))}
    if (stages := _stage_table(result)) is not None:
        tables["stages"] = stages
    if not isinstance(result, DispatchResult):
        tables |= _operation_tables(result)
    elif result.states is not None:
        tables["states"] = _state_table(result.network, result.states)
    if (year := dispatch_of(result)) is not None:
        for name, table in year.tables.items():
            if name != "links" or len(table["link"]):
                tables[f"year_{name}" if name in tables else name] = table
        if year.by_stage:
            tables["hours"] = _hours_of_stages(year)
    return tables


def hourly_tables(result: Result) -> dict[str, Columns]:
    """A column for each corridor, link, unit or bus."""
    if not isinstance(result, DispatchResult) or result.hourly is None:
        return {}
    tables, hours = result.tables, _hours_of_stages(result) if result.by_stage else result.tables["hours"]
    when: Columns = {name: hours[name] for name in ("hour", "scenario", "stage") if name in hours}
    names = {"output_mw": tables["units"]["unit"], "price": result.network.bus, "shed_mw": result.network.bus}
    for name, ends in (("flow_mw", tables["corridors"]), ("link_flow_mw", tables["links"])):
        pairs = enumerate(zip(ends["from_bus"], ends["to_bus"], strict=True))
        names[name] = np.array([f"#{row} {start}-{end}" for row, (start, end) in pairs], object)
    found = {}
    for name, labels in names.items():
        values = np.vstack([(each.hourly or {})[name] for each in result.by_stage or [result]])
        table = found[f"hourly_{name}"] = dict(when)
        for row, label in enumerate(map(str, labels.tolist())):
            table[f"{label} (#{row})" if label in table else label] = values[:, row]
    return {name: table for name, table in found.items() if len(table) > len(when)}


def _hours_of_stages(result: DispatchResult) -> Columns:
    parts = [each.tables["hours"] for each in result.by_stage]
    stage = np.repeat(
        np.array([each.stage for each in result.by_stage], object), [len(part["hour"]) for part in parts]
    )
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]} | {"stage": stage}


def _stage_table(result: Result) -> Columns | None:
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


def _operation_tables(result: PlanResult | ShedResult) -> dict[str, Columns]:
    operation, network = operation_of(result), result.network
    tables = {"buses": _bus_table(operation), "corridors": _corridor_table(operation)}
    if len(network.link_from_bus):
        tables["links"] = {
            "link": np.arange(len(network.link_from_bus)),
            "from_bus": network.link_from_bus,
            "to_bus": network.link_to_bus,
            "flow_mw": operation.link_flow_mw,
        }
    if operation.states is not None:
        tables["states"] = _state_table(network, operation.states)
    if isinstance(result, PlanResult) and result.method == "constructive":
        tables["steps"] = _step_table(network, result.steps)
    return tables


def addition_table(network: Network, plan: Any) -> Columns:
    """``plan`` is new circuits by corridor, or anything that has them as ``added``."""
    by_stage = staged(network, plan)
    added = np.atleast_2d(getattr(plan, "added", plan))
    stages, rows = np.nonzero(added)
    table = {
        **_ends(network, rows),
        "circuits": added[stages, rows],
        "cost": added[stages, rows] * network.cost[rows],
    }
    if by_stage is not None:
        table["stage"] = np.array([stage.name for stage in by_stage.stages], object)[stages]
    return table | _options(network, rows)


def _options(network: Network, rows: Integers) -> Columns:
    """The optional columns that the case uses."""
    names = {"name": "corridor_name", "kind": "kind", "group": "group", "replaces": "replaces"}
    return {
        name: np.array(getattr(network, column), object)[rows]
        for name, column in names.items()
        if network.uses(column)
    }


def lost_corridor(operation: ShedResult) -> int | None:
    """The corridor that is one circuit short in the state that the result shows."""
    if operation.states is None or operation.states.outage[0] == INTACT:
        return None
    return int(operation.states.outage[0])


def _ends(network: Network, rows: Integers) -> Columns:
    return {"corridor": rows, "from_bus": network.from_bus[rows], "to_bus": network.to_bus[rows]}


def _bus_table(operation: ShedResult) -> Columns:
    return {
        "bus": operation.network.bus,
        "demand_mw": operation.demand_mw,
        "shed_mw": operation.bus_shed_mw,
        "generation_mw": operation.generation_mw,
        "curtailment_mw": operation.curtailment_mw,
        "angle_deg": operation.angle_deg,
        "price": operation.price,
        "island": operation.island,
    }


def _corridor_table(operation: ShedResult) -> Columns:
    network = operation.network
    in_service = standing_circuits(network, operation.added)
    if (lost := lost_corridor(operation)) is not None:
        in_service[lost] -= 1
    return {
        **_ends(network, np.arange(network.n_corridors)),
        "existing": network.existing,
        "added": operation.added,
        "in_service": in_service,
        "capacity_mw": network.capacity_mw,
        "flow_mw": operation.flow_mw,
        "loading": operation.loading,
        **_options(network, np.arange(network.n_corridors)),
    }


def _state_table(network: Network, states: StateTable) -> Columns:
    lost = np.flatnonzero(states.outage != INTACT)
    outage = {name: np.full(len(states), None, object) for name in ("corridor", "from_bus", "to_bus")}
    for name, values in _ends(network, states.outage[lost]).items():
        outage[name][lost] = values
    return {
        "rank": np.arange(1, len(states) + 1),
        "scenario": states.scenario,
        "outage": outage.pop("corridor"),
        **outage,
        "shed_mw": states.shed_mw,
        "status": states.status,
        **{name: labels for name in ("stage", "hour") if (labels := getattr(states, name)) is not None},
    }


def _step_table(network: Network, steps: tuple[Step, ...]) -> Columns:
    return {
        "step": np.arange(1, len(steps) + 1),
        **_ends(network, np.array([step.corridor for step in steps], np.int64)),
        "shed_mw": np.array([step.shed_mw for step in steps], np.float64),
        "cost": np.array([step.cost for step in steps], np.float64),
        **({"stage": np.array([step.stage for step in steps], object)} if steps and steps[0].stage else {}),
    }
