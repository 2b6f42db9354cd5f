"""How soon the search reaches the best known plans, beside the plain MILP given the same time."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf
from statistics import median
from typing import NamedTuple

import numpy as np

import tnep
from benchmarks.angle_lp import angle_lp
from benchmarks.cases import load, load_from_data
from benchmarks.harness import Options, Row, agrees, table
from benchmarks.peers import highs_model, highs_shed_mw, new_highs
from benchmarks.planning_milp import run_milp

_SAME_COST = 1e-6
# Outages in which HiGHS checks a plan. Of more, a sample is taken.
_MOST_OUTAGES = 60


class Goal(NamedTuple):
    system: str
    target: float | None
    """A proven optimum, or the best cost found before. Without one the run uses all its time;
    with an infinite one, any plan that serves the load will do."""
    limit: float = 10.0
    seeds: int = 10
    fixed_dispatch: bool = False
    n_1: bool = False
    proven: bool = False
    workers: int = 1

    @property
    def name(self) -> str:
        return (
            self.system
            + ", fixed" * self.fixed_dispatch
            + ", N-1" * self.n_1
            + ", to the limit" * (self.target is None)
            + f", {self.workers} workers" * (self.workers > 1)
        )


GOALS = (
    Goal("garver6", 200, fixed_dispatch=True, proven=True),
    Goal("garver6", 110, proven=True),
    Goal("ieee24", 152, proven=True),
    Goal("ieee24_fixed", 218, fixed_dispatch=True, proven=True),
    Goal("south_brazil46", 72870, proven=True),
    Goal("south_brazil46", 154420, fixed_dispatch=True, proven=True),
    Goal("colombia93", 562.417, 10, 5, fixed_dispatch=True),
    Goal("ieee118", 147.2, 10, 5),
    Goal("pegase1354", 363, 30, 10),
    Goal("texas6717", 1771, 20, 5),
    Goal("garver6", 298, fixed_dispatch=True, n_1=True, proven=True),
    Goal("garver6", 180, n_1=True, proven=True),
    Goal("ieee24", 441, 20, 5, n_1=True),
    Goal("pegase1354", inf, 60, 5, n_1=True),
    Goal("colombia93", None, 60, 1, fixed_dispatch=True),
    Goal("pegase1354", None, 60, 1),
    Goal("texas6717", None, 60, 1),
    Goal("texas6717", None, 60, 1, workers=2),
    Goal("synthetic10000", None, 60, 1),
)
_QUICK = (*GOALS[:2], Goal("synthetic300", None, 1, 1))


def measure(options: Options) -> Iterator[Row]:
    goals = {goal.name: goal for goal in (_QUICK if options.quick else GOALS)}
    for goal in map(goals.__getitem__, options.select(goals)):
        built_in = goal.system.startswith(("garver", "synthetic"))
        net = load(goal.system) if built_in else load_from_data(goal.system, options)
        if net is None:
            continue
        runs = [_search(net, goal, seed) for seed in range(goal.seeds)]
        too_cheap = goal.proven and any(
            run["cost"] < (goal.target or 0) - _SAME_COST for run in runs if run["served"]
        )
        yield {
            "case": goal.name,
            "target": "any" if goal.target == inf else goal.target,
            "limit": goal.limit,
            "runs": runs,
            "milp": _milp(net, goal),
            "mismatch": too_cheap or any(run["served"] and not run["confirmed"] for run in runs),
        }


def _search(net: tnep.Network, goal: Goal, seed: int) -> Row:
    served: list[tnep.Progress] = []

    def at_target(progress: tnep.Progress) -> bool:
        if progress.improved and progress.shed_mw == 0:
            served.append(progress)
        return bool(served) and goal.target is not None and served[-1].cost <= goal.target + _SAME_COST

    result = tnep.plan(
        net,
        fixed_dispatch=goal.fixed_dispatch,
        n_1=goal.n_1,
        seed=seed,
        workers=goal.workers,
        time_limit=goal.limit,
        callback=at_target,
    )
    reached = goal.target is not None and result.shed_mw == 0 and result.cost <= goal.target + _SAME_COST
    return {
        "seed": seed,
        "cost": result.cost,
        "served": result.shed_mw == 0,
        "confirmed": _highs_confirms(net, goal, result),
        "lower_bound": result.lower_bound,
        "gap": result.gap,
        "lp_solves": result.lp_solves,
        "seconds": result.solve_seconds,
        "seconds_to_serve": served[0].seconds if served else None,
        "seconds_to_target": served[-1].seconds if reached else None,
    }


def _highs_confirms(net: tnep.Network, goal: Goal, result: tnep.PlanResult) -> bool:
    """Whether HiGHS too finds that the plan sheds nothing."""
    circuits = net.existing + result.added
    states = [circuits]
    if goal.n_1:
        lost = np.random.default_rng(0).permutation(np.flatnonzero(circuits))[:_MOST_OUTAGES]
        states += [circuits - (np.arange(net.n_corridors) == corridor) for corridor in lost]
    return all(agrees(_highs_shed_mw(net.replace(existing=state), goal), 0.0) for state in states)


def _highs_shed_mw(net: tnep.Network, goal: Goal) -> float | None:
    highs = new_highs()
    highs.passModel(highs_model(angle_lp(net, flow_columns=False, fixed_dispatch=goal.fixed_dispatch)))
    return highs_shed_mw(highs, net.base_mva)


def _milp(net: tnep.Network, goal: Goal) -> Row | None:
    if goal.target is None or goal.target == inf:
        return None
    options: Row = {"fixed_dispatch": goal.fixed_dispatch, "n_1": goal.n_1, "stop_at_target": True}
    run = run_milp(net, limit=goal.limit, target=goal.target, **options)
    return {"cost": run.cost, "bound": run.bound, "seconds_to_target": run.seconds_to_target}


def report(rows: list[Row], options: Options) -> str:
    to_target = ("case", "target", "limit s", "seeds there", "median s", "slowest s", "MILP s", "MILP cost")
    to_limit = ("case", "first plan s", "seconds", "LPs", "cost", "lower bound", "gap %")
    tables = (
        (to_target, [_target_line(row) for row in rows if row["target"] is not None]),
        (to_limit, [_limit_line(row) for row in rows if row["target"] is None]),
    )
    return "\n\n".join(table(header, lines) for header, lines in tables if lines)


def _target_line(row: Row) -> list[object]:
    missed = f"over {row['limit']:g}"
    times = sorted(run["seconds_to_target"] or inf for run in row["runs"])
    milp = row["milp"]
    return [
        row["case"],
        row["target"] if milp is None else f"{row['target']:g}",
        f"{row['limit']:g}",
        f"{sum(time < inf for time in times)} of {len(times)}",
        *(time if time < inf else missed for time in (median(times), times[-1])),
        milp and (milp["seconds_to_target"] or missed),
        milp and ("no plan" if milp["cost"] is None else f"{milp['cost']:g}"),
    ]


def _limit_line(row: Row) -> list[object]:
    (run,) = row["runs"]
    cost = run["cost"] if run["served"] else "sheds load"
    gap = None if run["gap"] is None else 100 * run["gap"]
    return [
        row["case"],
        run["seconds_to_serve"],
        run["seconds"],
        run["lp_solves"],
        cost,
        run["lower_bound"],
        gap,
    ]
