"""Cases in Excel workbooks: each table on a sheet of its own, or several on one sheet."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from tnep._atomic import replacing
from tnep._extras import require
from tnep.data.network import Network
from tnep.errors import Fault, InputError, TnepError
from tnep.io import limits
from tnep.io._files import read_bytes, refusal, some, warn
from tnep.io.tables._grid import Grid
from tnep.io.tables._headers import Headings, heading_key
from tnep.io.tables._names import escape, unescape
from tnep.io.tables._numbers import BLANKS
from tnep.io.tables._regions import Region, find_header, find_tables
from tnep.io.tables._schema import REQUIRED_TABLES, TABLES
from tnep.io.tables.case import Columns, from_tables, to_tables
from tnep.io.tables.hours import hours_table
from tnep.io.tables.table import InputTable

Rows = list[list[Any]]
_LONGEST_CELL = 32_767


def read_workbook(path: Path) -> Network:
    grids = _read_grids(path)
    hours = _hours_sheet(grids)
    readers = _find_readers({title: grid for title, grid in grids.items() if title != hours}, path)
    if hours is not None:
        readers["hours"] = partial(hours_table, grids[hours])
    return from_tables(readers, implied_name=path.stem)


def read_hours_sheet(path: Path) -> InputTable:
    """The table on the sheet named hours, or on the only sheet."""
    grids = _read_grids(path)
    title = next(iter(grids)) if len(grids) == 1 else _hours_sheet(grids)
    if title is None:
        raise refusal(path, f"has no sheet named hours, but {some(grids, 20) or 'only empty ones'}")
    return hours_table(grids[title])


def _hours_sheet(grids: dict[str, Grid]) -> str | None:
    """Any heading may be a profile's, so this table is known by the name of its sheet alone."""
    return next((title for key in ("hours", "horas") for title in grids if heading_key(title) == key), None)


def _read_grids(path: Path) -> dict[str, Grid]:
    openpyxl = require("openpyxl", extra="excel", purpose="reading a workbook")
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            sheets = _read_sheets(openpyxl, path)
    except TnepError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise refusal(path, f"is not a readable .xlsx workbook: {error}") from error
    grids = {title: Grid(f"{path}, sheet {title}", enumerate(rows, 1)) for title, rows in sheets.items()}
    return {title: grid for title, grid in grids.items() if len(grid)}


def write_workbook(network: Network, path: Path) -> None:
    openpyxl = require("openpyxl", extra="excel", purpose="writing a workbook")
    tables = to_tables(network, implied_name=path.stem)
    sizes = [(len(next(iter(columns.values()))) + 1, len(columns)) for columns in tables.values()]
    if max(sizes)[0] > limits.MAX_SHEET_ROWS or sum(map(np.prod, sizes)) > limits.MAX_WORKBOOK_CELLS:
        raise refusal(path, "the case is too large for a workbook: write a case folder")
    illegal = openpyxl.cell.cell.ILLEGAL_CHARACTERS_RE
    for name in (network.name, *_texts(tables)):
        if illegal.search(name) or len(name) > _LONGEST_CELL:
            raise refusal(path, f"a workbook cannot hold the name {name[:40]!r}")

    with replacing(path) as scratch, scratch.open("wb") as file:
        book = openpyxl.Workbook(write_only=True)
        for title, columns in tables.items():
            sheet = book.create_sheet(title)
            sheet.freeze_panes = "A2"
            new_cell = partial(openpyxl.cell.WriteOnlyCell, sheet)
            sheet.append([_written(heading, new_cell) for heading in columns])
            lists = (
                values.tolist() if isinstance(values, np.ndarray) else values for values in columns.values()
            )
            for row in zip(*lists, strict=True):
                sheet.append([_written(value, new_cell) for value in row])
        book.save(file)


def _texts(tables: dict[str, Columns]) -> Iterator[str]:
    for columns in tables.values():
        yield from columns
        for values in columns.values():
            if not isinstance(values, np.ndarray) or values.dtype == object:
                yield from (value for value in values if isinstance(value, str))


def _written(value: Any, new_cell: Callable[[str], Any]) -> Any:
    if isinstance(value, str):
        cell = new_cell(value if unescape(value) == value and value not in BLANKS else escape(value))
        cell.data_type = "s"  # openpyxl would store =1+1 as a formula
        if value != escape(value):
            cell.quotePrefix = True  # and Excel would make it one when it is next edited
        return cell
    if np.isinf(value) or (isinstance(value, int) and abs(value) >= 10**15):
        return str(value)
    if float(f"{value:.16g}") == value:
        return value
    cell = new_cell(repr(value))  # openpyxl would write 16 digits, and this number needs 17
    cell.data_type = "n"
    return cell


def _read_sheets(openpyxl: Any, path: Path) -> dict[str, Rows]:
    data = read_bytes(path)
    # A member cannot unpack to more than its stated size: zipfile stops there.
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.MAX_UNPACKED_BYTES:
            raise refusal(path, f"unpacks to more than the limit of {limits.MAX_UNPACKED_BYTES:,} bytes")

    def rows(*, data_only: bool) -> Iterator[tuple[str, int, tuple[Any, ...]]]:
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only, keep_links=False)
        cells = 0
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs state a wrong size, which would cut the table short
            for number, row in enumerate(sheet.iter_rows()):
                cells += len(row) or 1
                if cells > limits.MAX_WORKBOOK_CELLS:
                    raise refusal(path, f"spans more than the limit of {limits.MAX_WORKBOOK_CELLS:,} cells")
                if number >= limits.MAX_SHEET_ROWS:
                    raise refusal(
                        path, f"has a sheet of more than the limit of {limits.MAX_SHEET_ROWS:,} rows"
                    )
                yield sheet.title, number, row

    sheets: dict[str, Rows] = {}
    has_formulas = False
    for title, _, row in rows(data_only=False):
        sheets.setdefault(title, []).append([_value(cell) for cell in row])
        has_formulas = has_formulas or any(cell.data_type == "f" for cell in row)
    if has_formulas:
        # A formula that was never calculated keeps its text, and is refused, instead of reading as empty.
        for title, number, row in rows(data_only=True):
            for place, cell in enumerate(row):
                if cell.value is not None or cell.data_type == "str":
                    sheets[title][number][place] = _value(cell)
    return sheets


def _value(cell: Any) -> Any:
    value = cell.value
    if type(value) is float or (type(value) is int and abs(value) < 2**63):
        return value
    return "" if value is None else str(value)


def _find_readers(grids: dict[str, Grid], path: Path) -> dict[str, Callable[[], InputTable]]:
    headings = {name: Headings(columns) for name, columns in TABLES.items() if name != "hours"}
    found: dict[str, list[tuple[str, Region]]] = {name: [] for name in headings}
    for title, grid in grids.items():
        for name, region in find_tables(grid, headings):
            found[name].append((title, region))
    for name, places in found.items():
        # Of several tables of one kind, the one on the sheet of that name is meant.
        places[:] = [place for place in places if heading_key(place[0]) == heading_key(name)] or places
        titled = [title for title in grids if heading_key(title) == heading_key(name) and name != "case"]
        if not places and (titled or name in REQUIRED_TABLES):
            # Reading the likeliest header as this table will say which columns it lacks.
            places += _nearest_miss({title: grids[title] for title in titled} or grids, headings[name])

    faults = [f"has no table of {name}" for name in REQUIRED_TABLES if not found[name]]
    for name, places in found.items():
        if len(places) > 1:
            where = some(f"sheet {title} row {grids[title].lines[region.header]}" for title, region in places)
            faults.append(
                f"has several tables of {name} ({where}): put the one to use on a sheet named {name}"
            )
    if faults:
        raise InputError(Fault(fault, file=str(path)) for fault in faults)
    chosen = {name: places[0] for name, places in found.items() if places}
    if unused := [title for title in grids if all(title != used for used, _ in chosen.values())]:
        warn(f"{path}: no table is read from sheet {some(unused, 20)}")
    tables = {name: (grids[title], region) for name, (title, region) in chosen.items()}
    if "case" in tables:
        tables["case"] = _base_beside_label(*tables["case"], headings["case"]) or tables["case"]
    return {name: partial(InputTable, *table, headings[name]) for name, table in tables.items()}


def _base_beside_label(grid: Grid, region: Region, headings: Headings) -> tuple[Grid, Region] | None:
    """A title row may say "Base MVA" in one cell and give the number in the next."""
    line = int(grid.lines[region.header])
    for label, value in pairwise(grid.row(region.header)):
        if not isinstance(value, str) and headings.score([label])[0]:
            return Grid(grid.source, [(line, [label]), (line, [value])]), Region(0, 2, 0, limits.MAX_COLUMNS)
    return None


def _nearest_miss(grids: dict[str, Grid], headings: Headings) -> list[tuple[str, Region]]:
    headers = {title: find_header(grid, headings) for title, grid in grids.items()}
    best = sorted(headers, key=lambda title: headings.score(grids[title].row(headers[title])))[-1:]
    return [(title, Region(headers[title], len(grids[title]), 0, limits.MAX_COLUMNS)) for title in best]
