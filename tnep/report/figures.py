"""Figures for matplotlib. Each draws into ``ax``, or into a new figure, and returns the axes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from tnep._extras import require
from tnep.errors import InputError
from tnep.planning.result import PlanResult
from tnep.report import palette
from tnep.report.labels import LINE_HEIGHT, shortened
from tnep.report.layout import bus_positions
from tnep.report.scene import Scene, draw
from tnep.report.tables import Result, operation_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A scene is measured in the report's pixels.
_POINTS_A_UNIT = 0.62
_MARKERS = {"circle": "o", "square": "s", "triangle": "v"}
_MOST_NAMED_STEPS = 12
# Whatever the user's settings, a name such as $x$ or a_b is neither mathematics nor TeX.
_PLAIN_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}


def plot_network(result: Result, *, ax: Axes | None = None, loading: bool = False) -> Axes:
    """The grid with its existing and new circuits or, with ``loading``, by how full each corridor is.

    Buses stand at the case's coordinates, or in an automatic layout. Those that shed are marked.
    Names are shown where the axes have room for them.
    """
    operation = operation_of(result)
    if loading and operation.status != "optimal":
        raise InputError(f"this result has no flows to draw: its status is {operation.status}")
    ax = _axes(ax, (8, 6))
    positions = bus_positions(result.network, result.network.existing + operation.added)
    width, height = np.array(ax.bbox.size) * 72 / ax.figure.dpi / _POINTS_A_UNIT
    scene = draw(operation, positions, loading=loading, size=(width, height))
    _paint(ax, scene)
    ax.set(xlim=(0, scene.width), ylim=(scene.height, 0), aspect="equal")
    ax.set_axis_off()
    if scene.lines or scene.marks:
        columns = int(np.clip(width // 190, 1, 5))
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=columns, frameon=False, fontsize=9)
    return ax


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
            text.set(**_PLAIN_TEXT)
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
        ax.set_xticks(at, names, **slant, **_PLAIN_TEXT)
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


def _axes(ax: Axes | None, inches: tuple[float, float]) -> Axes:
    if ax is not None:
        return ax
    pyplot = require("matplotlib.pyplot", extra="plot", purpose="drawing a figure")
    return pyplot.subplots(figsize=inches, layout="constrained")[1]


def _paint(ax: Axes, scene: Scene) -> None:
    from matplotlib.patheffects import withStroke

    for line, segments in scene.lines.items():
        # One broken line draws far faster than thousands of short ones.
        x, y = np.pad(segments, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2).T
        width = scene.width_of(line) * _POINTS_A_UNIT
        ax.plot(x, y, "--" if line.dashed else "-", color=line.colour, linewidth=width, label=line.meaning)
    for mark, points in scene.marks.items():
        size = 2 * scene.radius_of(mark) * _POINTS_A_UNIT * (0.85 if mark.shape == "triangle" else 1)
        look: dict[str, Any] = {
            "markerfacecolor": mark.fill,
            "markeredgecolor": mark.edge,
            "markersize": size,
        }
        ax.plot(*points.T, _MARKERS[mark.shape], markeredgewidth=min(1, size / 8), label=mark.meaning, **look)
    halo = [withStroke(linewidth=2, foreground="white")]
    for label in scene.labels:
        size = label.size * _POINTS_A_UNIT
        for n, text in enumerate(label.lines):
            ax.annotate(
                text,
                (label.x, label.y),
                xytext=(0, size * LINE_HEIGHT * ((len(label.lines) - 1) / 2 - n)),
                textcoords="offset points",
                ha=label.align,
                va="center",
                fontsize=size,
                fontweight="normal" if n else "bold",
                color=label.colour,
                path_effects=halo,
                in_layout=False,
                **_PLAIN_TEXT,
            )
