"""The options that ``shed`` and ``plan`` share, and the files that they name."""

from __future__ import annotations

import argparse
import os
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tnep.errors import Fault, InputError

if TYPE_CHECKING:
    from tnep.data.network import Network


def add_case_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "case", metavar="CASE", help="a case folder, a .m, .mat or .xlsx file, or the built-in garver6"
    )
    add = parser.add_argument_group("the case").add_argument
    add("--candidates", metavar="F.csv", help="more corridors in which circuits may be built")
    add("--fixed-dispatch", action="store_true", help="cap generation at gen_mw, not gen_max_mw")
    add("--load-scale", type=float, default=1.0, metavar="S", help="multiply all demand by S")

    add = parser.add_argument_group("operating states").add_argument
    add("--n-1", action="store_true", help="also serve the load after the loss of any one circuit")
    add("--outages", metavar="F.csv", help="as --n-1, for the listed corridors only")
    add("--emergency-rating", type=float, default=1.0, metavar="R", help="capacity factor after an outage")
    add("--scenarios", metavar="F.csv", help="futures of demand and generation, all to be served")


def add_run_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("computing")
    group.add_argument(
        "--solver",
        choices=("default", "paper", "paper-wide"),
        default="default",
        help="settings of the interior point method",
    )
    add = group.add_mutually_exclusive_group().add_argument
    add("--workers", type=int, metavar="N", help="share the work among N local processes")
    add("--scheduler", metavar="ADDRESS", help="share the work on a Dask cluster")

    add = parser.add_argument_group("output").add_argument
    add("--out", metavar="DIR", help="write the JSON object and CSV tables into this folder")
    add("--report", metavar="F.html", help="write a self-contained report")
    add("--json", action="store_true", help="print one JSON object in place of the tables")
    add("--verbose", action="store_true", help="also print the interior point iterations")


def read_case(args: argparse.Namespace) -> tuple[Network, int]:
    """The network with any candidates, and how many corridors the case itself has."""
    from tnep.io import read, read_candidates

    case = read(args.case)
    return case if args.candidates is None else read_candidates(case, args.candidates), case.n_corridors


def model_keywords(args: argparse.Namespace, network: Network) -> dict[str, Any]:
    """The keywords of ``tnep.shed`` and ``tnep.plan`` that decide the answer."""
    keywords = {
        name: getattr(args, name)
        for name in ("fixed_dispatch", "load_scale", "n_1", "emergency_rating", "solver")
    } | {"outages": None, "scenarios": None}
    if args.emergency_rating != 1 and not args.n_1 and args.outages is None:
        raise InputError("--emergency-rating applies after an outage: add --n-1 or --outages")
    if args.outages is not None or args.scenarios is not None:
        from tnep.io.tables.scenarios import read_outages, read_scenarios

        if args.outages is not None:
            keywords["outages"] = read_outages(args.outages, network)
        if args.scenarios is not None:
            keywords["scenarios"] = read_scenarios(args.scenarios, network)
    return keywords


def check_outputs(args: argparse.Namespace, stem: str) -> None:
    """Refuse now what could not be written once a long run has ended. Nothing is left on disk."""
    if "" in (args.out, args.report):
        raise InputError("--out and --report need a path")
    # It also keeps a slip of the hand from replacing a case file with a report.
    if args.report is not None and Path(args.report).suffix.lower() not in (".html", ".htm"):
        raise InputError(Fault("the name of a report ends in .html", file=args.report))
    if args.out is not None:
        _check_writable(Path(args.out, f"{stem}.json"))
    if args.report is not None:
        _check_writable(Path(args.report))
        if args.out is not None and Path(os.path.abspath(args.out)).is_relative_to(
            os.path.abspath(args.report)
        ):
            raise InputError(Fault("cannot be both the report and a folder of --out", file=args.report))


def _check_writable(file: Path) -> None:
    try:
        if file.is_dir():
            raise InputError(Fault("cannot write: it is a folder", file=str(file)))
        folder = next(parent for parent in file.absolute().parents if os.path.lexists(parent))
        with tempfile.TemporaryDirectory(dir=folder, prefix=".tnep") as trial:
            # The scratch file of an atomic write has a name this much longer.
            rehearsal = Path(trial, *file.absolute().parts[len(folder.parts) : -1], f"{file.name}{'x' * 14}")
            if ".." not in rehearsal.parts[len(folder.parts) :]:
                rehearsal.parent.mkdir(parents=True, exist_ok=True)
                rehearsal.touch()
    except OSError as error:
        raise InputError(Fault(f"cannot write: {error.strerror or error}", file=str(file))) from error
