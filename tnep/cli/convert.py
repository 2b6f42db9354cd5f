"""``tnep convert``: write a case in another format, or with a plan built."""

from __future__ import annotations

import argparse
import json

from tnep.cli.check import CASE_HELP, FORMAT_VERSION, noted_warnings


def add_parser(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = subparsers.add_parser(
        "convert",
        help="write a case in another format, or with a plan built",
        description="Write a case in another format. A warning names whatever that format cannot hold. "
        "If OUT is a file of the same tool as CASE, it is your own model with all its data kept.",
    )
    parser.add_argument("case", metavar="CASE", help=CASE_HELP)
    parser.add_argument(
        "out",
        metavar="OUT",
        help="a .m, .mat or .xlsx file, or one of the case's own kind; any other name is a folder",
    )
    parser.add_argument("--plan", metavar="plan.json", help="build the circuits of a plan file")
    parser.add_argument("--candidates", metavar="FILE", help="further corridors, as given to plan")
    parser.add_argument(
        "--dispatchable-loads",
        action="store_true",
        help="in another format, write units that can only draw power as demand",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from tnep.io import convert

    with noted_warnings() as notes:
        net = convert(
            args.case,
            args.out,
            plan=args.plan,
            candidates=args.candidates,
            dispatchable_loads=args.dispatchable_loads,
        )
    if args.json:
        written = {"out": args.out, "buses": net.n_buses, "corridors": net.n_corridors, "warnings": notes}
        print(json.dumps({"format_version": FORMAT_VERSION, **written}))
    else:
        print(f"Wrote {args.out}: {net.n_buses:,} buses, {net.n_corridors:,} corridors.")
    return 0
