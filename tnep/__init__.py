"""Transmission network expansion planning under the DC model."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tnep._version import __version__
from tnep.cases.synthetic import generate
from tnep.errors import Fault, InputError, InputWarning, MissingExtraError, TnepError, WorkerError
from tnep.io import read, write
from tnep.io.scenarios import read_scenarios
from tnep.network import Network
from tnep.operation.evaluator import Evaluator
from tnep.operation.result import ShedResult
from tnep.operation.scenarios import Scenario
from tnep.operation.shedding import shed
from tnep.planning.planner import plan
from tnep.planning.result import PlanResult, Progress

if TYPE_CHECKING:
    from tnep.io.plan_file import read_plan
    from tnep.report.figures import plot_barrier, plot_network, plot_steps
    from tnep.report.folder import write_result
    from tnep.report.page import write_report
    from tnep.report.tables import to_pandas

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
    "plot_barrier",
    "plot_network",
    "plot_steps",
    "read",
    "read_scenarios",
    "read_plan",
    "shed",
    "to_pandas",
    "write",
    "write_report",
    "write_result",
]

# Names whose modules are imported on first use, so that "import tnep" stays quick.
_LAZY = {
    "plot_barrier": "tnep.report.figures",
    "plot_network": "tnep.report.figures",
    "plot_steps": "tnep.report.figures",
    "read_plan": "tnep.io.plan_file",
    "to_pandas": "tnep.report.tables",
    "write_report": "tnep.report.page",
    "write_result": "tnep.report.folder",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_LAZY})
