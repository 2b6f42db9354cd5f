"""A planner's inner loop: the shedding of many plans on a small system, unrelated or along a walk."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.optimize import linprog

import tnep
from benchmarks import cases
from benchmarks.angle_lp import AngleLP, angle_lp
from benchmarks.harness import Options, Row, agrees, best_of, table
from benchmarks.warm_highs import WarmHighs
from tnep._arrays import Integers

_FROM_DATA = ("ieee24", "south_brazil46", "colombia93")
_BUNDLED = ("garver6", "synthetic100")
_FIXED_DISPATCH = ("colombia93",)
_CIRCUITS_A_PLAN = 12
# A run of ours takes milliseconds. The solvers take turns, so that a slow spell of the machine hits all.
_ROUNDS = 15
_METHODS = {
    "shed_many": "`shed_many`",
    "solve": "`solve`, one at a time",
    "highs": "HiGHS, warm",
    "linprog": "`linprog`",
}


def measure(options: Options) -> Iterator[Row]:
    for name in options.select(_FROM_DATA + _BUNDLED):
        net = cases.load_from_data(name, options) if name in _FROM_DATA else cases.load(name)
        if net is not None:
            plans = random_plans(net, 30 if options.quick else 300)
            yield {"case": name, **_race(net, plans, fixed=name in _FIXED_DISPATCH)}
            plans = walk(net, 50 if options.quick else 1000)
            yield {"case": f"{name}, walk", **_race(net, plans, fixed=name in _FIXED_DISPATCH)}


def random_plans(net: tnep.Network, count: int) -> Integers:
    rng = np.random.default_rng(0)
    places = np.repeat(np.arange(net.n_corridors), net.max_new)
    picks = (rng.choice(places, _CIRCUITS_A_PLAN, replace=False) for _ in range(count))
    return np.array([np.bincount(pick, minlength=net.n_corridors) for pick in picks])


def walk(net: tnep.Network, count: int) -> Integers:
    """Each plan has one circuit more or fewer than the last, and about as many as a random plan."""
    rng, plans = np.random.default_rng(0), np.repeat(random_plans(net, 1), count, axis=0)
    for last, plan in pairwise(plans):
        plan[:] = last
        if rng.random() * 2 * _CIRCUITS_A_PLAN < plan.sum():
            plan[rng.choice(np.flatnonzero(plan))] -= 1
        else:
            plan[rng.choice(np.flatnonzero(plan < net.max_new))] += 1
    return plans


def _race(net: tnep.Network, plans: Integers, *, fixed: bool) -> Row:
    """Making the Evaluator is part of our time. The peers' models are built off the clock."""
    evaluator = partial(tnep.Evaluator, net, fixed_dispatch=fixed)
    warm = WarmHighs(net, fixed_dispatch=fixed)
    lps = [angle_lp(net, plan, flow_columns=True, fixed_dispatch=fixed) for plan in plans]
    calls: dict[str, Callable[[], list[Any]]] = {
        "shed_many": lambda: list(evaluator().shed_many(plans)),
        "solve": lambda: [result.shed_mw for result in map(evaluator().solve, plans)],
        "highs": lambda: [warm.shed_mw(plan) for plan in plans],
    }
    rounds = [{method: best_of(call, repeats=1) for method, call in calls.items()} for _ in range(_ROUNDS)]
    timed = {method: min((each[method] for each in rounds), key=lambda run: run[0]) for method in calls}
    timed["linprog"] = best_of(lambda: [_linprog(lp) for lp in lps])
    ours = timed["shed_many"][1]
    differing = {
        method: sum(not agrees(value, our) for value, our in zip(values, ours, strict=True))
        for method, (_, values) in timed.items()
    }
    return {
        "buses": net.n_buses,
        "corridors": net.n_corridors,
        "fixed_dispatch": fixed,
        "plans": len(plans),
        "plans_that_shed": int(np.count_nonzero(np.array(ours) > 1e-3)),
        "ms_a_plan": {method: 1e3 * seconds / len(plans) for method, (seconds, _) in timed.items()},
        "values_that_differ": differing,
        "mismatch": any(differing.values()),
    }


def _linprog(lp: AngleLP) -> float | None:
    # SciPy's stubs know neither sparse rows nor an array of bounds.
    model: dict[str, Any] = {"A_eq": lp.equal, "b_eq": lp.rhs, "bounds": np.c_[lp.lower, lp.upper]}
    result = linprog(lp.cost, **model)
    return None if result.fun is None or not result.success else result.fun * lp.base_mva


def report(rows: list[Row], options: Options) -> str:
    lines = [
        [
            row["case"],
            row["plans"],
            *(row["ms_a_plan"][method] for method in _METHODS),
            *(row["ms_a_plan"]["highs"] / row["ms_a_plan"][ours] for ours in ("shed_many", "solve")),
            sum(row["values_that_differ"].values()),
        ]
        for row in rows
    ]
    header = [
        "case",
        "plans",
        *_METHODS.values(),
        "speed-up, `shed_many`",
        "speed-up, `solve`",
        "values that differ",
    ]
    return (
        f"Milliseconds a plan, each of about {_CIRCUITS_A_PLAN} circuits. "
        f"Speed-ups are over warm HiGHS.\n\n{table(header, lines)}"
    )
