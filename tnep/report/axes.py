"""Painting a scene or a chart into matplotlib's axes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from tnep.report.amounts import brief
from tnep.report.charts import Bars, Curves
from tnep.report.labels import LINE_HEIGHT
from tnep.report.scene import Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A scene is measured in the report's pixels.
POINTS_A_UNIT = 0.62
# Whatever the user's settings, a name such as $x$ or a_b is neither mathematics nor TeX.
PLAIN_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
_MARKERS = {"circle": "o", "square": "s", "triangle": "v"}


def paint_bars(ax: Axes, chart: Bars) -> None:
    at = np.arange(len(chart.rows))
    bars = [
        ax.barh(at, band.end - band.start, 0.75, band.start, color=band.colour, label=band.name)
        for band in chart.bands
    ]
    ends = np.max([np.zeros(len(at)), *(band.end for band in chart.bands)], axis=0)
    for row, figure in enumerate(chart.figures):
        ax.annotate(
            figure,
            (ends[row], row),
            xytext=(4, 0),
            textcoords="offset points",
            va="center",
            fontsize=9,
            annotation_clip=False,
        )
    ax.set_yticks(at, chart.rows, **PLAIN_TEXT)
    ax.set(xlabel=chart.axis, ylim=(len(at) - 0.5, -0.5))
    ax.spines[["top", "right"]].set_visible(False)
    if chart.columns:
        ax.set_xticks(
            np.arange(len(chart.columns)) + 0.5, ["\n".join(lines) for lines in chart.columns], **PLAIN_TEXT
        )
        ax.set_xlim(0, len(chart.columns))
    else:
        ax.xaxis.set_major_formatter(lambda value, _: brief(value))
    _legend_above(ax, bars, [band.name for band in chart.bands])


def paint_curves(ax: Axes, chart: Curves) -> None:
    lines = [
        ax.plot(each.x, each.y, "--" if each.dashed else "-", color=each.colour, label=each.name)[0]
        for each in chart.curves
    ]
    low, high = chart.limits
    margin = 0.02 * (high - low)
    ax.set(xlabel="Hours at or above", xlim=(0, chart.hours), ylim=(low - margin, high + margin))
    ax.set_ylabel(chart.axis.replace(" (cut", "\n(cut"))
    ax.grid(visible=True, alpha=0.3)
    _legend_above(ax, lines, [each.name for each in chart.curves])


def _legend_above(ax: Axes, handles: list[Any], names: list[str]) -> None:
    if not handles:
        return
    legend = ax.legend(
        handles,
        [""] * len(names),
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=3,
        frameon=False,
        fontsize=9,
    )
    # Set afterwards, since a label that begins with an underscore would be left out.
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, **PLAIN_TEXT)


def paint_scene(ax: Axes, scene: Scene) -> None:
    from matplotlib.patheffects import withStroke

    for line, segments in scene.lines.items():
        # One broken line draws far faster than thousands of short ones.
        x, y = np.pad(segments, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2).T
        width = scene.width_of(line) * POINTS_A_UNIT
        ax.plot(x, y, "--" if line.dashed else "-", color=line.colour, linewidth=width, label=line.meaning)
    for mark, points in scene.marks.items():
        size = 2 * scene.radius_of(mark) * POINTS_A_UNIT * (0.85 if mark.shape == "triangle" else 1)
        look: dict[str, Any] = {
            "markerfacecolor": mark.fill,
            "markeredgecolor": mark.edge,
            "markersize": size,
        }
        ax.plot(*points.T, _MARKERS[mark.shape], markeredgewidth=min(1, size / 8), label=mark.meaning, **look)
    halo = [withStroke(linewidth=2, foreground="white")]
    for label in scene.labels:
        size = label.size * POINTS_A_UNIT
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
                **PLAIN_TEXT,
            )
