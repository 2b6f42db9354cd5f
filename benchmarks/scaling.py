"""Time and peak memory of one shedding problem on synthetic systems of growing size."""

from __future__ import annotations

import pickle
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import cases
from benchmarks.harness import Options, Row, best_of, note, table
from benchmarks.isolation import in_fresh_process, peak_memory_mb
from tnep._atomic import replacing

_SIZES = (1_000, 3_000, 10_000, 30_000, 100_000, 300_000)
_REPEATED_SECONDS = 2.0
_PEER = "PIQP"
_PEER_SECONDS = 60.0
_PEER_MOST_BUSES = 100_000


def measure(options: Options) -> Iterator[Row]:
    # Imported here, or the process whose memory is measured would load the other solvers too.
    from benchmarks.peers import time_peer

    sizes = (*(_SIZES[:2] if options.quick else _SIZES), *([1_000_000] if options.million else []))
    for name in options.select(f"synthetic{size}" for size in sizes):
        generate_seconds, net = best_of(partial(cases.load, name), repeats=1)
        with TemporaryDirectory() as folder:
            path = Path(folder) / "network.pickle"
            path.write_bytes(pickle.dumps(net))
            row = {"case": name, "buses": net.n_buses, **in_fresh_process(_solve, path)}
        peer = None
        if net.n_buses <= _PEER_MOST_BUSES:
            peer = time_peer(_PEER, net, 1.0, expected_mw=row["shed_mw"], limit=_PEER_SECONDS, to_beat=0.5)
        mismatch = row["status"] != "optimal" or (peer is not None and peer["verdict"] == "differs")
        yield row | {"generate_seconds": generate_seconds, "peer": peer, "mismatch": mismatch}


def _solve(path: Path) -> Row:
    with path.open("rb") as file:
        net = pickle.load(file)
    cases.time_shed(cases.load("garver6"), 1.0)  # loads the solver
    before = peak_memory_mb()
    row = cases.time_shed(net, 1.0, repeats=1)
    memory = {"peak_mb": peak_memory_mb(), "before_mb": before}
    if row["seconds"] < _REPEATED_SECONDS:
        row["seconds"] = min(row["seconds"], cases.time_shed(net, 1.0, repeats=2)["seconds"])
    return row | memory


def report(rows: list[Row], options: Options) -> str:
    from benchmarks.peers import peer_cell

    lines = [
        [
            row["buses"],
            row["generate_seconds"],
            row["status"],
            row["iterations"],
            row["seconds"],
            row["peer"] and peer_cell(row["peer"]),
            row["peak_mb"],
            _solve_mb(row),
        ]
        for row in rows
    ]
    header = ["buses", "generate, s", "status", "iterations", "tnep, s", f"{_PEER}, s"]
    parts = [table([*header, "whole process, MB", "added by the solve, MB"], lines)]
    by_size = {row["buses"]: row for row in rows}
    if (small := by_size.get(10_000)) and (large := by_size.get(100_000)):
        parts.append(
            f"From 10,000 to 100,000 buses, time grows {large['seconds'] / small['seconds']:.1f}-fold, "
            f"the memory of the whole process {large['peak_mb'] / small['peak_mb']:.1f}-fold "
            f"and the memory that the solve adds {_solve_mb(large) / max(_solve_mb(small), 0.1):.1f}-fold."
        )
    _plot(rows, options.images / "scaling.png")
    return "\n\n".join(parts)


def _solve_mb(row: Row) -> float:
    return row["peak_mb"] - row["before_mb"]


def _plot(rows: list[Row], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    time_axes, memory_axes = figure.subplots(1, 2)
    solved = [row for row in rows if row["status"] == "optimal"]
    raced = [row for row in rows if row["peer"] and row["peer"]["verdict"] == "agrees"]
    buses = [row["buses"] for row in solved]
    time_axes.loglog(buses, [row["seconds"] for row in solved], "o-", label="tnep")
    time_axes.loglog([r["buses"] for r in raced], [r["peer"]["seconds"] for r in raced], "s--", label=_PEER)
    time_axes.set(xlabel="buses", ylabel="seconds", title="One shedding problem")
    time_axes.legend()
    memory_axes.loglog(buses, [row["peak_mb"] for row in solved], "o-")
    memory_axes.set(xlabel="buses", ylabel="MB", title="Peak memory of the tnep process")
    for axes in (time_axes, memory_axes):
        axes.grid(alpha=0.3)
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=110)
    note(f"The plot is {path}")
