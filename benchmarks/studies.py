"""How soon the search reaches the best known plans for total cost and in stages, and what stages cost."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf
from statistics import median
from typing import Any, NamedTuple

import tnep
from benchmarks.cases import load_from_data
from benchmarks.harness import Options, Row, table

_SAME = 1e-9


class _Goal(NamedTuple):
    system: str
    target: float
    limit: float
    settings: dict[str, Any]
    """``hours`` and ``stages`` are paths within the data folder."""


def _total(annuity: float, **more: Any) -> dict[str, Any]:
    return {"objective": "total-cost", "annuity": annuity, **more}


# The market cases' targets are their published, proven plans. The others are the best found before.
_GOALS = {
    "garver6_market": _Goal("garver6_market", 483_971_466, 10, _total(0.1)),
    "ieee24_market": _Goal("ieee24_market", 6_346_268_201, 10, _total(0.1, budget=23e6)),
    "rts_future, 24 hours": _Goal("rts_future", 411_508_084, 30, _total(0.075)),
    "rts_future, 8,784 hours": _Goal(
        "rts_future", 491_455_950, 120, _total(0.075, hours="rts_gmlc/hours.csv")
    ),
    "ieee24, 3 stages": _Goal("ieee24", 220.286, 20, {"stages": "ieee24_stages.csv"}),
}


def measure(options: Options) -> Iterator[Row]:
    for name in options.select([] if options.quick else _GOALS):
        goal = _GOALS[name]
        if (net := load_from_data(goal.system, options)) is not None:
            runs = [_search(net, goal, seed, options) for seed in range(10)]
            yield {"case": name, "target": goal.target, "limit": goal.limit, "runs": runs}
    buses = 30 if options.quick else 1000
    for name in options.select([f"synthetic{buses}"]):
        yield {"case": name, "stage_seconds": [_staged(tnep.generate(buses), count) for count in (1, 10)]}


def _search(net: tnep.Network, goal: _Goal, seed: int, options: Options) -> Row:
    paths = {key: options.data / goal.settings[key] for key in ("hours", "stages") if key in goal.settings}
    most, times = goal.target * (1 + _SAME) + (goal.target > 1e6), []

    def at_target(progress: tnep.Progress) -> bool:
        if progress.is_feasible and progress.objective <= most:
            times.append(progress.seconds)
        return bool(times)

    result = tnep.plan(net, seed=seed, time_limit=goal.limit, callback=at_target, **(goal.settings | paths))
    return {"seed": seed, "objective": result.objective, "seconds_to_target": min(times, default=None)}


def _staged(net: tnep.Network, count: int) -> float:
    """A run that ends by its own rule. Load grows by 3 % of the last stage's in each."""
    stages = [
        tnep.Stage(str(at), discount_factor=0.93**at, load_scale=1 - 0.03 * (count - 1 - at))
        for at in range(count)
    ]
    return tnep.plan(net, stages=stages).solve_seconds


def report(rows: list[Row], options: Options) -> str:
    lines, parts = [], []
    for row in rows:
        if "runs" not in row:
            one, ten = row["stage_seconds"]
            parts.append(
                f"On {row['case']}, one stage takes {one:.1f} s and ten take {ten:.1f} s, "
                f"which is {ten / one:.1f} times as long."
            )
            continue
        times = sorted(run["seconds_to_target"] or inf for run in row["runs"])
        reached = f"{sum(time < inf for time in times)} of {len(times)}"
        seconds = (time if time < inf else f"over {row['limit']:g}" for time in (median(times), times[-1]))
        lines.append([row["case"], f"{row['target']:,}", f"{row['limit']:g}", reached, *seconds])
    header = ("case", "target", "limit s", "seeds there", "median s", "slowest s")
    return "\n\n".join([table(header, lines)] * bool(lines) + parts)
