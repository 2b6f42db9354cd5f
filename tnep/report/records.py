"""A result as the JSON object that ``--json`` prints and plan.json holds. See docs/plan-files.md."""

from __future__ import annotations

import json
import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from tnep._arrays import Integers
from tnep._version import __version__
from tnep.data.network import Network
from tnep.data.scenario import Scenario
from tnep.io.results.plan_file import FORMAT_VERSION, case_entry, circuit_columns
from tnep.operation.result import ShedResult
from tnep.planning.result import PlanResult, Progress
from tnep.report.tables import Columns, Result, addition_table, result_tables

Record = dict[str, Any]


def result_record(result: Result, settings: Mapping[str, Any], *, candidate_rows: int = 0) -> Record:
    answer = _plan_answer(result) if isinstance(result, PlanResult) else _shed_answer(result)
    return answer | provenance(result.network, settings, candidate_rows)


def settings_of(result: Result) -> Mapping[str, Any]:
    """A result of ``tnep.shed`` does not keep its keywords."""
    return vars(result.settings) if isinstance(result, PlanResult) else {}


def _plan_answer(result: PlanResult) -> Record:
    tables = result_tables(result)
    return {
        "format_version": FORMAT_VERSION,
        "status": result.status,
        "cost": result.cost,
        "shed_mw": result.shed_mw,
        "initial_shed_mw": result.initial_shed_mw,
        "objective": result.objective,
        "lower_bound": result.lower_bound,
        "gap": result.gap,
        "lp_solves": result.lp_solves,
        "solve_seconds": result.solve_seconds,
        "interrupted": result.interrupted,
        "cause": result.cause,
        "binding": result.operation.binding,
        "additions": _additions(result.network, result.added),
        **{name: _rows(tables[name]) for name in ("steps", "states") if name in tables},
    }


def progress_record(network: Network, best: Progress, origin: Record) -> Record:
    """The best plan of a run that has not ended. ``origin`` is the run's ``provenance``."""
    penalised = origin["settings"]["shed_penalty"] is not None and math.isfinite(best.shed_mw)
    return {
        "format_version": FORMAT_VERSION,
        "status": "feasible" if best.shed_mw == 0 or penalised else "sheds_load",
        "cost": best.cost,
        "shed_mw": best.shed_mw,
        "initial_shed_mw": None,
        "objective": None if penalised else best.cost,
        "lower_bound": best.lower_bound,
        "gap": None,
        "lp_solves": best.lp_solves,
        "solve_seconds": best.seconds,
        "interrupted": True,
        "cause": None,
        "binding": None,
        "additions": _additions(network, best.added),
        **origin,
    }


def _shed_answer(result: ShedResult) -> Record:
    tables = result_tables(result)
    return {
        "format_version": FORMAT_VERSION,
        "status": result.status,
        "shed_mw": result.shed_mw,
        "iterations": result.iterations,
        "solve_seconds": result.solve_seconds,
        "cause": result.cause,
        "binding": result.binding,
        "cost": float(tables.pop("additions")["cost"].sum()),
        "additions": _additions(result.network, result.added),
        "units_below_min": list(result.units_below_min),
        **{name: _rows(table) for name, table in tables.items()},
    }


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
    """The value in JSON's types. NaN and infinity become None, and a scenario its name."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Scenario):
        return value.name
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, Collection) else str(value)


def _additions(network: Network, added: Integers) -> list[Record]:
    table = addition_table(network, added)
    return _rows(table | circuit_columns(network, table["corridor"]))


def _rows(table: Columns) -> list[Record]:
    columns = [
        (np.where(np.isfinite(values), values + 0.0, np.array(None)) if values.dtype.kind == "f" else values)
        for values in table.values()
    ]
    return [dict(zip(table, row, strict=True)) for row in zip(*(c.tolist() for c in columns), strict=True)]
