"""A result's tables cut down to the rows that matter, as text, for the terminal and the report."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tnep._arrays import Integers
from tnep.operation.result import History
from tnep.planning.result import PlanResult, Progress
from tnep.report.amounts import megawatts, money, whole
from tnep.report.results import Result
from tnep.study.dispatch_result import Columns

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
    "Worst state without",
    "Plan",
    "Against the best plan",
    "Item",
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


def additions(result: Result | Progress, table: Columns, limit: int) -> Listing:
    """In the case's order if all fit, otherwise the dearest."""
    fits = len(table["cost"]) <= limit
    order = np.arange(len(table["cost"])) if fits else descending(table["cost"])
    shown = {**ROW, **ENDS, "Circuits": ("circuits", str), "Cost": ("cost", _cost_text(table))}
    if "stage" in table:
        shown = {"Stage": ("stage", str), **shown}
    shown |= _reasons(table, result.shed_mw if isinstance(result, PlanResult) else 0.0)
    if "name" in table and any(table["name"]):
        shown["Name"] = ("name", str)
    if any(notes := [_note(table, row) for row in range(len(order))]):
        table, shown["Note"] = table | {"note": np.array(notes, object)}, ("note", str)
    return listing("New circuits" if fits else "New circuits, dearest first", table, order, limit, shown)


def _reasons(table: Columns, plan_shed_mw: float) -> Shown:
    """What is known of the plan with one circuit fewer. Under total cost, shedding is seldom the reason."""

    def known(text: Callable[[float], str]) -> Callable[[float], str]:
        return lambda value: "" if np.isnan(value) else text(value)

    has = {
        name: name in table and not np.isnan(table[name]).all()
        for name in ("shed_without_mw", "benefit", "benefit_ratio")
    }
    shown: dict[str, tuple[str, Callable[[Any], str]]] = {}
    if "shared_circuits" in table:
        shown["In all plans"] = ("shared_circuits", str)
    if has["benefit"]:
        shown["Yearly benefit"] = ("benefit", known(whole))
    if has["benefit_ratio"]:
        shown["Benefit/cost"] = ("benefit_ratio", known("{:,.2f}".format))
    if has["shed_without_mw"] and (not has["benefit"] or (table["shed_without_mw"] > 0).any()):
        shown["MW shed without"] = ("shed_without_mw", known(state_shedding))
        # Under total cost a plan may shed, and a circuit that changes nothing there is not built for that.
        is_own = has["benefit"] and not (np.abs(table["shed_without_mw"] - plan_shed_mw) > 1e-3).any()
        if any(table.get("state_without", ())) and not is_own:
            shown["Worst state without"] = ("state_without", lambda state: state or "")
    return shown


def stages(table: Columns) -> Listing:
    columns: Shown = {
        "Stage": ("stage", str),
        **({} if np.isnan(table["year"]).all() else {"Year": ("year", "{:g}".format)}),
        "Circuits": ("circuits", str),
        "Cost": ("cost", _cost_text(table)),
        "Shed MW": ("shed_mw", state_shedding),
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


def steps(table: Columns, limit: int) -> Listing:
    shown = {
        "Step": ("step", str),
        **when(table),
        **ENDS,
        "Cost": ("cost", _cost_text(table)),
        "Shed before MW": ("shed_mw", state_shedding),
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


def when(table: Columns) -> Shown:
    return {column.title(): (column, str) for column in ("stage", "hour") if column in table}


def state_shedding(value: float) -> str:
    return "infeasible" if value == np.inf else "failed" if np.isnan(value) else megawatts(value)
