"""What a shedding solve tells its caller, in the caller's units."""

from __future__ import annotations

from dataclasses import dataclass, field
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np

from tnep._arrays import Flags, Floats, Integers, frozen
from tnep.data.network import Network
from tnep.data.plan import StagedPlan
from tnep.operation.solutions import CUTOFF, INFEASIBLE, OPTIMAL, Solution, Status
from tnep.operation.state_table import INTACT, StateTable

_NAMES_SHOWN = 8
_BELOW_MIN_MW = 1e-4
_LEAST_PRICE = 1e-6
# The loading from which a corridor counts as full.
FULL_FROM = 0.9995


@dataclass(frozen=True, eq=False)
class History:
    """The interior point method's progress. Entry 0 is the start; power is in MW."""

    mu: Floats
    gap: Floats
    primal_residual: Floats
    dual_residual: Floats
    primal_step: Floats
    dual_step: Floats


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ShedResult:
    """The least shedding of a network with a plan built, and one way of operating that reaches it.

    Arrays follow the network's buses, corridors or links. Unless ``status`` is "optimal" the
    operating values are NaN, ``cause`` says why, and ``shed_mw`` is infinite ("infeasible"), NaN
    ("failed") or a proven lower bound above the cut-off ("cutoff").

    With outages or scenarios, all values are those of the worst state, which ``binding`` names.
    """

    status: Status
    shed_mw: float
    cause: str | None
    network: Network
    added: Integers
    demand_mw: Floats
    """As solved: scaled, with shunts."""
    bus_shed_mw: Floats
    generation_mw: Floats
    """Generation + shed - demand flows out of a bus; a curtailed negative demand counts against it."""
    curtailment_mw: Floats
    """The ceiling less the generation."""
    angle_deg: Floats
    price: Floats
    """The multiplier of the bus's balance, in MW shed for each further MW that must be delivered there."""
    island: Integers
    """Counted from 0 in the order of their first buses, which have angle 0. Links do not join islands."""
    flow_mw: Floats
    """Of all of a corridor's circuits, from its first bus to its second."""
    loading: Floats
    """Flow over capacity, from 0 to 1."""
    congested: Flags = field(default_factory=lambda: np.zeros(0, bool))
    """Whether a corridor is full and its limit has a price. One that is merely full causes no shedding."""
    link_flow_mw: Floats
    iterations: int
    history: History
    solve_seconds: float
    states: StateTable | None = None
    """The shedding in every state, the worst first. None where there is only one."""
    plan: StagedPlan | None = None
    """With stages, what each adds. ``added`` is then what stands in the worst state."""

    @property
    def binding(self) -> str | None:
        """The worst state in words. None without outages and scenarios."""
        if self.states is None:
            return None
        return state_name(self.network, self.states, 0)

    @property
    def units_below_min(self) -> tuple[str, ...]:
        """Units left below their minimum output when a bus's generation goes to the least minima first."""
        network = self.network
        if self.status != OPTIMAL:
            return ()
        units = np.flatnonzero(network.unit_min_mw > 0)
        units = units[np.lexsort((network.unit_min_mw[units], network.unit_index[units]))]
        bus, minimum = network.unit_index[units], network.unit_min_mw[units]
        before = np.cumsum(minimum) - minimum
        needed = before + minimum - before[np.searchsorted(bus, bus)]
        short = units[needed > self.generation_mw[bus] + _BELOW_MIN_MW]
        return tuple(network.unit_name[unit] for unit in np.sort(short))

    def __repr__(self) -> str:
        return f"<ShedResult {self.network.name}: {self.status}, {self.shed_mw:.4f} MW shed>"

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            # The arrays are worked out on first use: a planner's inner loop mostly wants none.
            if name not in self.__dataclass_fields__ or "_solution" not in self.__dict__:
                raise AttributeError(f"'ShedResult' object has no attribute {name!r}")
            self.__dict__.update(_arrays(self._solution, self._capacity_mw))
            return self.__dict__[name]


def describe(
    solution: Solution,
    *,
    added: Integers,
    began: float,
    capacity_mw: Floats | None = None,
    states: StateTable | None = None,
    plan: StagedPlan | None = None,
) -> ShedResult:
    """The result of a solution; ``began`` is the ``perf_counter`` reading at which the work started."""
    result, network = object.__new__(ShedResult), solution.model.network
    values = result.__dict__
    values.update(
        _solution=solution, _capacity_mw=capacity_mw, status=solution.status, shed_mw=solution.value
    )
    values.update(
        network=network, added=frozen(added), iterations=solution.iterations, states=states, plan=plan
    )
    cause = cause_of(solution)
    values["cause"] = f"{result.binding}: {cause}" if cause and states is not None else cause
    values["solve_seconds"] = perf_counter() - began
    return result


def _arrays(solution: Solution, capacity_mw: Floats | None) -> dict[str, Any]:
    network, unit, reference = solution.model.network, solution.model.unit_mw, solution.reference
    # One factor blanks every operating value of a state that has none.
    known = 1.0 if solution.status == OPTIMAL else np.nan
    generation, circuits = solution.generation_mw * known, solution.circuits[: network.n_corridors]
    flow, link_flow = np.split(solution.flow_mw * known, [network.n_corridors])
    capacity = (
        np.where(circuits > 0, network.capacity_mw if capacity_mw is None else capacity_mw, 0) * circuits
    )
    loading = np.minimum(np.abs(flow) / np.where(capacity > 0, capacity, np.inf), 1)
    arrays = {
        "demand_mw": solution.demand_mw,
        "bus_shed_mw": solution.bus_shed_mw * known,
        "generation_mw": generation,
        "curtailment_mw": solution.ceiling_mw - generation,
        "angle_deg": solution.angle_rad * (known * 180 / np.pi),
        "price": solution.price * known,
        "island": (np.cumsum(reference == np.arange(network.n_buses)) - 1)[reference],
        "flow_mw": flow,
        "loading": loading,
        "congested": (loading >= FULL_FROM) & _has_priced_limit(solution),
        "link_flow_mw": link_flow,
    }
    progress = np.array(solution.history, np.float64).reshape(-1, 6) * (unit, unit, unit, 1, 1, 1)
    return {name: frozen(array) for name, array in arrays.items()} | {"history": History(*frozen(progress.T))}


def _has_priced_limit(solution: Solution) -> Flags:
    """By corridor. Those between the same buses count together, since any full one may bear the price."""
    network = solution.model.network
    is_priced = (np.abs(solution.limit_price[: network.n_corridors]) > _LEAST_PRICE) & (solution.value != 0)
    low, high = np.sort([network.from_index, network.to_index], axis=0).astype(np.int64)
    pairs = low * network.n_buses + high
    return np.isin(pairs, pairs[is_priced])


def state_name(network: Network, states: StateTable, row: int) -> str:
    outage, name = int(states.outage[row]), str(states.scenario[row])
    name += "" if states.stage is None else f", stage {states.stage[row]}"
    name += "" if states.hour is None else f", hour {states.hour[row]}"
    if outage == INTACT:
        return f"{name}, intact"
    return f"{name}, one circuit of {network.from_bus[outage]}-{network.to_bus[outage]} (#{outage}) out"


def cause_of(solution: Solution) -> str | None:
    network = solution.model.network
    if solution.status == OPTIMAL:
        return None
    if solution.status == CUTOFF:
        return "shedding is proven to exceed the cut-off"
    if solution.status != INFEASIBLE:
        return "the interior point method did not reach the required accuracy"
    rows = solution.conflict[solution.conflict < network.n_corridors]
    names = [f"{network.from_bus[row]}-{network.to_bus[row]}" for row in rows[:_NAMES_SHOWN]]
    more = f" and {len(rows) - len(names)} more" if len(rows) > len(names) else ""
    return (
        "phase shifts or angle limits force flows that the grid cannot carry, whatever is shed; "
        f"the conflict is in {'corridor' if len(rows) == 1 else 'corridors'} {', '.join(names)}{more}"
    )
