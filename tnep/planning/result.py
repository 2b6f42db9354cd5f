"""What a planning run tells its caller, while it runs and when it ends."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from tnep._arrays import Integers
from tnep.data.network import Network
from tnep.data.settings import Settings
from tnep.operation.result import ShedResult

PlanStatus = Literal["optimal", "feasible", "sheds_load", "infeasible", "failed", "unchecked"]


@dataclass(frozen=True, kw_only=True)
class Addition:
    """The new circuits of one corridor, and the cost of them all. ``corridor`` counts rows from 0."""

    corridor: int
    from_bus: int | str
    to_bus: int | str
    circuits: int
    cost: float


@dataclass(frozen=True, kw_only=True)
class Step:
    """One circuit that the constructive method added, and the shedding before it."""

    corridor: int
    from_bus: int | str
    to_bus: int | str
    shed_mw: float
    cost: float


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


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PlanResult:
    """The best plan that a run found.

    ``status`` is one of
        optimal     as feasible, and the lower bound meets the objective
        feasible    the plan serves all load; or, with ``shed_penalty``, sheds what is cheaper to shed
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
    """The cost, plus the weighted shedding at ``shed_penalty`` if one was given."""
    lower_bound: float | None
    """On the objective of any plan; without ``shed_penalty``, of any plan that serves all load."""
    gap: float | None
    """(objective - lower_bound) / objective."""
    lp_solves: int
    solve_seconds: float
    added: Integers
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

    def __repr__(self) -> str:
        summary = f"{self.status}, cost {self.cost:g}, {self.shed_mw:.4f} MW shed"
        return f"<PlanResult {self.network.name}: {summary}>"
