"""The report's still maps, each with its legend and, on a large grid, its close-ups."""

from __future__ import annotations

from html import escape
from string import ascii_uppercase

import numpy as np

from tnep._arrays import Floats
from tnep.report import svg
from tnep.report.close_ups import CloseUp, busiest_neighbourhoods, busiest_windows
from tnep.report.layers import Layer, Topic, layer_of, price_breaks, share_at_limit
from tnep.report.layout import connected_graph, has_coordinates
from tnep.report.remarks import shown_state
from tnep.report.scene import Scene, draw
from tnep.report.views import View, after_and_before, chosen_view

_CLOSE_UP = (490.0, 420.0)
# Maps of the stages repeat the whole grid, so they stop at this many corridors in all.
_MOST_STAGE_CORRIDORS = 20_000
SCHEMATIC = "The case has no coordinates, so the layout is schematic."
_NOT_UNIQUE = "Other dispatches may shed the same total, with other flows and at other buses."


def still_maps(views: list[View], positions: Floats) -> list[str]:
    built, running = chosen_view(views), chosen_view(views, flows=True)
    sections = ["<h2>Maps</h2>"]
    if built.added.any() or running.operation is None:
        title = "Existing and new circuits" if built.added.any() else "The grid"
        sections.append(_section(title, built, layer_of(built, "circuits"), positions))
    stages = [view for view in views if view.stage is not None and (view.added > view.earlier).any()]
    if stages and len(stages) * built.network.n_corridors <= _MOST_STAGE_CORRIDORS:
        sections.append(_stages(stages, positions))
    if running.operation is not None:
        sections.append(_section("Loading and shedding", running, layer_of(running, "loading"), positions))
    return sections


def price_maps(views: list[View], positions: Floats) -> list[str]:
    """With nothing built and with the plan, on one scale. On a screen, the map to explore has the first."""
    breaks, maps = price_breaks(views), []
    for view in reversed(after_and_before(views)):
        if view is not None and view.year is not None:
            title = "Mean prices and congestion" + view.side
            drawn = _section(title, view, layer_of(view, "prices", breaks), positions)
            maps.append(f'<div class="stills">{drawn}</div>' if view.is_before else drawn)
    return maps


def flow_note(view: View) -> str:
    """Which state or year the view's figures belong to."""
    if view.year is not None and view.stage is not None:
        return f"Values are for the year of stage '{view.stage}'."
    state = None if view.operation is None else shown_state(view.operation)
    return f"Power is shown for {state}." if state else ""


def _section(title: str, view: View, layer: Layer, positions: Floats) -> str:
    height = float(np.clip(480 + 8 * view.network.n_buses, 560, 950))
    whole = draw(view, layer, positions, size=(1000, height))
    parts = [] if whole.labels else _close_ups(view, positions, layer.topic)
    found = dict(zip(ascii_uppercase, parts, strict=False))
    scenes = {
        name: draw(view, layer, part.positions, size=_CLOSE_UP, window=part.window)
        for name, part in found.items()
    }
    notes = [] if has_coordinates(view.network) else [SCHEMATIC]
    notes += [flow_note(view)] if view.operation or layer.topic != "circuits" else []
    notes += [_NOT_UNIQUE] if layer.topic == "loading" else []
    if found:
        topic = "investment" if layer.topic == "circuits" else "shedding and congestion"
        notes.append(f"Letters mark the places with most {topic}, which are shown below.")
        if not has_coordinates(view.network):
            notes.append("Each close-up is laid out afresh, without the corridors that lead out of it.")
    frames = {name: part.frame for name, part in found.items()}
    return (
        f"<figure><h3>{title}</h3>{svg.legend([whole, *scenes.values()])}{svg.map_svg(whole, title, frames)}"
        f"<figcaption>{escape(' '.join(notes))}</figcaption></figure>{_small_maps(scenes)}"
    )


def _stages(views: list[View], positions: Floats) -> str:
    scenes = {
        f"Stage {view.stage}": draw(view, layer_of(view, "circuits"), positions, size=_CLOSE_UP)
        for view in views
    }
    return f"<h3>What each stage builds</h3>{svg.legend(list(scenes.values()))}{_small_maps(scenes)}"


def _close_ups(view: View, positions: Floats, topic: Topic) -> list[CloseUp]:
    network = view.network
    if topic == "circuits":
        by_corridor, by_bus = view.added * (network.cost + 1e-9), np.zeros(network.n_buses)
    else:
        # Congested corridors decide only where nothing is shed.
        full = share_at_limit(view) if view.operation is None else view.operation.congested
        by_corridor, by_bus = np.asarray(1e-3 * full, float), view.shed.round(4)
    ends = (network.from_index, network.to_index)
    interest = by_bus + sum(np.bincount(end, by_corridor, network.n_buses) for end in ends)
    if has_coordinates(network):
        return busiest_windows(positions, interest, _CLOSE_UP[0] / _CLOSE_UP[1])
    return busiest_neighbourhoods(
        connected_graph(network, network.existing + view.added), positions, interest
    )


def _small_maps(scenes: dict[str, Scene]) -> str:
    figures = (
        f"<figure><b>{escape(name)}</b>{svg.map_svg(scene, name)}</figure>" for name, scene in scenes.items()
    )
    return f'<div class="close-ups">{"".join(figures)}</div>'
