"""A result's tables cut down to the rows that matter, as text, for the terminal and the report."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tnep._arrays import Integers
from tnep.operation.result import History
from tnep.report.tables import Columns
from tnep.report.wording import megawatts, money, whole

# Less than this at one bus is the solver's tolerance, not shedding.
LEAST_SHED_MW = 1e-4
# All other columns hold numbers, and are aligned right.
TEXT_HEADINGS = (
    "From",
    "To",
    "Bus",
    "Scenario",
    "Outage",
    "Setting",
    "Value",
    "Stage",
    "Hour",
    "Carrier",
    "Name",
    "Note",
)


@dataclass(frozen=True)
class Listing:
    """``total`` counts the rows before the cut."""

    title: str
    headings: tuple[str, ...]
    rows: list[tuple[str, ...]]
    total: int

    @property
    def caption(self) -> str:
        cut = f" ({len(self.rows):,} of {self.total:,})" if len(self.rows) < self.total else ""
        return self.title + cut


Shown = Mapping[str, tuple[str, Callable[[Any], str]]]
ENDS: Shown = {"From": ("from_bus", str), "To": ("to_bus", str)}
ROW: Shown = {"Row": ("corridor", "#{}".format)}


def additions(table: Columns, limit: int) -> Listing:
    """In the case's order if all fit, otherwise the dearest."""
    fits = len(table["cost"]) <= limit
    order = np.arange(len(table["cost"])) if fits else descending(table["cost"])
    shown = {**ROW, **ENDS, "Circuits": ("circuits", str), "Cost": ("cost", _cost_text(table))}
    if "stage" in table:
        shown = {"Stage": ("stage", str), **shown}
    if "name" in table:
        shown["Name"] = ("name", str)
    if table.keys() & {"kind", "group", "replaces"}:
        table, shown["Note"] = (
            table | {"note": np.array([_note(table, row) for row in range(len(order))], object)},
            ("note", str),
        )
    return listing("New circuits" if fits else "New circuits, dearest first", table, order, limit, shown)


def stages(table: Columns) -> Listing:
    columns: Shown = {
        "Stage": ("stage", str),
        "Circuits": ("circuits", str),
        "Cost": ("cost", _cost_text(table)),
        "Shed MW": ("shed_mw", _state_shedding),
        "Operating cost": ("operating_cost", whole),
        "Unserved MWh": ("unserved_mwh", megawatts),
    }
    shown = {heading: column for heading, column in columns.items() if column[0] in table}
    return listing("Stages", table, np.arange(len(table["stage"])), len(table["stage"]), shown)


def shed_buses(buses: Columns, limit: int) -> Listing:
    order = descending(buses["shed_mw"])[: np.count_nonzero(buses["shed_mw"] >= LEAST_SHED_MW)]
    shown: Shown = {
        "Bus": ("bus", str),
        "Demand MW": ("demand_mw", megawatts),
        "Shed MW": ("shed_mw", megawatts),
    }
    return listing("Buses that shed most", buses, order, limit, shown)


def loaded_corridors(corridors: Columns, limit: int) -> Listing:
    carrying = (corridors["in_service"] > 0) & np.isfinite(corridors["flow_mw"])
    by_flow = descending(np.abs(corridors["flow_mw"]))
    order = by_flow[descending(corridors["loading"][by_flow])]
    shown = {
        **ROW,
        **ENDS,
        "Circuits": ("in_service", str),
        "Flow MW": ("flow_mw", megawatts),
        "Loading %": ("loading", lambda loading: f"{100 * loading:.1f}"),
    }
    return listing("Most loaded corridors", corridors, order[carrying[order]], limit, shown)


def worst_outages(states: Columns, limit: int) -> Listing:
    """Outages that shed, as the table ranks them."""
    lost = np.array([outage is not None for outage in states["outage"]], bool)
    shown: Shown = {"Row": ("outage", "#{}".format), **ENDS, "Shed MW": ("shed_mw", _state_shedding)}
    if _has_scenarios(states):
        shown = {"Scenario": ("scenario", str), **shown}
    shown = {**_when(states), **shown}
    return listing("Worst outages", states, np.flatnonzero(lost & (states["shed_mw"] != 0)), limit, shown)


def scenarios(states: Columns, limit: int) -> Listing:
    """Each scenario's worst state, or else the worst hours. Empty where there are neither."""
    order, title = np.sort(np.unique(states["scenario"], return_index=True)[1]), "Scenarios, worst first"
    shown: Shown = {"Scenario": ("scenario", str), **_when(states), "Shed MW": ("shed_mw", _state_shedding)}
    if not _has_scenarios(states):
        is_intact = np.array([outage is None for outage in states["outage"]], bool)
        order = np.flatnonzero(is_intact & (states["shed_mw"] != 0) & ("hour" in states))
        return listing("Worst hours", states, order, limit, {**_when(states), "Shed MW": shown["Shed MW"]})
    if any(outage is not None for outage in states["outage"]):
        names = np.full(len(states["rank"]), "none", object)
        for row in order:
            if states["outage"][row] is not None:
                names[row] = f"{states['from_bus'][row]}-{states['to_bus'][row]} (#{states['outage'][row]})"
        states, shown = states | {"lost": names}, {**shown, "Outage": ("lost", str)}
    return listing(title, states, order, limit, shown)


def steps(table: Columns, limit: int) -> Listing:
    shown = {
        "Step": ("step", str),
        **_when(table),
        **ENDS,
        "Cost": ("cost", _cost_text(table)),
        "Shed before MW": ("shed_mw", _state_shedding),
    }
    return listing("Constructive steps", table, np.arange(len(table["step"])), limit, shown)


def iterations(history: History) -> Listing:
    order = np.arange(len(history.mu))
    small, step = "{:.2e}".format, "{:.4f}".format
    shown: Shown = {
        "Iteration": ("iteration", str),
        "mu": ("mu", small),
        "Gap MW": ("gap", small),
        "Primal res.": ("primal_residual", small),
        "Dual res.": ("dual_residual", small),
        "Primal step": ("primal_step", step),
        "Dual step": ("dual_step", step),
    }
    return listing(
        "Interior point iterations", {"iteration": order, **vars(history)}, order, len(order), shown
    )


def listing(title: str, table: Columns, order: Integers, limit: int, shown: Shown) -> Listing:
    cells = [map(text, table[column][order[:limit]].tolist()) for column, text in shown.values()]
    return Listing(title, tuple(shown), list(zip(*cells, strict=True)), len(order))


def descending(values: Any) -> Integers:
    """Values that differ only by the solver's tolerance keep their order."""
    return np.argsort(-np.round(values, 5), kind="stable")


def _cost_text(table: Columns) -> Callable[[float], str]:
    """One number of decimals for a whole column, so that its digits line up."""
    texts = [money(cost) for cost in np.unique(table["cost"]).tolist()]
    if any("e" in text for text in texts):
        return money
    return f"{{:,.{max((len(text.partition('.')[2]) for text in texts), default=0)}f}}".format


def _note(table: Columns, row: int) -> str:
    notes = ["DC"] if "kind" in table and table["kind"][row] == "dc" else []
    notes += ["replaces the old circuits"] if "replaces" in table and table["replaces"][row] else []
    return ", ".join(
        notes + ([f"of group {table['group'][row]}"] if "group" in table and table["group"][row] else [])
    )


def _when(table: Columns) -> Shown:
    return {column.title(): (column, str) for column in ("stage", "hour") if column in table}


def _has_scenarios(states: Columns) -> bool:
    return bool(set(states["scenario"].tolist()) - {"base"})


def _state_shedding(value: float) -> str:
    return "infeasible" if value == np.inf else "failed" if np.isnan(value) else megawatts(value)
