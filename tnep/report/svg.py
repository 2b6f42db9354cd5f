"""Painting a scene, and its legend, as inline SVG."""

from __future__ import annotations

from collections.abc import Mapping
from html import escape

import numpy as np

from tnep._arrays import Floats
from tnep.report.labels import LINE_HEIGHT, Label
from tnep.report.palette import INK, LineStyle, MarkStyle
from tnep.report.scene import Scene, Window

_ANCHORS = {"left": "start", "center": "middle", "right": "end"}
_OUTLINES = {
    "square": ((-1, -1), (2, 0), (0, 2), (-2, 0)),
    "triangle": ((0, 1), (-0.95, -1.6), (1.9, 0)),
}


def map_svg(scene: Scene, title: str, windows: Mapping[str, Window] | None = None) -> str:
    """``windows`` are outlined, each with its name."""
    shapes = [_lines(style, drawn, scene.width_of(style)) for style, drawn in scene.lines.items()]
    shapes += [_marks(style, points, scene.radius_of(style)) for style, points in scene.marks.items()]
    shapes += map(_label, scene.labels)
    shapes += [_frame(scene, name, window) for name, window in (windows or {}).items()]
    box = f"0 0 {scene.width:.0f} {scene.height:.0f}"
    return f'<svg class="map" viewBox="{box}" role="img" aria-label="{escape(title)}">{"".join(shapes)}</svg>'


def legend(scenes: list[Scene]) -> str:
    """One entry for each style that any of the scenes uses."""
    stroke = np.array([[(1, 9), (29, 9)]], float)
    swatches = {s.meaning: _lines(s, stroke, 1.6 * s.width) for scene in scenes for s in scene.lines}
    marks = dict.fromkeys(style for scene in scenes for style in scene.marks)
    # Price classes grow with the price, and each scene may have only some.
    for style in sorted(marks, key=lambda style: style.size if style.least_radius else 0):
        swatches[style.meaning] = _marks(style, np.array([(20.0, 9)]), 4.5 * style.size)
    entries = (
        f'<li><svg width="30" height="18" aria-hidden="true">{swatch}</svg>{escape(meaning)}</li>'
        for meaning, swatch in swatches.items()
    )
    return f'<ul class="legend">{"".join(entries)}</ul>'


def _lines(style: LineStyle, segments: Floats, width: float) -> str:
    # One path for all, in short relative steps, keeps the file small and the browser quick.
    ends = segments.round(1)
    steps = np.hstack([ends[:, 0], (ends[:, 1] - ends[:, 0]).round(1)]).tolist()
    path = "".join(f"M{x:g} {y:g}l{dx:g} {dy:g}" for x, y, dx, dy in steps)
    ending = 'stroke-dasharray="6 4"' if style.dashed else 'stroke-linecap="round"'
    return f'<path d="{path}" fill="none" stroke="{style.colour}" stroke-width="{width:.2f}" {ending}/>'


def _marks(style: MarkStyle, points: Floats, radius: float) -> str:
    if style.shape == "circle" and style.least_radius and len(points) > 2000:
        # Dots, as the round ends of lines of no length, take a quarter of the bytes.
        path = "".join(f"M{x:g} {y:g}h0" for x, y in points.round(1).tolist())
        return (
            f'<path d="{path}" stroke="{style.fill}" stroke-width="{2 * radius:.1f}" stroke-linecap="round"/>'
        )
    if style.shape == "circle":
        arc = f"a{radius:.1f} {radius:.1f} 0 1 0 "
        outline = f"m{-radius:.1f} 0{arc}{2 * radius:.1f} 0{arc}{-2 * radius:.1f} 0"
    else:
        outline = "m" + " ".join(f"{x * radius:.1f} {y * radius:.1f}" for x, y in _OUTLINES[style.shape])
    path = "".join(f"M{x:g} {y:g}{outline}z" for x, y in points.round(1).tolist())
    edge = min(1.5, radius / 4 if style.edge == INK else radius / 8)
    return f'<path d="{path}" fill="{style.fill}" stroke="{style.edge}" stroke-width="{edge:.2f}"/>'


def _label(label: Label) -> str:
    first = label.y + label.size * (0.35 - LINE_HEIGHT * (len(label.lines) - 1) / 2)
    return "".join(
        f'<text x="{label.x:.1f}" y="{first + n * LINE_HEIGHT * label.size:.1f}" font-size="{label.size:g}" '
        f'font-weight="{400 if n else 700}" fill="{label.colour}" text-anchor="{_ANCHORS[label.align]}">'
        f"{escape(line)}</text>"
        for n, line in enumerate(label.lines)
    )


def _frame(scene: Scene, name: str, window: Window) -> str:
    (left, bottom), (right, top) = scene.on_canvas(np.array(window))
    box = f'x="{left:.1f}" y="{top:.1f}" width="{right - left:.1f}" height="{bottom - top:.1f}"'
    x, y = np.clip((left + right) / 2, 12, scene.width - 12), top - 12 if top > 24 else bottom + 13
    return f'<rect {box} fill="none" stroke="{INK}" stroke-width="1.8"/>' + _label(
        Label((name,), x, y, 19, INK)
    )
