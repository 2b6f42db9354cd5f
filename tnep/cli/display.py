"""An answer as short tables on a terminal."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from typing import TextIO

from tnep.cli.streams import printable
from tnep.operation.result import ShedResult
from tnep.planning.result import PlanResult
from tnep.report import listings, wording
from tnep.report.listings import TEXT_HEADINGS, Listing
from tnep.report.remarks import remarks
from tnep.report.results import Result, dispatch_of, operation_of, states_of
from tnep.report.tables import result_tables
from tnep.study.dispatch_result import Columns, DispatchResult

_ROWS_SHOWN = 10
_WORST_SHOWN = 5


def print_result(result: Result) -> None:
    tables = result_tables(result, most_states=0)
    print(printable(f"{result.network.name}: {wording.headline(result)}"))
    # A plan is never cut short: without --out, this is the only copy.
    limit = result.added.size if isinstance(result, PlanResult) else _ROWS_SHOWN
    print_listings([listings.additions(result, tables["additions"], limit)])
    if "stages" in tables:
        print_listings([listings.stages(tables["stages"])])
    print()
    facts = wording.facts(result) | {"Work": _work(result)}
    width = max(map(len, facts))
    print("\n".join(f"{label:<{width}}  {value}" for label, value in facts.items()))
    if sentences := remarks(result):
        print("\n" + printable("\n".join(sentences)))
    print_listings(_details(result, tables))


def _details(result: Result, tables: dict[str, Columns]) -> Iterator[Listing]:
    """Each kind of listing is imported only for a result that has it, to keep a small run quick."""
    if isinstance(result, PlanResult):
        from tnep.report import comparisons

        yield comparisons.alternatives(result, _ROWS_SHOWN)
        yield comparisons.before_and_after(result)
    if "steps" in tables:
        yield listings.steps(tables["steps"], _ROWS_SHOWN)
    if (states := states_of(result)) is not None:
        from tnep.report import state_listings

        yield state_listings.worst_snapshots(result.network, states, _ROWS_SHOWN)
        yield state_listings.worst_outages(result.network, states, _ROWS_SHOWN)
    if (year := dispatch_of(result)) is not None:
        from tnep.report import dispatch_listings

        yield from dispatch_listings.all_of(year.tables, _ROWS_SHOWN if year is result else _WORST_SHOWN)
    else:
        yield listings.shed_buses(tables["buses"], _WORST_SHOWN)
    if isinstance(result, ShedResult):
        yield listings.loaded_corridors(tables["corridors"], _WORST_SHOWN)


def print_iterations(result: Result, stream: TextIO) -> None:
    if isinstance(result, DispatchResult):
        print("\nHours are solved one from another, so there are no iterations to show.", file=stream)
        return
    listing = listings.iterations(operation_of(result).history)
    if listing.rows:
        print_listings([listing], stream)
    else:
        print("\nNo interior point iteration was needed.", file=stream)


def print_listings(shown: Iterable[Listing], stream: TextIO | None = None) -> None:
    """Plain aligned text. A narrow terminal wraps a long row, so that no digit or name is ever cut off."""
    stream = stream or sys.stdout
    for listing in shown:
        if not listing.rows:
            continue
        rows = [[_as_printed(cell, stream) for cell in row] for row in (listing.headings, *listing.rows)]
        widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
        rows.insert(1, ["-" * width for width in widths])
        print(f"\n{listing.caption}", file=stream)
        for row in rows:
            cells = map(_padded, row, widths, listing.headings)
            print("  " + "  ".join(cells).rstrip(), file=stream)


def _as_printed(cell: str, stream: TextIO) -> str:
    encoding = stream.encoding or "utf-8"
    return printable(cell.replace("\n", " ")).encode(encoding, "backslashreplace").decode(encoding)


def _width(cell: str) -> int:
    """Importing rich costs a small run more than its solve."""
    if cell.isascii() and cell.isprintable():
        return len(cell)
    from rich.cells import cell_len

    return cell_len(cell)


def _padded(cell: str, width: int, heading: str) -> str:
    padding = " " * (width - _width(cell))
    return cell + padding if heading in TEXT_HEADINGS else padding + cell


def _work(result: Result) -> str:
    seconds = f"{result.solve_seconds:,.{3 if result.solve_seconds < 1 else 1}f} s"
    if isinstance(result, PlanResult):
        return f"{result.method}, {wording.counted(result.lp_solves, 'LP')} in {seconds}"
    if isinstance(result, DispatchResult):
        rows = sum(len(each.tables["hours"]["hour"]) for each in result.by_stage or [result])
        return f"{wording.counted(rows, 'hour')} in {seconds}"
    if result.states is not None:
        return f"{wording.counted(len(result.states), 'state')} in {seconds}"
    return f"{wording.counted(result.iterations, 'iteration')} in {seconds}"
