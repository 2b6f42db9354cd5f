"""``tnep shed``: the load that a grid cannot serve."""

from __future__ import annotations

import argparse

from tnep.cli import exits, options


def add_parser(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = subparsers.add_parser(
        "shed",
        help="find the least load that a grid must shed",
        description="Find the least load that a grid must shed, as it stands or with new circuits.",
        usage="%(prog)s CASE [options]",
    )
    options.add_plan_options(parser)
    options.add_case_options(parser)
    options.add_run_options(parser)


def run(args: argparse.Namespace) -> int:
    from tnep._api import shed
    from tnep.cli.delivery import deliver
    from tnep.cli.progress import working

    options.check_outputs(args, "shed")
    network, own_corridors = options.read_case(args)
    network, plan = options.read_plan(args, network)
    settings = options.model_keywords(args, network)
    keywords = settings | {"workers": args.workers, "scheduler": args.scheduler}

    with working("Solving"):
        result = shed(network, plan, **keywords)
        compare = args.report is not None and (result.plan or result).added.any()
        initial_shed_mw = shed(network, **keywords).shed_mw if compare else None
    deliver(
        args,
        result,
        stem="shed",
        candidate_rows=network.n_corridors - own_corridors,
        settings=settings,
        initial_shed_mw=initial_shed_mw,
    )
    return exits.of_operation(result.status)
