"""A map as plain shapes on a canvas whose y runs down. The report and matplotlib only paint them."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tnep._arrays import Flags, Floats, Integers
from tnep.data.network import Network
from tnep.operation.result import FULL_FROM
from tnep.report import palette
from tnep.report.amounts import megawatts
from tnep.report.labels import Label, LabelPlacer, shortened
from tnep.report.layers import Layer, share_at_limit
from tnep.report.listings import LEAST_SHED_MW
from tnep.report.palette import LineStyle, MarkStyle
from tnep.report.views import View

_MOST_LABELS = 400


class Window(NamedTuple):
    """A part of the grid's plane."""

    low: Floats
    high: Floats


@dataclass(frozen=True)
class Scene:
    """Layers are in painting order. Lines hold (k, 2, 2) end points, and marks (k, 2) centres."""

    width: float
    height: float
    lines: dict[LineStyle, Floats]
    marks: dict[MarkStyle, Floats]
    labels: list[Label]
    line_width: float
    mark_radius: float
    scale: float
    origin: Floats

    def on_canvas(self, positions: Floats) -> Floats:
        return self.origin + positions * (self.scale, -self.scale)

    def width_of(self, style: LineStyle) -> float:
        return max(style.width * self.line_width, style.least_width)

    def radius_of(self, style: MarkStyle) -> float:
        return max(style.size * self.mark_radius, style.least_radius)


class _Detail(NamedTuple):
    """What fits where each bus has at least ``room`` canvas units a side. A size of 0 leaves a thing out."""

    room: float
    line_width: float
    mark_radius: float
    font_size: float
    margin: float
    powers: bool = False


_DETAILS = (
    _Detail(170, 2.0, 9.0, 15, 80, powers=True),
    _Detail(110, 1.7, 6.5, 14, 45),
    _Detail(55, 1.3, 4.2, 11, 24),
    _Detail(25, 0.9, 2.2, 0, 12),
    _Detail(0, 0.55, 0, 0, 10),
)


def draw(
    view: View,
    layer: Layer,
    positions: Floats,
    *,
    size: tuple[float, float],
    window: Window | None = None,
) -> Scene:
    """A layer of the view, on a canvas of ``size`` at most.

    A bus whose position is NaN is left out, with its corridors.
    """
    low, high = window or (np.nanmin(positions, axis=0), np.nanmax(positions, axis=0))
    n_visible = ((positions >= low) & (positions <= high)).all(axis=1).sum()
    detail = next(d for d in _DETAILS if np.sqrt(size[0] * size[1] / max(n_visible, 1)) >= d.room)
    # Labels are wider than they are high.
    margin = np.minimum(detail.margin * np.array([1.8, 1]), np.array(size) / 4) * (window is None)
    scale = 1 / max(float(((high - low) / (np.array(size) - 2 * margin)).max()), 1e-12)
    canvas = np.array([size[0], (high - low)[1] * scale + 2 * margin[1]])
    origin = canvas / 2 - (low + high) / 2 * (scale, -scale)
    empty = Scene(canvas[0], canvas[1], {}, {}, [], detail.line_width, detail.mark_radius, scale, origin)

    points = empty.on_canvas(positions)
    visible = _crosses(points[:, None], canvas)
    ends = np.stack([points[view.network.from_index], points[view.network.to_index]], axis=1)
    shown = np.flatnonzero(_crosses(ends, canvas))
    strands = {style: np.repeat(shown, count[shown]) for style, count in layer.lines.items()}
    rows = np.concatenate([shown[:0], *strands.values()])
    gap = 3.2 * detail.line_width if detail.font_size else 0.0
    segments, reach = _side_by_side(view.network, ends, rows, gap)
    lines = dict(
        zip(strands, np.split(segments, np.cumsum([len(r) for r in strands.values()])), strict=False)
    )
    for style in [style for style in lines if style.least_width]:
        lines[style] = _never_hidden(lines[style], detail.mark_radius)
    if not gap:
        lines = {style: np.unique(drawn, axis=0) for style, drawn in lines.items()}
    links = np.stack([points[view.network.link_from_index], points[view.network.link_to_index]], axis=1)
    lines = {palette.LINK: links[_crosses(links, canvas)]} | lines

    kinds = {style: buses & visible for style, buses in layer.marks.items() if empty.radius_of(style)}
    scene = replace(
        empty,
        lines={style: drawn for style, drawn in lines.items() if len(drawn)},
        marks={style: points[buses] for style, buses in kinds.items() if buses.any()},
    )
    if not detail.font_size:
        return scene
    radius = np.select(list(kinds.values()), [scene.radius_of(style) for style in kinds])
    for index in (view.network.from_index, view.network.to_index):
        np.maximum.at(radius, index, reach + 2 * detail.line_width)
    placer = LabelPlacer(canvas[0], canvas[1], points[visible], radius[visible], segments)
    texts = _corridor_texts(view, layer, np.unique(rows), detail)[:_MOST_LABELS]
    urgent, others = _buses_to_name(view, visible, [row for row, _, _ in texts])
    for bus in urgent:
        _label_bus(placer, view, layer, bus, points[bus], radius[bus], detail)
    for row, text, colour in texts:
        placer.beside_line(text, ends[row], reach[row] + 4, detail.font_size, colour)
    for bus in others:
        _label_bus(placer, view, layer, bus, points[bus], radius[bus], detail)
    return replace(scene, labels=placer.labels)


def _buses_to_name(view: View, visible: Flags, labelled_rows: list[int]) -> tuple[Integers, Integers]:
    """Room goes first to the buses that shed and the ends of labelled corridors, and last to the others."""
    urgency = view.shed.round(4)
    for index in (view.network.from_index, view.network.to_index):
        np.maximum.at(urgency, index[labelled_rows], LEAST_SHED_MW / 2)
    order = np.argsort(-urgency, kind="stable")
    order = order[visible[order]]
    return order[urgency[order] > 0], order[urgency[order] <= 0]


def _crosses(ends: Floats, canvas: Floats) -> Flags:
    return ((ends.max(axis=1) >= 0) & (ends.min(axis=1) <= canvas)).all(axis=1)


def _side_by_side(network: Network, ends: Floats, rows: Integers, gap: float) -> tuple[Floats, Floats]:
    """The strands' segments, and for each corridor half the width of the bundle that it lies in."""
    start, end = network.from_index[rows], network.to_index[rows]
    pairs = list(zip(np.minimum(start, end).tolist(), np.maximum(start, end).tolist(), strict=True))
    seen: Counter[tuple[int, int]] = Counter()
    place = np.zeros(len(rows))
    for strand, pair in enumerate(pairs):
        place[strand] = seen[pair]
        seen[pair] += 1
    bundle = np.array([seen[pair] for pair in pairs], float)
    pitch = gap * np.minimum(1, 6 / bundle)
    span = (ends[rows, 1] - ends[rows, 0]) * np.where(start < end, 1, -1)[:, None]
    normal = span[:, ::-1] * (-1, 1) / np.linalg.norm(span, axis=1, keepdims=True).clip(1e-9)
    reach = np.zeros(len(ends))
    reach[rows] = pitch * (bundle - 1) / 2
    return ends[rows] + (normal * (pitch * place - reach[rows])[:, None])[:, None], reach


def _never_hidden(segments: Floats, mark_radius: float) -> Floats:
    """A transformer's buses often share a spot. It becomes a bar that shows on both sides of their mark."""
    hidden = np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1) < mark_radius
    return segments + hidden[:, None, None] * np.array([(-2.2, 0), (2.2, 0)]) * mark_radius


def _label_bus(
    placer: LabelPlacer, view: View, layer: Layer, bus: int, at: Floats, radius: float, detail: _Detail
) -> None:
    powers, unit = {"sheds": view.shed[bus]}, "MW" if view.year is None else "MWh"
    if detail.powers and view.operation is not None:
        powers = {"load": view.operation.demand_mw[bus], "gen.": view.operation.generation_mw[bus], **powers}
    notes = [f"{what} {_short_mw(mw)} {unit}" for what, mw in powers.items() if abs(mw) >= LEAST_SHED_MW]
    if layer.topic == "prices" and view.year is not None and detail.font_size >= 14:
        notes.insert(0, megawatts(view.year.tables["buses"]["mean_price"][bus]))
    colour = palette.PURPLE if powers["sheds"] >= LEAST_SHED_MW else palette.INK
    name = shortened(view.network.bus[bus])
    for lines in ((name, *notes), (name,)):
        if placer.beside_point(lines, at, radius, detail.font_size, colour):
            return


def _short_mw(value: float) -> str:
    return (
        f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}" if abs(value) >= 0.01 else megawatts(value)
    )


def _corridor_texts(view: View, layer: Layer, rows: Integers, detail: _Detail) -> list[tuple[int, str, str]]:
    if layer.topic == "circuits":
        new = view.added - view.earlier
        return [(row, f"+{new[row]}", palette.BLUE) for row in rows if new[row]]
    if view.year is not None:
        hours = view.year.tables["corridors"]["hours_at_limit"]
        rows = rows[share_at_limit(view)[rows] >= (1e-12 if detail.font_size >= 14 else palette.OFTEN_FROM)]
        return [
            (row, f"{_short_mw(hours[row])} h", palette.DARK_RED) for row in rows[np.argsort(-hours[rows])]
        ]
    if detail.font_size < 14 or view.operation is None:
        return []
    share = view.operation.loading
    carrying = np.sum([count for style, count in layer.lines.items() if style is not palette.LOST], axis=0)
    rows = rows[
        (np.broadcast_to(carrying, share.shape)[rows] > 0) & np.isfinite(view.network.capacity_mw[rows])
    ]
    rows = rows[share[rows] >= (0 if detail.powers else palette.HEAVY_FROM)]
    colours = np.where(view.operation.congested, palette.DARK_RED, palette.SLATE).tolist()
    return [
        (row, _loading_text(share[row]), colours[row])
        for row in rows[np.argsort(-share[rows], kind="stable")]
    ]


def _loading_text(share: float) -> str:
    """Only a corridor at its limit reads 100 %."""
    return "100 %" if share >= FULL_FROM else f"{min(100 * share, 99):.0f} %"
