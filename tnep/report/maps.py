"""The report's two maps, each with its legend and, on a large grid, its close-ups."""

from __future__ import annotations

from html import escape
from string import ascii_uppercase

import numpy as np

from tnep._arrays import Floats
from tnep.operation.result import ShedResult
from tnep.report import palette, svg
from tnep.report.close_ups import CloseUp, busiest_neighbourhoods, busiest_windows
from tnep.report.layout import bus_positions, connected_graph, has_coordinates
from tnep.report.scene import Scene, draw
from tnep.report.wording import shown_state

_CLOSE_UP = (490.0, 420.0)
_NOT_UNIQUE = "Other dispatches may shed the same total, with other flows and at other buses."


def map_sections(result: ShedResult) -> list[str]:
    network = result.network
    positions = bus_positions(network, network.existing + result.added)
    notes = [] if has_coordinates(network) else ["The case has no coordinates, so the layout is schematic."]
    if state := shown_state(result):
        notes.append(f"Power is shown for {state}.")
    sections = []
    if result.added.any() or result.status != "optimal":
        title = "Existing and new circuits" if result.added.any() else "The grid"
        sections.append(_section(result, positions, title, notes, loading=False))
    if result.status == "optimal":
        sections.append(
            _section(result, positions, "Loading and shedding", [*notes, _NOT_UNIQUE], loading=True)
        )
    return sections


def _section(result: ShedResult, positions: Floats, title: str, notes: list[str], *, loading: bool) -> str:
    height = float(np.clip(480 + 8 * result.network.n_buses, 560, 950))
    whole = draw(result, positions, loading=loading, size=(1000, height))
    found = dict(
        zip(ascii_uppercase, [] if whole.labels else _close_ups(result, positions, loading), strict=False)
    )
    scenes = {
        name: draw(result, part.positions, loading=loading, size=_CLOSE_UP, window=part.window)
        for name, part in found.items()
    }
    if found:
        topic = "shedding and congestion" if loading else "investment"
        notes = [*notes, f"Letters mark the places with most {topic}, which are shown below."]
        if not has_coordinates(result.network):
            notes.append("Each close-up is laid out afresh, without the corridors that lead out of it.")
    frames = {name: part.frame for name, part in found.items()}
    return (
        f"<h2>{title}</h2><figure>{svg.legend([whole, *scenes.values()])}{svg.map_svg(whole, title, frames)}"
        f"<figcaption>{escape(' '.join(notes))}</figcaption></figure>"
        f'<div class="close-ups">{"".join(map(_close_up_figure, scenes, scenes.values()))}</div>'
    )


def _close_ups(result: ShedResult, positions: Floats, loading: bool) -> list[CloseUp]:
    network = result.network
    if loading:
        # Full corridors decide only where nothing is shed.
        by_corridor, by_bus = 1e-3 * (result.loading >= palette.FULL_FROM), result.bus_shed_mw.round(4)
    else:
        by_corridor, by_bus = result.added * (network.cost + 1e-9), np.zeros(network.n_buses)
    ends = (network.from_index, network.to_index)
    interest = by_bus + sum(np.bincount(end, by_corridor, network.n_buses) for end in ends)
    if has_coordinates(network):
        return busiest_windows(positions, interest, _CLOSE_UP[0] / _CLOSE_UP[1])
    return busiest_neighbourhoods(
        connected_graph(network, network.existing + result.added), positions, interest
    )


def _close_up_figure(name: str, scene: Scene) -> str:
    return f"<figure><b>{name}</b>{svg.map_svg(scene, f'Close-up {name}')}</figure>"
