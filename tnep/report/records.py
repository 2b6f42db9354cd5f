"""A result as the JSON object that ``--json`` prints and plan.json holds. See docs/plan-files.md."""

from __future__ import annotations

import json
import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from tnep._version import __version__
from tnep.data.network import Network
from tnep.data.scenario import Future
from tnep.io.results.plan_file import case_entry, circuit_columns
from tnep.operation.result import ShedResult
from tnep.planning.result import PlanResult, Progress
from tnep.report.plan_tables import addition_table, alternative_additions
from tnep.report.results import Result, states_of
from tnep.report.tables import result_tables
from tnep.study.dispatch_result import Columns, DispatchResult

Record = dict[str, Any]

_MOST_STATES = 1000


def result_record(result: Result, settings: Mapping[str, Any], *, candidate_rows: int = 0) -> Record:
    tables = result_tables(result, most_states=_MOST_STATES)
    if isinstance(result, PlanResult):
        answer = _plan_answer(result, tables)
    else:
        answer = (
            _shed_answer(result, tables)
            if isinstance(result, ShedResult)
            else _dispatch_answer(result, tables)
        )
    return (
        {"format_version": _version("stages" in tables)}
        | answer
        | _state_counts(result)
        | provenance(result.network, settings, candidate_rows)
    )


def settings_of(result: Result) -> Mapping[str, Any]:
    """A result of ``tnep.shed`` does not keep its keywords."""
    return vars(result.settings) if isinstance(result, PlanResult | DispatchResult) else {}


def _plan_answer(result: PlanResult, tables: dict[str, Columns]) -> Record:
    year = result.dispatch
    return {
        "status": result.status,
        "cost": result.cost,
        "shed_mw": result.shed_mw,
        "initial_shed_mw": result.initial_shed_mw,
        "objective": result.objective,
        **({} if year is None else _totals(year)),
        "lower_bound": result.lower_bound,
        "gap": result.gap,
        "lp_solves": result.lp_solves,
        "solve_seconds": result.solve_seconds,
        "interrupted": result.interrupted,
        "cause": result.cause,
        "binding": result.operation.binding,
        "additions": _additions(result.network, tables["additions"]),
        "alternatives": [
            {
                "cost": plain(each.cost),
                "objective": plain(each.objective),
                "additions": _additions(result.network, table),
            }
            for each, table in zip(result.alternatives, alternative_additions(result), strict=True)
        ],
        "notes": list(result.notes),
        **_listed(tables, ("stages", "steps", "states", "carriers")),
    }


def progress_record(network: Network, best: Progress, origin: Record) -> Record:
    """The best plan of a run that has not ended. ``origin`` is the run's ``provenance``."""
    stages = [{"stage": stage.name, "year": stage.year} for stage in best.stages or ()]
    additions = addition_table(network, best)
    return {
        "format_version": _version(bool(stages)),
        "status": "feasible" if best.is_feasible else "sheds_load",
        "cost": best.cost,
        "shed_mw": best.shed_mw,
        "initial_shed_mw": None,
        "objective": best.objective,
        "lower_bound": best.lower_bound,
        "gap": None,
        "lp_solves": best.lp_solves,
        "solve_seconds": best.seconds,
        "interrupted": True,
        "cause": None,
        "binding": None,
        "additions": _additions(
            network, additions | {"shed_without_mw": np.full(len(additions["cost"]), np.nan)}
        ),
        "alternatives": [],
        "notes": [],
        **({"stages": stages} if stages else {}),
        **origin,
    }


def _shed_answer(result: ShedResult, tables: dict[str, Columns]) -> Record:
    return {
        "status": result.status,
        "shed_mw": result.shed_mw,
        "iterations": result.iterations,
        "solve_seconds": result.solve_seconds,
        "cause": result.cause,
        "binding": result.binding,
        "cost": float(tables["additions"]["cost"].sum()),
        "additions": _additions(result.network, tables["additions"]),
        "units_below_min": list(result.units_below_min),
        **_listed(tables, [name for name in tables if name != "additions"]),
    }


def _dispatch_answer(result: DispatchResult, tables: dict[str, Columns]) -> Record:
    return {
        "status": result.status,
        **_totals(result),
        "solve_seconds": result.solve_seconds,
        "cause": result.cause,
        "cost": float(tables["additions"]["cost"].sum()),
        "additions": _additions(result.network, tables["additions"]),
        **({} if result.redispatched is None else {"redispatched": result.redispatched.tolist()}),
        **_listed(tables, [name for name in tables if name not in ("additions", "hours")]),
    }


def _totals(result: DispatchResult) -> Record:
    return {
        name: getattr(result, name)
        for name in ("operating_cost", "unserved_mwh", "total_cost", "curtailed_mwh", "cost_error")
    }


def _version(has_stages: bool) -> int:
    """A release that knows no stages must refuse a staged plan, not build all of it at once."""
    return 2 if has_stages else 1


def _listed(tables: dict[str, Columns], names: Iterable[str]) -> Record:
    return {name: rows_of(tables[name]) for name in names if name in tables}


def _state_counts(result: Result) -> Record:
    """With hours, the list of states may be cut short."""
    states = states_of(result)
    if states is None or states.hour is None:
        return {}
    return {"states_shedding": int(np.count_nonzero(states.shed_mw))}


def provenance(network: Network, settings: Mapping[str, Any], candidate_rows: int) -> Record:
    return {
        "case": case_entry(network, candidate_rows=candidate_rows),
        "settings": {name: plain(value) for name, value in settings.items()},
        "tnep_version": __version__,
    }


def json_text(record: Record) -> str:
    """Strict JSON in ASCII, with one line for each key and for each row of a table."""
    encode = json.JSONEncoder(allow_nan=False).encode

    def entry(value: Any) -> str:
        if isinstance(value, list) and value:
            return "[\n    " + ",\n    ".join(map(encode, value)) + "\n  ]"
        return encode(plain(value))

    return "{\n" + ",\n".join(f"  {encode(key)}: {entry(value)}" for key, value in record.items()) + "\n}\n"


def plain(value: Any) -> Any:
    """The value in JSON's types. NaN and infinity become None, and a scenario or stage its name."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Future):
        return value.name
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, Collection) else str(value)


def _additions(network: Network, table: Columns) -> list[Record]:
    return rows_of(table | circuit_columns(network, table["corridor"]))


def rows_of(table: Columns) -> list[Record]:
    columns = [
        (np.where(np.isfinite(values), values + 0.0, np.array(None)) if values.dtype.kind == "f" else values)
        for values in table.values()
    ]
    return [dict(zip(table, row, strict=True)) for row in zip(*(c.tolist() for c in columns), strict=True)]
