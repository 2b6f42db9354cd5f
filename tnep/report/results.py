"""The parts that the results of ``shed``, ``dispatch`` and ``plan`` have in common."""

from __future__ import annotations

from typing import Any

from tnep.errors import InputError
from tnep.operation.result import ShedResult
from tnep.operation.state_table import INTACT, StateTable
from tnep.planning.result import PlanResult
from tnep.study.dispatch_result import DispatchResult

Result = PlanResult | ShedResult | DispatchResult


def require_result(result: object) -> None:
    if not isinstance(result, Result):
        raise InputError(
            f"expected a result of tnep.shed, tnep.dispatch or tnep.plan, not {type(result).__name__}"
        )


def operation_of(result: Result) -> ShedResult:
    """How the grid runs, with any plan built."""
    if not isinstance(result, PlanResult | ShedResult):
        raise InputError(f"expected a result of tnep.shed or tnep.plan, not {type(result).__name__}")
    return result.operation if isinstance(result, PlanResult) else result


def plan_of(result: Result) -> Any:
    """All that is built, with its stages if it has any."""
    return result if isinstance(result, PlanResult) else result.plan or result.added


def dispatch_of(result: Result) -> DispatchResult | None:
    if isinstance(result, PlanResult):
        return result.dispatch
    return result if isinstance(result, DispatchResult) else None


def states_of(result: Result) -> StateTable | None:
    return result.operation.states if isinstance(result, PlanResult) else result.states


def lost_corridor(operation: ShedResult) -> int | None:
    """The corridor that is one circuit short in the state that the result shows."""
    if operation.states is None or operation.states.outage[0] == INTACT:
        return None
    return int(operation.states.outage[0])
