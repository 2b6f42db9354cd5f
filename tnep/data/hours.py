"""The hours of a study: their weights, and the profiles that scale demand, units and ratings."""

from __future__ import annotations

import unicodedata
from collections.abc import Mapping, Sequence, Sized
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tnep._arrays import Floats, Indices, frozen
from tnep.data.columns import MAX_MAGNITUDE, Table, name_text, some
from tnep.errors import Fault, InputError

_GAPS_NAMED = 5  # for each profile


class Hours:
    """One row an hour, and one column a profile. Immutable.

    ``profiles`` maps names to series, or is a pandas table, whose columns ``hour`` and ``weight`` stand
    for those arguments. ``weight`` is the hours that a row stands for. ``hour`` labels the rows; the
    default is the table's index, or 1, 2, ... All faults are raised together, as ``InputError``.
    """

    hour: tuple[str, ...]
    weight: Floats
    names: tuple[str, ...]
    values: Floats

    def __init__(
        self,
        profiles: Mapping[Any, ArrayLike] | Any = None,
        weight: ArrayLike | None = None,
        hour: ArrayLike | None = None,
    ) -> None:
        if profiles is not None and not hasattr(profiles, "keys"):
            raise InputError(
                f"hours must be tnep.Hours, a pandas table or a mapping, not {type(profiles).__name__}: "
                "tnep.read_hours reads a file"
            )
        series = [] if profiles is None else [(name_text(k), v) for k, v in profiles.items()]
        faults: list[Fault] = []
        hour, weight = _own(series, "hour", hour, faults), _own(series, "weight", weight, faults)
        if hour is None:
            hour = _index(series, weight, profiles, faults)
        labels = tuple(map(_label, _listed(hour)))
        if not labels:
            raise InputError(Fault("there are no hours: give at least one row", "hours"))

        table = Table("hours", len(labels), faults)
        _check_labels(table, labels)
        names = tuple(name for name, _ in series)
        _check_names(names, faults)
        weights = _series(table, "weight", 1.0 if weight is None else weight, labels)
        for row in np.flatnonzero(weights < 0).tolist():
            message = f"must be 0 or more, not {weights[row]:g}, in hour '{labels[row]}'"
            faults.append(Fault(message, "hours", row, "weight"))
        values = np.empty((len(labels), len(names)))
        for place, (name, given) in enumerate(series):
            values[:, place] = _series(table, name, given, labels)
        if faults:
            raise InputError(faults)
        self.__setstate__({"hour": labels, "weight": weights, "names": names, "values": values})

    def __len__(self) -> int:
        return len(self.hour)

    def __getitem__(self, rows: slice | ArrayLike) -> Hours:
        return self.take(rows)

    def take(self, rows: slice | ArrayLike, weight: ArrayLike | None = None) -> Hours:
        """Some of the rows, by slice, positions or mask, with their own weights or with ``weight``."""
        picked = np.atleast_1d(np.arange(len(self))[rows])  # type: ignore[index]
        return Hours(
            dict(zip(self.names, self.values[picked].T, strict=True)),
            self.weight[picked] if weight is None else weight,
            [self.hour[row] for row in picked.tolist()],
        )

    def columns(self, names: Sequence[str]) -> Indices:
        """The column of ``values`` for each profile name, and -1 for the empty name."""
        places = {name: self.place(name) for name in dict.fromkeys(names)}
        if unknown := [name for name, place in places.items() if place is None]:
            raise InputError(self.unknown(unknown))
        return np.fromiter(map(places.__getitem__, names), np.int32, len(names))

    def place(self, name: str) -> int | None:
        """A profile's column. Case and spacing matter only where they tell two profiles apart."""
        return self._exact[name] if name in self._exact else self._alike.get(_look(name))

    def unknown(self, names: Sequence[str]) -> str:
        """The message for profiles that are named but absent."""
        known = some(map(repr, self.names), 8) or "none"
        return f"unknown profile {some(map(repr, names), 8)}: the hours have {known}"

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Hours)
            and (self.hour, self.names) == (other.hour, other.names)
            and np.array_equal(self.weight, other.weight)
            and np.array_equal(self.values, other.values)
        )

    def __hash__(self) -> int:
        return hash((self.hour, self.names))

    def __repr__(self) -> str:
        return f"<Hours: {len(self)} rows for {self.weight.sum():g} hours, {len(self.names)} profiles>"

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("Hours cannot be changed: make new ones")

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({k: frozen(v) if isinstance(v, np.ndarray) else v for k, v in state.items()})

    @cached_property
    def _exact(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.names)} | {"": -1}

    @cached_property
    def _alike(self) -> dict[str, int | None]:
        alike: dict[str, int | None] = {}
        for place, name in enumerate(self.names):
            alike[_look(name)] = None if _look(name) in alike else place
        return alike | {"": -1}


def _look(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def _own(series: list[tuple[str, Any]], column: str, argument: Any, faults: list[Fault]) -> Any:
    """Take the labels or the weights out of the profiles, if they stand among them."""
    found = [values for name, values in series if _look(name) == column]
    series[:] = [(name, values) for name, values in series if _look(name) != column]
    if len(found) + (argument is not None) > 1:
        faults.append(Fault("is given twice", "hours", column=column))
    return found[0] if found else argument


def _index(series: list[tuple[str, Any]], weight: Any, profiles: Any, faults: list[Fault]) -> Any:
    """Labels where none are given: the index that pandas objects share, or 1, 2, ..."""
    given = [values for _, values in series] + [weight]
    indexes = [v.index for v in (profiles, *given) if hasattr(getattr(v, "index", None), "equals")]
    if any(not index.equals(indexes[0]) for index in indexes):
        faults.append(Fault("the series have different indexes: align them first", "hours"))
    if indexes:
        return indexes[0]
    return range(1, max((len(v) for v in given if np.iterable(v) and isinstance(v, Sized)), default=0) + 1)


def _listed(labels: Any) -> list[Any]:
    return list(labels) if np.iterable(labels) and not isinstance(labels, str) else [labels]


def _label(label: object) -> str:
    if type(label) is str:
        return label
    return " ".join(map(_label, label)) if isinstance(label, tuple) else name_text(label)


def _check_labels(table: Table, labels: tuple[str, ...]) -> None:
    seen = set()
    for row, label in enumerate(labels):
        if not label or label in seen:
            message = f"duplicate hour '{label}'" if label else "the hour has no label"
            table.faults.append(Fault(message, table.name, row, "hour"))
        seen.add(label)


def _check_names(names: tuple[str, ...], faults: list[Fault]) -> None:
    seen = set()
    for name in names:
        if not name.strip() or name in seen:
            message = f"two profiles are named '{name}'" if name.strip() else "a profile has no name"
            faults.append(Fault(message, "hours"))
        seen.add(name)


def _series(table: Table, column: str, given: Any, labels: tuple[str, ...]) -> Floats:
    values = table.floats(column, given)
    rows = np.flatnonzero(~(np.abs(values) <= MAX_MAGNITUDE)).tolist()
    for row in rows[:_GAPS_NAMED]:
        problem = "has no value" if np.isnan(values[row]) else f"{values[row]:g} is too large to compute with"
        last = row == rows[:_GAPS_NAMED][-1] and len(rows) > _GAPS_NAMED
        rest = f", and {len(rows) - _GAPS_NAMED} later hours are faulty too" if last else ""
        table.faults.append(Fault(f"{problem} in hour '{labels[row]}'{rest}", table.name, row, column))
    return values
