"""Futures that a plan must serve: scenarios side by side, and stages one after another."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, fields
from types import MappingProxyType
from typing import Any, ClassVar, TypeVar

import numpy as np

from tnep.data.columns import MAX_MAGNITUDE, name_text
from tnep.errors import Fault, InputError

BUS_COLUMNS = ("demand_mw", "gen_mw", "gen_max_mw")
UNIT_COLUMNS = ("unit_max_mw", "unit_price")
MAX_LOAD_SCALE = 1e6


@dataclass(frozen=True)
class Future:
    """The case with some values replaced, and then all demand scaled."""

    name: str
    _: KW_ONLY
    load_scale: float = 1.0
    demand_mw: Mapping[Any, float] = field(default_factory=dict, hash=False)
    gen_mw: Mapping[Any, float] = field(default_factory=dict, hash=False)
    gen_max_mw: Mapping[Any, float] = field(default_factory=dict, hash=False)
    unit_max_mw: Mapping[Any, float] = field(default_factory=dict, hash=False)
    unit_price: Mapping[Any, float] = field(default_factory=dict, hash=False)

    word: ClassVar[str]

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", name_text(self.name))
        problems = ([] if self.name.strip() else ["it has no name"]) + self._outside(
            "load_scale", MAX_LOAD_SCALE
        )
        problems += self._own_problems()
        for column in BUS_COLUMNS + UNIT_COLUMNS:
            values, owner = getattr(self, column), "bus" if column in BUS_COLUMNS else "unit"
            if not hasattr(values, "items"):
                problems.append(f"{column} must map {owner} names to numbers, such as {{2: 240}}")
                continue
            object.__setattr__(self, column, MappingProxyType(dict(values.items())))
            problems += _value_problems(column, owner, values)
        if problems:
            raise InputError(Fault(f"{self.word} '{self.name}': {problem}") for problem in problems)

    def __reduce__(self) -> tuple[Any, ...]:
        # A read-only mapping cannot be pickled.
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return _restored, (type(self), values | {k: dict(values[k]) for k in BUS_COLUMNS + UNIT_COLUMNS})

    def _own_problems(self) -> list[str]:
        return []

    def _outside(self, option: str, most: float) -> list[str]:
        value = getattr(self, option)
        return (
            []
            if is_within(value, 0, most)
            else [f"{option} must be a number from 0 to {most:g}, not {value!r}"]
        )


@dataclass(frozen=True, kw_only=True)
class Scenario(Future):
    """One future of a network: the case with some values replaced, then all demand scaled.

    ``demand_mw``, ``gen_mw`` and ``gen_max_mw`` map bus names to MW. A lower ``gen_max_mw`` also caps
    the case's ``gen_mw``; where the case has one generation column, either serves as both.
    ``unit_max_mw`` and ``unit_price`` map the names of units. ``weight`` multiplies the scenario's
    operating cost, or its shedding under a shed penalty.
    """

    weight: float = 1.0
    word = "scenario"

    def _own_problems(self) -> list[str]:
        return self._outside("weight", MAX_MAGNITUDE)


_Future = TypeVar("_Future", bound=Future)


def is_within(value: Any, least: float, most: float) -> bool:
    real = isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool)
    return real and bool(least <= value <= most)


def checked_futures(kind: type[_Future], futures: Any, faults: list[Fault]) -> tuple[_Future, ...]:
    given = tuple(futures) if isinstance(futures, Iterable) else (futures,)
    if not given or not all(isinstance(each, kind) for each in given):
        faults.append(Fault(f"{kind.word}s must be one or more tnep.{kind.__name__}, or the path of a file"))
        return ()
    seen = set()
    for each in given:
        if each.name in seen:
            faults.append(Fault(f"two {kind.word}s are named '{each.name}'"))
        seen.add(each.name)
    return given


def _value_problems(column: str, owner: str, values: Mapping[Any, Any]) -> list[str]:
    problems, seen = [], set()
    for name, value in values.items():
        if column in ("demand_mw", "unit_price"):
            if not is_within(value, -MAX_MAGNITUDE, MAX_MAGNITUDE):
                problems.append(f"{column} of {owner} '{name}' must be a finite number, not {value!r}")
        elif not (is_within(value, 0, MAX_MAGNITUDE) or is_within(value, np.inf, np.inf)):
            problems.append(f"{column} of {owner} '{name}' must be a number, 0 or more, not {value!r}")
        if name_text(name) in seen:
            problems.append(f"{column} of {owner} '{name}' is given twice")
        seen.add(name_text(name))
    return problems


def _restored(kind: type[Future], values: dict[str, Any]) -> Future:
    return kind(**values)
