"""Cases in workbooks: each table on a sheet of its own, or several on one sheet."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from tnep._atomic import replacing
from tnep._extras import require
from tnep.data.network import Network
from tnep.io import limits
from tnep.io._files import refusal
from tnep.io.tables._names import escape, unescape
from tnep.io.tables._numbers import BLANKS
from tnep.io.tables._omissions import omit, summary_of_omissions
from tnep.io.tables._roles import find_sources
from tnep.io.tables._schema import STUDY_TABLES, role_named
from tnep.io.tables._sheets import read_grids
from tnep.io.tables.case import Source, from_tables
from tnep.io.tables.corridors import Columns
from tnep.io.tables.hours import hours_sheet, hours_table
from tnep.io.tables.written import to_tables

_LONGEST_CELL = 32_767


def read_workbook(path: Path) -> Network:
    with summary_of_omissions(path):
        grids = read_grids(path)
        for title in [title for title in grids if role_named(title) in STUDY_TABLES and len(grids) > 1]:
            omit(path, f"sheet {title} is used only with --{role_named(title)}")
            del grids[title]
        hours = grids.pop(hours_sheet(grids) or "", None)
        sources = find_sources(grids, path)
        if hours is not None:
            sources["hours"] = Source(hours.source, lambda _: hours_table(hours))
        return from_tables(sources, implied_name=path.stem)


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
