"""Finding where a table stands among titles, notes and other tables."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from tnep._arrays import Integers
from tnep.io import limits
from tnep.io._files import some, warn
from tnep.io.tables._grid import Grid, is_blank
from tnep.io.tables._headers import Headings


class Region(NamedTuple):
    """A table's rows in a grid, from its header to before ``end``, and its columns, to before ``right``."""

    header: int
    end: int
    left: int
    right: int


class Header(NamedTuple):
    """A row with every required heading of ``table``, which lie in the columns ``core``.

    ``run`` widens these to the nearest empty cell on each side.
    """

    table: str
    row: int
    core: range
    run: range


def find_header(grid: Grid, headings: Headings) -> int:
    """The first of the top rows that names the most columns."""
    return max(range(min(len(grid), limits.MAX_TITLE_ROWS)), key=lambda row: headings.score(grid.row(row)))


def find_tables(grid: Grid, tables: Mapping[str, Headings]) -> list[tuple[str, Region]]:
    """Every table of a sheet, whether they stand above or beside one another."""
    headers: list[Header] = []
    seen: dict[str, list[tuple[str, str]]] = {}
    for row in range(len(grid)):
        cells = grid.row(row)
        places: dict[str, dict[str, int]] = {}
        for place, cell in enumerate(cells):
            if isinstance(cell, str) and cell:
                if cell not in seen:
                    seen[cell] = _required_as(cell, tables)
                for table, column in seen[cell]:
                    places.setdefault(table, {}).setdefault(column, place)
        for table, found in places.items():
            if len(found) == len(tables[table].required):
                core = range(min(found.values()), max(found.values()) + 1)
                headers.append(Header(table, row, core, _widened(core, cells)))
        if len(headers) > len(tables):
            break  # some table stands twice, which the caller refuses
    return [(header.table, _region(header, headers, len(grid))) for header in headers]


def body_rows(grid: Grid, region: Region, *, fewest_cells: int) -> Integers:
    """The rows of a region that hold data: not the empty ones, comments, or the notes under the table."""
    rows = np.arange(region.header + 1, region.end)

    def filled(row: int) -> list[object]:
        return [cell for cell in grid.row(row)[region.left : region.right] if not is_blank(cell)]

    if region.left or region.right < limits.MAX_COLUMNS:
        rows = rows[np.array([bool(filled(row)) for row in rows.tolist()], dtype=bool)]
    if fewest_cells < 2:
        return rows  # a lone cell may be a whole row of such a table
    comments = [
        row for row in rows[grid.widths[rows] == 1].tolist() if str(grid.row(row)[0]).startswith(("#", "```"))
    ]
    if comments:
        rows = np.setdiff1d(rows, comments)

    # Lone texts at the end are notes if an empty row sets them off, or the title of the next table.
    at = notes = len(rows)
    while at and _is_lone_text(filled(rows[at - 1])):
        at -= 1
        above = rows[at - 1] if at else region.header
        if region.end < len(grid) or grid.lines[rows[at]] > grid.lines[above] + 1:
            notes = at
    if notes < len(rows) and region.end == len(grid):
        warn(
            f"{grid.source}: taken for notes under the table, not data: row {some(grid.lines[rows[notes:]])}"
        )
    return rows[:notes]


def _is_lone_text(cells: list[object]) -> bool:
    return len(cells) == 1 and isinstance(cells[0], str) and not cells[0].strip().isdigit()


def _required_as(cell: str, tables: Mapping[str, Headings]) -> list[tuple[str, str]]:
    matches = ((table, headings.match(cell)) for table, headings in tables.items())
    return [(table, match.column.name) for table, match in matches if match and match.column.required]


def _widened(core: range, cells: list[object]) -> range:
    start, stop = core.start, core.stop
    while start and not is_blank(cells[start - 1]):
        start -= 1
    while stop < len(cells) and not is_blank(cells[stop]):
        stop += 1
    return range(start, stop)


def _region(own: Header, headers: list[Header], end: int) -> Region:
    left, right = 0, limits.MAX_COLUMNS
    for other in headers:
        apart = other.run.start >= own.run.stop or other.run.stop <= own.run.start
        mine, theirs = (own.run, other.run) if apart or other.row != own.row else (own.core, other.core)
        if theirs.start >= mine.stop:
            right = min(right, theirs.start)
        elif theirs.stop <= mine.start:
            left = max(left, mine.start)
        elif other.row > own.row:
            end = min(end, other.row)
    return Region(own.row, end, left, right)
