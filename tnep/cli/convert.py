"""``tnep convert``: write a case in another format."""

from __future__ import annotations

import argparse
import json

from tnep.cli.check import CASE_HELP, FORMAT_VERSION, noted_warnings


def add_parser(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = subparsers.add_parser(
        "convert",
        help="write a case in another format",
        description="Write a case in another format. A warning names whatever that format cannot hold.",
    )
    parser.add_argument("case", metavar="CASE", help=CASE_HELP)
    parser.add_argument(
        "out", metavar="OUT", help="a .m, .mat or .xlsx file; any other name is a case folder"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    import os

    from tnep.errors import InputError
    from tnep.io import read, write

    if os.path.exists(args.case) and os.path.exists(args.out) and os.path.samefile(args.case, args.out):
        raise InputError(
            f"{args.out} is the case itself: converting it in place would lose what tnep ignores"
        )
    with noted_warnings() as notes:
        net = read(args.case)
        write(net, args.out)
    if args.json:
        written = {"out": args.out, "buses": net.n_buses, "corridors": net.n_corridors, "warnings": notes}
        print(json.dumps({"format_version": FORMAT_VERSION, **written}))
    else:
        print(f"Wrote {args.out}: {net.n_buses:,} buses, {net.n_corridors:,} corridors.")
    return 0
