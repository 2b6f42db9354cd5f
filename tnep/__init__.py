"""Transmission network expansion planning under the DC model."""

from tnep._version import __version__
from tnep.cases.synthetic import generate
from tnep.errors import Fault, InputError, InputWarning, MissingExtraError, TnepError, WorkerError
from tnep.io import read, write
from tnep.network import Network
from tnep.operation.evaluator import Evaluator
from tnep.operation.result import ShedResult
from tnep.operation.scenarios import Scenario
from tnep.operation.shedding import shed
from tnep.planning.planner import plan
from tnep.planning.result import PlanResult, Progress

__all__ = [
    "Evaluator",
    "Fault",
    "InputError",
    "InputWarning",
    "MissingExtraError",
    "Network",
    "PlanResult",
    "Progress",
    "Scenario",
    "ShedResult",
    "TnepError",
    "WorkerError",
    "__version__",
    "generate",
    "plan",
    "read",
    "shed",
    "write",
]
