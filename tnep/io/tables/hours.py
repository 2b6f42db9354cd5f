"""Between hours and their table."""

from __future__ import annotations

from typing import Any

import numpy as np

from tnep._arrays import Floats
from tnep.data.hours import Hours
from tnep.errors import Fault, InputError
from tnep.io import limits
from tnep.io._files import PathLike, some, warn
from tnep.io.tables._grid import Grid
from tnep.io.tables._headers import Headings, is_total
from tnep.io.tables._regions import Region, find_header
from tnep.io.tables._schema import HOURS
from tnep.io.tables.table import InputTable, read_table


def read_hours_table(path: PathLike) -> InputTable:
    return read_table(path, HOURS, keep_others=True)


def hours_table(sheet: Grid) -> InputTable:
    headings = Headings(HOURS)
    region = Region(find_header(sheet, headings), len(sheet), 0, limits.MAX_COLUMNS)
    return InputTable(sheet, region, headings, keep_others=True)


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


def _profiles(table: InputTable) -> list[str]:
    """The other columns, but for remarks: those with words and not one number."""
    remarks = [name for name in table.others if table.holds_words(name)]
    if listed := some(map(repr, remarks)):
        warn(f"{table.source}: columns of words are not profiles, and are ignored: {listed}")
    return [name for name in table.others if name not in remarks]


def _series(table: InputTable, column: str, labels: list[str]) -> Floats:
    """A column's numbers. A faulty cell is recorded with its hour, and gives 0 so that it counts once."""
    for row, message in table.problems(column).items():
        table.refuse(row, column, f"{message} in hour '{labels[row]}'")
    return np.nan_to_num(table.numbers(column, empty=0.0), nan=0.0, posinf=np.inf, neginf=-np.inf)
