"""The next best plans that really differ.

A plan without needless circuits has fewer than another such plan in some corridor. So each plan found
gives rise to one smaller problem for each of its corridors, as in Lawler's method for the K best.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from tnep._arrays import Integers
from tnep.planning.problem import Problem, Stop
from tnep.planning.removal import Removals
from tnep.planning.rules import Rules
from tnep.planning.verdict import Verdict

# Of each plan, the dearest corridors that are tried.
_MOST_CORRIDORS = 10
# Checks that a try needs at least, and more for each corridor of its plan.
_FIRST_CHECKS, _CHECKS_A_CORRIDOR = 8, 2

Method = Callable[[Problem, Integers], None]


class _Found(NamedTuple):
    verdict: Verdict
    rules: Rules


def find_alternatives(problem: Problem, method: Method, found: list[Verdict]) -> None:
    """``found`` gains plans as they come, also if the run is cut short. One may beat the best."""
    assert problem.best is not None
    wanted, waiting = problem.settings.alternatives, [_Found(problem.best, problem.rules)]
    expanded: set[frozenset[object]] = set()
    found.append(problem.best)
    while waiting and len(expanded) < wanted:
        waiting.sort(key=lambda each: -each.verdict.objective)
        verdict, rules = waiting.pop()
        expanded.add(_circuits(problem, verdict))
        built = verdict.added.reshape(rules.shape).sum(axis=0)
        dearest = np.argsort(-problem.network.cost * built, kind="stable")
        corridors = dearest[built[dearest] > 0][:_MOST_CORRIDORS].tolist()
        needed = (_FIRST_CHECKS + _CHECKS_A_CORRIDOR * np.count_nonzero(built)) * verdict.seconds
        if needed * len(corridors) > problem.seconds_left:
            # Only a few tries will fit, and a plan that lacks a cheap circuit is likely to be nearly as good.
            corridors.reverse()
        for done, corridor in enumerate(corridors):
            problem.tick()
            narrower = rules.with_at_most(corridor, built[corridor] - 1)
            share = 1 / (len(corridors) * (1 + (len(expanded) < wanted)) - done)
            share = max(share, needed / max(problem.seconds_left, needed))
            if (other := _best_under(problem, narrower, verdict.added, method, share)) is not None:
                found.append(other)
                waiting.append(_Found(other, narrower))


def next_best(problem: Problem, found: list[Verdict]) -> list[Verdict]:
    """Of plans with the same circuits, only the best counts."""
    distinct: dict[frozenset[object], Verdict] = {}
    for verdict in [*filter(None, [problem.best]), *sorted(found, key=lambda each: each.objective)]:
        distinct.setdefault(_circuits(problem, verdict), verdict)
    return list(distinct.values())[1 : 1 + problem.settings.alternatives]


def _best_under(
    problem: Problem, rules: Rules, near: Integers, method: Method, share: float
) -> Verdict | None:
    """None unless it serves the load and was rid of needless circuits."""
    with problem.under(rules, share) as narrower, suppress(Stop):
        with suppress(Stop):
            method(narrower, rules.legal_part(near))
        if narrower.best is not None and narrower.has_answer:
            narrower.begin_review()
            return Removals(narrower).drop_needless(narrower.best)
    return None


def _circuits(problem: Problem, verdict: Verdict) -> frozenset[object]:
    """What stands in the end. Neither the timing nor a twin corridor makes another plan."""
    network, built = problem.network, verdict.added.reshape(problem.rules.shape).sum(axis=0)
    circuits: Counter[object] = Counter()
    for row in np.flatnonzero(built).tolist():
        ends = frozenset((network.from_index[row], network.to_index[row]))
        traits = (network.reactance_pu, network.capacity_mw, network.is_dc, network.replaces)
        circuits[ends, *(column[row] for column in traits)] += built[row]
    return frozenset(circuits.items())
