"""``tnep dispatch``: what it costs to run a grid in every hour."""

from __future__ import annotations

import argparse

from tnep.cli import exits, options


def add_parser(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = subparsers.add_parser(
        "dispatch",
        help="find the least cost of running a grid in every hour",
        description="Find the least cost of running a grid in every hour, as it stands or with new circuits.",
        usage="%(prog)s CASE [options]",
    )
    options.add_plan_options(parser)
    options.add_cost_options(parser)
    options.add_case_options(parser)
    options.add_run_options(parser)


def run(args: argparse.Namespace) -> int:
    from tnep._api import dispatch
    from tnep.cli.delivery import deliver
    from tnep.cli.progress import counting

    options.check_outputs(args, "dispatch")
    network, own_corridors = options.read_case(args)
    network, plan = options.read_plan(args, network)
    settings = options.model_keywords(args, network)
    with counting("Dispatching") as count:
        where = {"workers": args.workers, "scheduler": args.scheduler}
        result = dispatch(network, plan, hourly=args.out is not None, callback=count, **settings, **where)
    deliver(
        args, result, stem="dispatch", candidate_rows=network.n_corridors - own_corridors, settings=settings
    )
    return exits.of_operation(result.status)
