"""Writing a network as a MATPOWER case, with its candidates as PowerModels has them."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from tnep._arrays import Floats, Integers
from tnep._atomic import replacing
from tnep.data.network import Network
from tnep.data.profiles import named_profiles
from tnep.data.units import generation
from tnep.io import limits
from tnep.io._files import refusal, some, warn
from tnep.io.matpower._gencost import cost_matrix
from tnep.io.matpower._matrices import COLUMNS, POWERMODELS_COLUMNS
from tnep.io.matpower.reader import UNLIMITED_RATING
from tnep.io.summary import islands
from tnep.io.tables.table import number_texts

# MATPOWER reads a limit of 0 as no limit, so this stands for a true 0.
_NEARLY_ZERO = 1e-9
TEXT_FIELDS = ("bus_name", "genfuel")
_ROWS_AT_ONCE = 50_000
_LOAD_BUS, _GENERATOR_BUS, _REFERENCE_BUS = 1, 2, 3


def write_m(network: Network, path: Path) -> None:
    bus_names = network.bus.tolist() if network.bus.dtype == object else ()
    for what, names in (("bus name", bus_names), ("carrier", network.unit_carrier)):
        if any("\n" in name or "\r" in name for name in names):
            raise refusal(path, f"a .m file cannot hold a {what} with a line break")
    fields = to_fields(network, path)
    function = re.sub(r"\W|^(?![a-zA-Z])", "_", path.stem, flags=re.ASCII)
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        file.write(f"function mpc = {'case' * function.startswith('_')}{function}\n")
        file.write("% A DC model written by tnep. Resistance, voltage and reactive power are placeholders.\n")
        file.write(f"mpc.version = '2';\nmpc.baseMVA = {network.base_mva!r};\n")
        for name, columns in (COLUMNS | {"gencost": ["model", "startup", "shutdown", "n", "costs"]}).items():
            if name in fields:
                heading = ["%column_names%", *POWERMODELS_COLUMNS] if name == "ne_branch" else ["%", *columns]
                file.write("\n" + "\t".join(heading) + f"\nmpc.{name} = [\n")
                for start in range(0, len(fields[name]), _ROWS_AT_ONCE):
                    file.write(_rows_text(fields[name][start : start + _ROWS_AT_ONCE]))
                file.write("];\n")
        if "bus_name" in fields:
            file.write("\nmpc.use_bus_name = 1;")
        for name in TEXT_FIELDS:
            if name in fields:
                file.write(f"\nmpc.{name} = {{\n")
                file.writelines("\t'" + text.replace("'", "''") + "';\n" for text in fields[name])
                file.write("};\n")


def to_fields(network: Network, path: Path) -> dict[str, Any]:
    """The fields of the case's struct. What they cannot hold is named in a warning."""
    if (network.existing + network.max_new).sum() > limits.MAX_ROWS:
        raise refusal(path, f"one row a circuit would pass the limit of {limits.MAX_ROWS:,} rows")
    keeps_numbers = network.bus.dtype != object and network.bus.min() >= 1 and network.bus.max() < 2**53
    numbers = network.bus if keeps_numbers else np.arange(1, network.n_buses + 1)
    losses = _losses(network)
    gen, units = _gen(network, numbers, losses)
    circuits = _circuits(network, numbers)
    fields: dict[str, Any] = {
        "version": "2",
        "baseMVA": network.base_mva,
        "bus": _bus(network, numbers, gen),
        "gen": gen,
        "branch": np.repeat(circuits[:, :-1], network.existing, axis=0),
    }
    if network.has_prices:
        fields["gencost"] = cost_matrix(network, units, len(gen))
    if any(network.unit_carrier):
        fields["genfuel"] = [network.unit_carrier[unit] for unit in units] + [""] * (len(gen) - len(units))
    if network.max_new.any():
        fields["ne_branch"] = np.repeat(circuits, network.max_new, axis=0)
    if len(network.link_from_bus):
        ends = {"fbus": numbers[network.link_from_index], "tbus": numbers[network.link_to_index]}
        limit = {"Pmin": network.link_min_mw, "Pmax": network.link_max_mw}
        fields["dcline"] = _matrix("dcline", **ends, **limit, status=1, Vf=1, Vt=1)
    if not keeps_numbers:
        fields |= {"use_bus_name": 1.0, "bus_name": [str(name) for name in network.bus.tolist()]}
        losses.append(
            "bus names that are not positive numbers (buses are numbered, and named in mpc.bus_name)"
        )
    if losses:
        warn(f"{path}: a MATPOWER case cannot hold " + "; ".join(losses))
    return fields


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
    voltages = {"Vm": 1, "Vmax": 1.1, "Vmin": 0.9}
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


def _circuits(network: Network, numbers: Integers) -> Floats:
    capacity, lowest, highest = network.capacity_mw, network.angle_min_deg, network.angle_max_deg
    return _matrix(
        "ne_branch",
        fbus=numbers[network.from_index],
        tbus=numbers[network.to_index],
        x=network.reactance_pu,
        rateA=np.select([capacity == 0, np.isinf(capacity)], [_NEARLY_ZERO, 0], capacity),
        angle=network.shift_deg,
        status=1,
        angmin=np.maximum(lowest, -360),
        angmax=np.where((lowest == 0) & (highest == 0), _NEARLY_ZERO, np.minimum(highest, 360)),
        construction_cost=network.cost,
    )


def _rows_text(matrix: Floats) -> str:
    rows = map("\t".join, zip(*map(number_texts, matrix.T), strict=True))
    return "".join(f"\t{row};\n" for row in rows).replace("inf", "Inf")
