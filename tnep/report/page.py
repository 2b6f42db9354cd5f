"""The HTML report: one file, with nothing to fetch."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from html import escape
from typing import Any

from tnep._arrays import Floats
from tnep._atomic import write_text
from tnep._version import __version__
from tnep.io._files import PathLike, some
from tnep.io.results.plan_identity import fingerprint
from tnep.operation.result import ShedResult
from tnep.operation.state_table import INTACT
from tnep.planning.result import PlanResult
from tnep.report import charts, comparisons, dispatch_listings, listings, state_listings, wording
from tnep.report.amounts import counted
from tnep.report.chart_svg import chart_figure
from tnep.report.explorer import asset, explorer, script, script_source
from tnep.report.layout import bus_positions
from tnep.report.listings import Listing
from tnep.report.maps import price_maps, still_maps
from tnep.report.markup import OPEN_ROWS, folded, footnote, section, table
from tnep.report.records import plain, settings_of
from tnep.report.remarks import remarks, shown_state
from tnep.report.results import Result, dispatch_of, operation_of, states_of
from tnep.report.tables import result_tables
from tnep.report.views import View, after_and_before, views_of
from tnep.study.dispatch_result import Columns, DispatchResult

_MOST_ADDITIONS = 1000
_MOST_CHANGES = 20
_LIMITS = (
    "The DC model has no losses, voltages or reactive power. "
    "Check a plan with an AC study before building it."
)


def write_report(result: Result, path: PathLike) -> None:
    """Write a result of ``tnep.plan``, ``tnep.shed`` or ``tnep.dispatch`` as one offline HTML file."""
    write_page(result, path, settings=settings_of(result))


def write_page(
    result: Result,
    path: PathLike,
    *,
    settings: Mapping[str, Any],
    command: str | None = None,
    initial_shed_mw: float | None = None,
) -> None:
    tables, views = result_tables(result, most_states=0), views_of(result)
    positions = bus_positions(result.network, result.network.existing + views[-1].added)
    kind = {PlanResult: "Expansion plan", DispatchResult: "Dispatch"}.get(type(result), "Load shedding")
    title = escape(f"{kind} for {result.network.name}")
    sections = [
        f"<h1>{title}</h1>",
        _answer(result, tables, initial_shed_mw),
        _timeline(result, tables, views),
        explorer(views, positions, listings.additions(result, tables["additions"], _MOST_ADDITIONS)),
        f'<div class="stills">{"".join(still_maps(views, positions))}</div>',
        _year(result, views, positions),
        _worst_state(result, tables),
        _states(result),
        _steps(tables),
        _reproduction(result, settings, command),
        f"<script>{script()}</script>",
    ]
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src {script_source()}"
    page = (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n'
        f"<title>{title}</title>\n<style>{asset('report.css')}</style>\n</head>\n<body>\n"
        + "\n".join(filter(None, sections))
        + "\n</body>\n</html>\n"
    )
    # A path may hold bytes that are not text.
    write_text(path, page.encode(errors="backslashreplace").decode())


def _answer(result: Result, tables: dict[str, Columns], initial_shed_mw: float | None) -> str:
    network = result.network
    counts = (
        counted(network.n_buses, "bus", "buses"),
        counted(network.n_corridors, "corridor"),
        counted(int(network.existing.sum()), "existing circuit"),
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
            *(f"<p>{escape(remark)}</p>" for remark in remarks(result)),
            folded(partial(listings.additions, result, tables["additions"]), _MOST_ADDITIONS),
            footnote(_reasons_note(listings.additions(result, tables["additions"], 1).headings)),
            table(comparisons.alternatives(result, _MOST_CHANGES)) if isinstance(result, PlanResult) else "",
        ]
    )


def _reasons_note(headings: tuple[str, ...]) -> str:
    meanings = {
        "In all plans": "counts the circuits that every alternative builds too.",
        "Yearly benefit": "is what a year's operation would cost more with one circuit fewer there.",
        "Benefit/cost": "divides that by the circuit's annuity.",
        "MW shed without": "is the worst shedding with one circuit fewer there.",
    }
    return " ".join(f'"{heading}" {meaning}' for heading, meaning in meanings.items() if heading in headings)


def _timeline(result: Result, tables: dict[str, Columns], views: list[View]) -> str:
    if "stages" not in tables:
        return ""
    parts = chart_figure(charts.timeline(result, views[-1])), table(listings.stages(tables["stages"]))
    return section("The stages", "The costs of each stage are undiscounted.", *parts)


def _year(result: Result, views: list[View], positions: Floats) -> str:
    if (year := dispatch_of(result)) is None:
        return ""
    after, before = after_and_before(views)
    costs = charts.costs(result, views)
    durations = (
        charts.price_duration(after, before),
        None if before is None else charts.loading_duration(before),
        charts.loading_duration(after),
    )
    return section(
        "The year",
        "An hour's mean price is weighted by demand, and a bus's by time. "
        "A corridor's rent is its flow times the rise in price along it.",
        chart_figure(costs) if costs is not None and len(costs.rows) > 1 else "",
        table(comparisons.before_and_after(result)) if isinstance(result, PlanResult) else "",
        chart_figure(charts.generation(after, before)),
        *price_maps(views, positions),
        *map(chart_figure, durations),
        *map(table, dispatch_listings.all_of(year.tables, OPEN_ROWS)),
    )


def _worst_state(result: Result, tables: dict[str, Columns]) -> str:
    """Beside a year, one hour is of interest only if it sheds."""
    if isinstance(result, DispatchResult) or (dispatch_of(result) is not None and not result.shed_mw):
        return ""
    state = shown_state(operation_of(result))
    flows = "Flow is positive from the first bus to the second. Rows count the case's corridors from 0."
    return section(
        "Corridors and buses",
        flows + (f" Values are for {state}." if state else ""),
        folded(partial(listings.loaded_corridors, tables["corridors"])),
        folded(partial(listings.shed_buses, tables["buses"])),
    )


def _states(result: Result) -> str:
    if (states := states_of(result)) is None or not len(states):
        return ""
    kinds = (state_listings.worst_outages, state_listings.worst_snapshots)
    outages, snapshots = (folded(partial(kind, result.network, states)) for kind in kinds)
    note = "An outage is the loss of one circuit of a corridor, after which generation may be redispatched."
    if states.preventive:
        note = "One dispatch must hold after every outage. Those that none can meet are met by redispatch."
    elif (states.outage == INTACT).all():
        note = "No outage was examined."
    elif not outages:
        outages = "<p>No outage that was examined causes shedding.</p>"
    return section("Outages and scenarios", note, outages, snapshots)


def _steps(tables: dict[str, Columns]) -> str:
    if "steps" not in tables:
        return ""
    note = "Circuits that proved needless afterwards are listed here, but are not in the plan."
    return section("How the plan was built", note, folded(partial(listings.steps, tables["steps"])))


def _reproduction(result: Result, settings: Mapping[str, Any], command: str | None) -> str:
    rows: list[tuple[str, ...]] = [
        (name, _setting_text(plain(value))) for name, value in settings.items() if value is not None
    ]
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
            table(Listing("Settings and version", ("Setting", "Value"), rows, len(rows))),
            f'<p class="note">{_LIMITS}</p>',
        ]
    )


def _setting_text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "unlimited" if value is None else some(value, 20) if isinstance(value, list) else str(value)
