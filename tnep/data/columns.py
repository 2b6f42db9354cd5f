"""Turning what a caller passed into checked, read-only columns, while collecting every fault."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tnep._arrays import Flags, Floats, Indices, Integers, Names, frozen
from tnep.errors import Fault, InputError

MAX_CIRCUITS = 1_000_000
# Sums and products of larger values lose the MW that matter, or overflow.
MAX_MAGNITUDE = 1e15
_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")


def some(items: Iterable[object], shown: int = 5) -> str:
    """The first few items, for a message."""
    listed = list(items)
    rest = f" and {len(listed) - shown} more" if len(listed) > shown else ""
    return ", ".join(map(str, listed[:shown])) + rest


def name_text(name: object) -> str:
    """The text by which a name is matched: 2, 2.0 and "2" are the same bus."""
    if isinstance(name, float | np.floating) and name.is_integer():
        return str(int(name))
    try:
        return "" if name is None or name != name else str(name)
    except TypeError:  # pandas' NA is neither equal nor unequal to itself
        return ""


def as_names(values: ArrayLike, table: str, column: str) -> Names:
    """Integers if every name is written as one, otherwise strings."""
    array = values if isinstance(values, np.ndarray) else np.array(values, dtype=object)
    if array.ndim != 1:
        raise InputError(Fault("must be a one-dimensional list of bus names", table, column=column))
    if array.dtype.kind == "i":
        return frozen(array.astype(np.int64))
    if array.dtype.kind == "f" and np.all((np.abs(array) < 2**53) & (array == np.floor(array))):
        return frozen(array.astype(np.int64))
    texts = [name if type(name) is str else name_text(name) for name in array.tolist()]
    if all(map(_PLAIN_INTEGER.fullmatch, texts)):
        return frozen(np.array([int(text) for text in texts], dtype=np.int64))
    return frozen(np.array(texts, dtype=object))


def positions(names: Names, known: Names) -> Indices:
    """Where each name first stands in ``known``, or -1."""
    if names.dtype.kind == known.dtype.kind == "i" and len(known):
        if known.min() >= 0 and (size := int(known.max()) + 1) <= 8 * len(known):
            return _looked_up(names, known, size)
        order = np.argsort(known, kind="stable")
        found = order[np.searchsorted(known[order], names).clip(max=len(known) - 1)]
        return np.where(known[found] == names, found, -1).astype(np.int32)
    first: dict[str, int] = {}
    for position, name in enumerate(known.tolist()):
        first.setdefault(str(name), position)
    return np.array([first.get(str(name), -1) for name in names.tolist()], dtype=np.int32)


def _looked_up(names: Names, known: Names, size: int) -> Indices:
    """Buses are mostly numbered with few gaps, and then a table is far faster than a search."""
    first = np.full(size + 1, len(known), dtype=np.int32)
    np.minimum.at(first, known, np.arange(len(known), dtype=np.int32))
    first[first == len(known)] = -1
    return first[np.where((names >= 0) & (names < size), names, size)]


class Table:
    """The columns of one table. Faults are appended to ``faults``, not raised."""

    def __init__(self, name: str, rows: int, faults: list[Fault]) -> None:
        self.name, self.rows, self.faults = name, rows, faults

    def refuse(self, wrong: Flags, column: str, message: str, values: Names | None = None) -> None:
        """Record a fault for each wrong row; ``{}`` in the message stands for the row's value."""
        for row in np.flatnonzero(wrong).tolist():
            text = message if values is None else message.format(values[row])
            self.faults.append(Fault(text, self.name, row, column))

    def numbers(
        self,
        column: str,
        values: ArrayLike,
        *,
        least: float = -np.inf,
        most: float = np.inf,
        unlimited: float | None = None,
    ) -> Floats:
        """Finite numbers in [least, most]. ``unlimited`` is the one infinity that may stand too."""
        array = self.floats(column, values)
        if (
            len(array)
            and max(least, -MAX_MAGNITUDE) <= array.min()
            and array.max() <= min(most, MAX_MAGNITUDE)
        ):
            return frozen(array)
        usable = np.abs(array) <= MAX_MAGNITUDE
        if unlimited is not None:
            usable |= array * np.sign(unlimited) > 0
        self.refuse(~usable & ~np.isfinite(array), column, "must be a finite number, not {}", array)
        self.refuse(~usable & np.isfinite(array), column, "{:g} is too large to compute with", array)
        self.refuse(usable & (array < least), column, f"must be {least:g} or more, not {{:g}}", array)
        self.refuse(usable & (array > most), column, f"must be {most:g} or less, not {{:g}}", array)
        return frozen(array)

    def counts(self, column: str, values: ArrayLike) -> Integers:
        array = self.floats(column, values)
        whole = (array >= 0) & (array <= MAX_CIRCUITS) & (array == np.floor(array))
        message = f"must be a whole number of circuits from 0 to {MAX_CIRCUITS}, not {{:g}}"
        self.refuse(~whole, column, message, array)
        return frozen(np.where(whole, array, 0).astype(np.int64))

    def texts(self, column: str, values: Any) -> tuple[str, ...]:
        """One text a row, where a single text stands for all. None and NaN are the empty text."""
        if isinstance(values, str) or not np.iterable(values):
            return (name_text(values),) * self.rows
        texts = tuple(values)
        if len(texts) != self.rows:
            self._wrong_shape(column, (len(texts),))
            return ("",) * self.rows
        return texts if set(map(type, texts)) <= {str} else tuple(map(name_text, texts))

    def flags(self, column: str, values: ArrayLike) -> Flags:
        array = np.nan_to_num(self.floats(column, values), nan=0)
        self.refuse((array != 0) & (array != 1), column, "must be 1 for yes or 0 for no, not {:g}", array)
        return frozen(array == 1)

    def buses(self, column: str, names: Names, known: Names) -> Indices:
        """Positions in ``known`` of the buses that a column names."""
        if len(names) != self.rows:
            self._wrong_shape(column, names.shape)
            return np.full(self.rows, -1, dtype=np.int32)
        found = positions(names, known)
        self.refuse(found < 0, column, "unknown bus '{}'", names)
        return frozen(found)

    def floats(self, column: str, values: Any) -> Floats:
        """One number a row, of any value."""
        try:
            array = np.array(values, dtype=np.float64)
        except (TypeError, ValueError, OverflowError):
            self.faults.append(Fault("must hold numbers only", self.name, column=column))
            return np.zeros(self.rows)
        if array.ndim == 0:
            return np.full(self.rows, array)
        if array.shape != (self.rows,):
            self._wrong_shape(column, array.shape)
            return np.zeros(self.rows)
        return array

    def _wrong_shape(self, column: str, shape: tuple[int, ...]) -> None:
        message = f"needs {self.rows} values, one a row, but has shape {shape}"
        self.faults.append(Fault(message, self.name, column=column))
