"""A result's tables cut down to the rows that matter, as text, for the terminal and the report."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tnep._arrays import Integers
from tnep.operation.result import History
from tnep.report.tables import Columns
from tnep.report.wording import megawatts, money

# Less than this at one bus is the solver's tolerance, not shedding.
LEAST_SHED_MW = 1e-4
# All other columns hold numbers, and are aligned right.
TEXT_HEADINGS = ("From", "To", "Bus", "Scenario", "Outage", "Setting", "Value")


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


_Shown = Mapping[str, tuple[str, Callable[[Any], str]]]
_ENDS: _Shown = {"From": ("from_bus", str), "To": ("to_bus", str)}
_ROW: _Shown = {"Row": ("corridor", "#{}".format)}


def additions(table: Columns, limit: int) -> Listing:
    """In the case's order if all fit, otherwise the dearest."""
    fits = len(table["cost"]) <= limit
    order = np.arange(len(table["cost"])) if fits else _descending(table["cost"])
    shown = {**_ROW, **_ENDS, "Circuits": ("circuits", str), "Cost": ("cost", _cost_text(table))}
    return _listing("New circuits" if fits else "New circuits, dearest first", table, order, limit, shown)


def shed_buses(buses: Columns, limit: int) -> Listing:
    order = _descending(buses["shed_mw"])[: np.count_nonzero(buses["shed_mw"] >= LEAST_SHED_MW)]
    shown: _Shown = {
        "Bus": ("bus", str),
        "Demand MW": ("demand_mw", megawatts),
        "Shed MW": ("shed_mw", megawatts),
    }
    return _listing("Buses that shed most", buses, order, limit, shown)


def loaded_corridors(corridors: Columns, limit: int) -> Listing:
    carrying = (corridors["in_service"] > 0) & np.isfinite(corridors["flow_mw"])
    by_flow = _descending(np.abs(corridors["flow_mw"]))
    order = by_flow[_descending(corridors["loading"][by_flow])]
    shown = {
        **_ROW,
        **_ENDS,
        "Circuits": ("in_service", str),
        "Flow MW": ("flow_mw", megawatts),
        "Loading %": ("loading", lambda loading: f"{100 * loading:.1f}"),
    }
    return _listing("Most loaded corridors", corridors, order[carrying[order]], limit, shown)


def worst_outages(states: Columns, limit: int) -> Listing:
    """Outages that shed, as the table ranks them."""
    lost = np.array([outage is not None for outage in states["outage"]], bool)
    shown: _Shown = {"Row": ("outage", "#{}".format), **_ENDS, "Shed MW": ("shed_mw", _state_shedding)}
    if _has_scenarios(states):
        shown = {"Scenario": ("scenario", str), **shown}
    return _listing("Worst outages", states, np.flatnonzero(lost & (states["shed_mw"] != 0)), limit, shown)


def scenarios(states: Columns, limit: int) -> Listing:
    """Each scenario's worst state. Empty where no scenarios were given."""
    order = np.sort(np.unique(states["scenario"], return_index=True)[1])[
        : None if _has_scenarios(states) else 0
    ]
    shown: _Shown = {"Scenario": ("scenario", str), "Shed MW": ("shed_mw", _state_shedding)}
    if any(outage is not None for outage in states["outage"]):
        names = np.full(len(states["rank"]), "none", object)
        for row in order:
            if states["outage"][row] is not None:
                names[row] = f"{states['from_bus'][row]}-{states['to_bus'][row]} (#{states['outage'][row]})"
        states, shown = states | {"lost": names}, {**shown, "Outage": ("lost", str)}
    return _listing("Scenarios, worst first", states, order, limit, shown)


def steps(table: Columns, limit: int) -> Listing:
    shown = {
        "Step": ("step", str),
        **_ENDS,
        "Cost": ("cost", _cost_text(table)),
        "Shed before MW": ("shed_mw", _state_shedding),
    }
    return _listing("Constructive steps", table, np.arange(len(table["step"])), limit, shown)


def iterations(history: History) -> Listing:
    order = np.arange(len(history.mu))
    small, step = "{:.2e}".format, "{:.4f}".format
    shown: _Shown = {
        "Iteration": ("iteration", str),
        "mu": ("mu", small),
        "Gap MW": ("gap", small),
        "Primal res.": ("primal_residual", small),
        "Dual res.": ("dual_residual", small),
        "Primal step": ("primal_step", step),
        "Dual step": ("dual_step", step),
    }
    return _listing(
        "Interior point iterations", {"iteration": order, **vars(history)}, order, len(order), shown
    )


def _listing(title: str, table: Columns, order: Integers, limit: int, shown: _Shown) -> Listing:
    cells = [map(text, table[column][order[:limit]].tolist()) for column, text in shown.values()]
    return Listing(title, tuple(shown), list(zip(*cells, strict=True)), len(order))


def _descending(values: Any) -> Integers:
    """Values that differ only by the solver's tolerance keep their order."""
    return np.argsort(-np.round(values, 5), kind="stable")


def _cost_text(table: Columns) -> Callable[[float], str]:
    """One number of decimals for a whole column, so that its digits line up."""
    texts = [money(cost) for cost in np.unique(table["cost"]).tolist()]
    if any("e" in text for text in texts):
        return money
    return f"{{:,.{max((len(text.partition('.')[2]) for text in texts), default=0)}f}}".format


def _has_scenarios(states: Columns) -> bool:
    return set(states["scenario"].tolist()) != {"base"}


def _state_shedding(value: float) -> str:
    return "infeasible" if value == np.inf else "failed" if np.isnan(value) else megawatts(value)
