"""Imports run downward, CHOLMOD has one door, and only the command line prints."""

import re
from pathlib import Path

import pytest

import tnep

PACKAGE = Path(__file__).resolve().parents[1] / "tnep"
SOURCES = sorted(path for path in PACKAGE.rglob("*") if path.suffix in (".py", ".pyx", ".pxd"))
SOLVER = ("ipm", "_ipm", "_normal", "_cholesky")
LEVELS = {
    "data": 1,
    "network": 1,
    "scenario": 1,
    "io": 2,
    "cases": 2,
    "grid": 2,
    "operation": 3,
    "study": 3,
    "planning": 4,
    "report": 5,
    "_api": 5,
    "cli": 6,
    "__main__": 6,
}


def part_of(path):
    return path.relative_to(PACKAGE).parts[0].partition(".")[0]


def imported_parts(path):
    return set(
        re.findall(r"^\s*(?:from|import) tnep(?:\.| import )(\w+)", path.read_text("utf-8"), re.MULTILINE)
    )


def test_imports_run_downward():
    upward = [
        f"{path.relative_to(PACKAGE)} imports {part}"
        for path in SOURCES
        if part_of(path) != "__init__"
        for part in imported_parts(path)
        if LEVELS.get(part, 0) > LEVELS.get(part_of(path), 0)
    ]
    assert upward == []


@pytest.mark.parametrize(
    ("parts", "unknown"), [((*SOLVER, "parallel"), "data"), (("operation", "study", "planning"), "io")]
)
def test_the_solver_knows_no_grids_and_planners_no_files(parts, unknown):
    assert [path.name for path in SOURCES if part_of(path) in parts and unknown in imported_parts(path)] == []


def test_one_file_imports_cholmod():
    assert [path.name for path in SOURCES if "sksparse" in path.read_text("utf-8")] == ["_cholesky.py"]


def test_only_the_command_line_prints():
    printing = {part_of(path) for path in SOURCES if re.search(r"\bprint\(", path.read_text("utf-8"))}
    assert printing == {"cli"}


def test_each_compiled_module_has_a_stub():
    compiled = [path for path in SOURCES if path.suffix == ".pyx"]
    assert compiled
    assert [path.name for path in compiled if not path.with_suffix(".pyi").exists()] == []


@pytest.mark.parametrize("name", sorted(set(tnep.__all__) - {"__version__"}))
def test_each_public_name_loads_and_is_in_the_manual(name):
    assert getattr(tnep, name).__doc__
    assert f"`{name}`" in (PACKAGE.parent / "docs" / "api.md").read_text("utf-8")
