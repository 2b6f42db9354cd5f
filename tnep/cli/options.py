"""The options that ``shed``, ``dispatch`` and ``plan`` share, and the files that they name."""

from __future__ import annotations

import argparse
import os
import tempfile
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tnep.errors import Fault, InputError

if TYPE_CHECKING:
    from tnep.data.network import Network


_MODEL_KEYWORDS = (
    "fixed_dispatch",
    "load_scale",
    "n_1",
    "emergency_rating",
    "solver",
    "must_run",
    "preventive",
)
_COST_KEYWORDS = ("voll", "cost_steps", "discount_rate")


def add_plan_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("new circuits").add_argument
    add(
        "--add",
        nargs="+",
        action="extend",
        default=[],
        metavar="A-B=N",
        help="build N circuits between buses A and B; '#12=N' picks the corridor in row 12, counted from 0",
    )
    add("--plan", metavar="plan.json", help="build the circuits of a plan file, and any of --add on top")


def add_cost_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("costs").add_argument
    add(
        "--voll",
        type=float,
        default=10_000.0,
        metavar="V",
        help="the price of a MWh of lost load (default 10,000)",
    )
    add(
        "--cost-steps",
        type=int,
        default=10,
        metavar="N",
        help="cut each quadratic cost into N steps (default 10)",
    )
    add("--discount-rate", type=float, metavar="R", help="for stages that have years, such as 0.05")


def add_case_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "case",
        metavar="CASE",
        help="a case folder, a workbook, another tool's model, or the built-in garver6 or valley12",
    )
    add = parser.add_argument_group("the case").add_argument
    add("--candidates", metavar="F.csv", help="more corridors in which circuits may be built")
    add("--fixed-dispatch", action="store_true", help="cap generation at gen_mw, not gen_max_mw")
    add("--load-scale", type=float, default=1.0, metavar="S", help="multiply all demand by S")
    add("--must-run", action="store_true", help="enforce every unit's minimum output")
    add("--dispatchable-loads", action="store_true", help="count generators that can only absorb as demand")

    add = parser.add_argument_group("operating states").add_argument
    add("--n-1", action="store_true", help="also serve the load after the loss of any one circuit")
    add("--outages", metavar="F.csv", help="as --n-1, for the listed corridors only")
    add("--emergency-rating", type=float, default=1.0, metavar="R", help="capacity factor after an outage")
    add(
        "--preventive",
        action="store_true",
        help="N-1 without redispatch: one dispatch holds after every outage",
    )
    add("--scenarios", metavar="F.csv", help="futures of demand and generation, all to be served")
    add("--hours", metavar="F.csv", help="hours and their profiles, in place of the case's own")
    add("--stages", metavar="F.csv", help="the periods in which circuits are built")


def add_run_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("computing")
    group.add_argument(
        "--solver",
        choices=("default", "paper", "paper-wide"),
        default="default",
        help="settings of the interior point method",
    )
    add = group.add_mutually_exclusive_group().add_argument
    add("--workers", type=int, metavar="N", help="share the work among N cores")
    add("--scheduler", metavar="ADDRESS", help="share the work on a Dask cluster")

    add = parser.add_argument_group("output").add_argument
    add("--out", metavar="DIR", help="write the JSON object and CSV tables into this folder")
    add("--report", metavar="F.html", help="write a self-contained report")
    add("--json", action="store_true", help="print one JSON object in place of the tables")
    add("--verbose", action="store_true", help="also print the interior point iterations")


def read_case(args: argparse.Namespace) -> tuple[Network, int]:
    """The network with any candidates, and how many corridors the case itself has."""
    from tnep.io import read, read_candidates, read_hours

    case = read(args.case, dispatchable_loads=args.dispatchable_loads)
    if args.hours is not None:
        case = case.replace(hours=read_hours(args.hours))
    return case if args.candidates is None else read_candidates(case, args.candidates), case.n_corridors


def read_plan(args: argparse.Namespace, network: Network) -> tuple[Network, Any]:
    """The network with the plan's own candidates, and the plan. ``--add`` builds in the first stage."""
    from tnep.cli.additions import parse_additions
    from tnep.data.plan import StagedPlan

    if args.plan is None:
        return network, parse_additions(network, args.add)
    from tnep.io.results.plan_file import read_staged_plan, with_plan_candidates

    network = with_plan_candidates(network, args.plan)
    plan, more = read_staged_plan(args.plan, network), parse_additions(network, args.add)
    if not isinstance(plan, StagedPlan):
        return network, plan + more
    added = plan.added.copy()
    added[0] += more
    return network, plan._replace(added=added)


def as_planned(args: argparse.Namespace, network: Network) -> Network:
    """With the costs that ``--reinforce`` gives it. The run itself says what they are."""
    from tnep.data.settings import Settings
    from tnep.planning.reinforcement import reinforceable

    if args.reinforce is None or Settings(reinforce=args.reinforce).faults():
        return network
    with warnings.catch_warnings(action="ignore"):
        return reinforceable(network, Settings(reinforce=args.reinforce))


def model_keywords(args: argparse.Namespace, network: Network) -> dict[str, Any]:
    """The keywords that decide the answer, and that the command has flags for."""
    keywords = {name: getattr(args, name) for name in _MODEL_KEYWORDS + _COST_KEYWORDS if name in args}
    if args.emergency_rating != 1 and not (args.n_1 or args.preventive) and args.outages is None:
        raise InputError("--emergency-rating applies after an outage: add --n-1 or --outages")
    for name in ("outages", "scenarios", "stages"):
        if (path := getattr(args, name)) is not None:
            from tnep.io.tables import scenarios

            path = getattr(scenarios, f"read_{name}")(path, network)
        keywords[name] = path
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
