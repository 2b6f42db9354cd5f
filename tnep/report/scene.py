"""A map as plain shapes on a canvas whose y runs down. The report and matplotlib only paint them."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tnep._arrays import Flags, Floats, Integers
from tnep.data.plan import standing_circuits
from tnep.operation.result import ShedResult
from tnep.report import palette
from tnep.report.labels import Label, LabelPlacer, shortened
from tnep.report.listings import LEAST_SHED_MW
from tnep.report.palette import LineStyle, MarkStyle
from tnep.report.tables import lost_corridor
from tnep.report.wording import megawatts

# Circuits side by side between two buses; a corridor with more is drawn with this many.
_MOST_STRANDS = 8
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
        # The lines that matter must stand out however thin the others get.
        return max(
            style.width * self.line_width,
            2.8 if style in (palette.NEW, palette.NEW_DC, palette.FULL) else 0.0,
        )

    def radius_of(self, style: MarkStyle) -> float:
        return max(style.size * self.mark_radius, 4.5 if style is palette.SHEDDING else 0.0)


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
    result: ShedResult,
    positions: Floats,
    *,
    loading: bool,
    size: tuple[float, float],
    window: Window | None = None,
) -> Scene:
    """The circuits as existing and new, or by ``loading``, on a canvas of ``size`` at most.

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
    ends = np.stack([points[result.network.from_index], points[result.network.to_index]], axis=1)
    strands = _strands(result, _crosses(ends, canvas), loading)
    rows = np.concatenate(list(strands.values()))
    gap = 3.2 * detail.line_width if detail.font_size else 0.0
    segments, reach = _side_by_side(result, ends, rows, gap)
    lines = dict(
        zip(strands, np.split(segments, np.cumsum([len(r) for r in strands.values()])), strict=False)
    )
    for style in lines.keys() & {palette.NEW, palette.FULL, palette.LOST}:
        lines[style] = _never_hidden(lines[style], detail.mark_radius)
    if not gap:
        lines = {style: np.unique(drawn, axis=0) for style, drawn in lines.items()}
    links = np.stack([points[result.network.link_from_index], points[result.network.link_to_index]], axis=1)
    lines = {palette.LINK: links[_crosses(links, canvas)]} | lines

    kinds = {style: buses & visible for style, buses in _bus_kinds(result).items() if empty.radius_of(style)}
    scene = replace(
        empty,
        lines={style: drawn for style, drawn in lines.items() if len(drawn)},
        marks={style: points[buses] for style, buses in kinds.items() if buses.any()},
    )
    if not detail.font_size:
        return scene
    radius = np.select(list(kinds.values()), [scene.radius_of(style) for style in kinds])
    for index in (result.network.from_index, result.network.to_index):
        np.maximum.at(radius, index, reach + 2 * detail.line_width)
    placer = LabelPlacer(canvas[0], canvas[1], points[visible], radius[visible], segments)
    texts = _corridor_texts(result, np.unique(rows), loading, detail)[:_MOST_LABELS]
    urgent, others = _buses_to_name(result, visible, [row for row, _, _ in texts])
    for bus in urgent:
        _label_bus(placer, result, bus, points[bus], radius[bus], detail)
    for row, text, colour in texts:
        placer.beside_line(text, ends[row], reach[row] + 4, detail.font_size, colour)
    for bus in others:
        _label_bus(placer, result, bus, points[bus], radius[bus], detail)
    return replace(scene, labels=placer.labels)


def _buses_to_name(result: ShedResult, visible: Flags, labelled_rows: list[int]) -> tuple[Integers, Integers]:
    """Room goes first to the buses that shed and the ends of labelled corridors, and last to the others."""
    urgency = np.nan_to_num(result.bus_shed_mw).round(4)
    for index in (result.network.from_index, result.network.to_index):
        np.maximum.at(urgency, index[labelled_rows], LEAST_SHED_MW / 2)
    order = np.argsort(-urgency, kind="stable")
    order = order[visible[order]]
    return order[urgency[order] > 0], order[urgency[order] <= 0]


def _crosses(ends: Floats, canvas: Floats) -> Flags:
    return ((ends.max(axis=1) >= 0) & (ends.min(axis=1) <= canvas)).all(axis=1)


def _strands(result: ShedResult, shown: Flags, loading: bool) -> dict[LineStyle, Integers]:
    """For each style, a corridor's row once for each circuit that is drawn in it."""
    added, is_dc = result.added, result.network.is_dc
    existing = standing_circuits(result.network, added) - added
    counts = {
        palette.REPLACED: result.network.existing - existing,
        palette.EXISTING: existing * ~is_dc,
        palette.DC: existing * is_dc,
        palette.NEW: added * ~is_dc,
        palette.NEW_DC: added * is_dc,
    }
    if loading:
        lost = (np.arange(len(added)) == lost_corridor(result)).astype(np.int64)
        level = np.digitize(np.nan_to_num(result.loading), (palette.HEAVY_FROM, palette.FULL_FROM))
        levels = enumerate((palette.LIGHT, palette.HEAVY, palette.FULL))
        counts = {style: (existing + added - lost) * (level == n) for n, style in levels} | {
            palette.LOST: lost
        }
    rows = np.flatnonzero(shown)
    return {style: np.repeat(rows, count[rows].clip(max=_MOST_STRANDS)) for style, count in counts.items()}


def _side_by_side(result: ShedResult, ends: Floats, rows: Integers, gap: float) -> tuple[Floats, Floats]:
    """The strands' segments, and for each corridor half the width of the bundle that it lies in."""
    start, end = result.network.from_index[rows], result.network.to_index[rows]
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


def _bus_kinds(result: ShedResult) -> dict[MarkStyle, Flags]:
    sheds = result.bus_shed_mw >= LEAST_SHED_MW
    generates = (result.network.gen_max_mw > 0) | (result.generation_mw >= LEAST_SHED_MW)
    return {palette.BUS: ~generates & ~sheds, palette.GENERATOR: generates & ~sheds, palette.SHEDDING: sheds}


def _label_bus(
    placer: LabelPlacer, result: ShedResult, bus: int, at: Floats, radius: float, detail: _Detail
) -> None:
    powers = {"sheds": result.bus_shed_mw[bus]}
    if detail.powers:
        powers = {"load": result.demand_mw[bus], "gen.": result.generation_mw[bus], **powers}
    notes = [f"{what} {_short_mw(mw)} MW" for what, mw in powers.items() if abs(mw) >= LEAST_SHED_MW]
    colour = palette.PURPLE if powers["sheds"] >= LEAST_SHED_MW else palette.INK
    name = shortened(result.network.bus[bus])
    for lines in ((name, *notes), (name,)):
        if placer.beside_point(lines, at, radius, detail.font_size, colour):
            return


def _short_mw(value: float) -> str:
    return (
        f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}" if abs(value) >= 0.01 else megawatts(value)
    )


def _corridor_texts(
    result: ShedResult, rows: Integers, loading: bool, detail: _Detail
) -> list[tuple[int, str, str]]:
    if not loading:
        return [(row, f"+{result.added[row]}", palette.BLUE) for row in rows if result.added[row]]
    if detail.font_size < 14:
        return []
    share = result.loading
    carrying = standing_circuits(result.network, result.added)[rows] > (rows == lost_corridor(result))
    rows = rows[carrying & np.isfinite(result.network.capacity_mw[rows])]
    rows = rows[share[rows] >= (0 if detail.powers else palette.HEAVY_FROM)]
    return [(row, *_loading_text(share[row])) for row in rows[np.argsort(-share[rows], kind="stable")]]


def _loading_text(share: float) -> tuple[str, str]:
    """Only a corridor at its limit reads 100 %."""
    if share >= palette.FULL_FROM:
        return "100 %", palette.DARK_RED
    return f"{min(100 * share, 99):.0f} %", palette.SLATE
