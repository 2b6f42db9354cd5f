"""A result's buses, corridors and links as GeoJSON, for a case that has longitude and latitude."""

from __future__ import annotations

import json
from typing import Any

import numpy as np

from tnep.data.network import Network
from tnep.report.layout import is_geographic
from tnep.report.records import Record, rows_of
from tnep.study.dispatch_result import Columns


def geojson_text(network: Network, tables: dict[str, Columns]) -> str | None:
    """A feature's properties are its row of the tables; the year's, if there are two kinds."""
    if not is_geographic(network):
        return None
    points = np.column_stack([np.asarray(network.x), np.asarray(network.y)]).round(7).tolist()

    def rows(name: str) -> list[Record]:
        return rows_of(tables.get(f"year_{name}", tables.get(name, {})))

    features = [_feature("bus", "Point", at, row) for at, row in zip(points, rows("buses"), strict=True)]
    built: dict[int, list[Record]] = {}
    for addition in rows("additions"):
        own = {key: value for key, value in addition.items() if key not in ("corridor", "from_bus", "to_bus")}
        built.setdefault(addition["corridor"], []).append(own)
    for row, start, end in zip(rows("corridors"), network.from_index, network.to_index, strict=True):
        additions = built.get(row["corridor"], [])
        if row["existing"] or additions:
            line = [points[start], points[end]]
            features.append(_feature("corridor", "LineString", line, row | _building(additions)))
    for row, start, end in zip(rows("links"), network.link_from_index, network.link_to_index, strict=True):
        features.append(_feature("link", "LineString", [points[start], points[end]], row))
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"


def _building(additions: list[Record]) -> Record:
    """A GIS wants flat properties. Of several stages, the sums are of all and the rest is the first's."""
    first = {key: value for key, value in (additions[0] if additions else {}).items() if key != "circuits"}
    sums = {
        "added": sum(each["circuits"] for each in additions),
        "cost": sum(each["cost"] for each in additions),
    }
    if "shared_circuits" in first:
        sums["shared_circuits"] = sum(each["shared_circuits"] for each in additions)
    return first | sums


def _feature(element: str, shape: str, coordinates: Any, row: Record) -> str:
    geometry = {"type": shape, "coordinates": coordinates}
    feature = {"type": "Feature", "geometry": geometry, "properties": {"element": element, **row}}
    return json.dumps(feature, allow_nan=False)
