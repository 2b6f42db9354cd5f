"""The tables of a result. JSON, CSV, pandas and the report all take them from here."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from tnep._arrays import Integers
from tnep._extras import require
from tnep.data.network import Network
from tnep.data.plan import standing_circuits
from tnep.operation.result import ShedResult
from tnep.operation.state_table import INTACT, StateTable
from tnep.planning.result import PlanResult
from tnep.report.hourly_tables import hourly_tables, hours_of_stages
from tnep.report.plan_tables import (
    addition_table,
    alternative_tables,
    end_columns,
    option_columns,
    reason_columns,
    stage_table,
    step_table,
)
from tnep.report.results import (
    Result,
    dispatch_of,
    lost_corridor,
    operation_of,
    plan_of,
    require_result,
    states_of,
)
from tnep.study.dispatch_result import Columns, DispatchResult

if TYPE_CHECKING:
    import pandas

# Each table that a result can have, and the column that labels its rows.
ROW_LABELS = {
    "additions": "corridor",
    "buses": "bus",
    "corridors": "corridor",
    "links": "link",
    "states": "rank",
    "steps": "step",
    "stages": "stage",
    "alternatives": "alternative",
    "alternative_additions": "alternative",
    "carriers": "carrier",
    "units": "unit",
    "hours": "hour",
    "year_buses": "bus",
    "year_corridors": "corridor",
    "year_links": "link",
    **{f"hourly_{name}": "hour" for name in ("flow_mw", "link_flow_mw", "output_mw", "price", "shed_mw")},
}


def to_pandas(result: Result) -> dict[str, pandas.DataFrame]:
    """A result of ``shed``, ``dispatch`` or ``plan`` as tables labelled with the case's own names.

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


def result_tables(result: Result, *, most_states: int | None = None) -> dict[str, Columns]:
    """Hours times outages can be millions of states. If there are over ``most_states``, and the study has
    hours, that table keeps only so many, and only those that shed, or else the first.
    """
    require_result(result)
    tables = {"additions": addition_table(result.network, plan_of(result))}
    if isinstance(result, PlanResult):
        tables["additions"] |= reason_columns(result, tables["additions"])
        tables |= alternative_tables(result)
    if (stages := stage_table(result)) is not None:
        tables["stages"] = stages
    if not isinstance(result, DispatchResult):
        tables |= _operation_tables(result)
    if (states := states_of(result)) is not None:
        count = len(states)
        if most_states is not None and count > most_states and states.hour is not None:
            count = min(max(int(np.count_nonzero(states.shed_mw)), 1), most_states)
        tables["states"] = state_table(result.network, states, np.arange(count))
    if isinstance(result, PlanResult) and result.method == "constructive":
        tables["steps"] = step_table(result.network, result.steps)
    if (year := dispatch_of(result)) is not None:
        for name, table in year.tables.items():
            if name != "links" or len(table["link"]):
                tables[f"year_{name}" if name in tables else name] = table
        if year.by_stage:
            tables["hours"] = hours_of_stages(year)
    return tables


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
    return tables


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
        **end_columns(network, np.arange(network.n_corridors)),
        "existing": network.existing,
        "added": operation.added,
        "in_service": in_service,
        "capacity_mw": network.capacity_mw,
        "flow_mw": operation.flow_mw,
        "loading": operation.loading,
        **option_columns(network, np.arange(network.n_corridors)),
    }


def state_table(network: Network, states: StateTable, rows: Integers) -> Columns:
    lost = np.flatnonzero(states.outage[rows] != INTACT)
    outage = {name: np.full(len(rows), None, object) for name in ("corridor", "from_bus", "to_bus")}
    for name, values in end_columns(network, states.outage[rows[lost]]).items():
        outage[name][lost] = values
    return {
        "rank": rows + 1,
        "scenario": states.scenario[rows],
        "outage": outage.pop("corridor"),
        **outage,
        "shed_mw": states.shed_mw[rows],
        "status": states.status[rows],
        **{name: labels[rows] for name in ("stage", "hour") if (labels := getattr(states, name)) is not None},
    }
