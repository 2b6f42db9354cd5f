"""``tnep check``: summarise a case and flag likely mistakes."""

from __future__ import annotations

import argparse
import json
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import TYPE_CHECKING

from tnep.errors import InputWarning

if TYPE_CHECKING:
    from tnep.io.summary import CaseSummary

FORMAT_VERSION = 1
_MARKET_FIELDS = ("units", "has_prices", "hours", "weighted_hours")
_FIELDS_IF_USED = ("injection_mw", "dc_corridors", "groups", "rebuilds", "stages")
CASE_HELP = "a case folder, a workbook, a grid file such as .m, or a built-in case such as garver6"


def add_parser(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = subparsers.add_parser(
        "check",
        help="summarise a case and flag likely mistakes",
        description="Read a case, summarise it, and flag what looks mistaken, such as reactance in per cent.",
    )
    parser.add_argument("case", metavar="CASE", help=CASE_HELP)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from tnep.io import check

    with noted_warnings() as notes:
        summary = check(args.case)
    if args.json:
        fields = {
            k: None if v == math.inf else v
            for k, v in asdict(summary).items()
            if v or k not in _FIELDS_IF_USED
        }
        if not (summary.has_prices or summary.hours):
            fields = {k: v for k, v in fields.items() if k not in _MARKET_FIELDS}
        print(json.dumps({"format_version": FORMAT_VERSION, **fields, "warnings": notes}, allow_nan=False))
    else:
        print(_text(summary))
    return 0


@contextmanager
def noted_warnings() -> Iterator[list[str]]:
    """Yield a list that has the text of each input warning once the block ends. They are still shown."""
    notes: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            yield notes
    finally:
        for warning in caught:
            warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)
        notes += [str(warning.message) for warning in caught if warning.category is InputWarning]


def _text(summary: CaseSummary) -> str:
    rows = {
        "Case": f"{summary.name}, on {summary.base_mva:g} MVA",
        "Buses": f"{summary.buses:,}",
        "Corridors": f"{summary.corridors:,}",
        "Existing circuits": f"{summary.circuits:,}",
        **_if_any({"DC corridors": summary.dc_corridors, "DC links": summary.links}),
        "Islands": f"{summary.islands:,}",
        "Demand": _megawatts(summary.demand_mw),
        **({"Injection": _megawatts(summary.injection_mw)} if summary.injection_mw else {}),
        "Generation, fixed": _megawatts(summary.gen_mw),
        "Generation, most": _megawatts(summary.gen_max_mw),
        **({"Units": f"{summary.units:,}, with prices"} if summary.has_prices else {}),
        **({"Hours": f"{summary.hours:,}, weighted to {summary.weighted_hours:,g}"} if summary.hours else {}),
        "Candidate corridors": f"{summary.candidate_corridors:,}",
        "Candidate circuits": f"{summary.candidate_circuits:,}",
        **_if_any(
            {"Exclusive groups": summary.groups, "Rebuilds": summary.rebuilds, "Stages": summary.stages}
        ),
    }
    findings = [f"Check: {finding.message}" for finding in summary.findings] or ["No likely mistakes found."]
    return "\n".join([*(f"{label:<21}{value}" for label, value in rows.items()), "", *findings])


def _if_any(counts: dict[str, int]) -> dict[str, str]:
    return {label: f"{count:,}" for label, count in counts.items() if count}


def _megawatts(value: float) -> str:
    return "unlimited" if value == math.inf else f"{value:,.3f}".rstrip("0").rstrip(".") + " MW"
