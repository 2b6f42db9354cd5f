"""The costs around a solve: reading a large file, and starting the command."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Iterator
from statistics import median

from benchmarks import cases
from benchmarks.harness import Options, Row, best_of, runs, table

# What the installed script does.
_SCRIPT = "import sys; from tnep.cli import main; sys.exit(main())"
_COMMANDS = {
    "tnep shed garver6": ["-c", _SCRIPT, "shed", "garver6"],
    "python -c 'import numpy, sksparse.cholmod'": ["-c", "import numpy, sksparse.cholmod"],
}


def measure(options: Options) -> Iterator[Row]:
    for command in options.select(_COMMANDS):
        yield _time_command(command, repeats=3 if options.quick else 11)
    large = ["case1354_pegase"] if options.quick else ["case9241_pegase", "case78484_epigrids"]
    for name in options.select(large):
        yield _time_reading(name)


def _time_command(command: str, *, repeats: int) -> Row:
    arguments = [sys.executable, *_COMMANDS[command]]
    timed = runs(
        lambda: subprocess.run(arguments, check=True, capture_output=True), repeats=repeats, budget=20
    )
    seconds = [elapsed for elapsed, _ in timed]
    return {"case": command, "best_seconds": min(seconds), "median_seconds": median(seconds)}


def _time_reading(name: str) -> Row:
    seconds, net = best_of(lambda: cases.load(name))
    solved = cases.time_shed(net, cases.load_scale(name))
    return {
        "case": name,
        "file_mb": cases.pglib_path(name).stat().st_size / 1e6,
        "read_seconds": seconds,
        "solve_seconds": solved["seconds"],
        "mismatch": solved["status"] != "optimal",
    }


def report(rows: list[Row], options: Options) -> str:
    commands = [
        [f"`{r['case']}`", r["best_seconds"], r["median_seconds"]] for r in rows if "best_seconds" in r
    ]
    files = [[r["case"], r["file_mb"], r["read_seconds"], r["solve_seconds"]] for r in rows if "file_mb" in r]
    tables = (
        (["whole process", "best, s", "median, s"], commands),
        (["case", "file, MB", "read, s", "solve, s"], files),
    )
    return "\n\n".join(table(header, lines) for header, lines in tables if lines)
