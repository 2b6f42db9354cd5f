"""``tnep.shed``."""

from __future__ import annotations

from time import perf_counter
from typing import Any

from tnep.network import Network
from tnep.operation.model import ShedModel
from tnep.operation.plans import added_circuits
from tnep.operation.result import ShedResult, describe


def shed(
    network: Network,
    plan: Any = None,
    *,
    fixed_dispatch: bool = False,
    load_scale: float = 1.0,
    solver: str = "default",
) -> ShedResult:
    """The least load that must be shed with ``plan`` built.

    ``plan`` is a mapping from bus pairs or corridor rows to new circuits, one integer a corridor,
    or a result of ``tnep.plan``. ``solver`` is "default", "paper" or "paper-wide".
    """
    began = perf_counter()
    model = ShedModel(network, fixed_dispatch=fixed_dispatch, load_scale=load_scale, solver=solver)
    added = added_circuits(network, plan)
    circuits = network.existing + added
    return describe(model, model.solve(circuits), added=added, circuits=circuits, began=began)
