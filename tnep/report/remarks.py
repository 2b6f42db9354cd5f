"""The sentences that qualify an answer, for the terminal and the report alike."""

from __future__ import annotations

import numpy as np

from tnep.data.columns import some
from tnep.data.network import Network
from tnep.operation.result import ShedResult
from tnep.operation.state_table import INTACT, StateTable
from tnep.planning.result import PlanResult
from tnep.report.amounts import counted, money, shedding
from tnep.report.plan_tables import shared_circuits
from tnep.report.results import Result, dispatch_of
from tnep.study.dispatch_result import DispatchResult


def remarks(result: Result) -> list[str]:
    found = []
    if isinstance(result, PlanResult) and result.interrupted:
        found.append("The run was interrupted. This is the best plan that it had found.")
    if result.cause:
        found.append(f"Cause: {result.cause.rstrip('.')}.")
    if isinstance(result, PlanResult):
        found += result.notes
        found += [_shared(result)] if result.alternatives else []
    if (year := dispatch_of(result)) is not None:
        return found + _dispatch_remarks(year)
    assert not isinstance(result, DispatchResult)
    operation = result.operation if isinstance(result, PlanResult) else result
    if (states := operation.states) is not None:
        unserved = int((states.shed_mw != 0).sum())
        examined = counted(len(states), "operating state")
        found.append(
            f"Of {examined}, {unserved:,} cannot serve all load. The worst is {shown_state(operation)}."
            if unserved
            else f"All load is served in each of {examined}."
        )
        if states.preventive:
            found.append(
                _preventive(result.network, np.unique(states.outage[states.outage != INTACT]).tolist())
            )
    if units := operation.units_below_min:
        found.append(f"Units below their minimum output, which only --must-run enforces: {some(units)}.")
    return found


def shown_state(operation: ShedResult) -> str | None:
    """The state that the flows and the shedding by bus belong to, if there are several."""
    return None if operation.states is None else _worst_state(operation.network, operation.states)


def _worst_state(network: Network, states: StateTable) -> str:
    lost = int(states.outage[0])
    state = (
        "the intact grid" if lost == INTACT else f"the loss of one circuit of {corridor_name(network, lost)}"
    )
    labels = {"scenario": states.scenario if has_scenarios(states) else None}
    labels |= {"stage": states.stage, "hour": states.hour}
    when = ", ".join(f"{kind} '{names[0]}'" for kind, names in labels.items() if names is not None)
    return f"{state} in {when}" if when else state


def corridor_name(network: Network, row: int) -> str:
    return f"{network.from_bus[row]}-{network.to_bus[row]} (#{row})"


def _preventive(network: Network, redispatched: list[int]) -> str:
    if not redispatched:
        return "The dispatch holds after every outage, without redispatch."
    names = some(corridor_name(network, row) for row in redispatched)
    return (
        "The dispatch holds after every outage but those that split the grid or take "
        f"a DC circuit, which are met by redispatch: {names}."
    )


def _dispatch_remarks(result: DispatchResult) -> list[str]:
    found = []
    if result.cost_error > 1e-9 * abs(result.total_cost):
        found.append(
            "Curved costs are cut into steps, which overstates the cost by at most "
            f"{money(result.cost_error)}. More --cost-steps make that smaller."
        )
    if result.by_stage:
        found.append(
            "The totals are weighted over the stages. "
            f"The tables of the year show stage '{result.by_stage[-1].stage}'."
        )
    if result.redispatched is not None:
        found.append(_preventive(result.network, result.redispatched.tolist()))
    if (states := result.states) is not None and len(states):
        worst = f"{_worst_state(result.network, states)}: {shedding(states.shed_mw[0])}"
        found.append(
            f"In {counted(len(states), 'state')}, an outage sheds more than "
            f"the intact grid. The worst is {worst}."
        )
    elif states is not None:
        found.append("No outage sheds more than the intact grid.")
    return found


def has_scenarios(states: StateTable) -> bool:
    return bool((states.scenario != "base").any())


def _shared(result: PlanResult) -> str:
    shared, network = shared_circuits(result), result.network
    plans = "The two plans" if len(result.alternatives) == 1 else f"All {len(result.alternatives) + 1} plans"
    if not shared.any():
        return f"{plans} have no circuit in common."
    names = [f"+{shared[row]} in {corridor_name(network, row)}" for row in np.flatnonzero(shared).tolist()]
    circuits, cost = counted(int(shared.sum()), "circuit"), money(float(shared @ network.cost))
    return f"{plans} share {circuits}, at a cost of {cost}: {some(names, 8)}."
