"""The paper's two claims: simplex falls behind as size grows, and the start (1, 0.01) saves 20-30 %."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf
from statistics import geometric_mean

from benchmarks import cases
from benchmarks.harness import Options, Row, agrees, table
from benchmarks.peers import peer_cell, time_peer
from benchmarks.reduced_lp import race_on_reduced_lp

_SIMPLEX_SECONDS = 3.0
_STARTS = {"paper": "(1, 0.01)", "paper-wide": "(100, 1)"}


def measure(options: Options) -> Iterator[Row]:
    names = cases.pglib_names(most=60 if options.quick else 7000)
    for name in options.select(["garver6", *names]):
        net, scale = cases.load(name), cases.load_scale(name)
        ours = {solver: cases.time_shed(net, scale, solver=solver) for solver in ("default", *_STARTS)}
        expected = ours["default"]["shed_mw"]
        simplex = time_peer(
            "HiGHS simplex", net, scale, expected_mw=expected, limit=_SIMPLEX_SECONDS, to_beat=0.5
        )
        reduced = race_on_reduced_lp(net, scale)
        values = [
            run["shed_mw"]
            for run in (*ours.values(), simplex, *reduced.values())
            if run["shed_mw"] is not None
        ]
        mismatch = expected is None or not all(agrees(value, expected) for value in values)
        yield {
            "case": name,
            "buses": net.n_buses,
            **ours,
            "simplex": simplex,
            "reduced": reduced,
            "mismatch": mismatch,
        }


def report(rows: list[Row], options: Options) -> str:
    rows = sorted(rows, key=lambda row: row["buses"])
    lines = [
        [
            row["case"],
            peer_cell(_in_ms(row["simplex"])),
            *(cell for solver in ("default", *_STARTS) for cell in _time_and_iterations(row[solver])),
        ]
        for row in rows
    ]
    labels = ("default", *(f"start {start}" for start in _STARTS.values()))
    header = ["case", "simplex, ms", *(cell for label in labels for cell in (f"{label}, ms", "iterations"))]
    findings = [
        _crossover(rows, "default", "its defaults"),
        _crossover(rows, "paper", "the paper's settings"),
    ]
    return "\n\n".join([table(header, lines), *findings, _saving(rows), _like_for_like(rows)])


def _in_ms(run: Row) -> Row:
    return run | {"seconds": run["seconds"] and 1e3 * run["seconds"]}


def _time_and_iterations(run: Row) -> tuple[object, int]:
    return 1e3 * run["seconds"] if run["status"] == "optimal" else run["status"], run["iterations"]


def _crossover(rows: list[Row], solver: str, label: str) -> str:
    lost = [row["buses"] for row in rows if _simplex_wins(row["simplex"], row[solver])]
    if not lost:
        return f"With {label}, tnep is ahead of HiGHS simplex on all {len(rows)} cases."
    return (
        f"With {label}, tnep is behind HiGHS simplex on {len(lost)} of {len(rows)} cases. "
        f"The largest of them has {max(lost):,} buses."
    )


def _simplex_wins(simplex: Row, ours: Row) -> bool:
    """A simplex run that was stopped counts as if it had finished at that moment."""
    if ours["status"] != "optimal":
        return True
    return simplex["verdict"] in ("agrees", "stopped") and simplex["seconds"] <= ours["seconds"]


def _like_for_like(rows: list[Row]) -> str:
    """A method that fails on a case loses it, and the case is left out of the mean."""
    lines = []
    for fewest, most in ((0, 99), (100, 999), (1000, 2999), (3000, 10**9)):
        races = [row["reduced"] for row in rows if fewest <= row["buses"] <= most and row["reduced"]]
        times = [[race[name]["seconds"] or inf for name in ("paper", "simplex")] for race in races]
        if ratios := [paper / simplex for paper, simplex in times if max(paper, simplex) < inf]:
            wins = sum(paper < simplex for paper, simplex in times)
            lines.append(
                [f"from {fewest:,}", len(races), wins, len(races) - len(ratios), geometric_mean(ratios)]
            )
    header = ["buses", "cases", "the paper's preset wins", "either fails", "its time over the simplex's"]
    return f"On the same reduced LP, against tnep's own dual simplex from nothing:\n\n{table(header, lines)}"


def _saving(rows: list[Row]) -> str:
    """Cases that presolve settles alone have no start to compare."""
    pairs = [
        (row["paper"], row["paper-wide"])
        for row in rows
        if all(row[solver]["status"] == "optimal" and row[solver]["iterations"] for solver in _STARTS)
    ]
    if not pairs:
        return "No case was solved from both starts."
    time, iterations = (
        geometric_mean(narrow[key] / wide[key] for narrow, wide in pairs) for key in ("seconds", "iterations")
    )
    return (
        f"The start (1, 0.01) takes {100 * time:.0f} % of the time and {100 * iterations:.0f} % of the "
        f"iterations of (100, 1), as a geometric mean over the {len(pairs)} cases that both solve."
    )
