"""The operating states that a plan must serve: each scenario, intact and after each outage."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from time import perf_counter
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from tnep._arrays import Floats, Integers, frozen
from tnep.data.network import Network
from tnep.data.outages import outage_rows
from tnep.data.scenario import Scenario, checked_futures
from tnep.data.settings import Settings
from tnep.errors import InputError, WorkerError
from tnep.operation._state import Conditions
from tnep.operation.cold import ColdSolver
from tnep.operation.model import ShedModel, StateData
from tnep.operation.solutions import Solution
from tnep.operation.state_table import INTACT, State, StateTable
from tnep.operation.warm import WarmSolver
from tnep.parallel.workers import Workers
from tnep.study.futures import scenario_rows

if TYPE_CHECKING:
    from tnep.parallel.pool import Pool

_Item = TypeVar("_Item")
_Answer = TypeVar("_Answer")


class States:
    """Plans are given as ``added``: the new circuits of each corridor, which may be fractional.

    ``names``, ``weights`` and ``intact`` have an entry for each scenario, and ``demand_mw`` and
    ``ceiling_mw`` a row; without scenarios there is one, "base". ``outages`` has the corridor rows
    that may lose a circuit. ``lp_solves`` counts the LPs solved through this object, by workers too.
    A deadline is a reading of ``time.perf_counter``.
    """

    def __init__(self, network: Network, settings: Settings, where: Workers | None = None) -> None:
        faults = settings.faults() + (where.faults() if where else [])
        given = () if settings.scenarios is None else checked_futures(Scenario, settings.scenarios, faults)
        demand = network.demand_mw[None]
        self.ceiling_mw = (network.gen_mw if settings.fixed_dispatch else network.gen_max_mw)[None]
        if given:
            demand, self.ceiling_mw = scenario_rows(network, given, settings.fixed_dispatch, faults)
        self.outages = outage_rows(network, settings.n_1, settings.outages, faults)
        if faults:
            raise InputError(faults)
        self.network, self.emergency_rating = network, float(settings.emergency_rating)
        self.demand_mw: Floats = demand * settings.load_scale + network.shunt_mw
        self.model = ShedModel(network, self.demand_mw)
        self.cold = ColdSolver(self.model, settings.solver)
        self.warm = WarmSolver(self.cold)
        """Follows the first scenario from plan to plan. Tasks do not use it: they may run anywhere."""
        self.names = tuple(each.name for each in given) or ("base",)
        self.weights: Floats = frozen(np.array([each.weight for each in given] or [1.0], np.float64))
        self.intact = tuple(map(State, range(len(self.names))))
        self.plain = not settings.has_outages and not given
        """Whether the intact network is the only state asked for, so that results carry no table."""
        self.lp_solves = 0
        self.kept: tuple[object, Any] | None = None
        """What a task leaves for the next on the same worker, under a key."""
        self._pool: Pool | None = None
        if where and where.are_shared:
            from tnep.parallel.pool import Pool

            self._pool = Pool(self, where, threads=self.cold.is_default)

    @property
    def has_pool(self) -> bool:
        return self._pool is not None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_pool": None, "kept": None}

    def __enter__(self) -> States:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """End the workers that this object started. From then on it works in this process."""
        pool, self._pool = self._pool, None
        if pool is not None:
            pool.close()

    def circuits(self, added: Floats | Integers, outage: int = INTACT) -> Floats:
        """The circuits in service on every edge."""
        circuits = self.model.circuits(added)
        if outage != INTACT:
            circuits[outage] = max(circuits[outage] - 1, 0)
        return circuits

    def rating(self, state: State) -> float:
        """The factor on every capacity."""
        return 1.0 if state.outage == INTACT else self.emergency_rating

    def intact_conditions(self, scenarios: slice) -> Conditions:
        return self.model.conditions(self.demand_mw[scenarios], self.ceiling_mw[scenarios])

    def conditions(self, state: State) -> Conditions:
        one = slice(state.scenario, state.scenario + 1)
        return self.model.conditions(self.demand_mw[one], self.ceiling_mw[one], self.rating(state))

    def data(self, state: State) -> StateData:
        return self.model.data(self.conditions(state))

    def solve(self, added: Floats | Integers, state: State, *, cutoff_mw: float = np.inf) -> Solution:
        """From nothing, so that the point and its prices lie inside the optimal set."""
        self.lp_solves += 1
        return self.cold.solve(self.circuits(added, state.outage), self.conditions(state), cutoff_mw)

    def state_at(self, table: StateTable, row: int = 0) -> State:
        return State(self.names.index(table.scenario[row]), int(table.outage[row]))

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


def _counted(states: States, task: tuple[Callable[[States, Any], Any], Any]) -> tuple[Any, int]:
    function, item = task
    states.lp_solves = 0
    return function(states, item), states.lp_solves
