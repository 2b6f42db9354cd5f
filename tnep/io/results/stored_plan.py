"""The contents of plan.json, checked for damage but not yet against a case."""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tnep.data.columns import MAX_CIRCUITS, name_text
from tnep.data.stage import Stage, checked_stages
from tnep.errors import Fault, InputError
from tnep.io._files import PathLike, read_utf8, refusal

FORMAT_VERSION, STAGED_VERSION = 1, 2
# The data of one circuit that a plan stores, and what null, or a missing key, stands for.
CIRCUIT_DATA = {
    "reactance_pu": np.nan,
    "capacity_mw": np.inf,
    "shift_deg": 0.0,
    "angle_min_deg": -np.inf,
    "angle_max_deg": np.inf,
}
# Keys that only choose among equal circuits, and the network's column for each.
LABELS = {
    "name": "corridor_name",
    "capacity_profile": "capacity_profile",
    "group": "group",
    "earliest_stage": "earliest_stage",
}


@dataclass(frozen=True)
class StoredPlan:
    path: Path
    additions: list[dict[str, Any]]
    case: dict[str, Any]
    stages: tuple[Stage, ...]


def load_plan(path: PathLike) -> StoredPlan:
    file = Path(path, "plan.json") if Path(path).is_dir() else Path(path)
    text = read_utf8(file)
    try:
        record = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise refusal(file, f"is not a plan file: it is not valid JSON ({error})") from None
    if not isinstance(record, dict) or "format_version" not in record:
        raise refusal(file, "is not a plan file: it has no format_version")
    if (version := record["format_version"]) not in (FORMAT_VERSION, STAGED_VERSION):
        known = f"{FORMAT_VERSION} and {STAGED_VERSION}"
        raise refusal(file, f"has format_version {version!r:.20}, and this tnep reads {known}: upgrade tnep")
    additions, case = record.get("additions"), record.get("case", {})
    if not isinstance(additions, list):
        raise refusal(file, "is not a plan file: it has no list of additions")
    faults: list[str] = []
    stages = _stages(record.get("stages"), faults) if version == STAGED_VERSION else ()
    names = None if faults else {stage.name for stage in stages}
    for number, entry in enumerate(additions, 1):
        faults += [f"addition {number}: {fault}" for fault in _entry_faults(entry, names)]
    if not _is_case(case):
        faults.append("its entry 'case' is damaged")
    if faults:
        raise InputError(Fault(fault, file=str(file)) for fault in faults)
    return StoredPlan(file, additions, case, stages)


def _stages(entries: Any, problems: list[str]) -> tuple[Stage, ...]:
    if not (isinstance(entries, list) and entries and all(map(_has_stage, entries))):
        problems.append(f"format_version {STAGED_VERSION} needs 'stages', a list of objects with a 'stage'")
        return ()
    faults: list[Fault] = []
    try:
        stages = checked_stages([Stage(entry["stage"], year=entry.get("year")) for entry in entries], faults)
    except InputError as error:
        stages, faults = (), list(error.faults)
    problems += map(str, faults)
    return stages


def _has_stage(entry: object) -> bool:
    return isinstance(entry, dict) and type(entry.get("stage")) in (int, float, str)


def _is_count(value: object, most: float = np.inf) -> bool:
    return type(value) is int and 0 <= value <= most


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e300


def _is_case(case: Any) -> bool:
    return (
        isinstance(case, dict)
        and all(_is_count(case.get(key, 0)) for key in ("corridors", "candidate_rows"))
        and _is_number(base_mva := case.get("base_mva", 100))
        and base_mva > 0
    )


def _entry_faults(entry: object, stages: set[str] | None) -> list[str]:
    """``stages`` is None where the plan's own list of them is damaged."""
    if not isinstance(entry, dict):
        return ["must be an object with from_bus, to_bus and circuits"]
    faults = [
        f"{key} must name a bus" for key in ("from_bus", "to_bus") if type(entry.get(key)) not in (int, str)
    ]
    if not _is_count(entry.get("circuits"), MAX_CIRCUITS):
        faults.append(f"circuits must be a whole number from 0 to {MAX_CIRCUITS}")
    if not _is_count(entry.get("corridor", 0)):
        faults.append("corridor must be a row, counted from 0")
    if entry.get("kind") not in (None, "ac", "dc"):
        faults.append("kind must be ac or dc")
    if entry.get("replaces") not in (None, True, False):
        faults.append("replaces must be true or false")
    if stages and not (_has_stage(entry) and name_text(entry["stage"]) in stages):
        faults.append("stage must name one of the plan's stages")
    if stages == set() and entry.get("stage") is not None:
        faults.append(f"it has a stage, which needs format_version {STAGED_VERSION} and a list of stages")
    numbers = [key for key in ("cost", *CIRCUIT_DATA) if entry.get(key) is not None]
    return faults + [f"{key} must be a number" for key in numbers if not _is_number(entry[key])]
