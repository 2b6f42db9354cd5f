"""The components of a PyPSA network, with the values that they have at one snapshot."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np

from tnep._arrays import Floats
from tnep._extras import require
from tnep.errors import InputError
from tnep.io._files import some
from tnep.io._notes import note

UNITS = ("Generator", "StorageUnit")
BRANCHES = ("Line", "Transformer")
ELECTRICAL = ("AC", "DC", "")
# That of optimize.add_load_shedding, and those of models that add such generators themselves.
_SHEDDING_CARRIERS = ("load", "load shedding", "load_shedding")


class Snapshot:
    """``periods`` become stages: all investment periods if there are several and no snapshot is chosen."""

    def __init__(self, n: Any, snapshot: Any) -> None:
        pypsa = require("pypsa", extra="pypsa", purpose="converting a PyPSA network")
        if not isinstance(n, pypsa.Network):
            raise InputError(f"expected a PyPSA network, not {type(n).__name__}")
        if n.has_scenarios:
            raise InputError("a stochastic PyPSA network holds several grids: pick one with n.get_scenario")
        try:
            place = 0 if snapshot is None else n.snapshots.get_loc(snapshot)
        except (KeyError, TypeError):
            place = None
        if not isinstance(place, int | np.integer):
            raise InputError(f"{snapshot!r} is not one snapshot of the network: it has {some(n.snapshots)}")
        self._place = int(place)
        self._tables: dict[str, Any] = {}
        self.n = copy_of(n)
        self.periods: list[int] = n.periods.tolist() if snapshot is None and len(n.periods) > 1 else []
        # A standard type with no circuit has an infinite impedance, and that of one circuit is needed.
        self.without_circuits = {}
        for name in BRANCHES:
            table = self.n.components[name].static
            self.without_circuits[name] = (table.type != "") & (table.num_parallel == 0)
            table.loc[self.without_circuits[name], "num_parallel"] = 1.0
        try:
            self.n.calculate_dependent_values()
        except ValueError as error:
            raise InputError(f"PyPSA cannot convert this network to per unit: {error}") from error

    @property
    def period(self) -> int | None:
        return int(self.n.snapshots[self._place][0]) if self.n.has_periods else None

    def in_period(self, period: int) -> Snapshot:
        """The same network at the first snapshot of a period."""
        other = copy.copy(self)
        other._place, other._tables = int(np.argmax(self.n.snapshots.get_level_values(0) == period)), {}
        return other

    def __getitem__(self, name: str) -> Any:
        """The active rows. Units count if any stage has them, and not if they stand for shedding."""
        table = self.every(name)
        if "active" not in table:
            return table
        wanted = self.by_period(name).any(axis=1) if self.periods and name in UNITS else self.is_active(name)
        return table[wanted & ~self.is_shedding() if name == "Generator" else wanted]

    def every(self, name: str) -> Any:
        """All rows, active or not."""
        if name not in self._tables:
            component = self.n.components[name]
            self._tables[name] = table = component.static.copy()
            for attribute, series in component.dynamic.items():
                if attribute in table and len(given := series.columns.intersection(table.index)):
                    table.loc[given, attribute] = series.iloc[self._place][given]
        return self._tables[name]

    def is_active(self, name: str) -> Any:
        return self.n.components[name].get_active_assets(investment_period=self.period)

    def by_period(self, name: str) -> Any:
        """Whether each row is active, with a column for each of ``periods``."""
        component = self.n.components[name]
        active = {period: component.get_active_assets(investment_period=period) for period in self.periods}
        return type(component.static)(active, component.static.index, dtype=bool)

    def is_shedding(self) -> Any:
        table = self.every("Generator")
        is_named = table.carrier.astype(str).str.lower().isin(_SHEDDING_CARRIERS)
        return is_named & (table.sign > 0) & (table.p_max_pu > 0) & (table.p_min_pu >= 0)


def copy_of(n: Any) -> Any:
    """A copy without the optimisation model, which PyPSA refuses to copy once it is solved."""
    return copy.deepcopy(n, {id(n._model): None})


def times(nominal: Any, per_unit: Any) -> Floats:
    """Their product, in which none of an unlimited rating is 0."""
    return np.where(per_unit == 0, 0.0, nominal) * np.asarray(per_unit, dtype=float)


def note_rows(component: str, table: Any, rows: Any, message: str) -> None:
    if rows.any():
        note(f"{component} {some(table.index[rows])}: {message}")
