"""Why the best plan still sheds load, in words."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tnep._arrays import Flags
from tnep.data.network import Network
from tnep.data.plan import standing_circuits
from tnep.grid._islands import first_buses
from tnep.operation.result import ShedResult
from tnep.operation.state_table import State
from tnep.planning.problem import Problem
from tnep.planning.verdict import Verdict, shedding_tolerance
from tnep.study.examination import describe_worst, findings, table_of

_NAMES_SHOWN = 8


def why_load_is_shed(problem: Problem, best: Verdict, operation: ShedResult, *, cut_short: bool) -> str:
    """For the plan's worst state. Only what is proven is said of all plans."""
    network, states, state = problem.network, problem.states, best.violated[0]
    if problem.settings.is_total_cost:
        # The state that sheds most need not be the one that sheds unlawfully.
        table = table_of(states, findings(state.snapshot, state.outage, best.violated_mw[:1]))
        operation = describe_worst(states, best.added, began=0, table=table)
    reasons, unavoidable_mw = _supply_reasons(problem, state)
    if operation.shed_mw > unavoidable_mw + shedding_tolerance(unavoidable_mw):
        reasons = _budget_reasons(problem) + reasons + _limit_reasons(network, operation)
    if problem.settings.is_total_cost:
        reasons.insert(0, f"the outage sheds {best.unmet_mw:.6g} MW more than the intact grid")
        unavoidable_mw = 0
    has_candidates = bool(problem.rules.most.any())
    if not has_candidates:
        reasons.append(
            "the case has no candidate circuits: give some with --candidates FILE.csv, "
            "the max_new column or mpc.ne_branch, or let every line be doubled with --reinforce"
        )
    if unavoidable_mw > 0 or problem.lower_bound == np.inf or not has_candidates:
        verdict = "no plan serves all load"
    elif cut_short:
        verdict = "the run ended before it found a plan that serves all load"
    else:
        verdict = "no plan was found that serves all load"
    where = f" ({operation.binding})" if operation.binding else ""
    return f"{verdict}{where}: {'; '.join(reasons)}" if reasons else verdict + where


def _budget_reasons(problem: Problem) -> list[str]:
    rules, (bound, cost) = problem.rules, problem.unbudgeted
    if not rules.has_budget or bound == np.inf:
        return []
    limits = [f"the budget is {rules.budget:g}"] * bool(rules.budget < np.inf)
    limits += [
        f"stage '{each.name}' has a budget of {each.budget:g}"
        for each in rules.stages
        if each.budget is not None
    ]
    needs = [f"serving the load costs at least {bound:.6g}"] if bound and not rules.stages else []
    needs += [] if cost is None else [f"without a budget, a plan that costs {cost:g} serves it"]
    return [", ".join(limits), *needs]


def _supply_reasons(problem: Problem, state: State) -> tuple[list[str], float]:
    """What no plan can mend, and the MW that it costs: too little generation in all, or within reach."""
    network, states, rules = problem.network, problem.states, problem.rules
    rows = slice(state.snapshot, state.snapshot + 1)
    spare = (states.snapshots.bus_limits_mw(rows)[1] - states.snapshots.demand_mw(rows))[0]
    most = network.existing + rules.most.reshape(rules.shape)[states.stage_of(state)]
    usable = (most > (np.arange(len(most)) == state.outage)) & (states.capacity_mw(state) > 0)
    ends = states.model.grid.arrays[0]
    island = first_buses(network.n_buses, np.vstack([ends[: len(usable)][usable], ends[len(usable) :]]))
    lack = -np.bincount(island, spare)
    lack[lack <= shedding_tolerance(0)] = 0
    reasons, overall = [], -float(spare.sum())
    if overall > shedding_tolerance(0):
        reasons.append(f"generation is short of demand by {overall:.6g} MW")
    if lack.sum() > max(overall, 0) + shedding_tolerance(lack.sum()):
        stranded = network.bus[(lack[island] > 0) & (spare < 0)].tolist()
        reasons.append(
            f"{_listed('bus', 'buses', stranded)} cannot be reached from enough generation "
            f"by any existing or candidate circuit ({lack.sum():.6g} MW short)"
        )
    return reasons, float(lack.sum())


def _limit_reasons(network: Network, operation: ShedResult) -> list[str]:
    across = operation.angle_deg[network.from_index] - operation.angle_deg[network.to_index]
    margin = np.minimum(across - network.angle_min_deg, network.angle_max_deg - across)
    standing = standing_circuits(network, operation.added) > 0
    tight = standing & (operation.congested | (margin < 1e-5) | (network.capacity_mw == 0))
    full = operation.added == network.max_new
    reasons = []
    if (tight & full).any():
        reasons.append(f"at the limit, with no circuit left to add: {_corridors(network, tight & full)}")
    if (tight & ~full).any():
        reasons.append(f"at the limit: {_corridors(network, tight & ~full)}")
    shedding = np.flatnonzero(operation.bus_shed_mw > 1e-4 * operation.shed_mw)
    if len(shedding):
        worst_first = shedding[np.argsort(-operation.bus_shed_mw[shedding], kind="stable")]
        reasons.append(f"load is shed at {_listed('bus', 'buses', network.bus[worst_first].tolist())}")
    return reasons


def _corridors(network: Network, chosen: Flags) -> str:
    pairs = zip(network.from_bus[chosen], network.to_bus[chosen], strict=True)
    return _listed("corridor", "corridors", [f"{start}-{end}" for start, end in pairs])


def _listed(one: str, many: str, names: Sequence[object]) -> str:
    more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
    return f"{one if len(names) == 1 else many} {', '.join(map(str, names[:_NAMES_SHOWN]))}{more}"
