"""What a planning run tells its caller, while it runs and when it ends."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from tnep._arrays import Integers
from tnep.data.network import Network
from tnep.data.settings import Settings
from tnep.data.stage import Stage
from tnep.operation.result import ShedResult
from tnep.study.dispatch_result import DispatchResult

PlanStatus = Literal["optimal", "feasible", "sheds_load", "infeasible", "failed", "unchecked"]


@dataclass(frozen=True, kw_only=True)
class Addition:
    """The new circuits of one corridor, and the cost of them all. ``corridor`` counts rows from 0.

    The last four tell what the plan comes to with one circuit fewer here. They are None where there was
    no time to find out, and the last two unless the objective is total cost.
    """

    corridor: int
    from_bus: int | str
    to_bus: int | str
    circuits: int
    cost: float
    stage: str | None = None
    shed_without_mw: float | None = None
    """In the worst state, which ``state_without`` names if there are several."""
    state_without: str | None = None
    benefit: float | None = None
    """What the circuit saves in a year's operation, lost load included."""
    benefit_ratio: float | None = None
    """Over its annuity."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Alternative:
    """Another plan, checked like the best one."""

    cost: float
    objective: float
    added: Integers
    additions: tuple[Addition, ...]


@dataclass(frozen=True, kw_only=True)
class Step:
    """One circuit that the constructive method added, and the shedding before it."""

    corridor: int
    from_bus: int | str
    to_bus: int | str
    shed_mw: float
    cost: float
    stage: str | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Progress:
    """The best plan so far, checked against every state. ``improved`` marks its first report."""

    added: Integers
    cost: float
    shed_mw: float
    lower_bound: float | None
    lp_solves: int
    seconds: float
    improved: bool
    objective: float = float("nan")
    is_feasible: bool = False
    """Whether the plan serves all the load that the objective demands."""
    stages: tuple[Stage, ...] | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PlanResult:
    """The best plan that a run found.

    ``status`` is one of
        optimal     as feasible, and the lower bound meets the objective
        feasible    the plan serves all load; or, where lost load has a price, all that is worth it
        sheds_load  no plan was found that serves all load; this one sheds least
        infeasible  no plan was found under which the grid can run at all; ``shed_mw`` is infinite
        failed      the solver failed on every plan tried; ``shed_mw`` is NaN
        unchecked   the run ended before any plan was checked against all states; ``shed_mw`` is NaN
    Under the last four, ``cause`` says why. So it does where a proof had to be withdrawn.
    """

    status: PlanStatus
    method: str
    cost: float
    shed_mw: float
    """In the worst state."""
    objective: float
    """What was minimised: docs/model.md states it. ``cost`` is the investment alone, undiscounted."""
    lower_bound: float | None
    """On the objective of any plan that serves the load which the objective demands."""
    gap: float | None
    """(objective - lower_bound) / objective."""
    lp_solves: int
    solve_seconds: float
    added: Integers
    """New circuits by corridor. With stages, a row of those that each adds."""
    additions: tuple[Addition, ...]
    steps: tuple[Step, ...]
    """Empty unless the method is constructive. A circuit that proved needless is here but not in the plan."""
    cause: str | None
    interrupted: bool
    network: Network
    initial_shed_mw: float
    """In the worst state with nothing built. NaN if the run ended before that was known."""
    operation: ShedResult
    """How the grid runs with the plan built, in the state that sheds most."""
    settings: Settings
    stages: tuple[Stage, ...] | None = None
    alternatives: tuple[Alternative, ...] = ()
    """The next best plans that really differ, the best first."""
    notes: tuple[str, ...] = ()
    """Sentences on what was left out or assumed."""
    initial_operation: ShedResult | None = None
    """How the grid runs with nothing built, in the state that then sheds most."""
    dispatch: DispatchResult | None = None
    initial_dispatch: DispatchResult | None = None
    """Under total cost: the operation with the plan, and with nothing built."""

    @property
    def operating_cost(self) -> float | None:
        """Under total cost, that of generation."""
        return None if self.dispatch is None else self.dispatch.operating_cost

    @property
    def unserved_mwh(self) -> float | None:
        return None if self.dispatch is None else self.dispatch.unserved_mwh

    def __repr__(self) -> str:
        summary = f"{self.status}, cost {self.cost:g}, {self.shed_mw:.4f} MW shed"
        return f"<PlanResult {self.network.name}: {summary}>"
