"""Reading plan.json, and the parts of it that tie a plan to its case. See docs/plan-files.md."""

from __future__ import annotations

import json
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tnep._arrays import Integers
from tnep.data.columns import MAX_CIRCUITS, name_text
from tnep.data.network import Network
from tnep.errors import Fault, InputError
from tnep.io._files import PathLike, read_utf8, refusal
from tnep.io.results.plan_identity import Circuit, circuits_of, fingerprint

FORMAT_VERSION = 1
# The data of one circuit that a plan stores, and what null, or a missing key, stands for.
_CIRCUIT_DATA = {
    "reactance_pu": np.nan,
    "capacity_mw": np.inf,
    "shift_deg": 0.0,
    "angle_min_deg": -np.inf,
    "angle_max_deg": np.inf,
}


@dataclass(frozen=True)
class _StoredPlan:
    path: Path
    additions: list[dict[str, Any]]
    case: dict[str, Any]


def read_plan(path: PathLike, network: Network) -> Integers:
    """The new circuits of a plan file, or of the folder that holds it: one integer a corridor.

    The network must have the buses and existing circuits of the plan's case, and a corridor for each
    new circuit. Demand, generation, costs and the order of rows may differ.
    """
    stored = _load(path, network)
    choices = _matching_rows(stored, network)
    missing = [
        Fault(_missing_message(stored, addition), file=str(stored.path))
        for addition, rows in zip(stored.additions, choices, strict=True)
        if not rows
    ]
    if missing:
        raise InputError(missing)
    same_rows = stored.case.get("corridors", network.n_corridors) == network.n_corridors and all(
        addition.get("corridor") in rows for addition, rows in zip(stored.additions, choices, strict=True)
    )
    added = np.zeros(network.n_corridors, np.int64)
    for addition, rows in zip(stored.additions, choices, strict=True):
        if same_rows:
            added[addition["corridor"]] += addition["circuits"]
        else:
            _share_out(addition, rows, network, added)
    return added


def with_plan_candidates(network: Network, path: PathLike) -> Network:
    """The network, with any corridor that the plan builds and took from a file of candidates."""
    stored = _load(path, network)
    absent = [
        addition
        for addition, rows in zip(stored.additions, _matching_rows(stored, network), strict=True)
        if not rows and "reactance_pu" in addition and _is_from_candidates(stored, addition)
    ]
    if not absent:
        return network
    built = _as_network(stored, absent, network)
    columns = ("from_bus", "to_bus", "cost", "existing", "max_new", *_CIRCUIT_DATA)
    joined = {k: np.concatenate([getattr(network, k), getattr(built, k)]) for k in columns}
    return network.replace(**joined, capacity_profile=network.capacity_profile + built.capacity_profile)


def case_entry(network: Network, *, candidate_rows: int = 0) -> dict[str, Any]:
    """The ``case`` of a plan file. The last ``candidate_rows`` corridors came from ``--candidates``."""
    return {
        "name": network.name,
        "buses": network.n_buses,
        "corridors": network.n_corridors,
        "candidate_rows": candidate_rows,
        "base_mva": network.base_mva,
        "fingerprint": fingerprint(network),
    }


def circuit_columns(network: Network, rows: Integers) -> dict[str, Any]:
    """What a plan file stores about the circuits that it builds."""
    columns = {name: getattr(network, name)[rows] for name in _CIRCUIT_DATA}
    if any(profiles := [network.capacity_profile[row] for row in rows]):
        columns["capacity_profile"] = np.array(profiles, dtype=object)
    return columns


def _load(path: PathLike, network: Network) -> _StoredPlan:
    if not isinstance(network, Network):
        raise InputError(
            f"a plan is read for a Network, not {type(network).__name__}: get one from tnep.read"
        )
    file = Path(path, "plan.json") if Path(path).is_dir() else Path(path)
    text = read_utf8(file)
    try:
        record = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise refusal(file, f"is not a plan file: it is not valid JSON ({error})") from None
    if not isinstance(record, dict) or "format_version" not in record:
        raise refusal(file, "is not a plan file: it has no format_version")
    if record["format_version"] != FORMAT_VERSION:
        version = repr(record["format_version"])[:20]
        raise refusal(
            file, f"has format_version {version}, and this tnep reads {FORMAT_VERSION}: upgrade tnep"
        )
    additions, case = record.get("additions"), record.get("case", {})
    if not isinstance(additions, list):
        raise refusal(file, "is not a plan file: it has no list of additions")
    faults = [
        f"addition {n}: {fault}" for n, entry in enumerate(additions, 1) for fault in _entry_faults(entry)
    ]
    if not _is_case(case):
        faults.append("its entry 'case' is damaged")
    if faults:
        raise InputError(Fault(fault, file=str(file)) for fault in faults)
    if "fingerprint" in case and case["fingerprint"] != fingerprint(network):
        raise refusal(
            file,
            f"is a plan for a different case: '{case.get('name')}', with {case.get('buses')} buses. "
            f"'{network.name}', with {network.n_buses}, has other buses or other existing circuits",
        )
    return _StoredPlan(file, additions, case)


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


def _entry_faults(entry: object) -> list[str]:
    if not isinstance(entry, dict):
        return ["must be an object with from_bus, to_bus and circuits"]
    faults = [
        f"{key} must name a bus" for key in ("from_bus", "to_bus") if type(entry.get(key)) not in (int, str)
    ]
    if not _is_count(entry.get("circuits"), MAX_CIRCUITS):
        faults.append(f"circuits must be a whole number from 0 to {MAX_CIRCUITS}")
    if not _is_count(entry.get("corridor", 0)):
        faults.append("corridor must be a row, counted from 0")
    numbers = [key for key in ("cost", *_CIRCUIT_DATA) if entry.get(key) is not None]
    return faults + [f"{key} must be a number" for key in numbers if not _is_number(entry[key])]


def _matching_rows(stored: _StoredPlan, network: Network) -> list[list[int]]:
    """For each addition, the corridors that could hold its circuits."""
    circuits = circuits_of(network)
    between: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for row, circuit in enumerate(circuits):
        between[circuit[:2]].append(row)
    choices = [
        between[tuple(sorted(name_text(addition[end]) for end in ("from_bus", "to_bus")))]
        for addition in stored.additions
    ]
    described = [
        n for n, addition in enumerate(stored.additions) if choices[n] and "reactance_pu" in addition
    ]
    built = _as_network(stored, [stored.additions[n] for n in described], network)
    wanted: dict[int, Circuit] = dict(zip(described, circuits_of(built), strict=True))
    for n, rows in enumerate(choices):
        if n in wanted:
            choices[n] = [row for row in rows if circuits[row] == wanted[n]]
            profile = stored.additions[n].get("capacity_profile", "")
            choices[n] = [row for row in choices[n] if network.capacity_profile[row] == profile] or choices[n]
        elif "corridor" in stored.additions[n]:
            choices[n] = [row for row in rows if row == stored.additions[n]["corridor"]]
        elif len(rows) > 1:
            message = f"addition {n + 1}: corridors {rows} all join these buses: give one as 'corridor'"
            raise refusal(stored.path, message)
    return choices


def _as_network(stored: _StoredPlan, additions: list[dict[str, Any]], network: Network) -> Network:
    """The network's buses, joined by the stored circuits only."""
    columns: dict[str, Any] = {
        key: np.array([absent if entry.get(key) is None else entry[key] for entry in additions], np.float64)
        for key, absent in _CIRCUIT_DATA.items()
    }
    columns["reactance_pu"] *= network.base_mva / stored.case.get("base_mva", network.base_mva)
    for end in ("from_bus", "to_bus"):
        columns[end] = [entry[end] for entry in additions]
    try:
        return Network(
            bus=network.bus,
            demand_mw=0,
            base_mva=network.base_mva,
            cost=[_unit_cost(entry) for entry in additions],
            capacity_profile=[entry.get("capacity_profile", "") for entry in additions],
            existing=0,
            max_new=[entry["circuits"] for entry in additions],
            **columns,
        )
    except InputError as error:
        faults = (
            Fault(f"an addition's {f.column}: {f.message}", file=str(stored.path)) for f in error.faults
        )
        raise InputError(faults) from None


def _unit_cost(addition: dict[str, Any]) -> float:
    return (addition.get("cost") or 0) / max(addition["circuits"], 1)


def _share_out(addition: dict[str, Any], rows: list[int], network: Network, added: Integers) -> None:
    """Spread circuits over corridors that are electrically the same, the closest in cost first."""
    cost = _unit_cost(addition)
    rows = sorted(rows, key=lambda row: (network.max_new[row] == 0, abs(network.cost[row] - cost)))
    left = addition["circuits"]
    for row in rows:
        taken = min(left, max(network.max_new[row] - added[row], 0))
        added[row] += taken
        left -= taken
    added[rows[0]] += left


def _is_from_candidates(stored: _StoredPlan, addition: dict[str, Any]) -> bool:
    extra = stored.case.get("candidate_rows", 0)
    return extra > 0 and addition.get("corridor", -1) >= stored.case.get("corridors", 0) - extra


def _missing_message(stored: _StoredPlan, addition: dict[str, Any]) -> str:
    data = ", ".join(f"{key} {addition[key]:g}" for key in _CIRCUIT_DATA if addition.get(key))
    row = f"row {addition['corridor']}" if "corridor" in addition else ""
    details = f" ({data or row})" if data or row else ""
    cause = (
        "give the file of candidates that the plan was made with"
        if _is_from_candidates(stored, addition)
        else "this is a plan for a different case"
    )
    return f"the case has no such corridor as {addition['from_bus']}-{addition['to_bus']}{details}: {cause}"
