"""``tnep generate``: write a synthetic planning case."""

from __future__ import annotations

import argparse


def add_parser(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = subparsers.add_parser(
        "generate",
        help="write a synthetic planning case",
        description="Write a seeded planning case whose grid sheds load until it is expanded.",
    )
    parser.add_argument("--buses", type=int, required=True, metavar="N", help="from 10 to 1,000,000")
    parser.add_argument(
        "--seed", type=int, default=0, metavar="N", help="which case of that size (default 0)"
    )
    parser.add_argument(
        "--hours",
        type=int,
        metavar="N",
        help="add prices, and N hours of load, wind and sun (8760 is a year)",
    )
    parser.add_argument("--out", required=True, metavar="DIR", help="the case folder to write")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from tnep.cases.synthetic import generate
    from tnep.io import write

    net = generate(args.buses, seed=args.seed, hours=args.hours)
    write(net, args.out)
    print(
        f"Wrote {args.out}: {net.n_buses:,} buses, {net.n_corridors:,} corridors "
        f"({(net.existing == 0).sum():,} on new routes), {net.demand_mw.sum():,.0f} MW of demand"
        + ("." if net.hours is None else f", {len(net.unit_name):,} units, {len(net.hours):,} hours.")
    )
    return 0
