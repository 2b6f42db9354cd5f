"""Recognising a column by its heading, whatever the case, accents, spacing and unit."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from tnep.io.tables._measures import impedance, is_unit_of, money, plain, unit_words
from tnep.io.tables._numbers import is_number

_LONGEST_HEADING = 100
_BRACKETED = re.compile(r"([^(\[]*)[(\[]([^)\]]*)[)\]]\s*")
_UNIT_SPELLINGS = {"MW": ("mw", "mva"), "pu": ("pu", "perunit"), "deg": ("deg", "degrees", "grados", "graus")}
# Units that are recognised at the end of a heading without brackets, be they right or wrong.
_UNIT_ENDINGS = ("mw", "mva", "kw", "kva", "gw", "pu", "%", "pct", "ohm", "ohms", "deg", "rad", "usd", "eur")
_PLAIN_UNITS = {"pu", "mva", "h", "hr", "hrs", "hours", "horas", "yr", "years", "n", "no", "circuits"}
_IGNORED_ENDING = "(?:mva?r?|mw|kv|pu|%|deg|rad|hrs?|(?:ohms?|ω|[unμ][sf]|pu)(?:per)?(?:km|mi|mile)?)?"
_LAST_RANK = 1000


@dataclass(frozen=True)
class Column:
    """A column that a table may have.

    ``synonyms`` are its other headings. ``fallbacks`` count only where none of those stands, the first
    before the second. Its cells are numbers unless ``text`` is set. A required column may be missing
    from a table that has the column ``unless``.

    With a ``unit`` of MW, pu, deg or currency/MWh, a heading that states another is a fault. A cost,
    reactance, length or voltage is converted by whoever asks for it.

    The synonyms of an ``ignored`` column are patterns for the headings that are known not to matter.
    """

    name: str
    synonyms: tuple[str, ...] = ()
    required: bool = False
    text: bool = False
    unit: str | None = None
    fallbacks: tuple[str, ...] = ()
    unless: str | None = None
    ignored: bool = False

    @property
    def is_money(self) -> bool:
        return self.unit in ("cost", "currency", "currency/MWh")


class Match(NamedTuple):
    """``rank`` is 0 for a column's name or synonym, and higher for a fallback."""

    column: Column
    stated_unit: str
    rank: int = 0

    @property
    def in_other_unit(self) -> bool:
        unit, stated = self.column.unit, heading_key(self.stated_unit)
        if unit == "currency/MWh":
            return stated.endswith(("kwh", "gwh", "btu", "gj"))
        return unit in _UNIT_SPELLINGS and stated != "" and stated not in _UNIT_SPELLINGS[unit]

    @property
    def has_unheeded_unit(self) -> bool:
        """Whether the heading states a unit that is neither checked nor converted."""
        if self.column.unit in ("currency", "currency/MWh"):
            stated = money(self.stated_unit, also=("mwh", "h", "hr", "hour"))
            return bool(stated.scale != 1 or stated.unknown or stated.km or stated.mw)
        is_unchecked = self.column.unit is None and not self.column.text
        return is_unchecked and not _PLAIN_UNITS.issuperset(unit_words(self.stated_unit))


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
    is_converted = impedance(cell) or any(is_unit_of(each, cell) for each in ("length", "voltage"))
    is_money = money(cell).currency and not is_number(cell)
    is_unit = not key or key in _UNIT_ENDINGS or is_converted or is_money or _BRACKETED.fullmatch(cell)
    return (cell.strip() if key or is_money else "") if is_unit and not key.isdigit() else None


class Headings:
    """The headings that the columns of one table answer to."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self.columns = tuple(column for column in columns if not column.ignored)
        self.required = [column for column in self.columns if column.required]
        self._by_key = {
            heading_key(heading): (column, rank)
            for column in self.columns
            for rank, heading in enumerate(column.fallbacks, 1)
        } | {heading_key(s): (column, 0) for column in self.columns for s in (*column.synonyms, column.name)}
        patterns = [pattern for column in columns if column.ignored for pattern in column.synonyms]
        self._ignored = re.compile(f"(?:{'|'.join(patterns)}){_IGNORED_ENDING}") if patterns else None
        self._cached_match = lru_cache(maxsize=4096)(self._match_text)

    def match(self, cell: object) -> Match | None:
        return (
            self._cached_match(cell) if isinstance(cell, str) and 0 < len(cell) <= _LONGEST_HEADING else None
        )

    def _match_text(self, cell: str) -> Match | None:
        key = heading_key(cell)
        splits = [(key, "")]
        if bracketed := _BRACKETED.fullmatch(cell):
            # A unit such as (€) leaves nothing in the key, and would be lost if the whole came first.
            splits.insert(1 if heading_key(bracketed[2]) else 0, (heading_key(bracketed[1]), bracketed[2]))
        splits += [(key.removesuffix(unit), unit) for unit in _UNIT_ENDINGS if key.endswith(unit)]
        for stem, unit in splits:
            if stem in self._by_key:
                column, rank = self._by_key[stem]
                return Match(column, unit, rank)
        return self._match_with_long_unit(plain(cell))

    def is_ignored(self, cell: str) -> bool:
        """Whether a heading is known not to matter."""
        if self._ignored is None or len(cell) > _LONGEST_HEADING:
            return False
        bracketed = _BRACKETED.fullmatch(cell)
        return self._ignored.fullmatch(heading_key(bracketed[1] if bracketed else cell)) is not None

    def places(self, cells: Sequence[object]) -> dict[str, int]:
        """Where each column stands in a row: under the first of its best headings."""
        best: dict[str, tuple[int, int]] = {}
        for place, match in enumerate(map(self.match, cells)):
            if match and (match.rank, place) <= best.get(match.column.name, (match.rank, place)):
                best[match.column.name] = match.rank, place
        return {name: place for name, (_, place) in best.items()}

    def missing(self, names: Collection[str]) -> list[Column]:
        return [column for column in self.required if column.name not in names and column.unless not in names]

    def score(self, cells: Sequence[object]) -> tuple[int, int]:
        """How many of the required columns, and of all columns, a row names."""
        found = {match.column.name: match.column.required for match in map(self.match, cells) if match}
        return sum(found.values()), len(found)

    def _match_with_long_unit(self, heading: str) -> Match | None:
        """Such as cost_usd_per_km or X ohm/km, where no brackets tell the name from the unit."""
        stem = ""
        for word in re.finditer(r"[^\W_]+", heading):
            stem, unit = stem + word[0], heading[word.end() :]
            if stem in self._by_key and is_unit_of(self._by_key[stem][0].unit, unit):
                column, rank = self._by_key[stem]
                return Match(column, unit, _LAST_RANK + rank)
        return None
