"""Writing a network as a MATPOWER case, with its candidates as PowerModels has them."""

from pathlib import Path
from typing import Any

import numpy as np

from tnep._arrays import Floats, Integers
from tnep.data.network import Network
from tnep.data.profiles import named_profiles
from tnep.data.stage import as_time
from tnep.data.units import generation
from tnep.io import limits
from tnep.io._files import refusal, some
from tnep.io._notes import note, summarised
from tnep.io.matpower._gencost import cost_matrix
from tnep.io.matpower._matrices import COLUMNS, POWERMODELS_COLUMNS
from tnep.io.matpower.matfile import save_mat
from tnep.io.matpower.mfile import save_m
from tnep.io.matpower.reader import UNLIMITED_RATING
from tnep.io.summary import islands

# MATPOWER reads a limit of 0 as no limit, so this stands for a true 0.
_NEARLY_ZERO = 1e-9
# MATPOWER divides by the reactance. With a smaller one, its power flow does not converge.
SMALL_REACTANCE = 1e-6
_BASE_KV = 230
_LOAD_BUS, _GENERATOR_BUS, _REFERENCE_BUS = 1, 2, 3
_DC_COLUMNS = {
    "busdc_ne": ["busdc_i", "grid"],
    "branchdc_ne": ["fbusdc", "tbusdc", "rateA", "status", "cost"],
    "convdc_ne": ["busdc_i", "busac_i", "Pacmax", "Pacmin", "status", "cost"],
}


def write_case(network: Network, path: Path) -> None:
    """Write a .m or .mat file. What it cannot hold is named in a warning."""
    with summarised(path):
        fields, column_names = _fields(network, path)
        if path.suffix.lower() == ".mat":
            save_mat(fields, column_names, path)
        else:
            remark = "A DC model written by tnep. Resistance, voltage and reactive power are placeholders."
            save_m(fields, column_names, path, remark)


def _fields(network: Network, path: Path) -> tuple[dict[str, Any], dict[str, list[str]]]:
    if (network.existing + network.max_new).sum() > limits.MAX_ROWS:
        raise refusal(path, f"one row a circuit would pass the limit of {limits.MAX_ROWS:,} rows")
    keeps_numbers = network.bus.dtype != object and network.bus.min() >= 1 and network.bus.max() < 2**53
    numbers = network.bus if keeps_numbers else np.arange(1, network.n_buses + 1)
    losses = _losses(network)
    gen, units = _gen(network, numbers, losses)
    ends = numbers[network.from_index], numbers[network.to_index]
    circuits, every_row = branch_rows(network, *ends), np.arange(network.n_corridors)
    ac = ~network.is_dc
    rows = {
        "branch": every_row.repeat(network.existing * ac),
        "ne_branch": every_row.repeat(network.max_new * ac),
    }
    fields: dict[str, Any] = {
        "version": "2",
        "baseMVA": network.base_mva,
        "bus": _bus(network, numbers, gen),
        "gen": gen,
        "branch": circuits[rows["branch"]],
        "gencost": cost_matrix(network, units, len(gen)),
    }
    column_names = {}
    if len(new := rows["ne_branch"]):
        options = {"construction_cost": network.cost} | _candidate_options(network, losses)
        fields["ne_branch"] = np.column_stack([circuits, *options.values()])[new]
        column_names["ne_branch"] = [*POWERMODELS_COLUMNS[:-1], *options]
    if len(dcline := _dclines(network, numbers)):
        fields["dcline"] = dcline
    if len(new := every_row.repeat(network.max_new * ~ac)):
        fields |= _dc_candidates(network, ends, new)
        column_names |= _DC_COLUMNS
    if any(network.unit_carrier):
        fields["genfuel"] = [network.unit_carrier[unit] for unit in units] + [""] * (len(gen) - len(units))
    for table, corridors in rows.items():
        if any(names := [network.corridor_name[row] for row in corridors.tolist()]):
            fields[f"{table}_name"] = names
    if (ac & (network.reactance_pu == 0)).any():
        fields["zero_reactance"] = SMALL_REACTANCE
    if not keeps_numbers:
        fields |= {"use_bus_name": 1.0, "bus_name": [str(name) for name in network.bus.tolist()]}
        losses.append(
            "bus names that are not positive numbers (buses are numbered, and named in mpc.bus_name)"
        )
    if losses:
        note("a MATPOWER case cannot hold " + "; ".join(losses))
    note(f"resistance, reactive power and voltages (baseKV {_BASE_KV}) are placeholders")
    return fields, column_names


def _candidate_options(network: Network, losses: list[str]) -> dict[str, Any]:
    """The further columns of ``ne_branch``, which can only be numbers."""
    offered = (network.max_new > 0) & ~network.is_dc
    options: dict[str, Any] = {}
    if network.replaces[offered].any():
        options["replace"] = network.replaces
    groups = np.array(network.group, object)
    # Each circuit is a row, so those of one corridor would exclude each other.
    lost = set(groups[network.max_new > 1]) | set(groups[network.is_dc & (network.max_new > 0)])
    if lost := lost - {""}:
        losses.append(f"group {some(sorted(lost))}, which has a dc corridor or one of several new circuits")
    if kept := [group for group in dict.fromkeys(groups[offered]) if group and group not in lost]:
        numbered = {group: number for number, group in enumerate(kept, 1)}
        options["group"] = [numbered.get(group, 0) for group in groups]
        if kept != [str(number) for number in numbered.values()]:
            losses.append("the names of groups (they are numbered)")
    stages = [
        stage if is_offered else "" for stage, is_offered in zip(network.earliest_stage, offered, strict=True)
    ]
    if any(stages):
        options["earliest_stage"] = times = np.nan_to_num([as_time(stage) for stage in stages])
        if np.count_nonzero(times) < sum(map(bool, stages)):
            losses.append("an earliest stage that is not a positive number")
    return options


def _dclines(network: Network, numbers: Integers) -> Floats:
    rows = np.arange(network.n_corridors).repeat(network.existing * network.is_dc)
    return dcline_rows(
        numbers[np.r_[network.link_from_index, network.from_index[rows]]],
        numbers[np.r_[network.link_to_index, network.to_index[rows]]],
        np.r_[network.link_min_mw, -network.capacity_mw[rows]],
        np.r_[network.link_max_mw, network.capacity_mw[rows]],
    )


def dcline_rows(starts: Any, ends: Any, least: Any, most: Any) -> Floats:
    return _matrix("dcline", fbus=starts, tbus=ends, Pmin=least, Pmax=most, status=1, Vf=1, Vt=1)


def _dc_candidates(network: Network, ends: tuple[Integers, Integers], rows: Integers) -> dict[str, Floats]:
    """Each circuit is a cable, which bears the cost, between two DC buses and converters of its own."""
    dc_bus = np.arange(1.0, 2 * len(rows) + 1)
    at = np.column_stack([ends[0][rows], ends[1][rows]]).ravel()
    capacity = np.maximum(network.capacity_mw[rows], _NEARLY_ZERO)
    most = capacity.repeat(2)
    tables: dict[str, Any] = {
        "busdc_ne": (dc_bus, np.ceil(dc_bus / 2)),
        "branchdc_ne": (dc_bus[::2], dc_bus[1::2], capacity, 1, network.cost[rows]),
        "convdc_ne": (dc_bus, at, most, -most, 1, 0),
    }
    return {name: np.column_stack(np.broadcast_arrays(*columns)) for name, columns in tables.items()}


def _losses(network: Network) -> list[str]:
    capacity, lowest, highest = network.capacity_mw, network.angle_min_deg, network.angle_max_deg
    circuits = network.existing + network.max_new
    angles = np.abs(np.concatenate([lowest, highest]))
    found = {
        "coordinates": network.x is not None,
        "corridors of several circuits (each circuit becomes a row, so row numbers change)": circuits > 1,
        "corridors with no circuit and no candidate": circuits == 0,
        "the cost of a corridor that takes no new circuit": (network.cost > 0) & (network.max_new == 0),
        f"a capacity of 0 (written as {_NEARLY_ZERO:g})": capacity == 0,
        "a finite capacity of 1e10 or more": np.isfinite(capacity) & (capacity >= UNLIMITED_RATING),
        f"angle limits that are both 0 (the upper becomes {_NEARLY_ZERO:g})": (lowest == 0) & (highest == 0),
        "angle limits of 360 degrees or more": np.isfinite(angles) & (angles >= 360),
        f"a reactance of 0 (written as {SMALL_REACTANCE:g})": (network.reactance_pu == 0) & ~network.is_dc,
        "existing dc circuits (they become DC lines)": network.is_dc & (network.existing > 0),
        "the name, earliest stage or replacing of a dc corridor": any(
            network.replaces[row] or network.corridor_name[row] or network.earliest_stage[row]
            for row in np.flatnonzero(network.is_dc)
        ),
        "stages": network.stages is not None,
        "hours and profiles": network.hours is not None or bool(named_profiles(network)),
        "must-run output": network.unit_must_run_mw > 0,
    }
    return [loss for loss, where in found.items() if np.any(where)]


def _matrix(table: str, **columns: Any) -> Floats:
    matrix = np.zeros((len(columns[COLUMNS[table][0]]), len(COLUMNS[table])))
    for name, values in columns.items():
        matrix[:, COLUMNS[table].index(name)] = values
    return matrix


def _bus(network: Network, numbers: Integers, gen: Floats) -> Floats:
    """Each island's largest generator bus is its reference, so that MATPOWER can run the case."""
    generating = np.isin(numbers, gen[:, 0])
    kind = np.where(generating, _GENERATOR_BUS, _LOAD_BUS)
    largest_first = np.lexsort((-network.gen_max_mw, ~generating))
    kind[largest_first[np.unique(islands(network)[largest_first], return_index=True)[1]]] = _REFERENCE_BUS
    voltages = {"baseKV": _BASE_KV, "Vm": 1, "Vmax": 1.1, "Vmin": 0.9}
    loads = {"Pd": network.demand_mw, "Gs": network.shunt_mw}
    return _matrix("bus", bus_i=numbers, type=kind, area=1, zone=1, **loads, **voltages)


def _gen(network: Network, numbers: Integers, losses: list[str]) -> tuple[Floats, Integers]:
    """The units of each bus where they add up to its generation, and otherwise one unit for the bus.

    Also gives the network's unit behind each of the first rows.
    """
    units: tuple[Any, Any, Any, Any] = (
        network.unit_index,
        _shared_dispatch(network) if network.has_prices else network.unit_mw,
        network.unit_min_mw,
        network.unit_max_mw,
    )
    agree = np.ones(network.n_buses, dtype=bool)
    for column, total in generation(*units, network.n_buses).items():
        agree &= np.isclose(total, getattr(network, column), rtol=1e-12, atol=0)
    kept = agree[network.unit_index]
    if network.has_prices and not agree.all():
        losses.append(
            f"units that do not add up to the generation of bus {some(network.bus[~agree])} "
            "(the bus's totals are written, and cost nothing)"
        )
    elif not kept.all():
        losses.append("units that do not add up to their bus's generation (the bus's totals are written)")
    elif not all(name.isdigit() for name in network.unit_name):
        losses.append("the names of units")
    totals: tuple[Any, ...] = (
        np.arange(network.n_buses),
        network.gen_mw,
        network.gen_min_mw,
        network.gen_max_mw,
    )
    at, mw, least, most = (np.concatenate([u[kept], t[~agree]]) for u, t in zip(units, totals, strict=True))
    gen = _matrix(
        "gen", bus=numbers[at], Pg=mw, Pmin=least, Pmax=most, Vg=1, mBase=network.base_mva, status=1
    )
    return gen, np.flatnonzero(kept)


def _shared_dispatch(network: Network) -> Floats:
    """Where units do not add up to their bus's fixed dispatch, they share it by size and keep their costs."""
    at, most = network.unit_index, np.maximum(network.unit_max_mw, 0)
    sums = generation(at, network.unit_mw, network.unit_min_mw, most, network.n_buses)
    with np.errstate(all="ignore"):
        shared = most * (network.gen_mw / sums["gen_max_mw"])[at]
    agrees = np.isclose(sums["gen_mw"], network.gen_mw, rtol=1e-12, atol=0)[at]
    return np.where(agrees | np.isnan(shared), network.unit_mw, shared)


def branch_rows(network: Network, starts: Any, ends: Any) -> Floats:
    """One lossless circuit of each corridor, between buses of these numbers."""
    capacity, lowest, highest = network.capacity_mw, network.angle_min_deg, network.angle_max_deg
    return _matrix(
        "branch",
        fbus=starts,
        tbus=ends,
        x=np.where(network.reactance_pu == 0, SMALL_REACTANCE, network.reactance_pu),
        rateA=np.select([capacity == 0, np.isinf(capacity)], [_NEARLY_ZERO, 0], capacity),
        angle=network.shift_deg,
        status=1,
        angmin=np.maximum(lowest, -360),
        angmax=np.where((lowest == 0) & (highest == 0), _NEARLY_ZERO, np.minimum(highest, 360)),
    )
