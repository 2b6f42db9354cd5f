"""Transmission network expansion planning under the DC model. docs/api.md describes these names."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tnep._version import __version__

if TYPE_CHECKING:
    from tnep._api import dispatch, plan, shed
    from tnep.cases.synthetic import generate
    from tnep.data.hours import Hours
    from tnep.data.network import Network
    from tnep.data.scenario import Scenario
    from tnep.data.stage import Stage
    from tnep.errors import Fault, InputError, InputWarning, MissingExtraError, TnepError, WorkerError
    from tnep.io import check, convert, corridor_elements, read, read_candidates, read_hours, write
    from tnep.io.adapters.pandapower_reader import from_pandapower
    from tnep.io.adapters.pandapower_writer import to_pandapower
    from tnep.io.adapters.pypsa_reader import from_pypsa
    from tnep.io.adapters.pypsa_writer import to_pypsa
    from tnep.io.results.plan_file import read_plan
    from tnep.io.tables.scenarios import read_scenarios, read_stages
    from tnep.operation.evaluator import Evaluator
    from tnep.operation.result import ShedResult
    from tnep.planning.result import PlanResult, Progress
    from tnep.report.figures import (
        plot_barrier,
        plot_costs,
        plot_duration,
        plot_generation,
        plot_network,
        plot_prices,
        plot_steps,
        plot_timeline,
    )
    from tnep.report.folder import write_result
    from tnep.report.page import write_report
    from tnep.report.tables import to_pandas
    from tnep.study.dispatch_result import DispatchResult

__all__ = [
    "DispatchResult",
    "Evaluator",
    "Fault",
    "Hours",
    "InputError",
    "InputWarning",
    "MissingExtraError",
    "Network",
    "PlanResult",
    "Progress",
    "Scenario",
    "ShedResult",
    "Stage",
    "TnepError",
    "WorkerError",
    "__version__",
    "check",
    "convert",
    "corridor_elements",
    "dispatch",
    "from_pandapower",
    "from_pypsa",
    "generate",
    "plan",
    "plot_barrier",
    "plot_costs",
    "plot_duration",
    "plot_generation",
    "plot_network",
    "plot_prices",
    "plot_steps",
    "plot_timeline",
    "read",
    "read_candidates",
    "read_hours",
    "read_plan",
    "read_scenarios",
    "read_stages",
    "shed",
    "to_pandapower",
    "to_pandas",
    "to_pypsa",
    "write",
    "write_report",
    "write_result",
]

# Modules are imported on first use: a command loads only what it needs, and sets up the BLAS first.
_MODULES = {
    "_api": ("dispatch", "plan", "shed"),
    "cases.synthetic": ("generate",),
    "errors": ("Fault", "InputError", "InputWarning", "MissingExtraError", "TnepError", "WorkerError"),
    "io": ("check", "convert", "corridor_elements", "read", "read_candidates", "read_hours", "write"),
    "io.adapters.pandapower_reader": ("from_pandapower",),
    "io.adapters.pandapower_writer": ("to_pandapower",),
    "io.adapters.pypsa_reader": ("from_pypsa",),
    "io.adapters.pypsa_writer": ("to_pypsa",),
    "io.results.plan_file": ("read_plan",),
    "io.tables.scenarios": ("read_scenarios", "read_stages"),
    "study.dispatch_result": ("DispatchResult",),
    "data.hours": ("Hours",),
    "data.network": ("Network",),
    "operation.evaluator": ("Evaluator",),
    "operation.result": ("ShedResult",),
    "data.stage": ("Stage",),
    "data.scenario": ("Scenario",),
    "planning.result": ("PlanResult", "Progress"),
    "report.figures": tuple(name for name in __all__ if name.startswith("plot_")),
    "report.folder": ("write_result",),
    "report.page": ("write_report",),
    "report.tables": ("to_pandas",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _MODULES.items():
            if name in names:
                globals()[name] = getattr(import_module(f"tnep.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module 'tnep' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
