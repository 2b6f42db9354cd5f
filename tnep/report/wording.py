"""The answer in one sentence and a few figures, for the terminal and the report alike."""

from __future__ import annotations

import math

import numpy as np

from tnep.io.market_checks import demand_and_injection
from tnep.operation.result import ShedResult
from tnep.planning.result import PlanResult
from tnep.report.amounts import counted, megawatts, money, percent, shedding, whole
from tnep.report.plan_tables import addition_table
from tnep.report.results import Result, plan_of
from tnep.study.dispatch_result import DispatchResult

_PLAN_STATUS = {
    "optimal": "optimal: no plan is cheaper",
    "feasible": "feasible: not proven to be the cheapest",
    "sheds_load": "sheds load",
}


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
        return found | _dispatch_facts(result) | _energy_balance(result)
    if initial_shed_mw is None:
        found["Shedding"] = shedding(result.shed_mw)
    else:
        found |= {"Shedding before": shedding(initial_shed_mw), "Shedding after": shedding(result.shed_mw)}
    return found | _power_balance(result) | {"Islands": f"{result.island.max() + 1:,}"}


def _power_balance(result: ShedResult) -> dict[str, str]:
    """Demand is met by generation, shedding, and the injection of negative demands less its curtailment."""
    demand, injection = demand_and_injection(result.demand_mw)
    found = {"Demand": demand} | ({"Injection": injection} if injection else {})
    if result.status == "optimal":
        curtailed = float(np.minimum(-result.generation_mw, -result.demand_mw).clip(0).sum())
        found |= {"Injection curtailed": curtailed} if curtailed >= 0.005 else {}
        found["Generation"] = result.generation_mw.sum() + curtailed
    return {label: f"{megawatts(mw)} MW" for label, mw in found.items()}


def _energy_balance(result: DispatchResult) -> dict[str, str]:
    if result.status != "optimal" or result.by_stage:
        return {}
    demand, generation = (result.tables["buses"][name].sum() for name in ("demand_mwh", "generation_mwh"))
    found = {"Demand": demand, "Generation": generation}
    # The tables leave out negative demands, so what they gave is the rest.
    if (injection := demand - generation - result.unserved_mwh) > 1e-6 * demand:
        found["Injection used"] = injection
    text = megawatts if demand < 1e4 else whole
    return {label: f"{text(mwh)} MWh" for label, mwh in found.items()}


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
        when = f" over {counted(len(result.stages), 'stage')}" if result.stages else ""
        build = f"{circuits} in {corridors}{when} at a cost of {money(result.cost)}"
    shed = shedding(result.shed_mw)
    if result.status == "sheds_load":
        return f"No plan was found that serves all load. The best found builds {build} and sheds {shed}."
    if result.dispatch is not None:
        before, saving = result.initial_dispatch, ""
        if before is not None and result.additions and before.total_cost > result.objective:
            saving = f", which is {money(before.total_cost - result.objective)} less than with nothing built"
        total = "The total cost over the stages" if result.stages else "The total cost of a year"
        return f"Build {build}. {total} is {money(result.objective)}{saving}."
    return f"Build {build}. " + (
        f"{shed} is shed at the penalty." if result.shed_mw else "All load is served."
    )


def _shed_headline(result: ShedResult) -> str:
    if result.status != "optimal":
        infeasible = result.status == "infeasible"
        return (
            "The grid cannot run, whatever is shed." if infeasible else "The solver did not reach an answer."
        )
    circuits = int((result.plan or result).added.sum())
    grid = f"With {counted(circuits, 'new circuit')}, the grid" if circuits else "The grid"
    if not result.shed_mw:
        return f"{grid} serves all load."
    share = percent(result.shed_mw / demand_and_injection(result.demand_mw)[0])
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
        found.pop("With lost load", None)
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
