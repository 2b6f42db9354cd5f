"""The default planning method."""

from __future__ import annotations

from tnep._arrays import Integers
from tnep.planning.constructive import construct
from tnep.planning.problem import Problem


def search(problem: Problem, start: Integers, *, brief: bool = False) -> None:
    construct(problem, problem.offer(start), [])
