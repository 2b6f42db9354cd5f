"""``tnep shed``: the load that a grid cannot serve."""

from __future__ import annotations

import argparse

from tnep.cli import exits, options

_EXITS = {"optimal": exits.ANSWERED, "infeasible": exits.UNSERVED}


def add_parser(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = subparsers.add_parser(
        "shed",
        help="find the least load that a grid must shed",
        description="Find the least load that a grid must shed, as it stands or with new circuits.",
        usage="%(prog)s CASE [options]",
    )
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
    options.add_case_options(parser)
    options.add_run_options(parser)


def run(args: argparse.Namespace) -> int:
    from tnep._api import shed
    from tnep.cli.additions import parse_additions
    from tnep.cli.delivery import deliver
    from tnep.cli.progress import working

    options.check_outputs(args, "shed")
    network, own_corridors = options.read_case(args)
    if args.plan is None:
        added = parse_additions(network, args.add)
    else:
        from tnep.io.results.plan_file import read_plan, with_plan_candidates

        network = with_plan_candidates(network, args.plan)
        added = read_plan(args.plan, network) + parse_additions(network, args.add)
    settings = options.model_keywords(args, network)
    keywords = settings | {"workers": args.workers, "scheduler": args.scheduler}

    with working("Solving"):
        result = shed(network, added, **keywords)
        compare = args.report is not None and added.any()
        initial_shed_mw = shed(network, **keywords).shed_mw if compare else None
    deliver(
        args,
        result,
        stem="shed",
        candidate_rows=network.n_corridors - own_corridors,
        settings=settings,
        initial_shed_mw=initial_shed_mw,
    )
    return _EXITS.get(result.status, exits.FAILED)
