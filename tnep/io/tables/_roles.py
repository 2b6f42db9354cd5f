"""Which of a workbook's tables are the case, and what each stands for."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

from tnep.errors import Fault, InputError
from tnep.io import limits
from tnep.io._files import PathLike, refusal, some
from tnep.io.tables._grid import Grid
from tnep.io.tables._headers import Column, Headings, heading_key
from tnep.io.tables._measures import plain
from tnep.io.tables._omissions import omit
from tnep.io.tables._regions import Region, all_below, omit_cells_outside
from tnep.io.tables._schema import role_named
from tnep.io.tables._search import HEADINGS, Found, find_tables, found
from tnep.io.tables.case import Source
from tnep.io.tables.table import InputTable

_PLANNED = re.compile(r"candidat|propos|\b(?:new|nuev[oa]s|nov[oa]s|options|projects|planned|future)\b")
_STANDING = re.compile(r"exist")
_KIND_OF_ROLE = {"loads": "buses", "generators": "units"} | dict.fromkeys(
    ("lines", "transformers", "candidates"), "corridors"
)


def find_sources(grids: dict[str, Grid], path: PathLike) -> dict[str, Source]:
    """The tables of a case by their role. All else that the sheets hold is named."""
    tables = [table for sheet, grid in grids.items() for table in find_tables(sheet, grid)]
    of_kind = {kind: [table for table in tables if table.kind == kind] for kind in HEADINGS}
    chosen = {kind: _preferred(of_kind[kind], kind) for kind in ("links", "cost_points", "case")}
    chosen |= _buses(of_kind["buses"], grids) | _corridors(of_kind["corridors"])
    taken = {(table.sheet, table.region.header) for table in chosen["buses"] if table not in of_kind["buses"]}
    chosen |= _units([table for table in of_kind["units"] if (table.sheet, table.region.header) not in taken])
    _add_near_misses(chosen, grids, tables)
    chosen = {role: tables for role, tables in chosen.items() if tables}

    faults = [] if "buses" in chosen else ["has no table of buses"]
    faults += [] if chosen.keys() & {"corridors", "lines"} else ["has no table of corridors"]
    if faults:
        raise InputError(Fault(fault, file=str(path)) for fault in faults)
    used = [table for tables in chosen.values() for table in tables]
    if unused := [sheet for sheet in grids if all(table.sheet != sheet for table in used)]:
        omit(path, f"no table is read from sheet {some(unused, 20)}")
    sources = {
        role: Source(f"{path}, {own[0].place}", _reader(role, own, path)) for role, own in chosen.items()
    }
    for sheet, grid in grids.items():
        if sheet not in unused:
            omit_cells_outside(grid, [_extent(table) for table in used if table.sheet == sheet])
    return sources


def _role(table: Found) -> str | None:
    """What the title over a table calls it, or else the name of its sheet."""
    for title in (table.title, table.sheet):
        role = role_named(title) or next(filter(None, map(role_named, plain(title[:200]).split())), None)
        if _PLANNED.search(plain(title[:200])) and not _STANDING.search(plain(title[:200])):
            # "Future grid" over a whole sheet says nothing of one table, but "New lines" does.
            if role or "candidat" in plain(title) or len(title.split()) == 1:
                return "candidates"
        elif role and _KIND_OF_ROLE.get(role, role) == table.kind:
            return role
    return None


def _preferred(tables: list[Found], name: str, *roles: str) -> list[Found]:
    """Of several tables of one kind, the one on the sheet of that name is meant, or of another for it."""
    on_own_sheet = [table for table in tables if heading_key(table.sheet) == heading_key(name)]
    return on_own_sheet or [table for table in tables if role_named(table.sheet) in roles] or tables


def _buses(tables: list[Found], grids: dict[str, Grid]) -> dict[str, list[Found]]:
    loads = [t for t in tables if _role(t) == "loads" and not t.columns & {"gen_mw", "gen_max_mw"}]
    if loads and loads == tables:
        bare = _nearest_miss(
            "buses", {k: grid for k, grid in grids.items() if role_named(k) == "buses"}, loads
        )
        if bare and "bus" in bare[0].columns:
            return {"buses": bare, "loads": loads}
    firm = [table for table in tables if {"bus", "demand_mw"} <= table.firm]
    return {"buses": _preferred(firm or tables, "buses")}


def _corridors(tables: list[Found]) -> dict[str, list[Found]]:
    candidates = [table for table in tables if _role(table) == "candidates"]
    standing = [table for table in tables if _role(table) != "candidates"]
    if not standing:  # a table of candidates that counts the existing circuits too is the whole grid
        standing = [table for table in candidates if "existing" in table.columns]
        candidates = [table for table in candidates if "existing" not in table.columns]
    transformers = [
        t for t in standing if _role(t) == "transformers" and not {"existing", "cost"} <= t.columns
    ]
    standing = [table for table in standing if table not in transformers]
    if complete := [table for table in standing if {"existing", "cost"} <= table.columns]:
        standing = complete
    elif not candidates and any("cost" not in table.columns for table in standing):
        candidates = [table for table in standing if "cost" in table.columns and _role(table) != "lines"]
        standing = [table for table in standing if table not in candidates]
    standing = _preferred(standing, "corridors", *(() if complete else ("lines",)))
    role = "lines" if standing and _role(standing[0]) == "lines" else "corridors"
    return {role: standing, "transformers": transformers, "candidates": _preferred(candidates, "candidates")}


def _units(tables: list[Found]) -> dict[str, list[Found]]:
    if named := [
        table for table in tables if {"unit", "max_mw"} <= table.firm or heading_key(table.sheet) == "units"
    ]:
        return {"units": _preferred(named, "units")}
    titled = [table for table in tables if _role(table) in ("units", "generators")]
    return {"generators": titled or [t for t in tables if _role(t) != "candidates" and _says_generation(t)]}


def _says_generation(table: Found) -> bool:
    """A bus with a capacity may as well be a store or a capacitor."""
    header = table.grid.row(table.region.header)[table.region.left : table.region.right]
    return any(re.match("pg?max|gmax|gen|maxgen|gera", heading_key(str(cell))) for cell in header)


def _add_near_misses(chosen: dict[str, list[Found]], grids: dict[str, Grid], tables: list[Found]) -> None:
    """Reading the likeliest header as a table that is needed, or named, will say which column it lacks."""
    for role in (
        "buses",
        "corridors",
        "links",
        "units",
        "cost_points",
        "generators",
        "transformers",
        "candidates",
    ):
        alike = {"corridors": ("corridors", "lines"), "generators": ("units", "generators")}.get(
            role, (role,)
        )
        if any(chosen.get(each) for each in alike):
            continue
        named = {sheet: grid for sheet, grid in grids.items() if role_named(sheet) in alike}
        used = [table for own in chosen.values() for table in own]
        kind = _KIND_OF_ROLE.get(role, role)
        if role in ("buses", "corridors"):
            chosen[role] = _nearest_miss(kind, named, used) or _nearest_miss(kind, grids, tables)
        elif role in ("transformers", "candidates"):  # such a sheet may list anything, but lines have ends
            chosen[role] = [t for t in _nearest_miss(kind, named, used) if t.columns & {"from_bus", "to_bus"}]
        elif role == "generators":
            chosen[role] = _nearest_miss(kind, named, used)
        else:
            own = {sheet: grid for sheet, grid in named.items() if heading_key(sheet) == heading_key(role)}
            chosen[role] = _nearest_miss(kind, own, used, least=(0, 0))


def _nearest_miss(
    kind: str, grids: dict[str, Grid], taken: list[Found], least: tuple[int, int] = (0, 1)
) -> list[Found]:
    best: tuple[str, int] | None = None
    for sheet, grid in grids.items():
        regions = {table.region.header: table.region for table in taken if table.sheet == sheet}
        starts = [0, *regions, *(region.end for region in regions.values())]
        for row in sorted(
            {r for at in starts for r in range(at, min(at + limits.MAX_TITLE_ROWS, len(grid)))}
        ):
            cells = grid.row(row)
            if row in regions:
                del cells[regions[row].left : regions[row].right]
            if (score := HEADINGS[kind].score(cells)) > least or (score == least and best is None and cells):
                best, least = (sheet, row), score
    if best is None:
        return []
    sheet, row = best
    region = all_below(grids[sheet], row)
    for other in (table.region for table in taken if table.sheet == sheet and table.region.header == row):
        is_first = HEADINGS[kind].score(grids[sheet].row(row)[: other.left]) == least
        region = region._replace(right=other.left) if is_first else region._replace(left=other.right)
    return [found(kind, sheet, grids[sheet], region, range(region.left, region.right))]


def _reader(role: str, tables: list[Found], path: PathLike) -> Callable[[Sequence[Column]], InputTable]:
    if len(tables) > 1:
        name = "units" if role == "generators" else role
        where = some(table.place for table in tables)
        message = (
            f"has several tables of {name} ({where}): put all that is meant in one, on a sheet named {name}"
        )
        return partial(_refuse, refusal(path, message))
    grid, region = tables[0].grid, tables[0].region
    if (pair := _base_beside_label(tables[0])) is not None:
        line = int(grid.lines[region.header])
        cells = grid.row(region.header)[pair : pair + 2]
        grid = Grid(grid.source, [(line, [cell]) for cell in cells], is_sheet=True)
        region = all_below(grid, 0)
    return lambda columns: InputTable(grid, region, Headings(columns))


def _refuse(error: InputError, columns: Sequence[Column]) -> InputTable:
    raise error


def _base_beside_label(table: Found) -> int | None:
    """The place of a label "Base MVA" that has its number in the next cell."""
    if table.kind == "case":
        for place, (label, value) in enumerate(pairwise(table.grid.row(table.region.header))):
            if not isinstance(value, str) and HEADINGS["case"].score([label])[0]:
                return place
    return None


def _extent(table: Found) -> Region:
    place, header = _base_beside_label(table), table.region.header
    return table.region if place is None else Region(header, header + 1, place, place + 2)
