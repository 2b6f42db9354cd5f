"""The two LPs of a study, least shedding and least cost, with their data in any snapshots."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from tnep._arrays import Floats, Integers
from tnep.data.offers import Offers, offers
from tnep.data.settings import Settings
from tnep.errors import InputWarning
from tnep.operation._state import Conditions
from tnep.operation.cold import ColdSolver
from tnep.operation.dispatch_model import DispatchModel
from tnep.operation.model import Model, ShedModel
from tnep.operation.solutions import Start
from tnep.operation.warm import WarmSolver
from tnep.study.snapshots import Rows, Snapshots


class StudyLP:
    """``preventive`` has the outages that an intact state's dispatch must hold after, if any."""

    def __init__(self, model: Model, snapshots: Snapshots, settings: Settings, outages: Integers) -> None:
        self.snapshots, self.emergency_rating = snapshots, float(settings.emergency_rating)
        self.cold = ColdSolver(model, settings.solver)
        self.preventive = outages if settings.preventive else None
        self._leaders: dict[int, WarmSolver] = {}

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_leaders": {}}

    def conditions(self, rows: Rows, *, after_outage: bool = False) -> Conditions:
        raise NotImplementedError

    def solver(
        self, start: Start | None = None, *, after_outage: bool = False, cold: ColdSolver | None = None
    ) -> WarmSolver:
        if self.preventive is None or after_outage:
            return WarmSolver(cold or self.cold, start)
        from tnep.operation.preventive import PreventiveSolver

        return PreventiveSolver(cold or self.cold, self.preventive, start)

    def leader(self, stage: int) -> WarmSolver:
        """Follows a stage's first snapshot from plan to plan. Tasks do not use it: they may run anywhere."""
        if stage not in self._leaders:
            self._leaders[stage] = self.solver()
        return self._leaders[stage]

    def _limits(self, rows: Rows, after_outage: bool) -> tuple[Floats, ...]:
        model, capacity = self.cold.model, self.snapshots.capacity_mw(rows)
        if not after_outage and self.preventive is None:
            return model.flow_limits(capacity)
        emergency = model.flow_limits(capacity * self.emergency_rating)
        return emergency if after_outage else (*model.flow_limits(capacity), *emergency)


class SheddingLP(StudyLP):
    """After an outage no unit must run: it may trip."""

    def __init__(self, snapshots: Snapshots, settings: Settings, outages: Integers) -> None:
        self.model = ShedModel(snapshots.network, snapshots.demand_span_mw())
        super().__init__(self.model, snapshots, settings, outages)

    def conditions(self, rows: Rows, *, after_outage: bool = False, must_run: bool = True) -> Conditions:
        floor, ceiling = self.snapshots.bus_limits_mw(rows, must_run=must_run and not after_outage)
        return self.model.conditions(
            self.snapshots.demand_mw(rows), floor, ceiling, self._limits(rows, after_outage)
        )


class DispatchLP(StudyLP):
    """``fixed_cost`` is that of an hour at no output, which the LP leaves out.

    ``curtailable`` has the segments of units with a profile, and of negative demands.
    """

    def __init__(self, snapshots: Snapshots, settings: Settings, outages: Integers) -> None:
        network = snapshots.network
        if snapshots.by_unit:
            steps, buses, self._own_price = (
                offers(network, settings.cost_steps),
                network.unit_index,
                network.unit_price,
            )
        else:
            buses, self._own_price = np.arange(network.n_buses, dtype=np.int32), np.zeros(network.n_buses)
            steps = Offers(
                buses, network.gen_min_mw, network.gen_max_mw, self._own_price, self._own_price, 0.0
            )
        if not (
            network.has_prices or snapshots.price(slice(None, None, max(len(snapshots) // 1000, 1))).any()
        ):
            warnings.warn("the case has no prices, so only lost load has a cost", InputWarning, stacklevel=2)
        self.model = DispatchModel(network, snapshots.demand_span_mw(), steps, buses, settings.voll)
        varies = (
            np.array([bool(name) for name in network.unit_profile])
            if snapshots.by_unit
            else np.zeros(len(buses), bool)
        )
        self.curtailable = np.concatenate([self.model.steps[varies[steps.unit]], self.model.curtails])
        self.fixed_cost = float(steps.constant.sum())
        super().__init__(self.model, snapshots, settings, outages)

    def conditions(self, rows: Rows, *, after_outage: bool = False) -> Conditions:
        snapshots = self.snapshots
        markup = snapshots.price(rows) - self._own_price
        limits = self._limits(rows, after_outage)
        return self.model.conditions(
            snapshots.demand_mw(rows), *snapshots.output_limits_mw(rows), markup, limits
        )
