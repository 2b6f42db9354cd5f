"""The tables of a result. JSON, CSV, pandas and the report all take them from here."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from tnep._arrays import Integers
from tnep._extras import require
from tnep.data.network import Network
from tnep.errors import InputError
from tnep.operation.result import ShedResult
from tnep.operation.state_table import INTACT, StateTable
from tnep.planning.result import PlanResult, Step

if TYPE_CHECKING:
    import pandas

Result = PlanResult | ShedResult
Columns = dict[str, NDArray[Any]]

# Each table that a result can have, and the column that labels its rows.
ROW_LABELS = {
    "additions": "corridor",
    "buses": "bus",
    "corridors": "corridor",
    "links": "link",
    "states": "rank",
    "steps": "step",
}


def to_pandas(result: Result) -> dict[str, pandas.DataFrame]:
    """The result of ``tnep.shed`` or ``tnep.plan`` as tables labelled with the case's own names.

    There are always "additions", "buses" and "corridors"; and "links", "states" and "steps" where
    the result has any. It needs the extra ``pandas``.
    """
    tables = result_tables(result)
    pd = require("pandas", extra="pandas", purpose="to_pandas")
    frames = {
        name: pd.DataFrame(table, copy=True).set_index(ROW_LABELS[name]) for name, table in tables.items()
    }
    if "states" in frames:
        frames["states"] = frames["states"].astype({"outage": "Int64"})
    return frames


def operation_of(result: Result) -> ShedResult:
    """How the grid runs, with any plan built."""
    if not isinstance(result, Result):
        raise InputError(f"expected a result of tnep.shed or tnep.plan, not {type(result).__name__}")
    return result.operation if isinstance(result, PlanResult) else result


def result_tables(result: Result) -> dict[str, Columns]:
    operation = operation_of(result)
    network = result.network
    tables = {
        "additions": addition_table(network, result.added),
        "buses": _bus_table(operation),
        "corridors": _corridor_table(operation),
    }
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


def addition_table(network: Network, added: Integers) -> Columns:
    rows = np.flatnonzero(added)
    return {**_ends(network, rows), "circuits": added[rows], "cost": added[rows] * network.cost[rows]}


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
    in_service = network.existing + operation.added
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
    }


def _step_table(network: Network, steps: tuple[Step, ...]) -> Columns:
    return {
        "step": np.arange(1, len(steps) + 1),
        **_ends(network, np.array([step.corridor for step in steps], np.int64)),
        "shed_mw": np.array([step.shed_mw for step in steps], np.float64),
        "cost": np.array([step.cost for step in steps], np.float64),
    }
