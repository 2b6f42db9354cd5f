"""The answer in words and rounded figures, for the terminal and the report alike."""

from __future__ import annotations

import math

from tnep.operation.result import ShedResult
from tnep.planning.result import PlanResult
from tnep.report.tables import Result, addition_table, lost_corridor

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
    return f"{value:.4g}" if abs(value) < 1 else f"{value:,.3f}".rstrip("0").rstrip(".")


def percent(fraction: float) -> str:
    return "under 0.1 %" if 0 < fraction < 0.0005 else f"{100 * fraction:.1f} %"


def counted(count: int, one: str, several: str = "") -> str:
    return f"{count:,} {one if count == 1 else several or one + 's'}"


def headline(result: Result) -> str:
    return _plan_headline(result) if isinstance(result, PlanResult) else _shed_headline(result)


def facts(result: Result, *, initial_shed_mw: float | None = None) -> dict[str, str]:
    """The few figures that answer the question. ``initial_shed_mw`` is the shedding with nothing built."""
    if isinstance(result, PlanResult):
        return _plan_facts(result)
    found = {}
    if result.added.any():
        found["Cost"] = money(addition_table(result.network, result.added)["cost"].sum())
    if initial_shed_mw is None:
        found["Shedding"] = shedding(result.shed_mw)
    else:
        found |= {"Shedding before": shedding(initial_shed_mw), "Shedding after": shedding(result.shed_mw)}
    found["Demand"] = f"{megawatts(result.demand_mw.clip(0).sum())} MW"
    if result.status == "optimal":
        found["Generation"] = f"{megawatts(result.generation_mw.sum())} MW"
    found["Islands"] = f"{result.island.max() + 1:,}"
    return found


def remarks(result: Result) -> list[str]:
    """Sentences that qualify the answer."""
    operation = result.operation if isinstance(result, PlanResult) else result
    found = []
    if isinstance(result, PlanResult) and result.interrupted:
        found.append("The run was interrupted. This is the best plan that it had found.")
    if result.cause:
        found.append(f"Cause: {result.cause.rstrip('.')}.")
    if operation.states is not None:
        unserved = int((operation.states.shed_mw != 0).sum())
        examined = counted(len(operation.states), "operating state")
        found.append(
            f"Of {examined}, {unserved:,} cannot serve all load. The worst is {shown_state(operation)}."
            if unserved
            else f"All load is served in each of {examined}."
        )
    if units := operation.units_below_min:
        names = ", ".join(units[:5]) + (f" and {len(units) - 5:,} more" if len(units) > 5 else "")
        found.append(f"Units below their minimum output, which the model does not enforce: {names}.")
    return found


def shown_state(operation: ShedResult) -> str | None:
    """The state that the flows and the shedding by bus belong to, if there are several."""
    if operation.states is None:
        return None
    network, lost = operation.network, lost_corridor(operation)
    state = "the intact grid"
    if lost is not None:
        state = f"the loss of one circuit of {network.from_bus[lost]}-{network.to_bus[lost]} (#{lost})"
    if set(operation.states.scenario.tolist()) == {"base"}:
        return state
    return f"{state} in scenario '{operation.states.scenario[0]}'"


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
            counted(len(result.additions), "corridor"),
        )
        build = f"{circuits} in {corridors} at a cost of {money(result.cost)}"
    shed = shedding(result.shed_mw)
    if result.status == "sheds_load":
        return f"No plan was found that serves all load. The best found builds {build} and sheds {shed}."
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
    bound = result.lower_bound
    if bound is not None and math.isfinite(bound):
        found["Lower bound"] = money(bound)
    found["Gap"] = "unknown" if result.gap is None else percent(result.gap * (result.status != "optimal"))
    found["Shedding before"] = shedding(result.initial_shed_mw)
    found["Shedding after"] = shedding(result.shed_mw)
    return found | {"Status": status}
