"""Numbers as spreadsheets write them in any locale: 1234.5, 1234,5, 1.234,5, 1 234,5."""

import re
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from tnep._arrays import Flags, Floats
from tnep.io import limits
from tnep.io._scan import cell_numbers
from tnep.io.tables._measures import CURRENCY, currency_of

_POINTED, _GROUPED, _EMPTY, _OTHER = 1, 2, 3, 4  # the spellings that cell_numbers tells apart
BLANKS = {"", "-", "--", "\N{EN DASH}", "\N{EM DASH}"}
_INFINITE = re.compile(r"([+-]?)(?:inf|infinity|infinito|\N{INFINITY}|unlimited|ilimitad[oa])", re.IGNORECASE)
_SPACES = r" '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}\N{RIGHT SINGLE QUOTATION MARK}"
_LONGEST_NUMBER = 400
_SIGN_BEFORE = re.compile(rf"([+-]?)({CURRENCY})\s*(.+)", re.IGNORECASE)
_SIGN_AFTER = re.compile(rf"({CURRENCY})$", re.IGNORECASE)


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?P<group>[{group}{_SPACES}])\d{{3}}(?:(?P=group)\d{{3}})*)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


class NumberColumn(NamedTuple):
    """``values`` is NaN where a cell is ``empty`` or has one of the ``faults``, which are by row.

    ``currencies`` has the first row of each currency that the cells name.
    """

    values: Floats
    empty: Flags
    faults: dict[int, str]
    currencies: dict[str, int]


def parse_columns(
    columns: Mapping[str, Callable[[], list[Any]]],
    *,
    usual_mark: str | None,
    money: Collection[str] = (),
    per_cent: Collection[str] = (),
) -> dict[str, NumberColumn]:
    """Parse the number columns of one table together, since they share a decimal mark.

    Cells such as 0,25 show which mark that is, and so decide cells such as 1,250. Where none does,
    ``usual_mark`` decides the cells that contain it, and other doubtful cells are faults.
    Each column is fetched when its turn comes, so that a large table is never all in memory as text.
    The cells of the columns in ``money`` may have a currency sign, and those in ``per_cent`` a %.
    """
    parsed: dict[str, NumberColumn] = {}
    grouped: dict[str, Flags] = {}
    doubtful: list[tuple[str, int]] = []
    marks: set[str] = set()
    for name, read_cells in columns.items():
        cells = read_cells()
        values, spellings = cell_numbers(cells)
        parsed[name] = column = NumberColumn(values, spellings == _EMPTY, {}, {})
        grouped[name] = spellings == _GROUPED
        if (spellings == _POINTED).any():
            marks.add(".")
        for row in np.flatnonzero(spellings == _OTHER).tolist():
            text = cells[row].strip()
            if name in per_cent and text != "%":
                text = text.removesuffix("%").rstrip()
            elif name in money:
                text, currency = _without_currency(text)
                if currency:
                    column.currencies.setdefault(currency, row)
            readings = _readings(text)
            if text in BLANKS:
                column.empty[row] = True
            elif not readings:
                column.faults[row] = _not_a_number(cells[row].strip())
                if len(column.faults) > limits.MAX_FAULTS:
                    break
            elif len(set(readings.values())) > 1:
                doubtful.append((name, row))
            else:
                values[row] = next(iter(readings.values()))
                if len(readings) == 1:
                    marks.update(readings)

    shown = next(iter(marks)) if len(marks) == 1 else None
    assumed = None if marks else usual_mark
    if "." not in (shown, assumed):
        doubtful += [(name, row) for name in columns for row in np.flatnonzero(grouped[name]).tolist()]
    texts = {name: columns[name]() for name in {name for name, _ in doubtful}}
    for name, row in doubtful:
        text = _without_currency(texts[name][row].strip().removesuffix("%").rstrip())[0]
        mark = shown or (assumed if assumed and assumed in text else None)
        parsed[name].values[row] = _readings(text)[mark] if mark else np.nan
        if not mark:
            small, large = sorted(_readings(text).values(), key=abs)
            parsed[name].faults[row] = f"'{text}' may mean {small:g} or {large:g}: write {text}0 or {large:g}"
    return parsed


def is_number(cell: object) -> bool:
    return not isinstance(cell, str) or bool(_readings(_without_currency(cell.strip())[0]))


def _without_currency(text: str) -> tuple[str, str | None]:
    if len(text) > _LONGEST_NUMBER:
        return text, None
    if before := _SIGN_BEFORE.fullmatch(text):
        return before[1] + before[3], currency_of(before[2].lower())
    if (after := _SIGN_AFTER.search(text)) and after.start():
        return text[: after.start()].rstrip(), currency_of(after[1].lower())
    return text, None


def _readings(text: str) -> dict[str, float]:
    """The value of a text under each decimal mark that can explain it."""
    text = text.replace("\N{MINUS SIGN}", "-").removeprefix("'")
    if len(text) > _LONGEST_NUMBER:
        return {}
    if infinite := _INFINITE.fullmatch(text):
        return dict.fromkeys(_PATTERNS, float(f"{infinite[1]}inf"))
    return {
        mark: float((text.replace(match["group"], "") if match["group"] else text).replace(mark, "."))
        for mark, pattern in _PATTERNS.items()
        if (match := pattern.fullmatch(text))
    }


def _not_a_number(text: str) -> str:
    hint = ": open the workbook and save it, so that its formulas have values" if text.startswith("=") else ""
    return f"must be a number, not {text[:40]!r}{hint}"
