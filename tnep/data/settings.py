"""The options of a study, as one object."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from tnep.data.columns import MAX_MAGNITUDE
from tnep.data.scenario import MAX_LOAD_SCALE, is_within
from tnep.errors import Fault

OBJECTIVES = ("investment", "total-cost")
METHODS = ("search", "constructive", "exact")
SOLVERS = ("default", "paper", "paper-wide")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The arguments of ``shed``, ``dispatch`` and ``plan`` that decide a result, as they were given."""

    method: str = "search"
    fixed_dispatch: bool = False
    load_scale: float = 1.0
    shed_penalty: float | None = None
    n_1: bool = False
    outages: Any = None
    emergency_rating: float = 1.0
    scenarios: Any = None
    time_limit: float | None = None
    max_lp_solves: int | None = None
    seed: int = 0
    solver: str = "default"
    objective: str = "investment"
    annuity: float | None = None
    voll: float = 10_000.0
    budget: float | None = None
    must_run: bool = False
    cost_steps: int = 10
    stages: Any = None
    discount_rate: float | None = None
    preventive: bool = False
    reinforce: int | None = None
    alternatives: int = 0

    @property
    def has_outages(self) -> bool:
        return self.n_1 or self.preventive or self.outages is not None

    @property
    def is_total_cost(self) -> bool:
        return self.objective == "total-cost"

    def faults(self) -> list[Fault]:
        """What is wrong whatever the network."""
        penalty, limit, budget = self.shed_penalty, self.time_limit, self.max_lp_solves
        rules = (
            ("method", self.method in METHODS, f"one of {', '.join(METHODS)}"),
            ("load_scale", is_within(self.load_scale, 0, MAX_LOAD_SCALE), "a number from 0 to 1e6"),
            (
                "shed_penalty",
                penalty is None or is_within(penalty, 0, MAX_MAGNITUDE),
                "a finite number, 0 or more",
            ),
            (
                "time_limit",
                limit is None or (is_within(limit, 0, np.inf) and limit > 0),
                "seconds, more than 0",
            ),
            ("max_lp_solves", budget is None or _is_count(budget, 1), "a whole number, 1 or more"),
            ("alternatives", _is_count(self.alternatives, 0), "a whole number, 0 or more"),
            ("seed", _is_count(self.seed, 0), "a whole number, 0 or more"),
            ("emergency_rating", is_within(self.emergency_rating, 1, 1e6), "a factor of 1 or more"),
            ("objective", self.objective in OBJECTIVES, f"one of {', '.join(OBJECTIVES)}"),
            (
                "annuity",
                self.annuity is None or is_within(self.annuity, 0, 1e6),
                "a share of the cost, such as 0.08",
            ),
            ("voll", is_within(self.voll, 0, MAX_MAGNITUDE), "a price, 0 or more"),
            ("budget", self.budget is None or is_within(self.budget, 0, np.inf), "a cost, 0 or more"),
            ("cost_steps", _is_count(self.cost_steps, 1), "a whole number, 1 or more"),
            (
                "discount_rate",
                self.discount_rate is None or is_within(self.discount_rate, 0, 1),
                "a fraction, such as 0.05",
            ),
            (
                "reinforce",
                self.reinforce is None or (_is_count(self.reinforce, 1) and self.reinforce <= 1000),
                "a number of circuits from 1 to 1,000",
            ),
        )
        problems = [
            f"{name} must be {wanted}, not {getattr(self, name)!r}"
            for name, holds, wanted in rules
            if not holds
        ]
        if is_within(self.emergency_rating, 1, 1e6) and self.emergency_rating != 1 and not self.has_outages:
            problems.append("emergency_rating applies after an outage: ask for N-1, or list outages")
        if self.is_total_cost and self.annuity is None:
            problems.append(
                "total-cost needs an annuity, the share of a circuit's cost "
                "that a year bears: --annuity 0.08, say"
            )
        if self.is_total_cost and penalty is not None:
            problems.append(
                "shed_penalty belongs to the objective investment: total-cost prices lost load at voll"
            )
        if self.objective == "investment" and self.annuity is not None:
            problems.append("annuity belongs to the objective total-cost: ask for that too")
        if self.solver not in SOLVERS:
            problems.append(f"unknown solver {self.solver!r}: choose from {', '.join(SOLVERS)}")
        return [Fault(problem) for problem in problems]


def _is_count(value: object, least: int) -> bool:
    return isinstance(value, int | np.integer) and is_within(value, least, np.inf)
