"""What the map to explore is given: positions, the styles of each view, and the figures shown on hover."""

from __future__ import annotations

import json
from dataclasses import asdict
from typing import Any

import numpy as np

from tnep._arrays import Floats
from tnep.data.plan import standing_circuits
from tnep.report import palette
from tnep.report.layers import Layer, layer_of, price_breaks
from tnep.report.layout import has_coordinates
from tnep.report.listings import Listing
from tnep.report.maps import SCHEMATIC, flow_note
from tnep.report.palette import LineStyle, MarkStyle
from tnep.report.views import View

# Positions are whole numbers up to this.
_EXTENT = 100_000
# Once the columns are this long, further views show their circuits only.
_MOST_BYTES = 1_500_000

_Styles = dict[LineStyle | MarkStyle, int]


class _Pool:
    """Columns of numbers, each stored once however many views use it, and known by its place."""

    def __init__(self) -> None:
        self.places: dict[str, int] = {}

    def add(self, values: Any) -> int:
        """Two decimals, or one from 100 up. A column of few values other than 0 is an object by row."""
        values = np.asarray(values, float)
        values = np.where(np.abs(values) < 100, values.round(2), values.round(1))
        rows = np.flatnonzero(values)
        if 3 * len(rows) < len(values):
            pairs = zip(rows.tolist(), values[rows].tolist(), strict=True)
            text = "{" + ",".join(f'"{row}":{_number(value)}' for row, value in pairs) + "}"
        else:
            text = "[" + ",".join(map(_number, values.tolist())) + "]"
        return self.places.setdefault(text, len(self.places))

    @property
    def is_full(self) -> bool:
        return sum(map(len, self.places)) > _MOST_BYTES


def explorer_json(views: list[View], positions: Floats, additions: Listing) -> str:
    """``additions`` is the table of new circuits. The text is ASCII, and safe inside a script element."""
    network, pool, breaks = views[0].network, _Pool(), price_breaks(views)
    styles: _Styles = {palette.LINK: 0}
    centred = (positions - (positions.min(axis=0) + positions.max(axis=0)) / 2) * (1, -1)
    x, y = (centred * (_EXTENT / (np.ptp(positions, axis=0).max() or 1))).round().T
    columns = {
        "x": x,
        "y": y,
        "from": network.from_index,
        "to": network.to_index,
        "linkFrom": network.link_from_index,
        "linkTo": network.link_to_index,
        "capacity": network.capacity_mw,
    }
    data: dict[str, Any] = {name: pool.add(values) for name, values in columns.items()}
    described = {view: _circuits(view, pool, styles) for view in views}
    # Late stages have the first claim on the room, and the plan before the grid without it.
    stages = list(dict.fromkeys(view.stage for view in views))
    flowing = [view for view in views[::-1] if view.has_flows]
    for rank, view in enumerate(sorted(flowing, key=lambda view: -stages.index(view.stage))):
        entry = described[view]
        if rank and pool.is_full:
            entry["note"] = "The flows of this view are left out, to keep the file small."
            continue
        entry |= _figures(view, pool) | {"note": flow_note(view)}
        entry["layers"]["loading"] = _layer(layer_of(view, "loading"), pool, styles)
        if view.year is not None:
            entry["layers"]["prices"] = _layer(layer_of(view, "prices", breaks), pool, styles)
    data |= {
        "buses": list(map(str, network.bus.tolist())),
        "corridors": network.n_corridors,
        "links": len(network.link_from_index),
        "names": {row: name for row, name in enumerate(network.corridor_name) if name},
        "additions": {"headings": additions.headings, "rows": additions.rows},
        "note": "" if has_coordinates(network) else SCHEMATIC,
        "styles": [asdict(style) for style in styles],
        "views": list(described.values()),
    }
    text = json.dumps(data, separators=(",", ":"))[:-1] + f',"columns":[{",".join(pool.places)}]}}'
    return text.replace("<", "\\u003c").replace(">", "\\u003e").replace("&", "\\u0026")


def _circuits(view: View, pool: _Pool, styles: _Styles) -> dict[str, Any]:
    return {
        "stage": view.stage,
        "before": view.is_before,
        "isYear": view.year is not None,
        "note": "",
        "existing": pool.add(standing_circuits(view.network, view.added) - view.added),
        "added": pool.add(view.added),
        "new": pool.add(view.added - view.earlier),
        "layers": {"circuits": _layer(layer_of(view, "circuits"), pool, styles)},
    }


def _layer(layer: Layer, pool: _Pool, styles: _Styles) -> dict[str, list[tuple[int, int]]]:
    """Pairs of a style and a column, each by its place."""
    parts: dict[str, dict[Any, Any]] = {"lines": layer.lines, "marks": layer.marks}
    return {
        kind: [(styles.setdefault(style, len(styles)), pool.add(values)) for style, values in own.items()]
        for kind, own in parts.items()
    }


def _figures(view: View, pool: _Pool) -> dict[str, dict[str, int]]:
    found: dict[str, dict[str, Any]] = {}
    if (state := view.operation) is not None:
        found = {
            "bus": {
                "Demand MW": state.demand_mw,
                "Generation MW": state.generation_mw,
                "Shed MW": state.bus_shed_mw,
            },
            "corridor": {"Flow MW": state.flow_mw, "Loading %": (100 * state.loading).round(1)},
            "link": {"Flow MW": state.link_flow_mw},
        }
    elif view.year is not None:
        buses, corridors, links = (view.year.tables[name] for name in ("buses", "corridors", "links"))
        energy = {
            f"{word.title()} MWh": buses[f"{word}_mwh"] for word in ("demand", "generation", "unserved")
        }
        prices = {f"{word.title()} price": buses[f"{word}_price"] for word in ("mean", "min", "max")}
        flows = {
            "Mean flow MW": "mean_flow_mw",
            "Hours at limit": "hours_at_limit",
            "Congestion rent": "congestion_rent",
        }
        found = {
            "bus": prices | energy,
            "corridor": {label: corridors[name] for label, name in flows.items()}
            | {"Max loading %": (100 * corridors["max_loading"]).round(1)},
            "link": {label: links[name] for label, name in flows.items()},
        }
    return {kind: {label: pool.add(values) for label, values in own.items()} for kind, own in found.items()}


def _number(value: float) -> str:
    if not abs(value) < np.inf:
        return "null"
    return f"{value:.0f}" if abs(value) >= 1e4 else f"{value:g}"
