"""The options of a study, as one object."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from tnep.data.columns import MAX_MAGNITUDE
from tnep.data.scenario import MAX_LOAD_SCALE, is_within
from tnep.errors import Fault

METHODS = ("search", "constructive", "exact")
SOLVERS = ("default", "paper", "paper-wide")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The arguments of ``tnep.shed`` and ``tnep.plan`` that decide a result, as they were given."""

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

    @property
    def has_outages(self) -> bool:
        return self.n_1 or self.outages is not None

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
            ("seed", _is_count(self.seed, 0), "a whole number, 0 or more"),
            ("emergency_rating", is_within(self.emergency_rating, 1, 1e6), "a factor of 1 or more"),
        )
        problems = [
            f"{name} must be {wanted}, not {getattr(self, name)!r}"
            for name, holds, wanted in rules
            if not holds
        ]
        if is_within(self.emergency_rating, 1, 1e6) and self.emergency_rating != 1 and not self.has_outages:
            problems.append("emergency_rating applies after an outage: ask for N-1, or list outages")
        if self.solver not in SOLVERS:
            problems.append(f"unknown solver {self.solver!r}: choose from {', '.join(SOLVERS)}")
        return [Fault(problem) for problem in problems]


def _is_count(value: object, least: int) -> bool:
    return isinstance(value, int | np.integer) and is_within(value, least, np.inf)
