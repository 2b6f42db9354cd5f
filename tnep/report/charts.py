"""The charts of a year and of stages as plain numbers. The report and matplotlib only paint them.

Each function returns None where the result has nothing to chart.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tnep._arrays import Floats
from tnep.data.plan import staged
from tnep.planning.result import PlanResult
from tnep.report import palette
from tnep.report.amounts import brief, counted, whole
from tnep.report.labels import shortened
from tnep.report.listings import descending
from tnep.report.results import Result, plan_of
from tnep.report.views import View
from tnep.study.dispatch_result import Columns, DispatchResult

_MOST_CARRIERS = 12
_MOST_TIMELINE_ROWS = 30
_MOST_POINTS = 400
_LONGEST_BUS_NAME = 16
_CURVE_COLOURS = (palette.BLUE, palette.VERMILION, palette.GREEN, palette.PURPLE, palette.AMBER)
# The share of the hours whose price spikes may run off the chart.
_SPIKES = 0.02


class Band(NamedTuple):
    """One colour's bar in each row."""

    name: str
    colour: str
    start: Floats
    end: Floats


class Curve(NamedTuple):
    name: str
    colour: str
    x: Floats
    y: Floats
    dashed: bool = False


@dataclass(frozen=True)
class Bars:
    """Horizontal bars, with a label before and a figure after each row. ``columns`` name the axis's units."""

    title: str
    rows: list[str]
    figures: list[str]
    bands: list[Band]
    axis: str = ""
    columns: tuple[tuple[str, ...], ...] = ()


@dataclass(frozen=True)
class Curves:
    """Against hours."""

    title: str
    curves: list[Curve]
    axis: str
    limits: tuple[float, float]
    hours: float


def costs(result: Result, views: list[View]) -> Bars | None:
    """A year's cost in each view. A dispatch knows no annuity."""
    annuity = (result.settings.annuity or 0.0) if isinstance(result, PlanResult) else 0.0
    stages = list(dict.fromkeys(view.stage for view in views))
    shown = [
        (view, view.year) for view in sorted(views, key=lambda view: stages.index(view.stage)) if view.year
    ]
    if not shown:
        return None
    parts: dict[tuple[str, str], Any] = {
        ("Generation", palette.GREY): [year.operating_cost for _, year in shown],
        ("Lost load", palette.PURPLE): [year.total_cost - year.operating_cost for _, year in shown],
        ("Annuity of new circuits", palette.BLUE): [
            annuity * view.added @ view.network.cost for view, _ in shown
        ],
    }
    totals = np.sum(list(parts.values()), axis=0)
    rows = [_row_name(view) for view, _ in shown]
    return Bars("Cost of a year", rows, list(map(brief, totals)), _stacked(parts), "Cost (the case's unit)")


def generation(after: View, before: View | None) -> Bars | None:
    if after.year is None:
        return None
    years = [each.year for each in (before, after) if each is not None and each.year is not None]
    by_year = [_by_carrier(year.tables["carriers"]) for year in years]
    most = {name: max(np.abs(each[name]).sum() for each in by_year) for name in by_year[-1]}
    names = [name for name in by_year[-1] if most[name] >= 0.005]
    groups = [(shortened(name), [name]) for name in names[:_MOST_CARRIERS]]
    if rest := names[_MOST_CARRIERS:]:
        groups.append((counted(len(rest), "other"), rest))
    if not groups:
        return None
    energy = np.array([sum(each[name] for name in group) for _, group in groups for each in by_year])
    unit, size = ("GWh", 1e3) if np.abs(energy).max() >= 1e5 else ("MWh", 1.0)
    made, curtailed = energy.T / size
    is_before = np.arange(len(made)) % len(years) < len(years) - 1
    parts = {
        ("Generated before", palette.GREY): made * is_before,
        ("Generated after" if len(years) > 1 else "Generated", palette.BLUE): made * ~is_before,
        ("Curtailed", palette.AMBER): curtailed,
    }
    suffixes = (", before", ", after") if len(years) > 1 else ("",)
    rows = [name + suffix for name, _ in groups for suffix in suffixes]
    figures = [
        whole(one) + (f" + {whole(other)}" if other >= 0.005 else "")
        for one, other in zip(made, curtailed, strict=True)
    ]
    return Bars(_titled("Generation and curtailment", after), rows, figures, _stacked(parts), unit)


def price_duration(after: View, before: View | None) -> Curves | None:
    """Each curve is sorted by itself. The mean is weighted by demand."""
    if after.year is None:
        return None
    hours = after.year.tables["hours"]
    wanted = [
        ("Dearest bus", palette.VERMILION, hours, "max_price", False),
        ("Mean", palette.BLUE, hours, "mean_price", False),
        ("Cheapest bus", palette.GREEN, hours, "min_price", False),
    ]
    if before is not None and before.year is not None:
        wanted.append(
            ("Mean with nothing built", palette.INK, before.year.tables["hours"], "mean_price", True)
        )
    curves = [
        Curve(name, colour, *_duration(table[column], table["weight"]), dashed)
        for name, colour, table, column, dashed in wanted
        if np.isfinite(table[column]).any()
    ]
    if not curves or not (total := float(hours["weight"].sum())):
        return None
    low, high = min(0, *(curve.y[-1] for curve in curves)), max(0, *(curve.y[0] for curve in curves))
    usual = [np.interp((_SPIKES * total, (1 - _SPIKES) * total), curve.x, curve.y) for curve in curves]
    room = max(np.max(usual), 0) - min(np.min(usual), 0) or np.inf
    limits = max(low, min(np.min(usual), 0) - room / 2), min(high, max(np.max(usual), 0) + room / 2)
    axis = "Price for each MWh"
    if limits != (low, high):
        axis += f" (cut off; it runs from {brief(round(low, 2))} to {brief(round(high, 2))})"
    return Curves(_titled("Duration of prices", after), curves, axis, limits if high > low else (0, 1), total)


def loading_duration(view: View) -> Curves | None:
    """Of the corridors with most congestion rent, and then the fullest."""
    if view.year is None:
        return None
    table, total = view.year.tables["corridors"], float(view.year.tables["hours"]["weight"].sum())
    order = descending(table["max_loading"])
    order = order[descending((np.abs(table["congestion_rent"]) * (table["hours_at_limit"] > 0))[order])]
    order = order[((table["max_loading"] > 0) & (view.year.loading_hours.sum(axis=1) > 0))[order]]
    curves = [
        Curve(_corridor_label(view, row), colour, *_loading_curve(view.year, row), dashed=n % 2 == 1)
        for n, (row, colour) in enumerate(zip(order.tolist(), _CURVE_COLOURS, strict=False))
    ]
    title = "Most congested corridors" + view.side
    return Curves(_titled(title, view), curves, "Loading (%)", (0, 100), total) if curves else None


def timeline(result: Result, view: View) -> Bars | None:
    """A row for each addition, from the stage that builds it to the end."""
    if (plan := staged(result.network, plan_of(result))) is None or not plan.added.any():
        return None
    stages, rows = np.nonzero(plan.added)
    cost = plan.added[stages, rows] * result.network.cost[rows]
    kept = np.sort(descending(cost)[:_MOST_TIMELINE_ROWS])
    title = "Timeline" + (
        f": the dearest {len(kept)} of {len(rows):,} additions" if len(kept) < len(rows) else ""
    )
    stages, rows, start = stages[kept], rows[kept], stages[kept].astype(float)
    columns = tuple(
        (
            shortened(stage.name)
            + ("" if stage.year is None or f"{stage.year:g}" == stage.name else f" ({stage.year:g})"),
            f"+{added.sum():,}, cost {brief(added @ result.network.cost)}" if added.any() else "nothing",
        )
        for stage, added in zip(plan.stages, plan.added, strict=True)
    )
    bands = [
        Band("Built", palette.BLUE, start, start + 1),
        Band("Stays in service", palette.SKY, start + 1, np.full(len(start), float(len(columns)))),
    ]
    figures = [
        f"+{count}, cost {brief(each)}"
        for count, each in zip(plan.added[stages, rows], cost[kept], strict=True)
    ]
    return Bars(
        title, [_corridor_label(view, row) for row in rows.tolist()], figures, bands, "Stage", columns
    )


def _row_name(view: View) -> str:
    if view.stage is None:
        return "With the plan" if view.added.any() else "Nothing built"
    return f"Stage {shortened(view.stage)}" + (", nothing built" if view.is_before else "")


def _titled(title: str, view: View) -> str:
    return title if view.stage is None else f"{title}, stage {shortened(view.stage)}"


def _corridor_label(view: View, row: int) -> str:
    start, end = (
        shortened(ends[row], _LONGEST_BUS_NAME) for ends in (view.network.from_bus, view.network.to_bus)
    )
    return f"{start}-{end} (#{row})"


def _by_carrier(table: Columns) -> dict[str, Floats]:
    energy = np.column_stack([table["generation_mwh"], table["curtailed_mwh"]])
    return dict(zip(table["carrier"].tolist(), energy, strict=True))


def _stacked(parts: dict[tuple[str, str], Any]) -> list[Band]:
    """Negative amounts run left from zero."""
    values = np.array(list(parts.values()), float)
    ends = np.where(values < 0, values.clip(max=0).cumsum(axis=0), values.clip(0).cumsum(axis=0))
    return [
        Band(name, colour, end - own, end)
        for (name, colour), own, end in zip(parts, values, ends, strict=True)
        if np.abs(own).max() > 1e-9 * np.abs(values).max()
    ]


def _duration(values: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """Steps from the greatest value down, or samples of them if there are many."""
    order = np.argsort(-values, kind="stable")[: np.count_nonzero(np.isfinite(values))]
    hours, values = np.r_[0, weight[order].cumsum()], values[order]
    if 2 * len(values) <= _MOST_POINTS:
        return np.repeat(hours, 2)[1:-1], np.repeat(values, 2)
    at = np.linspace(0, hours[-1], _MOST_POINTS)
    return at, values[np.searchsorted(hours[1:], at).clip(max=len(values) - 1)]


def _loading_curve(year: DispatchResult, row: int) -> tuple[Floats, Floats]:
    """Through the hours spent at or above each edge of the histogram, down to the last bin that has any."""
    table, hours = year.tables["corridors"], year.loading_hours[row][::-1]
    first, last = np.flatnonzero(hours)[[0, -1]]
    edges = 1 - np.arange(1, len(hours) + 1) / len(hours)
    most = table["max_loading"][row]
    # An angle limit can bind below the capacity.
    x = np.r_[0, min(table["hours_at_limit"][row], hours[first]), hours.cumsum()[first : last + 1]]
    return x, 100 * np.r_[most, most, edges[first : last + 1]]
