"""What ``tnep.dispatch`` tells its caller."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from tnep._arrays import Floats, Integers
from tnep.data.network import Network
from tnep.data.plan import StagedPlan
from tnep.data.settings import Settings
from tnep.operation.solutions import Status
from tnep.operation.state_table import StateTable

Columns = dict[str, NDArray[Any]]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DispatchResult:
    """The least-cost operation with a plan built, summed over hours and scenarios by their weights.

    Unless ``status`` is "optimal", ``cause`` says why and the sums are NaN. With stages, ``by_stage`` has
    a result for each. The four totals are then weighted by stage, and the tables are the last stage's.
    """

    status: Status
    cause: str | None
    operating_cost: float
    """Of generation."""
    unserved_mwh: float
    total_cost: float
    """With lost load at ``voll``."""
    curtailed_mwh: float
    """What units with a profile, and negative demands, could have given and did not."""
    cost_error: float
    """The most by which cutting curved costs into steps can overstate the cost."""
    network: Network
    added: Integers
    tables: dict[str, Columns]
    """"carriers", "units", "buses", "corridors", "links" and "hours": docs/dispatch.md has their columns."""
    loading_hours: Floats
    """By corridor, the hours in each twentieth of its capacity; past 1,000 corridors, from a half up."""
    hourly: dict[str, Floats] | None
    """If asked for: "flow_mw", "link_flow_mw", "output_mw", "price" and "shed_mw", with a row for each of
    "hours".
    """
    states: StateTable | None
    """Under N-1, the outages that shed more than the intact grid, the worst first, and by how much."""
    redispatched: Integers | None
    """Under preventive N-1, the corridors whose outage no single dispatch can meet."""
    stage: str | None
    by_stage: tuple[DispatchResult, ...]
    plan: StagedPlan | None
    solve_seconds: float
    settings: Settings

    def __repr__(self) -> str:
        summary = f"{self.status}, cost {self.operating_cost:,.2f}, {self.unserved_mwh:,.3f} MWh unserved"
        return f"<DispatchResult {self.network.name}: {summary}>"
