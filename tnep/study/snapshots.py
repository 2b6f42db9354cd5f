"""A study's stages, scenarios and hours, crossed. Each snapshot's loads and limits are a row of arrays."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from tnep._arrays import Floats, Indices, Integers, Names
from tnep.data.columns import some
from tnep.data.futures import Values, future_values
from tnep.data.network import Network
from tnep.data.offers import disagreement
from tnep.data.profiles import PROFILE_COLUMNS, named_profiles, unused_profiles
from tnep.data.scenario import Scenario, checked_futures
from tnep.data.settings import Settings
from tnep.data.stage import Stage, checked_stages, discounting
from tnep.errors import Fault, InputError, InputWarning

Rows = slice | Integers
_ONE_STAGE, _ONE_SCENARIO = (Stage("1"),), (Scenario("base"),)


class Snapshots:
    """They run by stage, then scenario, then hour. A future is one stage in one scenario.

    ``stage``, ``scenario``, ``future``, ``hour`` and ``weight`` have an entry for each snapshot.
    ``weight`` is the hours of a year that it stands for. The generators are the network's units if
    ``by_unit``, or else its buses.
    """

    def __init__(self, network: Network, settings: Settings, faults: list[Fault], *, priced: bool) -> None:
        self.network, self._settings = network, settings
        self.scenarios = (
            () if settings.scenarios is None else checked_futures(Scenario, settings.scenarios, faults)
        )
        self.stages = (
            network.stages or () if settings.stages is None else checked_stages(settings.stages, faults)
        )
        stages, scenarios = self.stages or _ONE_STAGE, self.scenarios or _ONE_SCENARIO
        self.has_hours = any((stage.hours or network.hours) is not None for stage in stages)
        sets_units = any(each.unit_max_mw or each.unit_price for each in (*stages, *scenarios))
        needs_units = (
            priced or self.has_hours or sets_units or settings.must_run or network.unit_must_run_mw.any()
        )
        self.by_unit = bool(len(network.unit_index) and needs_units)
        self._values: Values = future_values(network, stages, scenarios, faults, by_unit=self.by_unit)
        self._lay_out(stages, scenarios, faults)
        if faults:
            return
        self.scenario_names = np.array([each.name for each in scenarios], object)
        self.scenario_weight = np.array([each.weight for each in scenarios], np.float64)
        self.weight: Floats = self.scenario_weight[self.scenario] * self._hour_weight[self.hour]
        self.discount, self.stage_weight = (
            discounting(stages, settings.discount_rate) if self.stages else np.ones((2, 1))
        )
        if self.by_unit and (text := disagreement(network)):
            _warn(text)

    def __len__(self) -> int:
        return len(self.future)

    @property
    def n_stages(self) -> int:
        return len(self.stages) or 1

    def of_stage(self, stage: int) -> range:
        return range(*np.searchsorted(self.stage, [stage, stage + 1]))

    def labels(self, rows: Integers) -> dict[str, Names | None]:
        """The scenario, hour and stage of each. Hours and stages are None where the study has none."""
        stages = np.array([each.name for each in self.stages], object)
        return {
            "scenario": self.scenario_names[self.scenario[rows]],
            "hour": self._hour_labels[self.hour[rows]] if self.has_hours else None,
            "stage": stages[self.stage[rows]] if self.stages else None,
        }

    def in_words(self, row: int) -> str:
        labels = self.labels(np.array([row])) | ({} if self.scenarios else {"scenario": None})
        return ", ".join(f"{kind} '{names[0]}'" for kind, names in labels.items() if names is not None)

    def demand_span_mw(self) -> Floats:
        """Rows between which every snapshot's demand lies."""
        demand = self._values.demand_mw * self._settings.load_scale
        if self.has_hours:
            ends = np.array([self._profiles.min(axis=0), self._profiles.max(axis=0)])[
                :, self._columns["profile"]
            ]
            demand = np.vstack([ends * demand.min(axis=0), ends * demand.max(axis=0)])
        return demand + self.network.shunt_mw

    def demand_mw(self, rows: Rows) -> Floats:
        demand = self._of_futures(self._values.demand_mw, rows) * self._settings.load_scale
        return self._scaled(demand, "profile", rows) + self.network.shunt_mw

    def capacity_mw(self, rows: Rows) -> Floats:
        return self._scaled(self.network.capacity_mw[None], "capacity_profile", rows)

    def price(self, rows: Rows) -> Floats:
        return self._scaled(self._of_futures(self._values.price, rows), "unit_price_profile", rows)

    def output_limits_mw(self, rows: Rows, *, must_run: bool = True) -> tuple[Floats, Floats]:
        """The floor and ceiling of each generator. Either may have one row for all."""
        network, values, settings = self.network, self._values, self._settings
        most, fixed = self._of_futures(values.most_mw, rows), self._of_futures(values.fixed_mw, rows)
        if not self.by_unit:
            return network.gen_min_mw[None], fixed if settings.fixed_dispatch else most
        keeps_minimum = must_run and settings.must_run
        ceiling = self._scaled(most if keeps_minimum else np.maximum(most, 0), "unit_profile", rows)
        if settings.fixed_dispatch:
            ceiling = np.minimum(ceiling, np.maximum(fixed, 0))
        floor = (network.unit_min_mw if keeps_minimum else np.minimum(network.unit_min_mw, 0))[None]
        if must_run and network.unit_must_run_mw.any():
            forced = self._scaled(network.unit_must_run_mw[None], "unit_must_run_profile", rows)
            floor = np.where(forced > 0, np.maximum(forced, floor), floor)
        return np.minimum(floor, ceiling) if keeps_minimum or floor.max() > 0 else floor, ceiling

    def bus_limits_mw(self, rows: Rows, *, must_run: bool = True) -> tuple[Floats, Floats]:
        floor, ceiling = self.output_limits_mw(rows, must_run=must_run)
        return (self.by_bus(floor), self.by_bus(ceiling)) if self.by_unit else (floor, ceiling)

    def by_bus(self, by_unit: Floats) -> Floats:
        n_buses = self.network.n_buses
        places = np.add.outer(np.arange(len(by_unit)) * n_buses, self.network.unit_index)
        sums: Any = np.bincount(places.ravel(), by_unit.ravel(), len(by_unit) * n_buses)
        return sums.reshape(-1, n_buses)

    def _of_futures(self, values: Floats, rows: Rows) -> Floats:
        futures = self.future[rows]
        return values[futures[:1] if (futures == futures[0]).all() else futures]

    def _scaled(self, values: Floats, column: str, rows: Rows) -> Floats:
        if column not in self._columns or (column not in self._named and column != "profile"):
            return values
        factor = self._profiles[self.hour[rows]].take(self._columns[column], axis=1)
        # None of an unlimited value is 0.
        return factor * values if np.isfinite(values).all() else factor * np.where(factor == 0, 0, values)

    def _lay_out(
        self, stages: tuple[Stage, ...], scenarios: tuple[Scenario, ...], faults: list[Fault]
    ) -> None:
        """One table holds the named profiles of all hours, and a last column of ones."""
        network, names = self.network, named_profiles(self.network)
        tables: dict[int, tuple[int, Any]] = {}
        hour, future, used = [], [], 0
        for place, stage in enumerate(stages):
            hours = stage.hours or network.hours
            if id(hours) not in tables:
                tables[id(hours)] = used, _hours_table(network, stage, names, faults)
                used += 1 if hours is None else len(hours)
            count = 1 if hours is None else len(hours)
            hour.append(np.tile(tables[id(hours)][0] + np.arange(count), len(scenarios)))
            future.append(np.repeat(place * len(scenarios) + np.arange(len(scenarios)), count))
        self.hour, self.future = np.concatenate(hour), np.concatenate(future)
        self.stage, self.scenario = np.divmod(self.future, len(scenarios))
        parts = zip(*(table for _, table in tables.values()), strict=True)
        self._profiles, self._hour_weight, self._hour_labels = map(np.concatenate, parts)
        place_of = {name: place for place, name in enumerate(names)} | {"": len(names)}
        self._named = {column for column in PROFILE_COLUMNS if network.uses(column)} if names else set()
        self._columns: dict[str, Indices] = {
            column: np.array([place_of[name] for name in getattr(network, column)], np.int32)
            for column in (PROFILE_COLUMNS if self.has_hours else ())
        }


def _hours_table(
    network: Network, stage: Stage, names: tuple[str, ...], faults: list[Fault]
) -> tuple[Any, ...]:
    try:
        network = network if stage.hours is None else network.replace(hours=stage.hours)
    except InputError as error:
        faults += [Fault(f"stage '{stage.name}': {fault}") for fault in error.faults]
        network = network.replace(hours=None)
    if (hours := network.hours) is None:
        if names and not faults:
            _warn(f"there are no hours, so the profiles {some(map(repr, names))} count as 1: give --hours")
        return np.ones((1, len(names) + 1)), np.ones(1), np.array([""], object)
    if text := unused_profiles(network):
        _warn(text)
    values = np.column_stack([hours.values[:, hours.columns(names)], np.ones(len(hours))])
    return values, hours.weight, np.array(hours.hour, object)


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
