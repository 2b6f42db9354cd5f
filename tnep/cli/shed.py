"""``tnep shed``: the load that a grid cannot serve."""

from __future__ import annotations

import argparse
import json
import math


def add_parser(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = subparsers.add_parser("shed", help="find the least load that a grid must shed")
    parser.add_argument("case")
    parser.add_argument("--add", nargs="+", action="extend", default=[])
    parser.add_argument("--fixed-dispatch", action="store_true")
    parser.add_argument("--load-scale", type=float, default=1.0)
    parser.add_argument("--solver", default="default")
    parser.add_argument("--json", action="store_true")


def run(args: argparse.Namespace) -> int:
    import tnep
    from tnep.cli.additions import parse_additions

    network = tnep.read(args.case)
    added = parse_additions(network, args.add)
    result = tnep.shed(
        network, added, fixed_dispatch=args.fixed_dispatch, load_scale=args.load_scale, solver=args.solver
    )
    record = {
        "format_version": 1,
        "status": result.status,
        "shed_mw": result.shed_mw if math.isfinite(result.shed_mw) else None,
        "iterations": result.iterations,
        "solve_seconds": result.solve_seconds,
    }
    print(json.dumps(record) if args.json else result.cause or f"{result.shed_mw:.2f} MW shed")
    return {"optimal": 0, "infeasible": 1}.get(result.status, 3)
