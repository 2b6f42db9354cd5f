"""``tnep.shed``."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from time import perf_counter
from typing import TYPE_CHECKING, Any

from tnep._plans import added_circuits
from tnep.errors import Fault, InputError
from tnep.network import Network
from tnep.operation.result import ShedResult, describe_states
from tnep.operation.states import States
from tnep.scenario import Scenario

if TYPE_CHECKING:
    from concurrent.futures import Executor


def shed(
    network: Network,
    plan: Any = None,
    *,
    fixed_dispatch: bool = False,
    load_scale: float = 1.0,
    solver: str = "default",
    n_1: bool = False,
    outages: Iterable[Any] | None = None,
    emergency_rating: float = 1.0,
    scenarios: Sequence[Scenario] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
) -> ShedResult:
    """The least load that must be shed with ``plan`` built.

    ``plan`` is a mapping from bus pairs or corridor rows to new circuits, one integer a corridor,
    or a result of ``tnep.plan``. ``solver`` is "default", "paper" or "paper-wide".

    ``n_1`` adds the loss of each single circuit; ``outages`` does so for the listed bus pairs or
    corridor rows only. After an outage, capacities are multiplied by ``emergency_rating``. With
    outages or ``scenarios`` the result is that of the worst state, and its ``states`` ranks them all.
    The states are shared among ``workers`` local processes, the Dask cluster at ``scheduler``, or
    an ``executor`` of your own.
    """
    began = perf_counter()
    faults: list[Fault] = []
    try:
        if isinstance(network, Network):
            added = added_circuits(network, plan)
    except InputError as error:
        faults += error.faults
    try:
        states = States(
            network,
            fixed_dispatch=fixed_dispatch,
            load_scale=load_scale,
            solver=solver,
            n_1=n_1,
            outages=outages,
            emergency_rating=emergency_rating,
            scenarios=scenarios,
            workers=workers,
            scheduler=scheduler,
            executor=executor,
        )
    except InputError as error:
        faults += error.faults
    if faults:
        raise InputError(faults)
    with states:
        return describe_states(states, added, began=began)
