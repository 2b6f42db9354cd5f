"""Reading and writing cases. Each format's module is imported when it is first needed."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tnep.cases.garver import garver6
from tnep.data.network import Network
from tnep.errors import InputError
from tnep.io._files import PathLike, refusal

if TYPE_CHECKING:
    from tnep.data.hours import Hours
    from tnep.io.summary import CaseSummary


def _valley12() -> Network:
    from tnep.cases.valley import valley12

    return valley12()


_BUILT_IN = {"garver6": garver6, "valley12": _valley12}
_WORKBOOKS = (".xlsx", ".xlsm")
# Files that a user may well take for a case, or ask for. None should become the name of a folder.
_OTHER_FORMATS = (".csv", ".xls", ".xlsb", ".ods", ".json", ".nc", ".h5", ".raw", ".txt", ".py", ".zip")
_FORMATS = "a folder with buses.csv and corridors.csv, a .m or .mat file, or an .xlsx workbook"


def read(case: PathLike | Mapping[str, Any] | Network) -> Network:
    """Read a case folder, a ``.m``, ``.mat`` or ``.xlsx`` file, a PYPOWER dictionary or a built-in case.

    A case folder comes before a built-in case of the same name. A ``Network`` is returned as it is.
    Every fault is raised in one ``InputError``; what is dropped or assumed is an ``InputWarning``.
    """
    if isinstance(case, Network):
        return case
    if (tool := type(case).__module__.partition(".")[0]) in ("pandapower", "pypsa"):
        raise InputError(f"convert a {tool} network with tnep.from_{tool}")
    if isinstance(case, Mapping):
        from tnep.io.matpower.reader import from_fields

        return from_fields(case, source="case", name="network")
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
    return _read_file(path)


def write(network: Network, path: PathLike, *, plan: Any = None) -> None:
    """Write a ``.m``, ``.mat`` or ``.xlsx`` file or, for any other name, a case folder.

    With ``plan``, its circuits are written as existing ones. What the format cannot hold is named
    in an ``InputWarning``.
    """
    if not isinstance(network, Network):
        raise InputError(f"write takes a Network first, not {type(network).__name__}")
    if plan is not None:
        from tnep.data.plan import built_network

        network = built_network(network, plan)
    target = Path(path)
    suffix = "" if os.path.isdir(target) else target.suffix.lower()
    writer: Callable[[Network, Path], None]
    if suffix == ".m":
        from tnep.io.matpower.writer import write_m as writer
    elif suffix == ".mat":
        from tnep.io.matpower.matfile import write_mat as writer
    elif suffix == ".xlsx":
        from tnep.io.tables.workbook import write_workbook as writer
    elif suffix in _OTHER_FORMATS + _WORKBOOKS or path == "":
        raise refusal(path, f"cannot write this kind of file. A case is {_FORMATS}")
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
    from tnep.io.tables.hours import hours_of, read_hours_table

    if not isinstance(path, str | os.PathLike) or path == "":
        raise InputError(f"hours are read from the path of a CSV file or a workbook, not {path!r:.60}")
    if os.path.isdir(path):
        table = read_hours_table(Path(path, "hours.csv"))
    elif Path(path).suffix.lower() in _WORKBOOKS:
        from tnep.io.tables.workbook import read_hours_sheet

        table = read_hours_sheet(Path(path))
    else:
        table = read_hours_table(path)
    hours = hours_of(table)
    if hours is None:
        raise InputError(table.sorted_faults())
    return hours


def check(case: PathLike | Mapping[str, Any] | Network) -> CaseSummary:
    """The size, totals and islands of a case, and in ``findings`` what looks mistaken in it."""
    from tnep.io.summary import check_network

    return check_network(read(case))


def corridor_elements(model: Any, *, snapshot: Any = None) -> list[tuple[str, Any]]:
    """The element of a pandapower or PyPSA network behind each corridor, such as ``("line", 3)``."""
    from tnep.io.adapters import pandapower_reader, pypsa_reader

    if isinstance(model, Mapping):
        return pandapower_reader.convert(model)[1]
    return pypsa_reader.convert(pypsa_reader.Snapshot(model, snapshot))[1]


def _read_file(path: Path) -> Network:
    suffix = path.suffix.lower()
    if suffix == ".m":
        from tnep.io.matpower.reader import read_m as reader
    elif suffix == ".mat":
        from tnep.io.matpower.matfile import read_mat as reader
    elif suffix in _WORKBOOKS:
        from tnep.io.tables.workbook import read_workbook as reader
    else:
        raise refusal(path, f"cannot read this kind of file. A case is {_FORMATS}")
    return reader(path)
