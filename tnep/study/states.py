"""The operating states that a plan must serve: each snapshot, intact and after each outage."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from time import perf_counter
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from tnep._arrays import Floats, Integers, frozen
from tnep.data.columns import some
from tnep.data.network import Network
from tnep.data.outages import outage_rows
from tnep.data.plan import StagedPlan
from tnep.data.settings import Settings
from tnep.errors import Fault, InputError, WorkerError
from tnep.operation._audit import GAP
from tnep.operation._state import Conditions
from tnep.operation.solutions import Solution
from tnep.operation.state_table import INTACT, State
from tnep.parallel.workers import Workers
from tnep.study.lps import DispatchLP, SheddingLP, StudyLP
from tnep.study.snapshots import Snapshots

if TYPE_CHECKING:
    from tnep.parallel.pool import Pool

_Item = TypeVar("_Item")
__all__ = ["State", "States"]

_Plan = TypeVar("_Plan", bound=np.ndarray)
_Answer = TypeVar("_Answer")


class States:
    """A plan, ``added``, is each stage's new circuits by corridor, end to end. It may be fractional.

    ``outages`` has the corridor rows that may lose a circuit. There is a ``priced`` LP only if asked
    for. ``lp_solves`` counts the LPs solved through this object, by workers too. A deadline is a
    reading of ``time.perf_counter``.
    """

    def __init__(
        self, network: Network, settings: Settings, where: Workers | None = None, *, priced: bool = False
    ) -> None:
        faults = settings.faults() + (where.faults() if where else [])
        self.snapshots = snapshots = Snapshots(network, settings, faults, priced=priced)
        self.outages = outage_rows(network, settings.n_1 or settings.preventive, settings.outages, faults)
        if settings.preventive:
            faults += _preventive_faults(network)
        if faults:
            raise InputError(faults)
        self.network, self.settings, self.where = network, settings, where
        self.shedding = SheddingLP(snapshots, settings, self.outages)
        if priced:
            self.priced = DispatchLP(snapshots, settings, self.outages)
        self.model = self.shedding.model
        self.plain = not (
            settings.has_outages or snapshots.scenarios or snapshots.stages or snapshots.has_hours
        )
        """Whether the intact network is the only state asked for, so that results carry no table."""
        self.lp_solves = 0
        self._unsecured: dict[bytes, Integers] = {}
        self.kept: tuple[object, Any] | None = None
        """What a task leaves for the next on the same worker, under a key."""
        self._pool: Pool | None = None
        if where and where.are_shared:
            from tnep.parallel.pool import Pool

            self._pool = Pool(self, where, threads=self.shedding.cold.is_default)

    @property
    def has_pool(self) -> bool:
        return self._pool is not None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_pool": None, "kept": None, "where": None}

    def __enter__(self) -> States:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """End the workers that this object started. From then on it works in this process."""
        pool, self._pool = self._pool, None
        if pool is not None:
            pool.close()

    def lp(self, priced: bool) -> StudyLP:
        return self.priced if priced else self.shedding

    def stage_of(self, state: State) -> int:
        return int(self.snapshots.stage[state.snapshot])

    def built(self, added: _Plan, stage: int) -> _Plan:
        """The new circuits that stand in a stage."""
        count = self.network.n_corridors
        return added if len(added) == count else added.reshape(-1, count)[: stage + 1].sum(axis=0)

    def staged(self, added: Integers) -> StagedPlan | None:
        stages = self.snapshots.stages
        return (
            StagedPlan(frozen(added.reshape(len(stages), self.network.n_corridors)), stages)
            if stages
            else None
        )

    def circuits(self, added: Floats | Integers, stage: int = 0) -> Floats:
        """The circuits in service on every edge."""
        return self.model.circuits(self.built(added, stage))

    @staticmethod
    def without(circuits: Floats, outage: int) -> Floats:
        if outage != INTACT:
            circuits = circuits.copy()
            circuits[outage] = max(circuits[outage] - 1, 0)
        return circuits

    def redispatched_outages(self, circuits: Floats) -> Integers:
        """Those that are states of their own. A corridor without a circuit has no outage."""
        standing = self.outages[circuits[self.outages] > 0]
        if not self.settings.preventive:
            return standing
        from tnep.operation.preventive import unsecured_outages

        if (key := circuits.tobytes()) not in self._unsecured:
            if len(self._unsecured) > self.snapshots.n_stages:
                self._unsecured.clear()
            self._unsecured[key] = unsecured_outages(self.model, circuits, standing)
        return self._unsecured[key]

    def count(self, added: Floats | Integers) -> int:
        """A plan's states."""
        return sum(
            len(self.snapshots.of_stage(stage))
            * (1 + len(self.redispatched_outages(self.circuits(added, stage))))
            for stage in range(self.snapshots.n_stages)
        )

    def capacity_mw(self, state: State) -> Floats:
        rating = 1.0 if state.outage == INTACT else self.settings.emergency_rating
        return self.snapshots.capacity_mw(slice(state.snapshot, state.snapshot + 1))[0] * rating

    def conditions(self, state: State, *, priced: bool = False) -> Conditions:
        rows = slice(state.snapshot, state.snapshot + 1)
        return self.lp(priced).conditions(rows, after_outage=state.outage != INTACT)

    def solve(self, added: Floats | Integers, state: State, *, priced: bool = False) -> Solution:
        """From nothing, so that the point and its prices lie inside the optimal set."""
        self.lp_solves += 1
        circuits = self.without(self.circuits(added, self.stage_of(state)), state.outage)
        solver = self.lp(priced).solver(after_outage=state.outage != INTACT)
        return solver.solve(circuits, self.conditions(state, priced=priced))

    def beyond(self, shed_mw: Any, intact_mw: Any) -> Any:
        """What an outage sheds beyond the intact state, or 0 if that is within the audit's tolerance."""
        slack = np.where(intact_mw > 0, 100 * GAP * (self.model.unit_mw + intact_mw), 0)
        return np.where(shed_mw <= intact_mw + slack, 0.0, shed_mw - intact_mw)

    def stream(
        self,
        function: Callable[[States, _Item], _Answer],
        items: Sequence[_Item],
        *,
        deadline: float = np.inf,
        spread: bool = True,
    ) -> Iterator[_Answer]:
        """``function(states, item)`` for each item, in order, on the workers if there are any.

        The function must be importable, and items and answers picklable. Each worker has one copy
        of this object, without workers of its own. It can be left early, and ends at the deadline;
        only answers taken count LPs. ``WorkerError`` tells of a worker that died.
        """
        if self._pool is None or not spread:
            for item in items:
                if perf_counter() >= deadline:
                    return
                yield function(self, item)
            return
        try:
            for answer, lp_solves in self._pool.run(_counted, [(function, item) for item in items], deadline):
                self.lp_solves += lp_solves
                yield answer
        except (WorkerError, KeyboardInterrupt):
            # What is left to do, such as describing the best plan so far, needs no workers.
            self.close()
            raise


def _preventive_faults(network: Network) -> list[Fault]:
    stiff = np.flatnonzero(
        (network.reactance_pu == 0) & ~network.is_dc & (network.existing + network.max_new > 0)
    )
    names = some(f"{network.from_bus[row]}-{network.to_bus[row]} (#{row})" for row in stiff.tolist())
    message = (
        f"preventive N-1 needs a reactance on every line, and corridor {names} has none: give it a small one"
    )
    return [Fault(message)] if len(stiff) else []


def _counted(states: States, task: tuple[Callable[[States, Any], Any], Any]) -> tuple[Any, int]:
    function, item = task
    states.lp_solves = 0
    return function(states, item), states.lp_solves
