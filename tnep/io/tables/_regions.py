"""Where a table begins and ends among titles, notes and other tables."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tnep._arrays import Integers
from tnep.io import limits
from tnep.io._files import some
from tnep.io.tables._grid import Grid, is_blank
from tnep.io.tables._headers import Headings, heading_key, is_total
from tnep.io.tables._numbers import is_number
from tnep.io.tables._omissions import omit

# What people type for a number that they lack. It marks a faulty row, not the header of another table.
_MISSING = {"na", "nan", "nd", "none", "null", "tbd", "tbc", "unknown"}
_BASE_POWER = re.compile(r"base\W{0,9}(?:mva\W{0,9})?(\d+)|(\d+) ?mva base", re.IGNORECASE)


class Region(NamedTuple):
    """A table's rows in a grid, from its header to before ``end``, and its columns, to before ``right``.

    ``is_followed`` tells that the header of another table stands at ``end``.
    """

    header: int
    end: int
    left: int
    right: int
    is_followed: bool = False


def find_header(grid: Grid, headings: Headings) -> int:
    """The first of the top rows that names the most columns."""
    return max(range(min(len(grid), limits.MAX_TITLE_ROWS)), key=lambda row: headings.score(grid.row(row)))


def all_below(grid: Grid, header: int) -> Region:
    return Region(header, len(grid), 0, limits.MAX_COLUMNS)


def trimmed(grid: Grid, region: Region, headings: Headings) -> Region:
    """The region without what stands beside the table or under it."""
    header = grid.row(region.header)[: region.right]
    places = [place + region.left for place in headings.places(header[region.left :]).values()]
    matches = {place: match for place in places if (match := headings.match(header[place]))}
    # A fallback, or "name", may as well be a heading of a table at the side.
    own = [
        p
        for p, (column, _, rank) in matches.items()
        if column.required or (not rank and column.name != "name")
    ]
    if not own:
        return region
    region = _without_sides(grid, region, own)
    numbers = [p for p, match in matches.items() if region.left <= p < region.right and not match.column.text]
    return _without_table_below(grid, region, numbers, headings) if numbers else region


def body_rows(
    grid: Grid, region: Region, *, fewest_cells: int, numbers: Sequence[int] = (), keys: Sequence[int] = ()
) -> Integers:
    """The rows of a region that hold data: not the empty ones, comments, or the notes under the table.

    ``numbers`` are the table's number columns, if each row of data has something in one of them.
    ``keys`` are the columns of names that each row of data fills.
    """
    rows = np.arange(region.header + 1, region.end)
    if region.left or region.right < grid.widths.max():
        rows = rows[np.array([bool(_filled(grid, row, region)) for row in rows.tolist()], dtype=bool)]
    # In a table that needs one column only, a lone cell may be a whole row.
    marks = ("#", "```") if fewest_cells > 1 else ("```",)
    lone = rows[grid.widths[rows] == 1]
    comments = [
        row for row, cell in zip(lone, grid.column(0, lone), strict=True) if str(cell).startswith(marks)
    ]
    if comments:
        rows = np.setdiff1d(rows, comments)
    if fewest_cells < 2:
        return rows

    # Remarks at the end are notes if an empty row sets them off, or the title of the next table.
    at = notes = len(rows)
    are_titles = region.is_followed
    while at:
        cells = _filled(grid, rows[at - 1], region)
        is_sum = isinstance(cells[0], str) and is_total(cells[0])
        if not (_is_lone_text(cells) or is_sum or _is_remark(grid, rows[at - 1], cells, numbers)):
            break
        at -= 1
        are_titles = are_titles and _is_lone_text(cells)
        is_set_off = grid.lines[rows[at]] > grid.lines[rows[at - 1] if at else region.header] + 1
        # A bus may be named Total, so sums that fill every key need the empty row too.
        lacks_key = any(is_blank(grid.column(place, rows[at : at + 1])[0]) for place in keys)
        if are_titles or is_set_off or (is_sum and lacks_key):
            notes = at
    named = [
        row for row in rows[notes:] if not (region.is_followed and _is_lone_text(_filled(grid, row, region)))
    ]
    if named:
        omit(grid.source, f"taken for notes under the table, not data: row {some(grid.lines[named])}")
    return rows[:notes]


def omit_cells_outside(grid: Grid, regions: Sequence[Region]) -> None:
    """Name the rows that hold more than titles outside every table."""
    unsure = np.ones(len(grid), dtype=bool)
    for region in regions:
        if not region.left:
            unsure[region.header : region.end] &= grid.widths[region.header : region.end] > region.right
    headers = {region.header for region in regions}
    first, found = min(headers), []
    for row in np.flatnonzero(unsure).tolist():
        cells = grid.row(row)
        for region in regions:
            if region.header <= row < region.end:
                cells[region.left : region.right] = [""] * len(cells[region.left : region.right])
        cells = [cell for cell in cells if not is_blank(cell)]
        is_title = row < first or row + 1 in headers or len(cells) < 2
        if not is_title or any(is_number(cell) or _states_another_base(cell) for cell in cells):
            found.append((row, cells[0]))
    if found:
        lines = grid.lines[[found[0][0], found[-1][0]]]
        where = (
            f"row {lines[0]}" if len(found) == 1 else f"{len(found):,} rows, from {lines[0]} to {lines[1]}"
        )
        omit(grid.source, f"cells outside the tables are ignored in {where}, first {str(found[0][1])[:40]!r}")


def is_header_like(cells: Sequence[object]) -> bool:
    """Whether these filled cells are several different words."""
    return len(cells) > 1 and all(map(_is_word, cells)) and len(set(cells)) > 1


def title_above(grid: Grid, region: Region, run: range) -> str:
    """The lone texts that stand over a header."""
    titles = []
    for row in range(region.header - 1, max(region.header - 3, -1), -1):
        cells = [cell for cell in grid.row(row)[run.start : run.stop] if not is_blank(cell)]
        if not _is_lone_text(cells):
            break
        titles.append(str(cells[0]))
    return " ".join(titles)


def _without_sides(grid: Grid, region: Region, places: list[int]) -> Region:
    """An empty column ends the table, unless a heading of its own follows."""
    header = grid.row(region.header)[: region.right]
    top = np.arange(region.header, min(region.end, region.header + limits.MAX_TITLE_ROWS))
    # Only the rows down to the first empty one, since a wider table may stand below.
    top = top[: np.argmax(np.r_[np.diff(grid.lines[top[1:]]) > 1, True]) + 2]

    def is_empty(place: int) -> bool:
        return all(map(is_blank, grid.column(place, top)))

    left = next((p + 1 for p in range(min(places) - 1, region.left - 1, -1) if is_empty(p)), region.left)
    stop = min(region.right, int(grid.widths[top].max()) + 1)
    right = next((p for p in range(max(places) + 1, stop) if is_empty(p)), region.right)
    if not grid.is_sheet and right >= len(header):
        right = region.right  # in a CSV file, a value past the last heading has slipped there
    return region._replace(left=left, right=right)


def _without_table_below(grid: Grid, region: Region, numbers: list[int], headings: Headings) -> Region:
    """A row of words where numbers should be is the header of something else."""
    rows = np.arange(region.header + 2, region.end)
    if not grid.is_sheet:  # a large file is not searched row by row
        rows = rows[(grid.lines[rows] > grid.lines[rows - 1] + 1) | (grid.widths[rows - 1] == 1)]
    own = headings.score(grid.row(region.header)[region.left : region.right])
    for row, cell in zip(rows.tolist(), grid.column(numbers[0], rows), strict=True):
        if not isinstance(cell, str) or not is_header_like(cells := _filled(grid, row, region)):
            continue
        start = row
        while start > region.header + 2 and _is_lone_text(_filled(grid, start - 1, region)):
            start -= 1
        words = sum(not is_blank(cell) for place, cell in enumerate(grid.row(row)) if place in numbers)
        is_set_off = grid.lines[row] - grid.lines[start - 1] > row - start + 1 or start < row
        # The table's own header, repeated, may be a page break: the rows under it must not be lost.
        is_other = (is_set_off or words == len(numbers) > 1) and headings.score(cells) != own
        if is_other and (words or _numbers_are_empty_below(grid, row, region, numbers)):
            return region._replace(end=start, is_followed=False)
    return region


def _numbers_are_empty_below(grid: Grid, row: int, region: Region, numbers: list[int]) -> bool:
    """Whether a narrow table follows, which reaches none of the number columns."""
    below = np.arange(row + 1, min(row + 3, region.end))
    return len(below) > 0 and all(is_blank(cell) for place in numbers for cell in grid.column(place, below))


def _filled(grid: Grid, row: int, region: Region) -> list[object]:
    return [cell for cell in grid.row(row)[region.left : region.right] if not is_blank(cell)]


def _is_word(cell: object) -> bool:
    if not isinstance(cell, str) or cell.lstrip().startswith(("=", "#")) or is_number(cell):
        return False
    return heading_key(cell)[:1].isalpha() and heading_key(cell) not in _MISSING


def _is_lone_text(cells: list[object]) -> bool:
    return len(cells) == 1 and isinstance(cells[0], str) and not cells[0].strip().isdigit()


def _is_remark(grid: Grid, row: int, cells: list[object], numbers: Sequence[int]) -> bool:
    """Such as a label with its value, which reaches none of the number columns."""
    reached = (cell for place, cell in enumerate(grid.row(row)) if place in numbers)
    return len(numbers) > 0 and _is_word(cells[0]) and all(map(is_blank, reached))


def _states_another_base(cell: object) -> bool:
    found = _BASE_POWER.search(str(cell)[:200])
    return found is not None and "mva" in str(cell).lower() and (found[1] or found[2]) != "100"
