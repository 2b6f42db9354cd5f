"""Handing over a result in each form that the command line asked for."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from typing import Any

from tnep.cli.streams import tell
from tnep.report.results import Result


def deliver(
    args: argparse.Namespace,
    result: Result,
    *,
    stem: str,
    candidate_rows: int,
    settings: Mapping[str, Any],
    initial_shed_mw: float | None = None,
) -> None:
    """Files come first, in case nobody reads the output. The answer is printed even if they fail."""

    @cache
    def record() -> dict[str, Any]:
        from tnep.report.records import result_record

        return result_record(result, settings, candidate_rows=candidate_rows)

    written = []
    try:
        if args.out is not None:
            from tnep.report.folder import write_files

            write_files(result, args.out, stem, record())
            written.append(f"wrote {stem}.json and its tables to {args.out}")
        if args.report is not None:
            from tnep.report.page import write_page

            write_page(
                result, args.report, settings=settings, command=args.command, initial_shed_mw=initial_shed_mw
            )
            written.append(f"wrote the report {args.report}")
    finally:
        _print(args, result, record)
    for message in written:
        tell(message)


def _print(args: argparse.Namespace, result: Result, record: Callable[[], dict[str, Any]]) -> None:
    if args.json:
        from tnep.report.records import json_text

        sys.stdout.write(json_text(record()))
    else:
        from tnep.cli.display import print_result

        print_result(result)
    if args.verbose:
        from tnep.cli.display import print_iterations

        with suppress(OSError):
            print_iterations(result, sys.stderr if args.json else sys.stdout)
    sys.stdout.flush()
