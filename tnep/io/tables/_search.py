"""Finding every table of a sheet by its headings."""

from collections import Counter
from itertools import groupby
from typing import NamedTuple

from tnep.io import limits
from tnep.io.tables._grid import Grid, is_blank
from tnep.io.tables._headers import Headings
from tnep.io.tables._regions import Region, title_above, trimmed
from tnep.io.tables._schema import ROLES

# The kinds of table that headings alone tell apart.
HEADINGS = {
    kind: Headings(ROLES[kind]) for kind in ("buses", "corridors", "links", "units", "cost_points", "case")
}
_ANY = Headings([column for headings in HEADINGS.values() for column in headings.columns])
_MOST_TABLES = 64


class Found(NamedTuple):
    """A table under ``title`` on ``sheet``. ``firm`` has the ``columns`` that are not known by a fallback."""

    kind: str
    sheet: str
    title: str
    grid: Grid
    region: Region
    columns: frozenset[str]
    firm: frozenset[str]

    @property
    def place(self) -> str:
        return f"sheet {self.sheet} row {self.grid.lines[self.region.header]}"


class _Header(NamedTuple):
    """A row with every required heading of ``kind``, which lie in the columns ``core``.

    ``run`` widens these to the nearest empty cell on each side.
    """

    kind: str
    row: int
    core: range
    run: range


def find_tables(sheet: str, grid: Grid) -> list[Found]:
    """Every table of a sheet, whether they stand above or beside one another."""
    headers: list[_Header] = []
    is_heading: dict[str, bool] = {}
    for row in range(len(grid)):
        cells = grid.row(row)
        texts = [cell for cell in cells if isinstance(cell, str)]
        is_heading.update({text: _ANY.match(text) is not None for text in texts if text not in is_heading})
        if any(is_heading[text] for text in texts):
            headers += _headers_in(row, cells)
        if len(headers) > _MOST_TABLES:
            break  # the rest is named as unread
    return [
        found(header.kind, sheet, grid, _region(header, headers, len(grid)), header.run) for header in headers
    ]


def found(kind: str, sheet: str, grid: Grid, region: Region, run: range) -> Found:
    headings = HEADINGS[kind]
    region = trimmed(grid, region, headings)
    matches = [
        match for match in map(headings.match, grid.row(region.header)[region.left : region.right]) if match
    ]
    columns = frozenset(match.column.name for match in matches)
    firm = frozenset(match.column.name for match in matches if not match.rank)
    return Found(kind, sheet, title_above(grid, region, run), grid, region, columns, firm)


def _headers_in(row: int, cells: list[object]) -> list[_Header]:
    """Each run of filled cells is tried alone, then the rest together: a table may have an empty column."""
    headers: list[_Header] = []
    rest = list(cells)
    for blank, group in groupby(range(len(cells)), key=lambda place: is_blank(cells[place])):
        places = list(group)
        if not blank and (own := _matching(row, cells[places[0] : places[-1] + 1], places[0], cells)):
            headers += own
            rest[places[0] : places[-1] + 1] = [""] * len(places)
        if len(headers) > _MOST_TABLES:
            return headers
    return headers + _matching(row, rest, 0, cells)


def _matching(row: int, part: list[object], left: int, cells: list[object]) -> list[_Header]:
    headers: dict[str, _Header] = {}
    for kind, headings in HEADINGS.items():
        places = headings.places(part)
        if not headings.missing(places):
            required = [left + places[column.name] for column in headings.required if column.name in places]
            core = range(min(required), max(required) + 1)
            headers[kind] = _Header(kind, row, core, _widened(core, cells))
    if "buses" in headers and "units" in headers:
        # Both have a bus and a ceiling. Units are meant only if their own headings say so.
        firm = Counter(m.column.name for m in map(HEADINGS["units"].match, part) if m and not m.rank)
        del headers["buses" if firm["unit"] and firm["max_mw"] and firm["bus"] < 2 else "units"]
    if "case" in headers and any(kind in headers for kind in ("corridors", "units")):
        del headers["case"]  # this is the base of each row
    return list(headers.values())


def _widened(core: range, cells: list[object]) -> range:
    start, stop = core.start, core.stop
    while start and not is_blank(cells[start - 1]):
        start -= 1
    while stop < len(cells) and not is_blank(cells[stop]):
        stop += 1
    return range(start, stop)


def _region(own: _Header, headers: list[_Header], rows: int) -> Region:
    def spans(other: _Header) -> tuple[range, range]:
        apart = other.run.start >= own.run.stop or other.run.stop <= own.run.start
        return (own.run, other.run) if apart or other.row != own.row else (own.core, other.core)

    def is_in_line(one: range, other: range) -> bool:
        return one.start < other.stop and other.start < one.stop

    end = min(
        (other.row for other in headers if other.row > own.row and is_in_line(*spans(other))), default=rows
    )
    left, right = 0, limits.MAX_COLUMNS
    for other in headers:
        mine, theirs = spans(other)
        if theirs.start >= mine.stop:
            right = min(right, theirs.start)
        elif theirs.stop <= mine.start:
            left = max(left, mine.start)
    return Region(own.row, end, left, right, is_followed=end < rows)
