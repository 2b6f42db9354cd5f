"""The grid at one moment of a result: before or after the plan, in one stage."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from tnep._arrays import Floats, Integers
from tnep.data.columns import some
from tnep.data.network import Network
from tnep.data.plan import staged
from tnep.errors import InputError
from tnep.operation.result import ShedResult
from tnep.planning.result import PlanResult
from tnep.report.results import Result, dispatch_of, operation_of, plan_of, require_result
from tnep.study.dispatch_result import DispatchResult


@dataclass(frozen=True, eq=False, kw_only=True)
class View:
    """Its flows are those of one state, of a year, or unknown."""

    network: Network
    added: Integers
    """All the new circuits that stand."""
    earlier: Integers
    """Those of them that an earlier stage built."""
    stage: str | None
    is_before: bool
    operation: ShedResult | None
    year: DispatchResult | None

    @property
    def has_flows(self) -> bool:
        return self.operation is not None or self.year is not None

    @property
    def side(self) -> str:
        """For the end of a title."""
        return " with nothing built" if self.is_before else " with the plan" if self.added.any() else ""

    @property
    def shed(self) -> Floats:
        """By bus: MW in a state, MWh in a year."""
        if self.year is not None:
            return self.year.tables["buses"]["unserved_mwh"]
        return np.zeros(self.network.n_buses) if self.operation is None else self.operation.bus_shed_mw


def views_of(result: Result) -> list[View]:
    """One for each stage. If the plan builds anything, the same with nothing built come first."""
    require_result(result)
    plan = staged(result.network, plan_of(result))
    names: list[str | None] = [None] if plan is None else [stage.name for stage in plan.stages]
    added = np.atleast_2d((plan or result).added)
    operation = None if isinstance(result, DispatchResult) else operation_of(result)
    after = _by_stage(result.network, names, added, operation, dispatch_of(result))
    if not added.any():
        return after
    initial = (
        (result.initial_operation, result.initial_dispatch)
        if isinstance(result, PlanResult)
        else (None, None)
    )
    before = _by_stage(result.network, names, np.zeros_like(added), *initial)
    return [replace(view, is_before=True) for view in before] + after


def chosen_view(
    views: list[View], *, before: bool = False, stage: object = None, flows: bool = False
) -> View:
    """Without a ``stage``: the last, or for ``flows`` the last that has any, with all circuits as new."""
    side = [view for view in views if view.is_before == before] or views
    if stage is None:
        view = ([view for view in side if flows and view.has_flows] or side)[-1]
        return replace(view, earlier=np.zeros_like(view.added))
    for view in side:
        if view.stage == str(stage):
            return view
    names = [repr(view.stage) for view in side if view.stage is not None]
    raise InputError(
        f"this result has no stage '{stage}': " + (f"it has {some(names, 12)}" if names else "it has none")
    )


def after_and_before(views: list[View], stage: object = None) -> tuple[View, View | None]:
    """There is no view before a plan that builds nothing."""
    before = chosen_view(views, before=True, stage=stage)
    return chosen_view(views, stage=stage), before if before.is_before else None


def _by_stage(
    network: Network,
    names: list[str | None],
    added: Integers,
    operation: ShedResult | None,
    year: DispatchResult | None,
) -> list[View]:
    years = [None] * len(names) if year is None else list(year.by_stage or [year])
    states = None if operation is None else operation.states
    worst = names[0] if states is None or states.stage is None else states.stage[0]
    solved = operation if operation is not None and operation.status == "optimal" and year is None else None
    return [
        View(
            network=network,
            added=standing,
            earlier=standing - own,
            stage=name,
            is_before=False,
            operation=solved if name == worst else None,
            year=own_year if own_year is not None and own_year.status == "optimal" else None,
        )
        for name, own, standing, own_year in zip(names, added, added.cumsum(axis=0), years, strict=True)
    ]
