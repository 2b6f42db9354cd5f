"""Painting a chart as inline SVG."""

from __future__ import annotations

from html import escape

import numpy as np

from tnep._arrays import Floats
from tnep.report.amounts import brief
from tnep.report.charts import Bars, Curves
from tnep.report.labels import text_width
from tnep.report.palette import INK, SLATE

_WIDTH, _ROW, _FONT = 1000, 24, 14
_PLOT_HEIGHT = 260
_RULE = "#dfe3e8"


def chart_figure(chart: Bars | Curves | None) -> str:
    if chart is None:
        return ""
    if isinstance(chart, Bars):
        shapes, height = _bars(chart)
        keys = [(band.name, _stroke("M2 9h28", band.colour, 13)) for band in chart.bands]
    else:
        shapes, height = _curves(chart)
        keys = [(each.name, _stroke("M2 9h28", each.colour, 2.5, each.dashed)) for each in chart.curves]
    legend = "".join(
        f'<li><svg width="30" height="18" aria-hidden="true">{key}</svg>{escape(name)}</li>'
        for name, key in keys
    )
    title = escape(chart.title)
    return (
        f'<figure><h3>{title}</h3><ul class="legend">{legend}</ul>'
        f'<svg class="chart" viewBox="0 0 {_WIDTH} {height}" '
        f'font-size="{_FONT}" role="img" aria-label="{title}">{"".join(shapes)}</svg></figure>'
    )


def _bars(chart: Bars) -> tuple[list[str], int]:
    left, right = (
        max(text_width(text, _FONT) for text in texts) + 14 for texts in (chart.rows, chart.figures)
    )
    ends = np.array([np.zeros(len(chart.rows)), *(band.end for band in chart.bands)])
    low, high = ends.min(), ends.max() if np.ptp(ends) else 1.0
    bottom = _ROW * len(chart.rows) + 4

    def x_of(value: float) -> float:
        return left + (value - low) / (high - low) * (_WIDTH - left - right)

    ticks = np.arange(len(chart.columns) + 1.0) if chart.columns else _ticks(low, high)
    shapes = [_stroke(f"M{x_of(tick):.1f} 0V{bottom}", _RULE, 1) for tick in ticks]
    if not chart.columns:
        shapes += [_text(x_of(tick), bottom + 12, brief(tick)) for tick in ticks]
    for n, texts in enumerate(zip(*chart.columns, strict=True)):
        size = min(_FONT, 0.95 * (x_of(1) - x_of(0)) / max(text_width(text, 1) for text in texts))
        # A column's first line names it. The others are left out where they would be too small to read.
        if not n or size >= 9:
            y = bottom + 12.0 + 18 * n
            shapes += [_text(x_of(place + 0.5), y, text, size=size) for place, text in enumerate(texts)]
    for row, (name, figure) in enumerate(zip(chart.rows, chart.figures, strict=True)):
        y = 2 + _ROW * (row + 0.5)
        shapes += [
            _text(left - 8, y, name, "end", INK),
            _text(x_of(ends[:, row].max()) + 6, y, figure, "start", INK),
        ]
        shapes += [
            _stroke(f"M{x_of(band.start[row]):.1f} {y:g}H{x_of(band.end[row]):.1f}", band.colour, _ROW - 6)
            for band in chart.bands
        ]
    height = bottom + (62 if chart.columns else 44)
    return [*shapes, _text((left + _WIDTH - right) / 2, height - 11, chart.axis)], height


def _curves(chart: Curves) -> tuple[list[str], int]:
    (low, high), left, top, width = chart.limits, 60, 30, _WIDTH - 90
    bottom = top + _PLOT_HEIGHT
    shapes = [_text(0, 10, chart.axis, "start"), _text(left + width / 2, bottom + 34, "Hours at or above")]
    for tick in _ticks(low, high):
        y = bottom - (tick - low) / (high - low) * _PLOT_HEIGHT
        shapes += [_stroke(f"M{left} {y:.1f}h{width}", _RULE, 1), _text(left - 8, y, brief(tick), "end")]
    for tick in _ticks(0, chart.hours):
        x = left + tick / chart.hours * width
        shapes += [_stroke(f"M{x:.1f} {top}V{bottom}", _RULE, 1), _text(x, bottom + 14, brief(tick))]
    for curve in chart.curves:
        xs = left + curve.x / chart.hours * width
        ys = bottom - (curve.y.clip(low, high) - low) / (high - low) * _PLOT_HEIGHT
        path = "M" + " ".join(f"{x:.1f} {y:.1f}" for x, y in zip(xs, ys, strict=True))
        shapes.append(_stroke(path, curve.colour, 2.2, curve.dashed))
    return shapes, bottom + 46


def _ticks(low: float, high: float) -> Floats:
    steps = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10((high - low) / 9))
    step = steps[np.argmax((high - low) / steps <= 9)]
    return step * np.arange(np.ceil(low / step), np.floor(high / step + 1e-9) + 1)


def _stroke(path: str, colour: str, width: float, dashed: bool = False) -> str:
    dashes = ' stroke-dasharray="7 4"' if dashed else ""
    look = f'fill="none" stroke="{colour}" stroke-width="{width:g}" stroke-linejoin="round"{dashes}'
    return f'<path d="{path}" {look}/>'


def _text(
    x: float, y: float, text: str, anchor: str = "middle", colour: str = SLATE, size: float = _FONT
) -> str:
    look = f'text-anchor="{anchor}" fill="{colour}" font-size="{size:.3g}"'
    return f'<text x="{x:.1f}" y="{y + 0.35 * size:.1f}" {look}>{escape(text)}</text>'
