"""The operating states that a plan must serve: each scenario, intact and after each outage."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from time import perf_counter
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from tnep._arrays import Flags, Floats, Integers, frozen
from tnep.errors import Fault, InputError
from tnep.network import Network
from tnep.operation.model import ShedModel
from tnep.operation.outages import outage_rows
from tnep.operation.scenarios import Scenario, checked_scenarios, is_within, scenario_network
from tnep.operation.solutions import Solution
from tnep.operation.state_table import INTACT, State, StateTable, ranked_table, worst_first

__all__ = ["INTACT", "State", "StateTable", "States", "Violations"]

_Item = TypeVar("_Item")
_Answer = TypeVar("_Answer")


class Violations(NamedTuple):
    """States and their shedding, the worst first: infinite where infeasible, NaN where the LP failed."""

    states: list[State]
    shed_mw: Floats
    complete: bool
    """False where a limit or deadline left states unexamined. A plan is safe if complete with no states."""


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
        self.network = network
        given = () if scenarios is None else checked_scenarios(scenarios, faults)
        self.networks = tuple(scenario_network(network, each, faults) for each in given) or (network,)
        self.outages = outage_rows(network, n_1, outages, faults)
        if not is_within(emergency_rating, 1, 1e6):
            faults.append(Fault(f"emergency_rating must be a factor of 1 or more, not {emergency_rating!r}"))
        if faults:
            raise InputError(faults)
        self.emergency_rating = float(emergency_rating)
        self.names = tuple(each.name for each in given) or ("base",)
        self.weights: Floats = frozen(np.array([each.weight for each in given] or [1.0], np.float64))
        self.models = tuple(
            ShedModel(each, fixed_dispatch=fixed_dispatch, load_scale=load_scale, solver=solver)
            for each in self.networks
        )
        self.intact = tuple(State(scenario) for scenario in range(len(self.names)))
        self.plain = not n_1 and outages is None and scenarios is None
        """Whether the intact network is the only state asked for, so that results carry no table."""
        self.workers = 1
        self.lp_solves = 0

    def __enter__(self) -> States:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """End the workers that this object started. From then on it works in this process."""

    def of_plan(self, added: ArrayLike) -> list[State]:
        """Every state of a plan. A corridor without a circuit has no outage."""
        standing = self.outages[(self.network.existing + added)[self.outages] > 0].tolist()
        return [State(scenario, outage) for scenario, _ in self.intact for outage in (INTACT, *standing)]

    def circuits(self, added: ArrayLike, state: State) -> Floats:
        """The circuits in service, existing and new, for one plan or for each row of several."""
        circuits = self.network.existing + np.asarray(added, np.float64)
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

    def solve_many(self, plans: ArrayLike, state: State, *, cutoff_mw: float = np.inf) -> list[Solution]:
        """Each row of ``plans`` in one state."""
        return self.solve_each(plans, [state] * len(np.asarray(plans)), cutoff_mw=cutoff_mw)

    def solve_each(
        self, plans: ArrayLike, states: Sequence[State], *, cutoff_mw: float = np.inf
    ) -> list[Solution]:
        """Row k of ``plans``, or the one plan given, in state k. Small networks are solved in batches."""
        if not len(states):
            return []
        scenario, outage = np.array(states).T
        shape = (len(states), self.network.n_corridors)
        circuits = np.broadcast_to(np.asarray(plans, np.float64), shape) + self.network.existing
        lost = np.flatnonzero(outage != INTACT)
        circuits[lost, outage[lost]] = np.maximum(circuits[lost, outage[lost]] - 1, 0)
        rating = np.where(outage == INTACT, 1.0, self.emergency_rating)[:, None]
        solutions: dict[int, Solution] = {}
        for each in np.unique(scenario):
            rows = np.flatnonzero(scenario == each)
            solved = self.models[each].solve_many(circuits[rows], rating=rating[rows], cutoff_mw=cutoff_mw)
            solutions.update(zip(rows.tolist(), solved, strict=True))
        self.lp_solves += len(states)
        return [solutions[row] for row in range(len(states))]

    def violated(
        self,
        added: ArrayLike,
        *,
        allowed_mw: ArrayLike = 0.0,
        limit: int | None = None,
        deadline: float = np.inf,
    ) -> Violations:
        """The states that shed more than ``allowed_mw``: a number, or one for each scenario.

        The likeliest are examined first, and with ``limit`` the search stops once it has that many.
        """
        allowed = np.broadcast_to(allowed_mw, len(self.names))
        states = self.of_plan(added)
        found: list[tuple[State, float]] = []
        step, first = self.models[0].batch_size, 0
        while first < len(states) and len(found) < (limit or np.inf) and perf_counter() < deadline:
            some = states[first : first + step]
            solved = zip(some, self.solve_each(added, some), strict=True)
            found += [(s, x.shed_mw) for s, x in solved if not x.shed_mw <= allowed[s.scenario]]
            first += step
        shed = np.array([value for _, value in found])
        order = worst_first(shed, np.array([state.outage for state, _ in found], np.int64))
        complete = first >= len(states) and len(found) <= (limit or np.inf)
        return Violations([found[at][0] for at in order[:limit]], shed[order[:limit]], complete)

    def worst(self, added: ArrayLike, *, deadline: float = np.inf) -> Violations:
        """The worst state of each scenario, in the scenarios' order, whether it sheds or not.

        ``weights @ shed_mw`` is the shedding that a penalty applies to.
        """
        found = self.violated(added, deadline=deadline)
        states, shed = list(self.intact), np.zeros(len(self.names))
        for state, value in zip(found.states[::-1], found.shed_mw[::-1], strict=True):
            states[state.scenario], shed[state.scenario] = state, value
        return Violations(states, shed, found.complete)

    def table(self, added: ArrayLike) -> StateTable:
        """What the plan sheds in every state."""
        states = self.of_plan(added)
        shed = np.array([solution.shed_mw for solution in self.solve_each(added, states)])
        screened: Flags = np.zeros(len(states), bool)
        rows: Integers = np.array(states)
        return ranked_table(self.names, rows, shed, screened)

    def state_at(self, table: StateTable, row: int = 0) -> State:
        return State(self.names.index(table.scenario[row]), int(table.outage[row]))

    def map(self, function: Callable[[States, _Item], _Answer], items: Iterable[_Item]) -> list[_Answer]:
        """``function(states, item)`` for each item, in order, on the workers if there are any.

        The function must be importable, and items and answers picklable. Each worker has one copy
        of this object, without workers of its own. ``WorkerError`` tells of a worker that died.
        """
        return [function(self, item) for item in items]
