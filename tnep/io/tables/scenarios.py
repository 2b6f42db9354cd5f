"""The scenario file and the outage list."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from tnep.data.columns import MAX_MAGNITUDE
from tnep.data.network import Network
from tnep.data.outages import corridors_by_ends, corridors_named
from tnep.data.scenario import BUS_COLUMNS, MAX_LOAD_SCALE, Scenario
from tnep.errors import InputError
from tnep.io._files import PathLike, refusal
from tnep.io.tables._schema import BUSES, CORRIDORS
from tnep.io.tables.table import Column, InputTable, read_table

_SCENARIOS = (
    Column("scenario", ("name", "state", "escenario", "cenário"), required=True, text=True),
    Column("load_scale", ("scale", "load_factor", "factor_de_carga", "fator_de_carga")),
    Column("weight", ("probability", "peso", "probabilidad", "probabilidade")),
    *(replace(column, required=False) for column in BUSES if column.name in ("bus", *BUS_COLUMNS)),
)
_OUTAGES = (
    *(replace(column, required=False) for column in CORRIDORS if column.name in ("from_bus", "to_bus")),
    Column("corridor", ("row",)),
)


def read_scenarios(path: PathLike, network: Network | None = None) -> tuple[Scenario, ...]:
    """The scenarios of a CSV file, in the order in which it first names them.

    Each row has a ``scenario``, and any of ``load_scale``, ``weight``, and a ``bus`` with its ``demand_mw``,
    ``gen_mw`` or ``gen_max_mw``. An empty cell changes nothing. With ``network``, unknown buses are faults.
    """
    table = read_table(path, _SCENARIOS)
    if not len(table):
        raise refusal(path, "lists no scenario")
    names = table.texts("scenario")
    table.refuse(np.array(names) == "", "scenario", "is empty")
    options: dict[str, dict[str, Any]] = {name: {column: {} for column in BUS_COLUMNS} for name in names}
    for column, most in (("load_scale", MAX_LOAD_SCALE), ("weight", MAX_MAGNITUDE)):
        values = table.numbers(column, empty=np.nan)
        table.refuse((values < 0) | (values > most), column, f"must be from 0 to {most:g}")
        for row in np.flatnonzero(~np.isnan(values)).tolist():
            if (first := options[names[row]].setdefault(column, float(values[row]))) != values[row]:
                table.refuse(row, column, f"scenario '{names[row]}' has {column} {first:g} already")

    buses = _bus_names(table, network)
    for column in BUS_COLUMNS:
        values = table.numbers(column, empty=np.nan)
        unlimited = (values == np.inf) & (column != "demand_mw")
        table.refuse((np.abs(values) > MAX_MAGNITUDE) & ~unlimited, column, "is too large to compute with")
        table.refuse((values < 0) & (column != "demand_mw"), column, "must be 0 or more")
        for row in np.flatnonzero(~np.isnan(values)).tolist():
            by_bus = options[names[row]][column]
            if not buses[row]:
                table.refuse(row, column, "needs a bus in the same row")
            elif buses[row] in by_bus:
                table.refuse(row, column, f"is given twice for bus '{buses[row]}' in scenario '{names[row]}'")
            by_bus[buses[row]] = float(values[row])
    table.raise_faults()
    return tuple(Scenario(name, **given) for name, given in options.items())


def read_outages(path: PathLike, network: Network) -> tuple[int, ...]:
    """The corridor rows that a CSV file lists, by ``from_bus`` and ``to_bus`` or by ``corridor``.

    Two buses alone stand for every corridor between them. Rows count from 0.
    """
    table = read_table(path, _OUTAGES)
    if not ("corridor" in table or ("from_bus" in table and "to_bus" in table)):
        raise refusal(path, "needs the columns from_bus and to_bus, or the column corridor")
    if not len(table):
        raise refusal(path, "lists no outage")
    between = corridors_by_ends(network)
    numbers = table.numbers("corridor", empty=np.nan).tolist()
    has_number = ~table.is_empty("corridor")
    rows: set[int] = set()
    for at, ends in enumerate(zip(table.texts("from_bus"), table.texts("to_bus"), strict=True)):
        column = None
        try:
            if not all(ends) and (any(ends) or not has_number[at]):
                raise InputError("give both buses, or the corridor's row")
            named = corridors_named(network, between, ends) if all(ends) else None
            if has_number[at]:
                column, number = "corridor", numbers[at]
                (row,) = corridors_named(network, between, int(number) if number.is_integer() else number)
                if named is not None and row not in named:
                    raise InputError(f"corridor {row} does not join buses {ends[0]} and {ends[1]}")
                named = [row]
            rows.update(named or ())
        except InputError as error:
            table.refuse(at, column, str(error))
    table.raise_faults()
    return tuple(sorted(rows))


def _bus_names(table: InputTable, network: Network | None) -> list[str]:
    buses = table.texts("bus")
    for row, bus in enumerate(buses):
        if bus and network is not None:
            try:
                network.bus_index(bus)
            except InputError as error:
                table.refuse(row, "bus", str(error))
    return buses
