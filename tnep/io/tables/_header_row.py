"""The header of one table: where its columns stand, and the units that it states."""

from collections.abc import Mapping, Sequence
from typing import Any

from tnep.data.columns import name_text
from tnep.errors import Fault, InputError
from tnep.io._files import some
from tnep.io.tables._grid import is_blank
from tnep.io.tables._headers import Headings, Match, heading_key, stated_unit
from tnep.io.tables._names import unescape
from tnep.io.tables._omissions import omit


class Header:
    """``places`` has the known columns by name, and ``others`` the unknown ones by heading.

    A header that cannot be used raises ``InputError``.
    """

    def __init__(self, cells: list[Any], left: int, headings: Headings, source: str, line: int) -> None:
        self._headings, self._source, self.line = headings, source, line
        self.places = {name: left + place for name, place in headings.places(cells[left:]).items()}
        self.others: dict[str, int] = {}
        self.spellings: dict[str, str] = {}
        self.units: dict[str, str] = {}
        self.unit_lines: dict[str, int] = {}
        self._repeated: list[str] = []
        problems = []
        for place, cell in enumerate(cells[left:], left):
            if is_blank(cell):
                continue
            heading, match = _spelling(cell), headings.match(cell)
            if match and self.places[match.column.name] == place:
                self.spellings[match.column.name], self.units[match.column.name] = heading, match.stated_unit
                if match.in_other_unit:
                    problems.append(f"column '{heading}' must be in {match.column.unit}: convert its values")
            elif match and self._is_rival(match, cells[self.places[match.column.name]]):
                problems.append(_both(self.spellings[match.column.name], heading, match.column.name))
            elif not headings.is_ignored(heading) and self.others.setdefault(heading, place) != place:
                self._repeated.append(heading)
        faults = [Fault(problem, file=source, line=line) for problem in problems]
        if missing := headings.missing(self.places):
            faults.append(self.lack([column.name for column in missing]))
        if faults:
            raise InputError(faults)

    @property
    def unrecognised(self) -> str:
        """The end of a message about a missing column."""
        return f". Not recognised: {some(repr(other[:40]) for other in self.others)}" if self.others else ""

    def all_places(self) -> dict[str, int]:
        """For a table whose other columns are read too, under their own headings."""
        if self._repeated:
            raise InputError(Fault(_both(h, h, h), file=self._source, line=self.line) for h in self._repeated)
        return self.places | self.others

    def lack(self, names: Sequence[str]) -> Fault:
        """One fault for all the columns that are missing."""
        parts = (
            f"no column {column.name} (also accepted: {', '.join(column.synonyms) or 'nothing'})"
            for column in self._headings.columns
            if column.name in names
        )
        return Fault("; ".join(parts) + self.unrecognised, file=self._source, line=self.line)

    def take_units(self, cells: Mapping[str, Any], line: int, faults: list[Fault]) -> bool:
        """Take the units from the row under the header, if that is what it holds."""
        columns = [column for column in self._headings.columns if column.name in cells]
        units = {name: stated_unit(cell) for name, cell in cells.items()}
        if None in units.values() or any(units[column.name] for column in columns if column.text):
            return False
        for column in columns:
            unit, own = units[column.name] or "", self.units[column.name]
            if Match(column, unit).in_other_unit:
                faults.append(Fault(f"must be in {column.unit}", None, None, column.name, self._source, line))
            elif unit and heading_key(unit) != heading_key(own):
                self.units[column.name], self.unit_lines[column.name] = f"{own} {unit}".strip(), line
        return True

    def omit_unheeded(self, *, keep_others: bool) -> None:
        if self.others and not keep_others:
            listed = some((repr(other[:60]) for other in self.others), 20)
            omit(self._source, f"unknown columns are ignored: {listed}")
        unheeded = [
            f"{self.units[column.name]!r} of '{self.spellings[column.name]}'"
            for column in self._headings.columns
            if Match(column, self.units.get(column.name, "")).has_unheeded_unit
        ]
        if unheeded:
            omit(self._source, f"these units are not applied: {some(unheeded, 20)}")

    def _is_rival(self, match: Match, winner: object) -> bool:
        """Whether a second heading for a column has as good a claim. A voltage or length may go unused."""
        best = self._headings.match(winner)
        return best is not None and best.rank == match.rank and match.column.unit not in ("length", "voltage")


def _spelling(cell: object) -> str:
    return " ".join(unescape(name_text(cell)).split())


def _both(one: str, other: str, name: str) -> str:
    return f"columns '{one}' and '{other}' both mean {name}: keep one"
