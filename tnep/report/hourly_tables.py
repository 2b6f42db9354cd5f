"""The tables of a dispatch that have a row for each hour."""

from __future__ import annotations

import numpy as np

from tnep.report.results import Result
from tnep.study.dispatch_result import Columns, DispatchResult


def hourly_tables(result: Result) -> dict[str, Columns]:
    """A column for each corridor, link, unit or bus."""
    if not isinstance(result, DispatchResult) or result.hourly is None:
        return {}
    tables, hours = result.tables, hours_of_stages(result) if result.by_stage else result.tables["hours"]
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


def hours_of_stages(result: DispatchResult) -> Columns:
    parts = [each.tables["hours"] for each in result.by_stage]
    stage = np.repeat(
        np.array([each.stage for each in result.by_stage], object), [len(part["hour"]) for part in parts]
    )
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]} | {"stage": stage}
