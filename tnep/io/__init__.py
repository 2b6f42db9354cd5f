"""Reading and writing cases. Each format's module is imported when it is first needed."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tnep.cases.garver import garver6
from tnep.data.network import Network
from tnep.errors import InputError
from tnep.io._files import PathLike, refusal, warn
from tnep.io._models import UTILITY_SUFFIXES, keeps_model, load_model, tool_of

if TYPE_CHECKING:
    from tnep.data.hours import Hours
    from tnep.io.summary import CaseSummary


def _valley12() -> Network:
    from tnep.cases.valley import valley12

    return valley12()


_BUILT_IN = {"garver6": garver6, "valley12": _valley12}
_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
# Files that a user may well take for a case, or ask for. None should become the name of a folder.
_OTHER_FORMATS = (".csv", ".json", ".nc", ".h5", ".txt", ".py", *UTILITY_SUFFIXES)
_WRITTEN = "a folder with buses.csv and corridors.csv, a .m or .mat file, or an .xlsx workbook"
_READ = (
    "a folder of CSV files, a workbook, or a file of MATPOWER (.m, .mat), pandapower (.json), PyPSA (.nc), "
    "PSS/E (.raw, .rawx), UCTE (.uct) or CGMES (.zip)"
)


def read(case: PathLike | Mapping[str, Any] | Network, *, dispatchable_loads: bool = False) -> Network:
    """Read a case folder, a workbook, another tool's file, a PYPOWER dictionary or a built-in case.

    A case folder comes before a built-in case of the same name. A ``Network`` is returned as it is.
    With ``dispatchable_loads``, a unit that can only draw power counts as demand.
    Every fault is raised in one ``InputError``; what is dropped or assumed is an ``InputWarning``.
    """
    tool = tool_of(case)
    if tool is not None:
        return load_model(case, tool).read(dispatchable_loads)
    network = case if isinstance(case, Network) else _read_own_format(case)
    if dispatchable_loads:
        from tnep.io._dispatchable_loads import loads_as_demand

        return loads_as_demand(network)
    return network


def convert(
    case: PathLike | Mapping[str, Any] | Network,
    out: PathLike,
    *,
    plan: Any = None,
    candidates: PathLike | None = None,
    dispatchable_loads: bool = False,
) -> Network:
    """Write a case to ``out`` with the circuits of ``plan`` built, and return that network.

    If both are files of the same tool, ``out`` is the case's own model with all else kept. Otherwise it
    is what ``write`` gives. ``plan`` may be a plan file, and ``candidates`` is a file of further
    corridors that the plan was made with.
    """
    from tnep.data.plan import built_network

    if not isinstance(out, str | os.PathLike):
        raise InputError(f"out must be a path, not {out!r:.60}")
    is_path = isinstance(case, str | os.PathLike)
    if is_path and os.path.exists(str(case)) and os.path.exists(out) and os.path.samefile(str(case), out):
        raise InputError(f"{out} is the case itself: write the copy under another name")
    tool = tool_of(case)
    model = load_model(case, tool) if tool and keeps_model(case, tool, out) else None
    network = model.read_quietly() if model else read(case, dispatchable_loads=dispatchable_loads)
    if candidates is not None:
        network = read_candidates(network, candidates)
        if model and plan is None:
            warn(f"{candidates}: candidates enter the case's own model only where a plan builds them")
    if isinstance(plan, str | os.PathLike):
        from tnep.io.results.plan_file import read_staged_plan, with_plan_candidates

        network = with_plan_candidates(network, plan)
        plan = read_staged_plan(plan, network)
    if model:
        model.write(network, plan, Path(out))
    else:
        write(network, out, plan=plan)
    return network if plan is None else built_network(network, plan)


def write(network: Network, path: PathLike, *, plan: Any = None) -> None:
    """Write a ``.m``, ``.mat`` or ``.xlsx`` file or, for any other name, a case folder.

    With ``plan``, its circuits are written as existing ones. What the format cannot hold is named
    in an ``InputWarning``.
    """
    if not isinstance(network, Network):
        raise InputError(f"write takes a Network first, not {type(network).__name__}")
    if plan is not None:
        from tnep.data.plan import built_network, staged

        if (by_stage := staged(network, plan)) is not None and by_stage.added[1:].any():
            warn(f"{path}: the circuits of all stages are written as existing ones")
        network = built_network(network, plan)
    target = Path(path)
    suffix = "" if os.path.isdir(target) else target.suffix.lower()
    writer: Callable[[Network, Path], None]
    if suffix in (".m", ".mat"):
        from tnep.io.matpower.writer import write_case as writer
    elif suffix == ".xlsx":
        from tnep.io.tables.workbook import write_workbook as writer
    elif suffix in _OTHER_FORMATS + _WORKBOOKS or path == "":
        raise refusal(path, f"cannot write this kind of file from this case. Any case can be {_WRITTEN}")
    else:
        from tnep.io.tables.folder import write_folder as writer
    writer(network, target)


def read_candidates(network: Network, path: PathLike) -> Network:
    """A copy of the network with the corridors of a CSV file after its own, whose rows keep their numbers.

    The file has the columns of corridors.csv, without ``existing``.
    """
    from tnep.io.tables.folder import append_candidates

    return append_candidates(network, path)


def read_hours(path: PathLike) -> Hours:
    """The hours of a CSV file, of a workbook's sheet ``hours``, or of a case folder's ``hours.csv``.

    The columns are ``hour``, ``weight`` and the profiles. Use them with ``network.replace(hours=...)``.
    """
    from tnep.io.tables import hours

    return hours.read_hours(path)


def check(case: PathLike | Mapping[str, Any] | Network) -> CaseSummary:
    """The size, totals and islands of a case, and in ``findings`` what looks mistaken in it."""
    from tnep.io.summary import check_network

    return check_network(read(case))


def corridor_elements(model: Any, *, snapshot: Any = None) -> list[tuple[str, Any]]:
    """The element of a pandapower or PyPSA network behind each corridor, such as ``("line", 3)``."""
    from tnep.io._notes import gathered
    from tnep.io.adapters import pandapower_reader, pypsa_reader

    with gathered():
        if isinstance(model, Mapping):
            return pandapower_reader.convert(model)[1]
        return pypsa_reader.convert(pypsa_reader.Snapshot(model, snapshot))[1]


def _read_own_format(case: Any) -> Network:
    if not isinstance(case, str | os.PathLike) or case == "":
        raise InputError(f"a case is a path, a built-in name, a dictionary or a Network, not {case!r:.60}")
    path = Path(case)
    # A folder of results may well be named after the built-in case that it came from.
    if case in _BUILT_IN and not os.path.exists(path / "buses.csv"):
        return _BUILT_IN[str(case)]()
    if os.path.isdir(path):
        from tnep.io.tables.folder import read_folder

        return read_folder(path)
    if not os.path.exists(path):
        raise refusal(path, f"no such file or folder. The built-in cases are: {', '.join(_BUILT_IN)}")
    if path.suffix.lower() not in _WORKBOOKS:
        raise refusal(path, f"cannot read this kind of file. A case is {_READ}")
    from tnep.io.tables.workbook import read_workbook

    return read_workbook(path)
