"""Fitting a plan file to a case, and the parts of the file that tie the two. See docs/plan-files.md."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from tnep._arrays import Integers
from tnep.data.columns import name_text
from tnep.data.network import CORRIDOR_OPTIONS, Network
from tnep.data.plan import StagedPlan
from tnep.errors import Fault, InputError
from tnep.io._files import PathLike, refusal, warn
from tnep.io.results.plan_identity import Circuit, circuits_of, fingerprint
from tnep.io.results.stored_plan import CIRCUIT_DATA, LABELS, StoredPlan, load_plan
from tnep.io.results.stored_plan import FORMAT_VERSION as FORMAT_VERSION


def read_plan(path: PathLike, network: Network) -> Integers:
    """The new circuits of a plan file, or of the folder that holds it: one integer a corridor.

    A plan with stages gives one such row for each, with the circuits that the stage adds.
    The network must have the buses and existing circuits of the plan's case, and a corridor for each
    new circuit. Demand, generation, costs and the order of rows may differ.
    """
    plan = read_staged_plan(path, network)
    return plan.added if isinstance(plan, StagedPlan) else plan


def read_staged_plan(path: PathLike, network: Network) -> Integers | StagedPlan:
    """As ``read_plan``, but a plan with stages keeps their labels and years."""
    stored, network = _load(path, network)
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
    places = {stage.name: place for place, stage in enumerate(stored.stages)}
    added = np.zeros((len(places) or 1, network.n_corridors), np.int64)
    room = network.max_new.copy()
    for addition, rows in zip(stored.additions, choices, strict=True):
        stage = added[places[name_text(addition["stage"])] if places else 0]
        if same_rows:
            stage[addition["corridor"]] += addition["circuits"]
        else:
            _share_out(addition, rows, network, stage, room)
    return StagedPlan(added, stored.stages) if places else added[0]


def with_plan_candidates(network: Network, path: PathLike) -> Network:
    """The network, with any corridor that the plan builds and took from a file of candidates."""
    stored, as_planned = _load(path, network, quietly=True)
    absent: dict[int, dict[str, Any]] = {}
    for addition, rows in zip(stored.additions, _matching_rows(stored, as_planned), strict=True):
        if not rows and _is_described(addition) and _is_from_candidates(stored, addition):
            # Several stages may build on one corridor.
            entry = absent.setdefault(addition["corridor"], addition | {"circuits": 0, "cost": 0})
            entry["circuits"] += addition["circuits"]
            entry["cost"] += addition.get("cost") or 0
    if not absent:
        return network
    built = _as_network(stored, list(absent.values()), network)
    columns = ("from_bus", "to_bus", "cost", "existing", "max_new", *CIRCUIT_DATA, *CORRIDOR_OPTIONS)
    return network.replace(**{k: [*getattr(network, k), *getattr(built, k)] for k in columns})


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
    columns = {name: getattr(network, name)[rows] for name in CIRCUIT_DATA}
    for key, column in LABELS.items():
        if any(labels := [getattr(network, column)[row] for row in rows]):
            columns[key] = np.array(labels, dtype=object)
    if network.uses("kind"):
        columns["kind"] = np.array([network.kind[row] for row in rows], dtype=object)
    if network.uses("replaces"):
        columns["replaces"] = network.replaces[rows]
    return columns


def _load(path: PathLike, network: Network, *, quietly: bool = False) -> tuple[StoredPlan, Network]:
    """The plan, and the network as it was read when the plan was made."""
    if not isinstance(network, Network):
        raise InputError(
            f"a plan is read for a Network, not {type(network).__name__}: get one from tnep.read"
        )
    stored = load_plan(path)
    case = stored.case
    if "fingerprint" not in case or case["fingerprint"] == fingerprint(network):
        return stored, network
    # Release 0.1 did not read PyPSA's v_ang_max. Its lines have names, and the limit is symmetric.
    if network.uses("corridor_name") and np.array_equal(network.angle_min_deg, -network.angle_max_deg):
        unlimited = network.replace(angle_min_deg=-np.inf, angle_max_deg=np.inf)
        if case["fingerprint"] == fingerprint(unlimited):
            if not quietly:
                warn(f"{stored.path}: the plan was made without the angle limits that the case has")
            return stored, unlimited
    raise refusal(
        stored.path,
        f"is a plan for a different case: '{case.get('name')}', with {case.get('buses')} buses. "
        f"'{network.name}', with {network.n_buses}, has other buses or other existing circuits",
    )


def _is_described(addition: dict[str, Any]) -> bool:
    return "reactance_pu" in addition or (addition.get("kind") == "dc" and "capacity_mw" in addition)


def _matching_rows(stored: StoredPlan, network: Network) -> list[list[int]]:
    """For each addition, the corridors that could hold its circuits."""
    circuits = circuits_of(network)
    between: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for row, circuit in enumerate(circuits):
        between[circuit[:2]].append(row)
    choices = [
        between[tuple(sorted(name_text(addition[end]) for end in ("from_bus", "to_bus")))]
        for addition in stored.additions
    ]
    described = [n for n, addition in enumerate(stored.additions) if choices[n] and _is_described(addition)]
    built = _as_network(stored, [stored.additions[n] for n in described], network)
    wanted: dict[int, Circuit] = dict(zip(described, circuits_of(built), strict=True))
    for n, addition in enumerate(stored.additions):
        rows = choices[n]
        for key in ("kind", "replaces"):
            if addition.get(key) is not None:
                rows = [row for row in rows if getattr(network, key)[row] == addition[key]]
        if n in wanted:
            rows = [row for row in rows if circuits[row] == wanted[n]]
        elif "corridor" in addition:
            rows = [row for row in rows if row == addition["corridor"]]
        for key, column in LABELS.items():
            if key in addition or (key == "capacity_profile" and n in wanted):
                label = name_text(addition.get(key))
                rows = [row for row in rows if getattr(network, column)[row] == label] or rows
        if n not in wanted:
            rows = [row for row in rows if not network.is_dc[row]] or rows
            if len(rows) > 1:
                message = f"addition {n + 1}: corridors {rows} all join these buses: give one as 'corridor'"
                raise refusal(stored.path, message)
        choices[n] = rows
    return choices


def _as_network(stored: StoredPlan, additions: list[dict[str, Any]], network: Network) -> Network:
    """The network's buses, joined by the stored circuits only."""
    columns: dict[str, Any] = {
        key: np.array([absent if entry.get(key) is None else entry[key] for entry in additions], np.float64)
        for key, absent in CIRCUIT_DATA.items()
    }
    columns["reactance_pu"] *= network.base_mva / stored.case.get("base_mva", network.base_mva)
    for end in ("from_bus", "to_bus"):
        columns[end] = [entry[end] for entry in additions]
    for key, column in LABELS.items():
        columns[column] = [entry.get(key) for entry in additions]
    try:
        return Network(
            bus=network.bus,
            demand_mw=0,
            base_mva=network.base_mva,
            cost=[_unit_cost(entry) for entry in additions],
            kind=[entry.get("kind") or "ac" for entry in additions],
            replaces=[bool(entry.get("replaces")) for entry in additions],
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


def _share_out(
    addition: dict[str, Any], rows: list[int], network: Network, added: Integers, room: Integers
) -> None:
    """Spread circuits over corridors that are electrically the same, the closest in cost first."""
    cost = _unit_cost(addition)
    rows = sorted(rows, key=lambda row: (network.max_new[row] == 0, abs(network.cost[row] - cost)))
    # A rebuild does not stand in for a circuit that is not one, nor the other way round.
    rows = [row for row in rows if network.replaces[row] == network.replaces[rows[0]]]
    left = addition["circuits"]
    for row in rows:
        taken = min(left, room[row])
        added[row] += taken
        room[row] -= taken
        left -= taken
    added[rows[0]] += left


def _is_from_candidates(stored: StoredPlan, addition: dict[str, Any]) -> bool:
    extra = stored.case.get("candidate_rows", 0)
    return extra > 0 and addition.get("corridor", -1) >= stored.case.get("corridors", 0) - extra


def _missing_message(stored: StoredPlan, addition: dict[str, Any]) -> str:
    data = ", ".join(f"{key} {addition[key]:g}" for key in CIRCUIT_DATA if addition.get(key))
    row = f"row {addition['corridor']}" if "corridor" in addition else ""
    details = f" ({data or row})" if data or row else ""
    cause = (
        "give the file of candidates that the plan was made with"
        if _is_from_candidates(stored, addition)
        else "this is a plan for a different case"
    )
    return f"the case has no such corridor as {addition['from_bus']}-{addition['to_bus']}{details}: {cause}"
