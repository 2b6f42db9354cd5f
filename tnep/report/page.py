"""The HTML report: one file, with no script and nothing to fetch."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from html import escape
from typing import Any

from tnep._atomic import write_text
from tnep._version import __version__
from tnep.io._files import PathLike, some
from tnep.io.results.plan_identity import fingerprint
from tnep.operation.result import ShedResult
from tnep.planning.result import PlanResult
from tnep.report import dispatch_listings, listings, wording
from tnep.report.listings import TEXT_HEADINGS, Listing
from tnep.report.maps import map_sections
from tnep.report.records import plain, settings_of
from tnep.report.style import STYLE
from tnep.report.tables import Columns, Result, dispatch_of, operation_of, result_tables
from tnep.study.dispatch_result import DispatchResult

_OPEN_ROWS = 15
_MOST_ROWS = 200
_MOST_ADDITIONS = 5000
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_LIMITS = (
    "The DC model has no losses, voltages or reactive power. "
    "Check a plan with an AC study before building it."
)


def write_report(result: Result, path: PathLike) -> None:
    """Write the result of ``tnep.plan`` or ``tnep.shed`` as one HTML file that opens offline."""
    write_page(result, path, settings=settings_of(result))


def write_page(
    result: Result,
    path: PathLike,
    *,
    settings: Mapping[str, Any],
    command: str | None = None,
    initial_shed_mw: float | None = None,
) -> None:
    tables = result_tables(result)
    kind = {PlanResult: "Expansion plan", DispatchResult: "Dispatch"}.get(type(result), "Load shedding")
    title = escape(f"{kind} for {result.network.name}")
    sections = [
        f"<h1>{title}</h1>",
        _answer(result, tables, initial_shed_mw),
        *([] if isinstance(result, DispatchResult) else map_sections(operation_of(result))),
        *_details(result, tables),
        _reproduction(result, settings, command),
    ]
    page = (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f"<title>{title}</title>\n<style>{STYLE}</style>\n</head>\n<body>\n"
        + "\n".join(filter(None, sections))
        + "\n</body>\n</html>\n"
    )
    # A path may hold bytes that are not text.
    write_text(path, page.encode(errors="backslashreplace").decode())


def _answer(result: Result, tables: dict[str, Columns], initial_shed_mw: float | None) -> str:
    network = result.network
    counts = (
        wording.counted(network.n_buses, "bus", "buses"),
        wording.counted(network.n_corridors, "corridor"),
        wording.counted(int(network.existing.sum()), "existing circuit"),
    )
    size = f"{', '.join(counts)}. Costs are in the case's own unit."
    served = (
        result.shed_mw == 0 if isinstance(result, ShedResult) else result.status in ("optimal", "feasible")
    )
    facts = wording.facts(result, initial_shed_mw=initial_shed_mw)
    return "\n".join(
        [
            f'<p class="note">{size}</p>',
            f'<p class="answer{"" if served else " unserved"}">{escape(wording.headline(result))}</p>',
            '<dl class="facts">',
            *(f"<div><dt>{label}</dt><dd>{escape(value)}</dd></div>" for label, value in facts.items()),
            "</dl>",
            *(f"<p>{escape(remark)}</p>" for remark in wording.remarks(result)),
            _folded(partial(listings.additions, tables["additions"]), _MOST_ADDITIONS),
            _table(listings.stages(tables["stages"])) if "stages" in tables else "",
        ]
    )


def _details(result: Result, tables: dict[str, Columns]) -> list[str]:
    sections = []
    if (year := dispatch_of(result)) is not None:
        parts = map(_table, dispatch_listings.all_of(year.tables, _OPEN_ROWS))
        sections.append(
            _section("The year", "A corridor's rent is its flow times the rise in price along it.", *parts)
        )
    if not isinstance(result, DispatchResult):
        state = wording.shown_state(operation_of(result))
        flows = "Flow is positive from the first bus to the second. Rows count the case's corridors from 0."
        sections.append(
            _section(
                "Corridors and buses",
                flows + (f" Values are for {state}." if state else ""),
                _folded(partial(listings.loaded_corridors, tables["corridors"])),
                _folded(partial(listings.shed_buses, tables["buses"])),
            )
        )
    if "states" in tables and len(tables["states"]["rank"]):
        kinds = (listings.worst_outages, listings.scenarios)
        found = [_folded(partial(kind, tables["states"])) for kind in kinds]
        note = (
            "An outage is the loss of one circuit of a corridor, after which generation may be redispatched."
        )
        if not any(outage is not None for outage in tables["states"]["outage"]):
            note = "No outage was examined."
        elif not found[0]:
            found[0] = "<p>No outage that was examined causes shedding.</p>"
        sections.append(_section("Outages and scenarios", note, *found))
    if "steps" in tables:
        note = "Circuits that proved needless afterwards are listed here, but are not in the plan."
        sections.append(
            _section("How the plan was built", note, _folded(partial(listings.steps, tables["steps"])))
        )
    return sections


def _reproduction(result: Result, settings: Mapping[str, Any], command: str | None) -> str:
    rows: list[tuple[str, ...]] = [(name, _setting_text(plain(value))) for name, value in settings.items()]
    rows += [("tnep version", __version__), ("case fingerprint", fingerprint(result.network))]
    if isinstance(result, PlanResult):
        rows.append(("LPs solved", f"{result.lp_solves:,}"))
    rows.append(("solve time", f"{result.solve_seconds:,.3f} s"))
    timed = isinstance(result, PlanResult) and (result.interrupted or settings.get("time_limit") is not None)
    return "\n".join(
        [
            "<h2>Reproducing this run</h2>",
            f"<pre>{escape(command)}</pre>" if command else "",
            "<p>A run that a time limit or Ctrl-C ends may find another plan next time.</p>" if timed else "",
            _table(Listing("Settings and version", ("Setting", "Value"), rows, len(rows))),
            f'<p class="note">{_LIMITS}</p>',
        ]
    )


def _setting_text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "none" if value is None else some(value, 20) if isinstance(value, list) else str(value)


def _section(title: str, note: str, *parts: str) -> str:
    return (
        "\n".join([f"<h2>{title}</h2>", *parts, f'<p class="note">{escape(note)}</p>']) if any(parts) else ""
    )


def _folded(listing: Callable[[int], Listing], most: int = _MOST_ROWS) -> str:
    """The first rows, and a longer table that opens on a click."""
    long = listing(most)
    if long.total <= 2 * _OPEN_ROWS:
        return _table(long)
    more = f"Show {'all' if long.total <= most else 'the first'} {len(long.rows):,}"
    return f"{_table(listing(_OPEN_ROWS))}<details><summary>{more}</summary>{_table(long)}</details>"


def _table(listing: Listing) -> str:
    if not listing.rows:
        return ""
    classes = [' class="text"' if heading in TEXT_HEADINGS else "" for heading in listing.headings]

    def row(tag: str, cells: tuple[str, ...]) -> str:
        tagged = (f"<{tag}{kind}>{escape(cell)}</{tag}>" for kind, cell in zip(classes, cells, strict=True))
        return f"<tr>{''.join(tagged)}</tr>\n"

    return (
        f'<div class="table"><table><caption>{listing.caption}</caption>\n'
        f"<thead>{row('th', listing.headings)}</thead>\n"
        f"<tbody>{''.join(row('td', cells) for cells in listing.rows)}</tbody></table></div>"
    )
