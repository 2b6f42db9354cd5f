"""What each file of a case folder is: a table, something known not to matter, or something to name."""

import re
from pathlib import Path

from tnep.errors import Fault, InputError
from tnep.io._files import some
from tnep.io.tables._omissions import omit
from tnep.io.tables._schema import STUDY_TABLES, TABLES, role_named

_NOTICE = re.compile(
    r"(?:.*[-_ ])?(?:readme|licen[cs]e|notice|copying|citation|changelog|notes)", re.IGNORECASE
)
_NOT_DATA = (".md", ".rst", ".html", ".pdf", ".png", ".jpg", ".jpeg", ".svg", ".py", ".ipynb", ".sh", ".log")
_TABLE_SUFFIXES = (".csv", ".xlsx", ".xlsm", ".xls", ".ods")
_RESULT_MARK = b'"format_version"'


def own_files(folder: Path) -> dict[str, list[Path]]:
    """The files that have the very names that tnep writes."""
    files: dict[str, list[Path]] = {}
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() == ".csv" and path.stem.lower() in TABLES:
            files.setdefault(path.stem.lower(), []).append(path)
    return files


def files_by_role(folder: Path) -> dict[str, list[Path]]:
    """A file under tnep's own name comes before one under another name for the same table."""
    files: dict[str, list[Path]] = {}
    for path in sorted(folder.iterdir()):
        role = role_named(path.stem)
        if role and role not in STUDY_TABLES and path.suffix.lower() == ".csv" and not _is_hidden(path):
            files.setdefault(role, []).append(path)
    files = {role: paths for role, paths in files.items() if role not in ("hours", "case")} | own_files(
        folder
    )
    for own, other in (("corridors", "lines"), ("units", "generators")):
        if own in files:
            files.pop(other, None)
    return files


def table_files(folder: Path) -> dict[str, Path]:
    """The case's tables by role. Every other file that may hold data is named."""
    files = files_by_role(folder)
    problems = [] if "buses" in files else ["a case folder needs buses.csv"]
    problems += (
        [] if files.keys() & {"corridors", "lines"} else ["a case folder needs corridors.csv or lines.csv"]
    )
    problems += [f"keep one of {paths[0].name} and {paths[1].name}" for paths in files.values() if paths[1:]]
    if problems:
        raise InputError(Fault(problem, file=str(folder)) for problem in problems)
    used, others = {paths[0] for paths in files.values()}, []
    for path in sorted(folder.iterdir()):
        if path in used or not _may_hold_data(path):
            continue
        role = role_named(path.stem)
        if role in (*STUDY_TABLES, "hours", "candidates") and path.suffix.lower() in _TABLE_SUFFIXES:
            omit(folder, f"{path.name} is used only with --{role}")
        else:
            others.append(path.name + "/" * path.is_dir())
    if others:
        omit(folder, f"other files are ignored: {some(others, 20)}")
    return {role: paths[0] for role, paths in files.items()}


def _is_hidden(path: Path) -> bool:
    """Also what editors and file managers leave behind."""
    return path.name.startswith((".", "~$", "__")) or path.name.lower() in ("thumbs.db", "desktop.ini")


def _may_hold_data(path: Path, *, is_inner: bool = False) -> bool:
    if _is_hidden(path):
        return False
    try:
        if path.is_dir():
            return is_inner or any(_may_hold_data(inner, is_inner=True) for inner in path.iterdir())
        is_notice = _NOTICE.fullmatch(path.stem) and path.suffix.lower() not in _TABLE_SUFFIXES
        return not (
            is_notice or path.suffix.lower() in _NOT_DATA or not path.stat().st_size or _is_result(path)
        )
    except OSError:
        return True


def _is_result(path: Path) -> bool:
    """Results are a JSON file such as plan.json, and tables such as plan_buses.csv beside it."""
    if path.suffix == ".csv" and "_" in path.stem:
        path = path.with_name(path.stem.partition("_")[0] + ".json")
    if path.suffix != ".json" or not path.is_file():
        return False
    with path.open("rb") as file:
        return _RESULT_MARK in file.read(4096)
