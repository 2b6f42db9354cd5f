"""One table that is given on its own, as a CSV file or in a workbook."""

import os
from collections.abc import Sequence

from tnep.errors import InputError
from tnep.io._files import PathLike, refusal, some
from tnep.io.tables._grid import Grid
from tnep.io.tables._headers import Column, Headings
from tnep.io.tables._omissions import omit
from tnep.io.tables._regions import find_header
from tnep.io.tables._schema import role_named
from tnep.io.tables._sheets import is_workbook, read_grids
from tnep.io.tables.table import InputTable, only_table, read_table


def read_own_table(path: PathLike, role: str, columns: Sequence[Column]) -> InputTable:
    """In a workbook, the table is on the sheet named for its role, or else on the only one that fits."""
    require_path(path, role)
    if not is_workbook(path):
        return read_table(path, columns)
    grids, headings = read_grids(path), Headings(columns)
    if not grids:
        raise refusal(path, "has only empty sheets")
    named = [sheet for sheet in grids if role_named(sheet) == role]
    fitting = _fitting({sheet: grids[sheet] for sheet in named or grids}, headings)
    if len(fitting) > 1:
        raise refusal(
            path, f"has {role} on several sheets ({some(fitting)}): name only the one to use {role}"
        )
    # Sheets with the name of another table belong to the case or the study, and are no surprise here.
    if others := [sheet for sheet in grids if sheet != fitting[0] and role_named(sheet) in (None, role)]:
        omit(path, f"no table is read from sheet {some(others, 20)}")
    return only_table(grids[fitting[0]], headings)


def require_path(path: object, role: str) -> None:
    if not isinstance(path, str | os.PathLike) or path == "":
        raise InputError(f"{role} are read from the path of a CSV file or a workbook, not {path!r:.60}")


def _fitting(grids: dict[str, Grid], headings: Headings) -> list[str]:
    """The sheets with every required heading, or else the nearest miss."""
    headers = {sheet: grid.row(find_header(grid, headings)) for sheet, grid in grids.items()}
    places = {sheet: headings.places(header) for sheet, header in headers.items()}
    whole = [sheet for sheet, found in places.items() if found and not headings.missing(found)]
    return whole or [max(headers, key=lambda sheet: headings.score(headers[sheet]))]
