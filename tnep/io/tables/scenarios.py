"""The scenario file, the stages file and the outage list."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from tnep._arrays import Floats
from tnep.data.columns import MAX_MAGNITUDE
from tnep.data.network import Network
from tnep.data.outages import corridors_by_ends, corridors_named
from tnep.data.scenario import BUS_COLUMNS, MAX_LOAD_SCALE, UNIT_COLUMNS, Scenario
from tnep.data.stage import Stage, checked_stages
from tnep.errors import Fault, InputError
from tnep.io._files import PathLike, refusal
from tnep.io.tables._omissions import summary_of_omissions
from tnep.io.tables._references import resolved, stage_names
from tnep.io.tables._schema import BUS, BUSES, CORRIDORS, UNITS
from tnep.io.tables.sources import read_own_table
from tnep.io.tables.table import Column, InputTable

_LOAD_SCALE = Column("load_scale", ("scale", "load_factor", "factor_de_carga", "fator_de_carga"), unit="pu")
_CHANGES = (
    replace(BUS, required=False),
    *(replace(column, required=False) for column in BUSES if column.name in BUS_COLUMNS),
    Column("unit", ("unit_name", "generator"), text=True),
    Column("max_mw", ("unit_max_mw",), unit="MW"),
    *(column for column in UNITS if column.name == "price"),
)
_SCENARIOS = (
    Column("scenario", ("name", "state", "escenario", "cenário"), required=True, text=True),
    _LOAD_SCALE,
    Column("weight", ("probability", "peso", "probabilidad", "probabilidade")),
    *_CHANGES,
)
_STAGES = (
    Column("stage", ("name", "period", "etapa", "estágio"), required=True, text=True),
    Column("discount_factor", ("factor_de_descuento", "fator_de_desconto"), unit="pu"),
    Column("year", ("start_year", "año")),
    Column("years", ("duration", "años")),
    _LOAD_SCALE,
    Column("gen_scale", ("generation_scale",), unit="pu"),
    Column("budget", ("presupuesto", "orçamento"), unit="currency"),
    *_CHANGES,
)
# The numbers that hold for a whole scenario or stage, and the largest value of each.
_SCENARIO_LIMITS = {"load_scale": MAX_LOAD_SCALE, "weight": MAX_MAGNITUDE}
_STAGE_LIMITS = {
    "discount_factor": 1e6,
    "year": 1e4,
    "years": 1e4,
    "load_scale": MAX_LOAD_SCALE,
    "gen_scale": MAX_LOAD_SCALE,
    "budget": MAX_MAGNITUDE,
}
_OUTAGES = (
    *(replace(column, required=False) for column in CORRIDORS if column.name in ("from_bus", "to_bus")),
    Column("corridor", ("row",)),
)


def read_scenarios(path: PathLike, network: Network | None = None) -> tuple[Scenario, ...]:
    """The scenarios of a CSV file or a workbook, in the order in which it first names them.

    Each row has a ``scenario``, and any of ``load_scale``, ``weight``, a ``bus`` with its ``demand_mw``,
    ``gen_mw`` or ``gen_max_mw``, and a ``unit`` with its ``max_mw`` or ``price``. An empty cell changes
    nothing. With ``network``, unknown buses and units are faults.
    """
    with summary_of_omissions(path):
        options = _futures(
            read_own_table(path, "scenarios", _SCENARIOS), "scenario", _SCENARIO_LIMITS, network
        )
    return tuple(Scenario(name, **given) for name, given in options.items())


def read_stages(path: PathLike, network: Network | None = None) -> tuple[Stage, ...]:
    """The stages of a CSV file or a workbook, in the order in which it first names them.

    Each row has a ``stage``, and any of ``discount_factor`` or ``year``, ``years``, ``load_scale``,
    ``gen_scale``, ``budget``, and the values of a bus or a unit, as in ``read_scenarios``.
    """
    with summary_of_omissions(path):
        table = read_own_table(path, "stages", _STAGES)
        options = _futures(table, "stage", _STAGE_LIMITS, network)
    faults: list[Fault] = []
    stages = checked_stages([Stage(name, **given) for name, given in options.items()], faults)
    if faults:
        raise InputError(replace(fault, file=table.source) for fault in faults)
    return stages


def read_outages(path: PathLike, network: Network) -> tuple[int, ...]:
    """The corridor rows that a table lists, by ``from_bus`` and ``to_bus`` or by ``corridor``.

    Two buses alone stand for every corridor between them. Rows count from 0.
    """
    with summary_of_omissions(path):
        table = read_own_table(path, "outages", _OUTAGES)
    if not ("corridor" in table or ("from_bus" in table and "to_bus" in table)):
        raise refusal(path, "needs the columns from_bus and to_bus, or the column corridor")
    if not len(table):
        raise refusal(path, "lists no outage")
    between = corridors_by_ends(network)
    numbers = table.numbers("corridor", empty=np.nan).tolist()
    has_number = ~table.is_empty("corridor")
    rows: set[int] = set()
    buses = list(map(str, network.bus.tolist()))
    starts, stops = (resolved(table.texts(end), buses) for end in ("from_bus", "to_bus"))
    for at, ends in enumerate(zip(starts, stops, strict=True)):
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


def _futures(
    table: InputTable, word: str, limits: dict[str, float], network: Network | None
) -> dict[str, dict[str, Any]]:
    """The arguments of each scenario or stage, by its name."""
    if not len(table):
        raise refusal(table.source, f"lists no {word}")
    names = stage_names(table.texts(word)) if word == "stage" else table.texts(word)
    table.refuse(np.array(names) == "", word, "is empty")
    options: dict[str, dict[str, Any]] = {name: {k: {} for k in BUS_COLUMNS + UNIT_COLUMNS} for name in names}
    for column, most in limits.items():
        values = table.numbers(column, empty=np.nan)
        table.refuse((values < 0) | (values > most), column, f"must be from 0 to {most:g}")
        for row in np.flatnonzero(~np.isnan(values)).tolist():
            if (first := options[names[row]].setdefault(column, float(values[row]))) != values[row]:
                table.refuse(row, column, f"{word} '{names[row]}' has {column} {first:g} already")

    for owner, fields in (("bus", BUS_COLUMNS), ("unit", UNIT_COLUMNS)):
        owners = _owners(table, owner, network)
        for field in fields:
            column = field.removeprefix("unit_")
            values = _changed_values(table, column)
            for row in np.flatnonzero(~np.isnan(values)).tolist():
                changes = options[names[row]][field]
                if not owners[row]:
                    table.refuse(row, column, f"needs a {owner} in the same row")
                elif owners[row] in changes:
                    message = f"is given twice for {owner} '{owners[row]}' in {word} '{names[row]}'"
                    table.refuse(row, column, message)
                changes[owners[row]] = float(values[row])
    table.raise_faults()
    return options


def _changed_values(table: InputTable, column: str) -> Floats:
    values, is_ceiling = table.numbers(column, empty=np.nan), column not in ("demand_mw", "price")
    unlimited = (values == np.inf) & is_ceiling
    table.refuse((np.abs(values) > MAX_MAGNITUDE) & ~unlimited, column, "is too large to compute with")
    table.refuse((values < 0) & is_ceiling, column, "must be 0 or more")
    return values


def _owners(table: InputTable, column: str, network: Network | None) -> list[str]:
    """The bus or the unit of each row."""
    names = table.texts(column)
    if network is not None:
        known = set(map(str, network.bus.tolist()) if column == "bus" else network.unit_name)
        names = resolved(names, known)
        for row, name in enumerate(names):
            if name and name not in known:
                table.refuse(row, column, f"unknown {column} '{name}'")
    return names
