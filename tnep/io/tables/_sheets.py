"""The cells of a workbook's sheets.

An error such as #N/A, or a formula that was never calculated, must not read as an empty cell: an empty
capacity is unlimited. That rules out python-calamine, which is faster but drops both.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

from tnep._extras import require
from tnep.errors import TnepError
from tnep.io import limits
from tnep.io._files import PathLike, read_bytes, refusal, some, warn
from tnep.io.tables._grid import CellCount, Grid, Percentage, Sheets
from tnep.io.tables._ods import read_ods

_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
_XLS_MARK = b"\xd0\xcf\x11\xe0"


def is_workbook(path: PathLike) -> bool:
    return Path(path).suffix.lower() in _SUFFIXES


def read_grids(path: PathLike) -> dict[str, Grid]:
    """The sheets that hold something, by title. The content tells the format: endings are often wrong."""
    data = read_bytes(path)
    try:
        sheets = _read_xls(data, path) if data.startswith(_XLS_MARK) else _read_zipped(data, path)
    except TnepError:
        raise
    except Exception as error:  # the libraries pass on whatever their zip and XML readers raise
        raise refusal(path, f"is not a readable {Path(path).suffix.lower()} workbook: {error}") from error
    grids = {
        title: Grid(f"{path}, sheet {title}", rows.items(), is_sheet=True) for title, rows in sheets.items()
    }
    return {title: grid for title, grid in grids.items() if len(grid)}


def _read_zipped(data: bytes, path: PathLike) -> Sheets:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # A member cannot unpack to more than its stated size: zipfile stops there.
        if sum(member.file_size for member in archive.infolist()) > limits.MAX_UNPACKED_BYTES:
            raise refusal(path, f"unpacks to more than the limit of {limits.MAX_UNPACKED_BYTES:,} bytes")
        if "xl/workbook.bin" in archive.namelist():
            raise refusal(path, "is a binary workbook (.xlsb), which cannot be read: save it as .xlsx")
        if "content.xml" in archive.namelist():
            with archive.open("content.xml") as content:
                return read_ods(content, path)
    openpyxl = require("openpyxl", extra="excel", purpose="reading a workbook")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        return _read_xlsx(openpyxl, data, path)


def _read_xlsx(openpyxl: Any, data: bytes, path: PathLike) -> Sheets:
    def rows(*, data_only: bool) -> Iterator[tuple[str, int, tuple[Any, ...]]]:
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only, keep_links=False)
        count = CellCount(path)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs state a wrong size, which would cut the table short
            for line, row in enumerate(sheet.iter_rows(), 1):
                count.add(len(row) or 1, line)
                yield sheet.title, line, row

    sheets: Sheets = {}
    has_formulas = False
    for title, line, row in rows(data_only=False):
        if row:
            sheets.setdefault(title, {})[line] = [_xlsx_value(cell) for cell in row]
            has_formulas = has_formulas or any(cell.data_type == "f" for cell in row)
    if has_formulas:
        # A formula that was never calculated keeps its text, and is refused, instead of reading as empty.
        for title, line, row in rows(data_only=True):
            for place, cell in enumerate(row):
                if cell.value is not None or cell.data_type == "str":
                    sheets[title][line][place] = _xlsx_value(cell)
    return sheets


def _xlsx_value(cell: Any) -> Any:
    value = cell.value
    if type(value) is float or (type(value) is int and abs(value) < 2**63):
        return Percentage(value) if cell.has_style and _shows_percentage(cell.number_format) else value
    return "" if value is None else str(value)


@lru_cache(maxsize=256)
def _shows_percentage(number_format: str | None) -> bool:
    """A per cent sign in quotes or after a backslash is only text, and scales nothing."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format or "")


def _read_xls(data: bytes, path: PathLike) -> Sheets:
    xlrd = require("xlrd", extra="excel", purpose="reading an .xls workbook")
    if len(data) > limits.MAX_UNPACKED_BYTES:
        raise refusal(path, f"is larger than the limit of {limits.MAX_UNPACKED_BYTES:,} bytes")
    book = xlrd.open_workbook(
        file_contents=data, logfile=io.StringIO(), formatting_info=True, on_demand=True, ragged_rows=True
    )
    sheets: Sheets = {}
    count = CellCount(path)
    for number, title in enumerate(book.sheet_names()):
        sheet, rows, valueless = book.sheet_by_index(number), sheets.setdefault(title, {}), []
        for line in range(1, sheet.nrows + 1):
            count.add(sheet.row_len(line - 1) or 1, line)
            cells = sheet.row(line - 1)
            rows[line] = [_xls_value(xlrd, book, cell) for cell in cells]
            if any(cell.ctype == xlrd.XL_CELL_TEXT and not cell.value for cell in cells):
                valueless.append(line)
        book.unload_sheet(number)
        if valueless:  # in this format, a formula that was never calculated looks like one that gives no text
            warn(
                f"{path}, sheet {title}: a formula without a value is an empty cell in row {some(valueless)}"
            )
    return sheets


def _xls_value(xlrd: Any, book: Any, cell: Any) -> Any:
    if cell.ctype == xlrd.XL_CELL_NUMBER:
        shown = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return Percentage(cell.value) if shown and _shows_percentage(shown.format_str) else cell.value
    if cell.ctype == xlrd.XL_CELL_DATE:
        return str(xlrd.xldate_as_datetime(cell.value, book.datemode))
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#N/A")
    return str(bool(cell.value)) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
