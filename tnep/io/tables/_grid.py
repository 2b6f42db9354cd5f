"""The cells of a CSV file or a sheet, before any of them has a meaning."""

import csv
import io
from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from tnep._arrays import Integers
from tnep.errors import Fault, InputError
from tnep.io import limits
from tnep.io._files import PathLike, read_utf8, refusal
from tnep.io._scan import cut_cells
from tnep.io.tables._headers import Headings

_DELIMITERS = ",;\t| "
_HEAD_BYTES = 2**18
_PLAIN_CHARACTERS = bytes(range(ord("!"), ord("~") + 1)).replace(b'"', b"") + b"\n"


# By title, the rows of each sheet by their number.
Sheets = dict[str, dict[int, list[Any]]]


class Percentage(float):
    """The number in a cell that a spreadsheet shows in per cent, so 0.1 for 10 %."""


class CellCount:
    """Keeps a workbook within the limits while it is read."""

    def __init__(self, path: PathLike) -> None:
        self._path, self._cells = path, 0

    def add(self, cells: int, line: int) -> None:
        self._cells += cells
        if self._cells > limits.MAX_WORKBOOK_CELLS:
            raise refusal(self._path, f"spans more than the limit of {limits.MAX_WORKBOOK_CELLS:,} cells")
        if line > limits.MAX_SHEET_ROWS:
            raise refusal(self._path, f"has a sheet of more than the limit of {limits.MAX_SHEET_ROWS:,} rows")


def is_blank(cell: object) -> bool:
    return isinstance(cell, str) and not cell.strip()


class Grid:
    """Rows of any lengths, kept in one flat array. A cell is text or, in a sheet, a number.

    Empty rows are left out; ``lines`` has the number that each other row has in the file.
    """

    def __init__(
        self,
        source: str,
        rows: Iterable[tuple[int, list[Any]]],
        *,
        usual_mark: str | None = None,
        is_sheet: bool = False,
    ) -> None:
        self.source, self.usual_mark, self.is_sheet = source, usual_mark, is_sheet
        cells: list[Any] = []
        lines, ends = array("q"), array("q", [0])
        for line, row in rows:
            while row and not (row[-1].strip() if type(row[-1]) is str else True):
                row.pop()
            if row:
                cells += row
                lines.append(line)
                ends.append(len(cells))
        cells.append("")  # stands for every cell past the end of its row
        self._cells = np.fromiter(cells, dtype=object, count=len(cells))
        self._set_rows(np.array(lines), np.array(ends)[:-1], np.diff(ends))

    def _set_rows(self, lines: Integers, starts: Integers, widths: Integers) -> None:
        self.lines, self._starts, self.widths = lines, starts, widths
        if widths.max(initial=0) > limits.MAX_COLUMNS:
            raise refusal(self.source, f"has a row of more than the limit of {limits.MAX_COLUMNS:,} columns")

    def _take(self, cells: Integers) -> list[Any]:
        return self._cells[cells].tolist()

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, row: int) -> list[Any]:
        return self._take(self._starts[row] + np.arange(self.widths[row]))

    def column(self, column: int, rows: Integers) -> list[Any]:
        return self._take(np.where(column < self.widths[rows], self._starts[rows] + column, -1))


class PlainGrid(Grid):
    """A CSV file with no quotes and no spaces, as most large files are. Cells are cut out on demand."""

    def __init__(self, source: str, data: bytes, delimiter: str, *, usual_mark: str | None) -> None:
        self.source, self.usual_mark, self.is_sheet = source, usual_mark, False
        self._data = data + b"\n\n"  # so that the last cell is an empty one
        characters = np.frombuffer(self._data, dtype=np.uint8)
        self._ends = np.flatnonzero((characters == ord(delimiter)) | (characters == ord("\n")))
        last = np.flatnonzero(characters[self._ends] == ord("\n"))
        first = np.r_[0, last[:-1] + 1]
        filled = np.r_[-1, np.flatnonzero(np.diff(self._ends, prepend=-1) > 1)]
        widths = filled[np.searchsorted(filled, last, side="right") - 1] + 1 - first
        rows = np.flatnonzero(widths > 0)
        self._set_rows(rows + 1, first[rows], widths[rows])

    def _take(self, cells: Integers) -> list[Any]:
        starts = np.where(cells == 0, 0, self._ends[cells - 1] + 1)
        return cut_cells(self._data, starts, self._ends[cells])


def read_csv(path: PathLike, headings: Headings) -> Grid:
    """Split a file at the delimiter under which its header is best understood."""
    data = read_utf8(path)
    if data.count(b"\n") > limits.MAX_ROWS:
        raise refusal(path, f"has more than the limit of {limits.MAX_ROWS:,} rows")
    head = data[:_HEAD_BYTES].decode(errors="ignore").split("\n")[: limits.MAX_TITLE_ROWS]
    delimiter = _find_delimiter(head, headings)
    usual_mark = "." if delimiter == "," else None
    if not data.translate(None, _PLAIN_CHARACTERS):
        return PlainGrid(str(path), data, delimiter, usual_mark=usual_mark)
    text = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="\n")
    return Grid(str(path), _split(text, delimiter, path), usual_mark=usual_mark)


def _find_delimiter(head: Sequence[str], headings: Headings) -> str:
    best, found = (0, 0), ","
    for line in head:
        for delimiter in _DELIMITERS:
            score = headings.score(line.replace('"', "").split(delimiter, 500))
            # Spaces are the last resort: they would make a header of a title such as "Bus demand".
            if score > best and (delimiter != " " or not any(other in line for other in _DELIMITERS[:-1])):
                best, found = score, delimiter
    if best == (0, 0) and not headings.required:  # a table of profiles may have no heading that we know
        return max(_DELIMITERS[:-1], key=next((line for line in head if line.strip()), "").count)
    return found


def _split(lines: Iterable[str], delimiter: str, path: PathLike) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            # An unclosed quote swallows the rows below it, which would vanish if its column is unused.
            if reader.line_num > line and any(_holds_rows(cell, delimiter, len(row)) for cell in row):
                raise csv.Error("a quotation mark is not closed")
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(Fault(f"cannot be read as CSV: {error}", file=str(path), line=line)) from error


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    below = islice(cell.split("\n"), 1, None)
    return delimiter != " " and any(part.count(delimiter) >= max(width - 1, 2) for part in below)
