"""Figures for matplotlib. Each draws into ``ax``, or into a new figure, and returns the axes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from tnep._extras import require
from tnep.errors import InputError
from tnep.planning.result import PlanResult
from tnep.report import charts, palette
from tnep.report.axes import PLAIN_TEXT, POINTS_A_UNIT, paint_bars, paint_curves, paint_scene
from tnep.report.labels import shortened
from tnep.report.layers import Topic, layer_of, price_breaks
from tnep.report.layout import bus_positions
from tnep.report.results import Result, operation_of
from tnep.report.scene import draw
from tnep.report.views import View, after_and_before, chosen_view, views_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED_STEPS = 12
_NO_YEAR = (
    "this result has no year to draw: that needs a solved tnep.dispatch, "
    'or tnep.plan(..., objective="total-cost")'
)


def plot_network(
    result: Result,
    *,
    ax: Axes | None = None,
    loading: bool = False,
    before: bool = False,
    stage: str | int | None = None,
) -> Axes:
    """The grid with its existing and new circuits or, with ``loading``, by how full each corridor is.

    Over a year, that is how often it is at its limit. ``before`` shows the grid with nothing built, and
    ``stage`` what stands by then. Buses stand at the case's coordinates, or in an automatic layout. Those
    that shed are marked. Names are shown where the axes have room for them.
    """
    views = views_of(result)
    view = chosen_view(views, before=before, stage=stage, flows=loading)
    if loading and not view.has_flows:
        known = any(each.has_flows for each in views)
        reason = "it keeps those of its worst state only" if known else f"its status is {result.status}"
        raise InputError(f"this result has no flows to draw{' here' if known else ''}: {reason}")
    return _plot_map(views, view, "loading" if loading else "circuits", ax)


def plot_prices(
    result: Result, *, ax: Axes | None = None, before: bool = False, stage: str | int | None = None
) -> Axes:
    """A map of each bus's mean price and of congestion. One scale serves before, after and all stages."""
    views = views_of(result)
    view = chosen_view(views, before=before, stage=stage)
    if view.year is None:
        raise InputError(_NO_YEAR)
    return _plot_map(views, view, "prices", ax)


def plot_costs(result: Result, *, ax: Axes | None = None) -> Axes:
    """A year's cost of generation, lost load and annuity, before and after the plan and by stage."""
    return _plot_chart(charts.costs(result, views_of(result)), ax, _NO_YEAR)


def plot_generation(result: Result, *, ax: Axes | None = None, stage: str | int | None = None) -> Axes:
    """A year's generation and curtailment by carrier, before and after the plan."""
    chart = charts.generation(*after_and_before(views_of(result), stage))
    return _plot_chart(chart, ax, _NO_YEAR)


def plot_duration(
    result: Result,
    *,
    ax: Axes | None = None,
    loading: bool = False,
    before: bool = False,
    stage: str | int | None = None,
) -> Axes:
    """Duration curves of prices or, with ``loading``, of the most congested corridors."""
    views = views_of(result)
    view, other = after_and_before(views, stage)
    if before and other is not None:
        view, other = other, None
    chart = charts.loading_duration(view) if loading else charts.price_duration(view, other)
    return _plot_chart(chart, ax, _NO_YEAR if view.year is None else "this year has no curve to draw")


def plot_timeline(result: Result, *, ax: Axes | None = None) -> Axes:
    """What a staged plan builds, and when."""
    chart = charts.timeline(result, views_of(result)[-1])
    return _plot_chart(chart, ax, "this result has no timeline to draw: it builds nothing, or has no stages")


def plot_barrier(result: Result, *, ax: Axes | None = None, label: str | None = None) -> Axes:
    """The barrier parameter of each interior point iteration. ``label`` names the curve in a legend.

    For a plan, the LP is the one that has the plan built.
    """
    mu = operation_of(result).history.mu
    if not len(mu):
        raise InputError(
            "this result has no iterations to draw: it was found without the interior point method"
        )
    ax = _axes(ax, (6.4, 4.2))
    ax.semilogy(np.arange(len(mu)), mu, marker="os^Dv"[len(ax.lines) % 5], markersize=5, label=label)
    ax.set(xlabel="Iteration", ylabel="Barrier parameter μ (MW)")
    ax.locator_params(axis="x", integer=True)
    ax.grid(visible=True, alpha=0.3)
    if label is not None:
        for text in ax.legend(frameon=False).get_texts():
            text.set(**PLAIN_TEXT)
    return ax


def plot_steps(result: PlanResult, *, ax: Axes | None = None) -> Axes:
    """Investment and shedding after each step of the constructive method.

    With a shed penalty all curves are costs, and their sum is drawn too. Otherwise shedding has its
    own axis, in MW. If circuits were removed again, a last point shows the plan that is left.
    After ``start_from``, investment begins at the cost of the starting circuits that were kept.
    """
    if not isinstance(result, PlanResult) or not result.steps:
        raise InputError(
            'this result has no steps to draw: they come from tnep.plan(..., method="constructive")'
        )
    names, cost, shed_mw = _step_series(result)
    ax = _axes(ax, (6.4, 4.2))
    at = np.arange(len(names))
    size = 5 if len(at) <= 40 else 0
    curves = ax.plot(at, cost, "o-", color=palette.BLUE, markersize=size, label="Investment")
    penalty = result.settings.shed_penalty
    # With scenarios the penalty falls on a weighted sum, and the steps hold the worst state only.
    if penalty is None or result.settings.scenarios is not None:
        right = ax.twinx()
        curves += right.plot(
            at, shed_mw, "v--", color=palette.PURPLE, markersize=size, label="Shedding (right)"
        )
        right.set(ylabel="Shedding (MW)", ylim=(0, None))
    else:
        lost = penalty * shed_mw
        curves += ax.plot(at, lost, "v--", color=palette.PURPLE, markersize=size, label="Cost of shedding")
        curves += ax.plot(at, cost + lost, "s-", color=palette.INK, markersize=size, label="Objective")
    ax.set(xlabel="Step", ylabel="Cost (the case's unit)", ylim=(0, None))
    if len(at) <= _MOST_NAMED_STEPS:
        slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if max(map(len, names)) > 7 else {}
        ax.set_xticks(at, names, **slant, **PLAIN_TEXT)
        ax.set_xlabel("Circuit added")
    ax.grid(visible=True, alpha=0.3)
    ax.legend(handles=curves, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False, fontsize=9)
    return ax


def _step_series(result: PlanResult) -> tuple[list[str], Any, Any]:
    """A step holds the shedding before its circuit, so the last value is the plan's."""
    names = ["start", *(f"{shortened(step.from_bus)}-{shortened(step.to_bus)}" for step in result.steps)]
    built = np.bincount([step.corridor for step in result.steps], minlength=result.network.n_corridors)
    added = np.atleast_2d(result.added).sum(axis=0)
    inherited = (added - built).clip(0) @ result.network.cost
    cost = np.cumsum([inherited, *(step.cost for step in result.steps)])
    shed_mw = [step.shed_mw for step in result.steps]
    if (built > added).any():
        names, cost, shed_mw = [*names, "plan"], np.append(cost, result.cost), [*shed_mw, np.nan]
    return names, cost, np.array([*shed_mw, result.shed_mw])


def _plot_map(views: list[View], view: View, topic: Topic, ax: Axes | None) -> Axes:
    ax = _axes(ax, (8, 6))
    positions = bus_positions(view.network, view.network.existing + views[-1].added)
    width, height = np.array(ax.bbox.size) * 72 / ax.figure.dpi / POINTS_A_UNIT
    scene = draw(view, layer_of(view, topic, price_breaks(views)), positions, size=(width, height))
    paint_scene(ax, scene)
    ax.set(xlim=(0, scene.width), ylim=(scene.height, 0), aspect="equal")
    ax.set_axis_off()
    if scene.lines or scene.marks:
        columns = int(np.clip(width // (190 if view.year is None else 260), 1, 5))
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=columns, frameon=False, fontsize=9)
    return ax


def _plot_chart(chart: charts.Bars | charts.Curves | None, ax: Axes | None, lacking: str) -> Axes:
    if chart is None:
        raise InputError(lacking)
    if isinstance(chart, charts.Bars):
        paint_bars(ax := _axes(ax, (8, 1.6 + 0.28 * len(chart.rows))), chart)
    else:
        paint_curves(ax := _axes(ax, (6.4, 4.2)), chart)
    return ax


def _axes(ax: Axes | None, inches: tuple[float, float]) -> Axes:
    if ax is not None:
        return ax
    pyplot = require("matplotlib.pyplot", extra="plot", purpose="drawing a figure")
    return pyplot.subplots(figsize=inches, layout="constrained")[1]
