"""Futures that a plan must serve."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from types import MappingProxyType
from typing import Any

import numpy as np

from tnep._arrays import Floats
from tnep.data.columns import MAX_MAGNITUDE, name_text
from tnep.data.network import Network
from tnep.errors import Fault, InputError

BUS_COLUMNS = ("demand_mw", "gen_mw", "gen_max_mw")
MAX_LOAD_SCALE = 1e6


@dataclass(frozen=True)
class Scenario:
    """One future of a network: the case with some bus values replaced, then all demand scaled.

    ``demand_mw``, ``gen_mw`` and ``gen_max_mw`` map bus names to MW. A lower ``gen_max_mw`` also caps
    the case's ``gen_mw``; where the case has one generation column, either serves as both.
    ``weight`` multiplies the scenario's shedding under a shed penalty.
    """

    name: str
    _: KW_ONLY
    load_scale: float = 1.0
    demand_mw: Mapping[Any, float] = field(default_factory=dict, hash=False)
    gen_mw: Mapping[Any, float] = field(default_factory=dict, hash=False)
    gen_max_mw: Mapping[Any, float] = field(default_factory=dict, hash=False)
    weight: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", name_text(self.name))
        problems = [] if self.name.strip() else ["it has no name"]
        for option, most in (("load_scale", MAX_LOAD_SCALE), ("weight", MAX_MAGNITUDE)):
            if not is_within(value := getattr(self, option), 0, most):
                problems.append(f"{option} must be a number from 0 to {most:g}, not {value!r}")
        for column in BUS_COLUMNS:
            values = getattr(self, column)
            if not hasattr(values, "items"):
                problems.append(f"{column} must map bus names to MW, such as {{2: 240}}")
                continue
            object.__setattr__(self, column, MappingProxyType(dict(values.items())))
            problems += _bus_problems(column, values)
        if problems:
            raise InputError(Fault(f"scenario '{self.name}': {problem}") for problem in problems)

    def __reduce__(self) -> tuple[Any, ...]:
        # A read-only mapping cannot be pickled.
        columns = {column: dict(getattr(self, column)) for column in BUS_COLUMNS}
        return _restored, (self.name, {"load_scale": self.load_scale, "weight": self.weight, **columns})


def is_within(value: Any, least: float, most: float) -> bool:
    real = isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool)
    return real and bool(least <= value <= most)


def checked_scenarios(scenarios: Any, faults: list[Fault]) -> tuple[Scenario, ...]:
    given = tuple(scenarios) if isinstance(scenarios, Iterable) else (scenarios,)
    if not given or not all(isinstance(scenario, Scenario) for scenario in given):
        faults.append(Fault("scenarios must be one or more tnep.Scenario, or the path of a CSV file"))
        return ()
    seen = set()
    for scenario in given:
        if scenario.name in seen:
            faults.append(Fault(f"two scenarios are named '{scenario.name}'"))
        seen.add(scenario.name)
    return given


def scenario_rows(
    network: Network, scenarios: Sequence[Scenario], fixed_dispatch: bool, faults: list[Fault]
) -> tuple[Floats, Floats]:
    """Demand, with its load scale but without shunts, and the generation ceiling: a row a scenario."""
    demand, fixed, most = (_by_row(network, scenarios, column, faults) for column in BUS_COLUMNS)
    if np.array_equal(network.gen_mw, network.gen_max_mw):
        fixed, most = np.where(np.isnan(fixed), most, fixed), np.where(np.isnan(most), fixed, most)
    demand = np.where(np.isnan(demand), network.demand_mw, demand) * [[each.load_scale] for each in scenarios]
    for row in np.flatnonzero(np.abs(demand).max(axis=1) > MAX_MAGNITUDE).tolist():
        faults.append(Fault(f"scenario '{scenarios[row].name}': its demand is too large to compute with"))
    if fixed_dispatch:
        return demand, np.where(np.isnan(fixed), np.fmin(network.gen_mw, most), fixed)
    return demand, np.where(np.isnan(most), network.gen_max_mw, most)


def _by_row(network: Network, scenarios: Sequence[Scenario], column: str, faults: list[Fault]) -> Floats:
    values = np.full((len(scenarios), network.n_buses), np.nan)
    for row, scenario in enumerate(scenarios):
        for bus, value in getattr(scenario, column).items():
            try:
                values[row, network.bus_index(bus)] = value
            except InputError:
                faults.append(Fault(f"scenario '{scenario.name}': {column} names the unknown bus '{bus}'"))
    return values


def _bus_problems(column: str, values: Mapping[Any, Any]) -> list[str]:
    problems, seen = [], set()
    for bus, value in values.items():
        if column == "demand_mw":
            if not is_within(value, -MAX_MAGNITUDE, MAX_MAGNITUDE):
                problems.append(f"{column} of bus '{bus}' must be a finite number, not {value!r}")
        elif not (is_within(value, 0, MAX_MAGNITUDE) or is_within(value, np.inf, np.inf)):
            problems.append(f"{column} of bus '{bus}' must be a number, 0 or more, not {value!r}")
        if name_text(bus) in seen:
            problems.append(f"{column} of bus '{bus}' is given twice")
        seen.add(name_text(bus))
    return problems


def _restored(name: str, options: dict[str, Any]) -> Scenario:
    return Scenario(name, **options)
