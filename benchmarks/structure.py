"""The topology of synthetic systems beside that of PGLib grids. Parallel corridors count as one line."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from benchmarks import cases
from benchmarks.harness import Options, Row, table
from tnep import Network
from tnep._cholesky import Cholesky

_GROUPS = (
    ("synthetic100", "case118_ieee", "case200_activ"),
    ("synthetic1000", "case793_goc", "case1354_pegase", "case2000_goc"),
    ("synthetic10000", "case6515_rte", "case9241_pegase", "case10000_goc", "case10192_epigrids"),
    ("synthetic30000", "case24464_goc", "case30000_goc"),
    ("synthetic100000", "case78484_epigrids"),
)


def measure(options: Options) -> Iterator[Row]:
    for name in options.select(name for group in _GROUPS[: 2 if options.quick else None] for name in group):
        graph = _adjacency(cases.load(name))
        degree = np.diff(graph.indptr)
        yield {
            "case": name,
            "buses": len(degree),
            "mean_degree": float(degree.mean()),
            "largest_degree": int(degree.max()),
            "leaves_percent": 100 * float(np.mean(degree == 1)),
            "mean_cycle_length": float(np.mean(_cycle_lengths(graph))),
            "factor_entries_a_bus": _factor_entries(graph) / len(degree),
        }


def _adjacency(net: Network) -> sparse.csr_matrix:
    start, end = net.from_index[net.existing > 0], net.to_index[net.existing > 0]
    both_ways = (np.r_[start, end], np.r_[end, start])
    return sparse.csr_matrix((np.ones(2 * len(start)), both_ways), shape=(net.n_buses, net.n_buses))


def _factor_entries(graph: sparse.csr_matrix) -> int:
    """Of the matrix of a DC power flow."""
    matrix = sparse.csc_matrix(sparse.tril(sparse.diags(1 + graph @ np.ones(graph.shape[0])) - graph))
    factor = Cholesky(matrix.indptr, matrix.indices, matrix.data)
    factor.update()
    return factor.nonzeros()


def _cycle_lengths(graph: sparse.csr_matrix) -> list[int]:
    """Lines are taken breadth-first, and each that closes a cycle does so by the shortest path so far."""
    neighbours = graph.tolil().rows
    taken: dict[int, set[int]] = {}
    lengths = []
    for root in range(len(neighbours)):
        queue = [] if root in taken else [root]
        taken.setdefault(root, set())
        for bus in queue:
            for other in neighbours[bus]:
                if other not in taken:
                    taken[other] = set()
                    queue.append(other)
                elif other not in taken[bus]:
                    lengths.append(1 + _distance(taken, bus, other))
                taken[bus].add(other)
                taken[other].add(bus)
    return lengths


def _distance(neighbours: dict[int, set[int]], start: int, goal: int) -> int:
    seen, frontier, steps = {start}, {start}, 0
    while goal not in frontier:
        frontier = {other for bus in frontier for other in neighbours[bus]} - seen
        seen |= frontier
        steps += 1
    return steps


def report(rows: list[Row], options: Options) -> str:
    columns = {
        "buses": "buses",
        "mean_degree": "mean degree",
        "largest_degree": "largest degree",
        "leaves_percent": "leaves, %",
        "mean_cycle_length": "mean cycle length",
        "factor_entries_a_bus": "factor entries a bus",
    }
    lines = [
        [f"**{row['case']}**" if "synthetic" in row["case"] else row["case"], *(row[key] for key in columns)]
        for row in rows
    ]
    return table(["case", *columns.values()], lines)
