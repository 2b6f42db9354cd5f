"""A lower bound on investment from the hybrid relaxation with whole circuits.

It has no big-M and a fraction of the exact MILP's rows, so its bound rises far sooner. But new circuits
escape the voltage law in it, so it seldom rises to the best plan.
"""

from __future__ import annotations

import numpy as np

from tnep.planning.exact.engine import DOUBT, OBJECTIVE, root_work, solving
from tnep.planning.exact.highs import Job
from tnep.planning.problem import Problem
from tnep.planning.program import Program
from tnep.planning.relaxation import relax


def raise_hybrid_bound(problem: Problem, work: float = np.inf) -> None:
    """The root node, and further ones while ``work`` lasts. ``Stop`` passes through."""
    if problem.is_priced or problem.best is None or not problem.has_answer or problem.best.objective <= 0:
        return
    (lp, scale), best = relax(problem, problem.rules.nothing()), problem.best
    unit, program, entries = best.objective / OBJECTIVE, Program(), lp.matrix.tocoo()
    is_new = np.isin(np.arange(len(lp.cost)), lp.new)
    cost, upper = np.where(is_new, lp.cost * scale / unit, 0), np.where(lp.sheds, 0, lp.upper)
    columns = program.columns(len(cost), lp.lower, upper, cost=cost, integer=is_new)
    rows = program.rows(len(lp.right_side), lp.right_side, lp.right_side)
    program.add(rows[entries.row], columns[entries.col], entries.data)
    start, nodes = (columns[lp.new], best.added.astype(np.float64)), (work - root_work(len(rows))) / len(rows)
    job = Job(program, start, -np.inf, problem.seconds_left, problem.settings.seed, max(nodes, 0))
    with solving(job) as next_message:
        while (message := next_message()) is None or message.kind == "bound":
            if message is not None and message.value <= OBJECTIVE * (1 + DOUBT):
                problem.raise_bound(min(message.value * unit, best.objective))
            problem.tick()
