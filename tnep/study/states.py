"""The operating states that a plan must serve: each scenario, intact and after each outage."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from time import perf_counter
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from tnep._arrays import Floats, Integers, frozen
from tnep.data.network import Network
from tnep.data.outages import outage_rows
from tnep.data.scenario import Scenario, checked_scenarios, is_within, scenario_network
from tnep.errors import Fault, InputError, WorkerError
from tnep.operation.model import ShedModel
from tnep.operation.screening import Screen
from tnep.operation.solutions import Solution
from tnep.study.examination import examine
from tnep.study.state_table import INTACT, State, StateTable, ranked_table

if TYPE_CHECKING:
    from tnep.parallel.pool import Pool

__all__ = ["INTACT", "State", "StateTable", "States"]

_Item = TypeVar("_Item")
_Answer = TypeVar("_Answer")
_MOST_WORKERS = 256


class States:
    """Plans are given as ``added``: the new circuits of each corridor, which may be fractional.

    ``names``, ``networks``, ``models``, ``weights`` and ``intact`` have one entry a scenario; without
    scenarios there is one, "base". A model's ``builder`` has its ``demand_mw`` and ``ceiling_mw``.
    ``outages`` has the corridor rows that may lose a circuit. ``lp_solves`` counts the LPs solved
    through this object, by workers too. A deadline is a reading of ``time.perf_counter``.
    """

    def __init__(
        self,
        network: Network,
        *,
        fixed_dispatch: bool = False,
        load_scale: float = 1.0,
        solver: str = "default",
        n_1: bool = False,
        outages: Iterable[Any] | None = None,
        emergency_rating: float = 1.0,
        scenarios: Sequence[Scenario] | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
        executor: Any = None,
    ) -> None:
        faults: list[Fault] = []
        try:
            base = ShedModel(network, fixed_dispatch=fixed_dispatch, load_scale=load_scale, solver=solver)
        except InputError as error:
            faults += error.faults
        self.network = network
        given = () if scenarios is None else checked_scenarios(scenarios, faults)
        self.networks = tuple(scenario_network(network, each, faults) for each in given) or (network,)
        self.outages = outage_rows(network, n_1, outages, faults)
        if not is_within(emergency_rating, 1, 1e6):
            faults.append(Fault(f"emergency_rating must be a factor of 1 or more, not {emergency_rating!r}"))
        elif emergency_rating != 1 and not n_1 and outages is None:
            faults.append(Fault("emergency_rating applies after an outage: ask for N-1, or list outages"))
        if faults := faults + _pool_faults(workers, scheduler, executor):
            raise InputError(faults)
        self.emergency_rating = float(emergency_rating)
        self.names = tuple(each.name for each in given) or ("base",)
        self.weights: Floats = frozen(np.array([each.weight for each in given] or [1.0], np.float64))
        self.models = tuple(
            base
            if each is network
            else ShedModel(each, fixed_dispatch=fixed_dispatch, load_scale=load_scale, solver=solver)
            for each in self.networks
        )
        self.intact = tuple(State(scenario) for scenario in range(len(self.names)))
        self.plain = not n_1 and outages is None and scenarios is None
        """Whether the intact network is the only state asked for, so that results carry no table."""
        self.lp_solves = 0
        self.last_screen: tuple[object, Screen] | None = None
        self._pool: Pool | None = None
        if (workers or 1) > 1 or scheduler is not None or executor is not None:
            from tnep.parallel.pool import Pool

            self._pool = Pool(self, workers=workers, scheduler=scheduler, executor=executor)

    @property
    def has_pool(self) -> bool:
        return self._pool is not None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_pool": None, "last_screen": None}

    def __enter__(self) -> States:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """End the workers that this object started. From then on it works in this process."""
        pool, self._pool = self._pool, None
        if pool is not None:
            pool.close()

    def of_plan(self, added: ArrayLike) -> list[State]:
        """Every state of a plan. A corridor without a circuit has no outage."""
        standing = self.outages[self.circuits(added, self.intact[0])[self.outages] > 0].tolist()
        return [State(scenario, outage) for scenario, _ in self.intact for outage in (INTACT, *standing)]

    def circuits(self, added: ArrayLike, state: State) -> Floats:
        """The circuits in service, existing and new, for one plan or for each row of several."""
        circuits: Floats = np.asarray(added, np.float64) + self.network.existing
        if state.outage != INTACT:
            circuits[..., state.outage] = np.maximum(circuits[..., state.outage] - 1, 0)
        return circuits

    def rating(self, state: State) -> float:
        """The factor on every capacity."""
        return 1.0 if state.outage == INTACT else self.emergency_rating

    def solve(self, added: ArrayLike, state: State, *, cutoff_mw: float = np.inf) -> Solution:
        self.lp_solves += 1
        circuits = self.circuits(added, state)
        return self.models[state.scenario].solve(circuits, rating=self.rating(state), cutoff_mw=cutoff_mw)

    def solve_outages(self, added: ArrayLike, scenario: int, outages: Integers) -> list[Solution]:
        """One plan after each of the outages. Small networks are solved in batches."""
        self.lp_solves += len(outages)
        circuits = [self.circuits(added, State(scenario, row)) for row in outages.tolist()]
        return self.models[scenario].solve_many(circuits, rating=self.emergency_rating)

    def table(self, added: ArrayLike) -> StateTable:
        """What the plan sheds in every state."""
        found = examine(self, np.asarray(added, np.float64), deadline=np.inf, always_spread=True)
        return ranked_table(self.names, *map(np.concatenate, zip(*found, strict=True)))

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


def _pool_faults(workers: Any, scheduler: Any, executor: Any) -> list[Fault]:
    problems = []
    if workers is not None and not (
        is_within(workers, 1, _MOST_WORKERS) and isinstance(workers, int | np.integer)
    ):
        problems.append(f"workers must be a whole number from 1 to {_MOST_WORKERS}, not {workers!r}")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        problems.append(f"scheduler must be an address such as tcp://host:8786, not {scheduler!r}")
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        problems.append(f"executor must be a concurrent.futures.Executor, not {executor!r}")
    if sum(option is not None for option in (workers, scheduler, executor)) > 1:
        problems.append("give only one of workers, scheduler and executor")
    return [Fault(problem) for problem in problems]
