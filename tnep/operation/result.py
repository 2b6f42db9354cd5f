"""What a shedding solve tells its caller, in the caller's units."""

from __future__ import annotations

from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from tnep._arrays import Floats, Integers, frozen
from tnep.data.network import Network
from tnep.operation.model import ShedModel
from tnep.operation.solutions import CUTOFF, INFEASIBLE, OPTIMAL, Solution, Status
from tnep.study.state_table import INTACT, StateTable
from tnep.study.states import States

_NAMES_SHOWN = 8
_BELOW_MIN_MW = 1e-4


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
    link_flow_mw: Floats
    iterations: int
    history: History
    solve_seconds: float
    states: StateTable | None = None
    """The shedding in every state, the worst first. None without outages and scenarios."""

    @property
    def binding(self) -> str | None:
        """The worst state in words. None without outages and scenarios."""
        if self.states is None:
            return None
        return state_name(self.network, self.states.scenario[0], int(self.states.outage[0]))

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


def describe(
    model: ShedModel,
    solution: Solution,
    *,
    added: Integers,
    circuits: Integers,
    began: float,
    rating: Floats | float = 1.0,
) -> ShedResult:
    """The result of a solution; ``began`` is the ``perf_counter`` reading at which the work started."""
    network, builder = model.network, model.builder
    # One factor blanks every operating value of a state that has none.
    known = 1.0 if solution.status == OPTIMAL else np.nan
    bus_shed = solution.bus_shed_mw * known
    generation = np.minimum(solution.injection_mw + builder.demand_mw - bus_shed, builder.ceiling_mw)
    flow = solution.flow_mw * known
    capacity = np.where(circuits > 0, network.capacity_mw, 0) * rating * circuits
    reference = solution.reference
    unit = builder.unit_mw
    progress = np.array(solution.history, np.float64).reshape(-1, 6) * (unit, unit, unit, 1, 1, 1)
    return ShedResult(
        status=solution.status,
        shed_mw=solution.shed_mw,
        cause=_cause(network, solution),
        network=network,
        added=frozen(added),
        demand_mw=frozen(builder.demand_mw),
        bus_shed_mw=frozen(bus_shed),
        generation_mw=frozen(generation),
        curtailment_mw=frozen(builder.ceiling_mw - generation),
        angle_deg=frozen(solution.angle_rad * (known * 180 / np.pi)),
        price=frozen(solution.price * known),
        island=frozen((np.cumsum(reference == np.arange(network.n_buses)) - 1)[reference]),
        flow_mw=frozen(flow),
        loading=frozen(np.minimum(np.abs(flow) / np.where(capacity > 0, capacity, np.inf), 1)),
        link_flow_mw=frozen(solution.link_flow_mw * known),
        iterations=solution.iterations,
        history=History(*frozen(progress.T)),
        solve_seconds=perf_counter() - began,
    )


def describe_states(
    states: States, added: Integers, *, began: float, table: StateTable | None = None
) -> ShedResult:
    """The result of a plan in its worst state. ``table`` spares the work of examining all states again."""
    if table is None and not states.plain:
        table = states.table(added)
    state = states.intact[0] if table is None else states.state_at(table)
    circuits = states.circuits(added, state).astype(np.int64)
    model, solution = states.models[state.scenario], states.solve(added, state)
    result = describe(
        model, solution, added=added, circuits=circuits, began=began, rating=states.rating(state)
    )
    if table is None:
        return result
    result = replace(result, network=states.network, states=table)
    return replace(result, cause=f"{result.binding}: {result.cause}") if result.cause else result


def state_name(network: Network, scenario: str, outage: int) -> str:
    if outage == INTACT:
        return f"{scenario}, intact"
    return f"{scenario}, one circuit of {network.from_bus[outage]}-{network.to_bus[outage]} (#{outage}) out"


def _cause(network: Network, solution: Solution) -> str | None:
    if solution.status == OPTIMAL:
        return None
    if solution.status == CUTOFF:
        return "shedding is proven to exceed the cut-off"
    if solution.status != INFEASIBLE or solution.conflict is None:
        return "the interior point method did not reach the required accuracy"
    rows = solution.conflict[solution.conflict < network.n_corridors]
    names = [f"{network.from_bus[row]}-{network.to_bus[row]}" for row in rows[:_NAMES_SHOWN]]
    more = f" and {len(rows) - len(names)} more" if len(rows) > len(names) else ""
    return (
        "phase shifts or angle limits force flows that the grid cannot carry, whatever is shed; "
        f"the conflict is in {'corridor' if len(rows) == 1 else 'corridors'} {', '.join(names)}{more}"
    )
