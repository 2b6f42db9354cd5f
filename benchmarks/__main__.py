"""``python -m benchmarks [SUITE ...] [--quick]``, run in the checkout.

To add a suite, give it a line in ``SUITES`` and a module of the same name with two functions:

    def measure(options: Options) -> Iterator[Row]:
        # One JSON-ready dict a case, with a "case" key. Honour options.quick and options.select().

    def report(rows: list[Row], options: Options) -> str:
        # Markdown made from the rows alone, so that --show can make it again from the results file.

Rows are saved as they come. A row with a true "mismatch" key makes the command exit with 1.
``benchmarks.harness`` has timing, cross-checks and tables; ``benchmarks.isolation`` has child processes.
"""

from __future__ import annotations

import argparse
import os
import sys
from importlib import import_module
from pathlib import Path

SUITES = {
    "grids": "one shedding problem on each large PGLib grid, against five LP solvers",
    "plans": "unrelated plans and a walk on small systems, against warm-started HiGHS",
    "outages": "all single outages of two PGLib grids, against warm-started HiGHS and on two workers",
    "dispatch": "a year of hours, against warm-started HiGHS and PyPSA",
    "preventive": "preventive N-1, against HiGHS adding the same limits lazily",
    "planning": "time for the search to reach the best known plans, against the plain disjunctive MILP",
    "studies": "the same for total cost and for stages",
    "exact": "time to a proven optimum, against the plain disjunctive MILP",
    "scaling": "time and peak memory on synthetic systems of growing size",
    "startup": "reading a large file, and a whole small command",
    "profile": "where the time of a solve goes",
    "claims": "the size at which simplex falls behind, and the paper's two starting points",
    "structure": "the topology of synthetic systems beside that of PGLib grids",
}
CHECKOUT = Path(__file__).resolve().parent.parent


def main() -> int:
    args = _arguments()
    # Every solver gets one thread. The libraries read these as they load, so nothing heavy is imported above.
    for variable in ("OMP_NUM_THREADS", "OMP_THREAD_LIMIT", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"):
        os.environ[variable] = "1"
    from benchmarks.harness import Options, load_rows, record

    # Only a complete run replaces the published results.
    trial = CHECKOUT / "build" / "benchmarks" if args.quick or args.cases else None
    options = Options(
        quick=args.quick,
        cases=tuple(args.cases),
        million=args.million,
        data=args.data,
        results=args.out or trial or CHECKOUT / "benchmarks" / "results",
        images=args.out or trial or CHECKOUT / "docs" / "images",
    )
    status = 0
    for name in args.suites or SUITES:
        suite = import_module(f"benchmarks.{name}")
        path = options.results / f"{name}.json"
        rows = load_rows(path) if args.show else record(suite.measure(options), path, options)
        print(f"## {name}\n\n{suite.report(rows, options) if rows else 'No cases.'}\n", flush=True)
        if wrong := [row["case"] for row in rows if row.get("mismatch")]:
            print(f"{name}: the cross-check failed on {', '.join(wrong)}", file=sys.stderr)
            status = 1
    return status


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description="Measure tnep. Tables go to standard output, progress to standard error.",
        epilog="suites:\n" + "\n".join(f"  {name:<10} {purpose}" for name, purpose in SUITES.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("suites", nargs="*", metavar="SUITE", help="all of them if none is named")
    add("--quick", action="store_true", help="a few small cases of each suite")
    add("--cases", nargs="+", default=[], metavar="TEXT", help="only cases whose name holds one of these")
    add("--million", action="store_true", help="add 1,000,000 buses to the scaling suite")
    add("--show", action="store_true", help="print the saved results; measure nothing")
    add(
        "--data",
        type=Path,
        default=CHECKOUT.parent / "shared" / "cases",
        metavar="DIR",
        help="the folder of planning cases from the literature; cases that it lacks are skipped",
    )
    add(
        "--out",
        type=Path,
        metavar="DIR",
        help="where results go (default benchmarks/results, or build/benchmarks with --quick or --cases)",
    )
    args = parser.parse_args()
    if unknown := [name for name in args.suites if name not in SUITES]:
        parser.error(f"no suite named {', '.join(unknown)}; choose from {', '.join(SUITES)}")
    return args


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        print("Interrupted. The finished cases are saved: --show prints them.", file=sys.stderr)
        sys.exit(130)
