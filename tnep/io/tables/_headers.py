"""Recognising a column by its heading, whatever the case, accents, spacing and unit."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

_LONGEST_HEADING = 100
_BRACKETED = re.compile(r"([^(\[]*)[(\[]([^)\]]*)[)\]]\s*")
_UNIT_SPELLINGS = {"MW": ("mw", "mva"), "pu": ("pu", "perunit"), "deg": ("deg", "degrees", "grados", "graus")}
# Units that are recognised at the end of a heading without brackets, be they right or wrong.
_UNIT_ENDINGS = ("mw", "mva", "kw", "kva", "gw", "pu", "%", "pct", "ohm", "ohms", "deg", "rad", "usd", "eur")


@dataclass(frozen=True)
class Column:
    """A column that a table may have.

    ``synonyms`` are its other headings. Its cells are numbers unless ``text`` is set.
    With ``unit`` (MW, pu, deg or currency/MWh), a heading that states another unit is a fault.
    """

    name: str
    synonyms: tuple[str, ...] = ()
    required: bool = False
    text: bool = False
    unit: str | None = None


class Match(NamedTuple):
    column: Column
    stated_unit: str

    @property
    def in_other_unit(self) -> bool:
        unit, stated = self.column.unit, self.stated_unit
        if unit == "currency/MWh":
            return stated.endswith(("kwh", "gwh", "btu", "gj"))
        return unit is not None and stated != "" and stated not in _UNIT_SPELLINGS[unit]


def heading_key(text: str) -> str:
    """What is left of a heading without case, accents, spaces and punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKD", text).casefold() if c.isalnum() or c == "%")


def is_total(label: str) -> bool:
    """Whether a row's label marks it as a row of sums."""
    return heading_key(label) in ("total", "totals", "totales", "totais", "sum", "suma", "soma")


def stated_unit(cell: object) -> str | None:
    """The unit in a cell such as MW, (p.u.) or 10^3 US$. Empty for a dash or nothing, None for data."""
    if not isinstance(cell, str) or len(cell) > _LONGEST_HEADING:
        return None
    key = heading_key(cell)
    is_unit = not key or key in _UNIT_ENDINGS or "$" in cell or _BRACKETED.fullmatch(cell)
    return key if is_unit and not key.isdigit() else None


class Headings:
    """The headings that the columns of one table answer to."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self.columns = tuple(columns)
        self.required = [column for column in columns if column.required]
        self._by_key = {heading_key(s): column for column in columns for s in (*column.synonyms, column.name)}

    def match(self, cell: object) -> Match | None:
        if not isinstance(cell, str) or not 0 < len(cell) <= _LONGEST_HEADING:
            return None
        key = heading_key(cell)
        splits = [(key, "")]
        if bracketed := _BRACKETED.fullmatch(cell):
            splits.append((heading_key(bracketed[1]), heading_key(bracketed[2])))
        splits += [(key.removesuffix(unit), unit) for unit in _UNIT_ENDINGS if key.endswith(unit)]
        return next((Match(self._by_key[stem], unit) for stem, unit in splits if stem in self._by_key), None)

    def score(self, cells: Sequence[object]) -> tuple[int, int]:
        """How many of the required columns, and of all columns, a row names."""
        found = {match.column for match in map(self.match, cells) if match}
        return sum(column.required for column in found), len(found)
