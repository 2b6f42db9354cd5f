"""The report's two maps, each with its legend and, on a large grid, its close-ups."""

from __future__ import annotations

from html import escape

import numpy as np

from tnep._arrays import Floats
from tnep.operation.result import ShedResult
from tnep.report import palette, svg
from tnep.report.close_ups import busiest_windows
from tnep.report.layout import bus_positions, has_coordinates
from tnep.report.scene import Scene, draw
from tnep.report.wording import shown_state

_CLOSE_UP = (490.0, 400.0)


def map_sections(result: ShedResult) -> list[str]:
    network = result.network
    positions = bus_positions(network, network.existing + result.added)
    placing = (
        "Buses stand at the case's coordinates."
        if has_coordinates(network)
        else "The case has no coordinates, so the layout is schematic."
    )
    state = shown_state(result)
    shown = f" Power is shown for {state}." if state else ""
    sections = []
    if result.added.any() or result.status != "optimal":
        title = "Existing and new circuits" if result.added.any() else "The grid"
        sections.append(_section(result, positions, title, placing + shown, loading=False))
        placing = ""
    if result.status == "optimal":
        note = f"{placing}{shown} Other dispatches may shed as little and load the corridors differently."
        sections.append(_section(result, positions, "Loading and shedding", note.strip(), loading=True))
    return sections


def _section(result: ShedResult, positions: Floats, title: str, note: str, *, loading: bool) -> str:
    height = float(np.clip(480 + 8 * result.network.n_buses, 560, 950))
    whole = draw(result, positions, loading=loading, size=(1000, height))
    windows = {}
    if not whole.labels:
        found = busiest_windows(positions, _interest(result, loading), _CLOSE_UP[0] / _CLOSE_UP[1])
        windows = dict(zip("ABCD", found, strict=False))
    parts = {
        name: draw(result, positions, loading=loading, size=_CLOSE_UP, window=window)
        for name, window in windows.items()
    }
    if parts:
        topic = "shedding and congestion" if loading else "investment"
        note += f" Lettered frames mark where {topic} concentrate{'' if loading else 's'}, enlarged below."
    return (
        f"<h2>{title}</h2><figure>{svg.legend([whole, *parts.values()])}{svg.map_svg(whole, title, windows)}"
        f"<figcaption>{escape(note)}</figcaption></figure>"
        f'<div class="close-ups">{"".join(map(_close_up, parts, parts.values()))}</div>'
    )


def _close_up(name: str, scene: Scene) -> str:
    return f"<figure><b>{name}</b>{svg.map_svg(scene, f'Close-up {name}')}</figure>"


def _interest(result: ShedResult, loading: bool) -> Floats:
    network = result.network
    if loading:
        # Full corridors decide only where nothing is shed.
        by_corridor, by_bus = 1e-3 * (result.loading >= palette.FULL_FROM), result.bus_shed_mw.round(4)
    else:
        by_corridor, by_bus = result.added * (network.cost + 1e-9), np.zeros(network.n_buses)
    ends = (network.from_index, network.to_index)
    return by_bus + sum(np.bincount(end, by_corridor, network.n_buses) for end in ends)
