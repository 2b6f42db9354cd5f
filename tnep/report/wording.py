"""The answer in words and rounded figures, for the terminal and the report alike."""

from __future__ import annotations

import math

from tnep.data.columns import some
from tnep.data.network import Network
from tnep.operation.result import ShedResult
from tnep.operation.state_table import INTACT, StateTable
from tnep.planning.result import PlanResult
from tnep.report.tables import Result, addition_table, dispatch_of, plan_of
from tnep.study.dispatch_result import DispatchResult

_PLAN_STATUS = {
    "optimal": "optimal: no plan is cheaper",
    "feasible": "feasible: not proven to be the cheapest",
    "sheds_load": "sheds load",
}


def megawatts(value: float) -> str:
    """Two decimals, but a real amount never shows as zero."""
    if not math.isfinite(value):
        return "unknown" if math.isnan(value) else "unlimited"
    return f"{value:.1g}" if 1e-4 <= abs(value) < 0.005 else f"{round(value, 2) + 0.0:,.2f}"


def shedding(value: float) -> str:
    if not math.isfinite(value):
        return "unknown" if math.isnan(value) else "infeasible"
    return f"{value:.1g} MW" if 0 < value < 0.005 else f"{megawatts(value)} MW"


def money(value: float) -> str:
    """Costs are in the case's own unit, which may be dollars or billions."""
    if abs(value) >= 1e6:
        return whole(value)
    return f"{value:.4g}" if not abs(value) >= 1 else f"{value:,.3f}".rstrip("0").rstrip(".")


def whole(value: float) -> str:
    """Energy, hours and large sums: decimals only where they are a real part of it."""
    return (
        f"{value:,.0f}" if abs(value) >= 100 or value == 0 else f"{value + 0.0:,.2f}".rstrip("0").rstrip(".")
    )


def percent(fraction: float) -> str:
    return "under 0.1 %" if 0 < fraction < 0.0005 else f"{100 * fraction:.1f} %"


def counted(count: int, one: str, several: str = "") -> str:
    return f"{count:,} {one if count == 1 else several or one + 's'}"


def headline(result: Result) -> str:
    if isinstance(result, DispatchResult):
        return _dispatch_headline(result)
    return _plan_headline(result) if isinstance(result, PlanResult) else _shed_headline(result)


def facts(result: Result, *, initial_shed_mw: float | None = None) -> dict[str, str]:
    """The few figures that answer the question. ``initial_shed_mw`` is the shedding with nothing built."""
    if isinstance(result, PlanResult):
        return _plan_facts(result)
    found = {}
    if len(costs := addition_table(result.network, plan_of(result))["cost"]):
        found["Cost"] = money(costs.sum())
    if isinstance(result, DispatchResult):
        return found | _dispatch_facts(result)
    if initial_shed_mw is None:
        found["Shedding"] = shedding(result.shed_mw)
    else:
        found |= {"Shedding before": shedding(initial_shed_mw), "Shedding after": shedding(result.shed_mw)}
    found["Demand"] = f"{megawatts(result.demand_mw.clip(0).sum())} MW"
    if (injected := -result.demand_mw.clip(max=0).sum()) > 0:
        found["Injection"] = f"{megawatts(injected)} MW"
    if result.status == "optimal":
        found["Generation"] = f"{megawatts(result.generation_mw.sum())} MW"
    found["Islands"] = f"{result.island.max() + 1:,}"
    return found


def remarks(result: Result) -> list[str]:
    """Sentences that qualify the answer."""
    found = []
    if isinstance(result, PlanResult) and result.interrupted:
        found.append("The run was interrupted. This is the best plan that it had found.")
    if result.cause:
        found.append(f"Cause: {result.cause.rstrip('.')}.")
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
            found.append(_preventive(result.network, sorted(set(states.outage.tolist()) - {INTACT})))
    if units := operation.units_below_min:
        found.append(f"Units below their minimum output, which only --must-run enforces: {some(units)}.")
    return found


def shown_state(operation: ShedResult) -> str | None:
    """The state that the flows and the shedding by bus belong to, if there are several."""
    return None if operation.states is None else _worst_state(operation.network, operation.states)


def _worst_state(network: Network, states: StateTable) -> str:
    lost = int(states.outage[0])
    state = "the intact grid" if lost == INTACT else f"the loss of one circuit of {_corridor(network, lost)}"
    labels = {"scenario": states.scenario if set(states.scenario.tolist()) != {"base"} else None}
    labels |= {"stage": states.stage, "hour": states.hour}
    when = ", ".join(f"{kind} '{names[0]}'" for kind, names in labels.items() if names is not None)
    return f"{state} in {when}" if when else state


def _corridor(network: Network, row: int) -> str:
    return f"{network.from_bus[row]}-{network.to_bus[row]} (#{row})"


def _preventive(network: Network, redispatched: list[int]) -> str:
    if not redispatched:
        return "The dispatch holds after every outage, without redispatch."
    names = some(_corridor(network, row) for row in redispatched)
    return (
        "The dispatch holds after every outage but those that split the grid or take "
        f"a DC circuit, which are met by redispatch: {names}."
    )


def _dispatch_headline(result: DispatchResult) -> str:
    if result.status != "optimal":
        return (
            "The grid cannot run in every hour."
            if result.status == "infeasible"
            else "The solver did not reach an answer."
        )
    hours = float(result.tables["hours"]["weight"].sum())
    span = (
        counted(len(result.by_stage), "stage")
        if result.by_stage
        else f"{whole(hours)} {'hour' if hours == 1 else 'hours'}"
    )
    served = (
        f"{megawatts(result.unserved_mwh)} MWh are not served"
        if result.unserved_mwh
        else "All load is served"
    )
    return f"Running the grid for {span} costs {money(result.operating_cost)}. {served}."


def _dispatch_facts(result: DispatchResult) -> dict[str, str]:
    if result.status != "optimal":
        return {"Status": result.status}
    found = {
        "Operating cost": money(result.operating_cost),
        "Unserved": f"{megawatts(result.unserved_mwh)} MWh",
    }
    if result.unserved_mwh:
        found["With lost load"] = money(result.total_cost)
    return found | {"Curtailed": f"{whole(result.curtailed_mwh)} MWh"}


def _dispatch_remarks(result: DispatchResult) -> list[str]:
    found = []
    if result.cost_error > 1e-9 * abs(result.total_cost):
        found.append(
            "Curved costs are cut into steps, which overstates the cost by at most "
            f"{money(result.cost_error)}. More --cost-steps make that smaller."
        )
    if result.by_stage:
        found.append(
            "The totals are weighted over the stages. The tables of the year "
            f"show stage '{result.by_stage[-1].stage}'."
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


def _plan_headline(result: PlanResult) -> str:
    if not math.isfinite(result.shed_mw):
        return {
            "infeasible": "No plan was found under which the grid can run.",
            "unchecked": "The run ended before any plan was checked.",
        }.get(result.status, "The solver failed, so there is no plan.")
    build = "nothing"
    if result.additions:
        circuits, corridors = (
            counted(int(result.added.sum()), "circuit"),
            counted(len({each.corridor for each in result.additions}), "corridor"),
        )
        build = f"{circuits} in {corridors} at a cost of {money(result.cost)}"
    shed = shedding(result.shed_mw)
    if result.status == "sheds_load":
        return f"No plan was found that serves all load. The best found builds {build} and sheds {shed}."
    if result.dispatch is not None:
        before, saving = result.initial_dispatch, ""
        if before is not None and result.additions and before.total_cost > result.objective:
            saving = f", {money(before.total_cost - result.objective)} less than with nothing built"
        return f"Build {build}. The total cost is {money(result.objective)}{saving}."
    return f"Build {build}. " + (
        f"{shed} is shed at the penalty." if result.shed_mw else "All load is served."
    )


def _shed_headline(result: ShedResult) -> str:
    if result.status != "optimal":
        infeasible = result.status == "infeasible"
        return (
            "The grid cannot run, whatever is shed." if infeasible else "The solver did not reach an answer."
        )
    circuits = int(result.added.sum())
    grid = f"With {counted(circuits, 'new circuit')}, the grid" if circuits else "The grid"
    if not result.shed_mw:
        return f"{grid} serves all load."
    share = percent(result.shed_mw / result.demand_mw.clip(0).sum())
    worst = "" if result.states is None else ", in its worst state"
    return f"{grid} must shed {shedding(result.shed_mw)}, {share} of demand{worst}."


def _plan_facts(result: PlanResult) -> dict[str, str]:
    found = {"Cost": money(result.cost)}
    status = _PLAN_STATUS.get(result.status, result.status)
    if result.settings.shed_penalty is not None and math.isfinite(result.objective):
        found["Cost with penalty"] = money(result.objective)
        status = status.replace("cheaper", "cheaper, penalty included")
    elif result.dispatch is not None:
        found |= _dispatch_facts(result.dispatch) | {"Total cost": money(result.objective)}
        status = status.replace("is cheaper", "has a lower total cost")
    elif result.stages and math.isfinite(result.objective):
        found["Discounted cost"] = money(result.objective)
    bound = result.lower_bound
    if bound is not None and math.isfinite(bound):
        found["Lower bound"] = money(bound)
    found["Gap"] = "unknown" if result.gap is None else percent(result.gap * (result.status != "optimal"))
    if result.dispatch is None:
        found["Shedding before"] = shedding(result.initial_shed_mw)
        found["Shedding after"] = shedding(result.shed_mw)
    return found | {"Status": status}
