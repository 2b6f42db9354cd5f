"""Between hours and their table."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np

from tnep._arrays import Floats
from tnep.data.hours import Hours
from tnep.errors import Fault, InputError
from tnep.io._files import PathLike, refusal, some
from tnep.io.tables._grid import Grid
from tnep.io.tables._headers import Headings, heading_key, is_total
from tnep.io.tables._omissions import omit, summary_of_omissions
from tnep.io.tables._schema import HOURS, role_named
from tnep.io.tables._sheets import is_workbook, read_grids
from tnep.io.tables.sources import require_path
from tnep.io.tables.table import InputTable, only_table, read_table


def read_hours(path: PathLike) -> Hours:
    """The hours of a CSV file, of a case folder's hours.csv, or of a workbook's sheet hours or only sheet."""
    require_path(path, "hours")
    with summary_of_omissions(path):
        if os.path.isdir(path):
            table = read_hours_table(Path(path, "hours.csv"))
        else:
            table = read_hours_sheet(path) if is_workbook(path) else read_hours_table(path)
        hours = hours_of(table)
        if hours is None:
            raise InputError(table.sorted_faults())
    return hours


def read_hours_table(path: PathLike) -> InputTable:
    return read_table(path, HOURS, keep_others=True)


def hours_table(sheet: Grid) -> InputTable:
    return only_table(sheet, Headings(HOURS), keep_others=True)


def hours_sheet(grids: dict[str, Grid]) -> str | None:
    """Any heading may be a profile's, so this table is known by the name of its sheet alone."""
    return next((title for key in ("hours", "horas") for title in grids if heading_key(title) == key), None)


def hours_of(table: InputTable) -> Hours | None:
    """The hours, or None if the table has faults, which it then holds."""
    if not len(table):
        table.faults.append(Fault("has no rows under its header", file=table.source))
        return None
    if "hour" in table:
        labels = table.texts("hour")
    else:
        labels = [str(row) for row in range(1, len(table) + 1)]
        after_gap = np.diff(table.lines, prepend=table.lines[0]) > 1
        table.refuse(
            after_gap, None, "follows an empty row, which may be a gap: add a column hour, or delete it"
        )
    if is_total(labels[-1]):
        table.refuse(
            len(table) - 1, "hour", f"'{labels[-1]}' looks like a row of sums, not an hour: delete it"
        )
    weight = _series(table, "weight", labels) if "weight" in table else 1.0
    try:
        hours = Hours({name: _series(table, name, labels) for name in _profiles(table)}, weight, labels)
    except InputError as error:
        for fault in error.faults:
            if fault.row is None:
                table.faults.append(Fault(fault.message, column=fault.column, file=table.source))
            else:
                table.refuse(fault.row, fault.column, fault.message)
        return None
    return None if table.faults else hours


def hours_columns(hours: Hours) -> dict[str, Any]:
    headings = Headings(HOURS)
    if taken := [repr(name) for name in hours.names if headings.match(name)]:
        raise InputError(f"rename the profile {some(taken)}: in a file it would mean the hour or its weight")
    weight = {"weight": hours.weight} if (hours.weight != 1).any() else {}
    return {"hour": hours.hour, **weight, **dict(zip(hours.names, hours.values.T, strict=True))}


def read_hours_sheet(path: PathLike) -> InputTable:
    grids = read_grids(path)
    title = next(iter(grids)) if len(grids) == 1 else hours_sheet(grids)
    if title is None:
        raise refusal(path, f"has no sheet named hours, but {some(grids, 20) or 'only empty ones'}")
    if others := [sheet for sheet in grids if sheet != title and role_named(sheet) is None]:
        omit(path, f"no table is read from sheet {some(others, 20)}")
    return hours_table(grids[title])


def _profiles(table: InputTable) -> list[str]:
    """The other columns, but for remarks: those with words and not one number."""
    remarks = [name for name in table.others if table.holds_words(name)]
    if listed := some(map(repr, remarks)):
        omit(table.source, f"columns of words are not profiles, and are ignored: {listed}")
    return [name for name in table.others if name not in remarks]


def _series(table: InputTable, column: str, labels: list[str]) -> Floats:
    """A column's numbers. A faulty cell is recorded with its hour, and gives 0 so that it counts once."""
    for row, message in table.problems(column).items():
        table.refuse(row, column, f"{message} in hour '{labels[row]}'")
    return np.nan_to_num(table.numbers(column, empty=0.0), nan=0.0, posinf=np.inf, neginf=-np.inf)
