"""``tnep plan``: the cheapest circuits that serve the load."""

from __future__ import annotations

import argparse
import sys
from typing import TYPE_CHECKING

from tnep.cli import exits, options
from tnep.cli.streams import tell
from tnep.errors import WorkerError

if TYPE_CHECKING:
    from tnep.cli.checkpoint import Checkpoint
    from tnep.planning.result import Progress

_EXITS = {"optimal": exits.ANSWERED, "feasible": exits.ANSWERED, "failed": exits.FAILED}
_PLANNING_KEYWORDS = (
    "method",
    "shed_penalty",
    "time_limit",
    "max_lp_solves",
    "seed",
    "alternatives",
    "objective",
    "annuity",
    "budget",
    "reinforce",
)


def add_parser(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = subparsers.add_parser(
        "plan",
        help="find the cheapest circuits that serve the load",
        description="Find the cheapest circuits that serve the load. Ctrl-C returns the best plan so far.",
        usage="%(prog)s CASE [options]",
    )
    add = parser.add_argument_group("planning").add_argument
    add(
        "--method",
        choices=("search", "constructive", "exact"),
        default="search",
        help="search (the default) improves plans and bounds the cost; constructive adds one circuit "
        "a step, as in the paper; exact proves the optimum",
    )
    add(
        "--objective",
        choices=("investment", "total-cost"),
        default="investment",
        help=(
            "the cost of circuits that serve all load (the default), or their annuity plus a year's operation"
        ),
    )
    add(
        "--annuity",
        type=float,
        metavar="A",
        help="under total-cost, the share of a circuit's cost that a year bears",
    )
    add("--budget", type=float, metavar="B", help="the most that the plan may cost")
    add(
        "--reinforce",
        type=int,
        nargs="?",
        const=2,
        metavar="N",
        help="let every existing corridor take N more circuits (2 unless given)",
    )
    add("--shed-penalty", type=float, metavar="A", help="allow shedding, at a cost of A for each MW")
    add("--time-limit", type=float, metavar="SECONDS", help="return the best plan after this long")
    add("--max-lp-solves", type=int, metavar="N", help="stop after N LPs: a limit that is repeatable")
    add(
        "--alternatives", type=int, default=0, metavar="K", help="also find the K next best plans that differ"
    )
    add("--seed", type=int, default=0, metavar="N", help="of the search's random choices (default 0)")
    add("--start-from", metavar="plan.json", help="go on from the plan in this file")
    options.add_cost_options(parser)
    options.add_case_options(parser)
    options.add_run_options(parser)


def run(args: argparse.Namespace) -> int:
    from tnep._api import plan
    from tnep.cli.checkpoint import Checkpoint
    from tnep.cli.delivery import deliver
    from tnep.cli.progress import PlanningProgress
    from tnep.io.results.plan_file import read_staged_plan

    options.check_outputs(args, "plan")
    network, own_corridors = options.read_case(args)
    candidate_rows = network.n_corridors - own_corridors
    start = None if args.start_from is None else read_staged_plan(args.start_from, network)
    settings = {name: getattr(args, name) for name in _PLANNING_KEYWORDS} | options.model_keywords(
        args, network
    )
    checkpoint = Checkpoint(options.as_planned(args, network), args.out, settings, candidate_rows)
    try:
        with PlanningProgress() as display:

            def on_progress(progress: Progress) -> None:
                checkpoint.update(progress)
                display.update(progress)

            where = {"workers": args.workers, "scheduler": args.scheduler}
            result = plan(network, start_from=start, callback=on_progress, **settings, **where)
    except (WorkerError, MemoryError, KeyboardInterrupt):
        _rescue(args, checkpoint)
        raise
    deliver(args, result, stem="plan", candidate_rows=candidate_rows, settings=settings)
    return exits.INTERRUPTED if result.interrupted else _EXITS.get(result.status, exits.UNSERVED)


def _rescue(args: argparse.Namespace, checkpoint: Checkpoint) -> None:
    """Hand over the best plan of a run that broke off without a result."""
    from tnep.cli.display import print_listings
    from tnep.report import listings, wording
    from tnep.report.records import json_text
    from tnep.report.tables import addition_table

    best = checkpoint.best
    if best is None:
        return
    checkpoint.save()
    if args.json:
        sys.stdout.write(json_text(checkpoint.record(best)))
    else:
        cost, shedding = wording.money(best.cost), wording.shedding(best.shed_mw)
        print(f"The best plan so far costs {cost}. Shedding: {shedding}.")
        print_listings([listings.additions(best, addition_table(checkpoint.network, best), best.added.size)])
    sys.stdout.flush()
    if checkpoint.saved:
        tell(f"the best plan so far is in {args.out}: go on from it with --start-from")
