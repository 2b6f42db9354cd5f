"""The one reader and the one writer of tables, for every CSV file that tnep handles.

columns = [Column("scenario", ("name",), required=True, text=True), Column("load_scale")]
table = read_table(path, columns)
names, scales = table.texts("scenario"), table.numbers("load_scale", empty=1.0)
table.refuse(scales < 0, "load_scale", "must be 0 or more")
table.raise_faults()

write_table(path, {"scenario": names, "load_scale": scales})
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from tnep._arrays import Flags, Floats, Integers, Names
from tnep._atomic import replacing
from tnep.data.columns import as_names, name_text
from tnep.errors import Fault, InputError
from tnep.io import limits
from tnep.io._files import PathLike, refusal, some
from tnep.io._scan import cell_integers
from tnep.io.tables._grid import Grid, Percentage, is_blank, read_csv
from tnep.io.tables._header_row import Header
from tnep.io.tables._headers import Column, Headings
from tnep.io.tables._measures import money
from tnep.io.tables._names import escape, unescape
from tnep.io.tables._numbers import BLANKS, NumberColumn, parse_columns
from tnep.io.tables._omissions import omit
from tnep.io.tables._regions import Region, all_below, body_rows, find_header, omit_cells_outside, trimmed

__all__ = ["Column", "InputTable", "read_table", "write_table"]

_ROWS_AT_ONCE = 50_000
_YES = "1|1.0|1,0|1.00|1,00|yes|y|true|sí|si|sim|verdadero|verdadeiro|on|in service|closed|active|online"
_NO = "0|0.0|0,0|0.00|0,00|no|n|false|não|nao|falso|off|out of service|open|inactive|offline"
_FLAGS = dict.fromkeys(_YES.split("|"), True) | dict.fromkeys(_NO.split("|"), False)
_COUNT = re.compile(r"[0-9]{1,2}(?:[.,]0+)?")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def read_table(path: PathLike, columns: Sequence[Column], *, keep_others: bool = False) -> InputTable:
    """Read a CSV file in any usual encoding, delimiter and number format, under any title rows.

    A file or header that cannot be used raises ``InputError`` at once. Faults in cells gather in
    the table as its columns are asked for: call ``raise_faults`` when done. Other columns than
    ``columns`` are ignored with a warning, or with ``keep_others`` are number columns under their
    own headings, which ``others`` lists.
    """
    headings = Headings(columns)
    grid = read_csv(path, headings)
    if not len(grid):
        raise refusal(path, "the file is empty")
    return only_table(grid, headings, keep_others=keep_others)


def only_table(grid: Grid, headings: Headings, *, keep_others: bool = False) -> InputTable:
    """The one table that a file or a sheet is read for. What stands around it is named."""
    region = all_below(grid, find_header(grid, headings))
    if not keep_others:
        region = trimmed(grid, region, headings)
    table = InputTable(grid, region, headings, keep_others=keep_others)
    omit_cells_outside(grid, [region])
    return table


class InputTable:
    """The rows under a header. ``name in table`` tells whether the file has that column.

    ``lines`` has the number of each row in the file, counted from 1; methods count rows from 0.
    ``others`` are the unknown headings, and ``possible_counts`` those over small whole numbers.
    """

    def __init__(self, grid: Grid, region: Region, headings: Headings, *, keep_others: bool = False) -> None:
        self.source = grid.source
        self.faults: list[Fault] = []
        self._faulty: set[tuple[int, str | None]] = set()
        header = grid.row(region.header)[: region.right]
        self._header = own = Header(
            header, region.left, headings, self.source, int(grid.lines[region.header])
        )
        self.others, self.unrecognised = list(own.others), own.unrecognised
        self._places = places = own.all_places() if keep_others else own.places
        texts = {column.name for column in headings.columns if column.text}
        needs_numbers = not keep_others and any(not column.text for column in headings.required)
        rows = body_rows(
            grid,
            region,
            fewest_cells=len(places if keep_others else headings.required),
            numbers=[place for name, place in places.items() if needs_numbers and name not in texts],
            keys=[places[column.name] for column in headings.required if column.text],
        )
        if len(places) * len(rows) > limits.MAX_TABLE_CELLS:
            raise refusal(self.source, f"spans more than the limit of {limits.MAX_TABLE_CELLS:,} cells")
        if len(rows):
            first = {name: grid.column(place, rows[:1])[0] for name, place in places.items()}
            if own.take_units(first, int(grid.lines[rows[0]]), self.faults):
                rows = rows[1:]
        own.omit_unheeded(keep_others=keep_others)
        self.lines = grid.lines[rows]
        self._refuse_strays(grid, rows, region, header)
        top = rows[: limits.MAX_TITLE_ROWS]
        self.possible_counts = [name for name, p in own.others.items() if _are_counts(grid.column(p, top))]

        self._cells = {name: grid.column(place, rows) for name, place in places.items() if name in texts}
        numbers = {name: partial(grid.column, p, rows) for name, p in places.items() if name not in texts}
        self._read_cells = numbers if keep_others else {}
        priced = [column.name for column in headings.columns if column.is_money and column.name in places]
        in_per_cent = [name for name in numbers if "%" in self.unit(name)]
        self._numbers = parse_columns(numbers, usual_mark=grid.usual_mark, money=priced, per_cent=in_per_cent)
        self._percentages = {
            name: np.array([type(cell) is Percentage for cell in read()], dtype=bool)
            for name, read in numbers.items()
            if grid.is_sheet and self.unit(name)
        }
        for name in priced:
            self._refuse_second_currency(name)

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, column: str) -> bool:
        return column in self._places

    def heading(self, column: str) -> str:
        """A column's heading as the file has it."""
        return self._header.spellings.get(column, column)

    def unit(self, column: str) -> str:
        """The unit that a column's heading, or the row under it, states."""
        return self._header.units.get(column, "")

    def currency(self, column: str) -> str:
        """The currency that a column's cells name."""
        return next(iter(self._numbers[column].currencies), "") if column in self else ""

    def keep(self, kept: Flags) -> None:
        """Drop the other rows, with any faults in them that have not been recorded yet."""
        rows, new_row = np.flatnonzero(kept).tolist(), (np.cumsum(kept) - 1).tolist()
        self.lines = self.lines[kept]
        self._cells = {name: [cells[row] for row in rows] for name, cells in self._cells.items()}
        self._percentages = {name: flags[kept] for name, flags in self._percentages.items()}
        for name, (values, empty, faults, currencies) in self._numbers.items():
            faults = {new_row[row]: message for row, message in faults.items() if kept[row]}
            self._numbers[name] = NumberColumn(values[kept], empty[kept], faults, currencies)

    def is_percentage(self, column: str) -> Flags:
        """Which cells of a column with a unit a spreadsheet shows in per cent."""
        return self._percentages.get(column, np.zeros(len(self), dtype=bool))

    def peek(self, column: str) -> Floats:
        """A number column without recording faults: NaN where a cell is empty or faulty."""
        return self._numbers[column].values if column in self else np.full(len(self), np.nan)

    def is_empty(self, column: str) -> Flags:
        """Which cells of a number column are empty: all of them, if the file lacks it."""
        return self._numbers[column].empty if column in self else np.ones(len(self), dtype=bool)

    def holds_words(self, column: str) -> bool:
        """Whether a number column has words and no number. NaN, 35 % and #N/A are faulty numbers."""
        if not np.isnan(self._numbers[column].values).all():
            return False
        texts = [text for cell in self._read_cells[column]() if (text := str(cell).strip())]
        return bool(texts) and all(text[0].isalpha() and text.lower() != "nan" for text in texts)

    def problems(self, column: str) -> dict[int, str]:
        """By row, what is wrong with each cell of a number column that must be full."""
        empty = np.flatnonzero(self.is_empty(column))[: limits.MAX_FAULTS].tolist()
        return dict.fromkeys(empty, "is empty") | self._numbers[column].faults

    def numbers(self, column: str, *, empty: float | Floats | None = None) -> Floats:
        """A number column. An empty cell takes ``empty``, or is a fault. A faulty cell gives NaN."""
        values = np.full(len(self), np.nan)
        if column in self:
            values = self._numbers[column].values
            for row, message in self._numbers[column].faults.items():
                self.refuse(row, column, message)
        if empty is None:
            self.refuse(self.is_empty(column), column, "is empty")
        return np.where(self.is_empty(column), np.nan if empty is None else empty, values)

    def texts(self, column: str) -> list[str]:
        """A text column, trimmed. Empty cells, and all cells of an absent column, give ``""``."""
        cells = self._cells.get(column, [""] * len(self))
        return [unescape(cell) if type(cell) is str else name_text(cell) for cell in cells]

    def labels(self, column: str) -> list[str] | str:
        """An optional text column, in which a lone dash is empty too. An absent one gives a single ``""``."""
        if column not in self:
            return ""
        pairs = zip(self._cells[column], self.texts(column), strict=True)
        return ["" if str(cell).strip() in BLANKS else text for cell, text in pairs]

    def flags(self, column: str, *, empty: bool = False) -> Flags:
        """A text column of yes and no."""
        if column not in self:
            return np.full(len(self), empty)
        texts = self.labels(column)
        meanings = {text: _flag(text) for text in set(texts)} | {"": empty}
        for row, text in enumerate(texts):
            if meanings[text] is None:
                self.refuse(row, column, f"must be yes or no (1 or 0), not {text[:40]!r}")
        return np.array([empty if meanings[text] is None else meanings[text] for text in texts], dtype=bool)

    def holds_flags(self, column: str) -> bool:
        return all(_flag(text) is not None for text in set(self.labels(column)) - {""})

    def names(self, column: str) -> Names:
        """A text column as bus names are held: integers if each is one, otherwise strings."""
        integers = cell_integers(self._cells[column]) if column in self else None
        return as_names(self.texts(column), self.source, column) if integers is None else integers

    def refuse(self, rows: int | Flags, column: str | None, message: str) -> None:
        """Record a fault in one row, or in each flagged row. A cell keeps only its first fault."""
        for row in np.flatnonzero(rows).tolist() if isinstance(rows, np.ndarray) else [rows]:
            if len(self.faults) >= limits.MAX_FAULTS:
                return
            line = int(self.lines[row])
            if column is None or (line, column) not in self._faulty:
                self._faulty.add((line, column))
                self.faults.append(
                    Fault(message, None, row, column and self.heading(column), self.source, line)
                )

    def refuse_column(self, column: str, message: str) -> None:
        """Record one fault for a whole column, in the row that states its unit."""
        line = self._header.unit_lines.get(column, self._header.line)
        self.faults.append(Fault(message, None, None, self.heading(column), self.source, line))

    def refuse_missing(self, column: str) -> None:
        """Record that this table needs a column that others of its kind may lack."""
        self.faults.append(self._header.lack([column]))

    def sorted_faults(self) -> list[Fault]:
        return sorted(self.faults, key=lambda fault: fault.line or 0)

    def raise_faults(self) -> None:
        if self.faults:
            raise InputError(self.sorted_faults())

    def _refuse_second_currency(self, column: str) -> None:
        first = money(self.unit(column)).currency or self.currency(column)
        for currency, row in self._numbers[column].currencies.items():
            # A bare $ is the sign of many currencies.
            if currency != first and ("$" not in (currency, first) or {currency, first} & set("€£¥₹")):
                self.refuse(row, column, f"is in {currency.upper()}, but this column is in {first.upper()}")

    def _refuse_strays(self, grid: Grid, rows: Integers, region: Region, header: list[Any]) -> None:
        """A value past the last heading means that the row's cells have slipped to the right."""
        width = max(place for place, cell in enumerate(header) if not is_blank(cell)) + 1
        hint = ": is a decimal comma splitting a number?" if grid.usual_mark else ""
        for row in np.flatnonzero(grid.widths[rows] > width).tolist():
            strays = [cell for cell in grid.row(rows[row])[width : region.right] if not is_blank(cell)]
            if strays:
                self.refuse(row, None, f"{str(strays[0])[:40]!r} stands under no heading{hint}")
        unnamed = [place for place in range(region.left, width) if is_blank(header[place])]
        top = rows[: limits.MAX_TITLE_ROWS]
        if filled := [place + 1 for place in unnamed if not all(map(is_blank, grid.column(place, top)))]:
            omit(self.source, f"column {some(filled)} has no heading, and is ignored")


def _flag(text: str) -> bool | None:
    return _FLAGS.get(" ".join(text.casefold().split()))


def _are_counts(cells: list[Any]) -> bool:
    texts = [text for cell in cells if (text := name_text(cell).strip()) not in BLANKS]
    return bool(texts) and all(map(_COUNT.fullmatch, texts))


def write_table(path: PathLike, columns: Mapping[str, Any]) -> None:
    """Write equally long columns (arrays or lists) as UTF-8 CSV, atomically.

    Numbers keep every digit; NaN and None leave the cell empty. Text that a spreadsheet would take
    for a formula gets a leading apostrophe, which ``read_table`` takes off again.
    """
    arrays = [
        values if isinstance(values, np.ndarray) else np.array(values, dtype=object)
        for values in columns.values()
    ]
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(map(_cell_text, columns)) + "\n")
        for start in range(0, max(map(len, arrays), default=0), _ROWS_AT_ONCE):
            texts = [_column_texts(values[start : start + _ROWS_AT_ONCE]) for values in arrays]
            file.write("\n".join(map(",".join, zip(*texts, strict=True))) + "\n")


def number_texts(values: Floats) -> list[str]:
    """The shortest text that reads back as each number."""
    distinct, places = np.unique(values, return_inverse=True)
    texts = [repr(value).removesuffix(".0") for value in (distinct + 0.0).tolist()]
    return np.array(texts, dtype=object)[places].tolist()


def _column_texts(values: Names) -> list[str]:
    if values.dtype.kind in "iu":
        return list(map(str, values.tolist()))
    if values.dtype.kind == "f" and not np.isnan(values).any():
        return number_texts(values)
    return list(map(_cell_text, values.tolist()))


def _cell_text(cell: object) -> str:
    if isinstance(cell, str):
        text = escape(cell)
        # Semicolons and tabs are quoted too: a spreadsheet in another locale splits at them.
        return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
    if isinstance(cell, float | np.floating):
        return "" if np.isnan(cell) else repr(float(cell) + 0.0).removesuffix(".0")
    return "" if cell is None else str(cell)
