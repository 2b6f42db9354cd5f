"""pandapower's JSON files.

Its own decoder imports the modules and calls the classes that a file names, so it is not used. Tables
are built here, and any other object, such as a controller, stays the dictionary that stands in the file.
"""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from tnep._atomic import write_text
from tnep._extras import require
from tnep.io import limits
from tnep.io._files import read_utf8, refusal
from tnep.io._notes import note

_PLAIN_TYPE = re.compile(r"(?:[uU]?[iI]nt|[fF]loat)(?:8|16|32|64)|bool|boolean|object|str|string|category")
_NUMBER = re.compile(r"u?int(?:8|16|32|64|c)?|float(?:16|32|64)")


def load_net(path: Path) -> Any:
    text = read_utf8(path)
    try:
        record = json.loads(text)
        if not (_is_object(record) and record["_class"] == "pandapowerNet"):
            raise refusal(path, "is not a network that pandapower 2 or later saved with to_json")
        pandapower = require("pandapower", extra="pandapower", purpose="reading a pandapower file")
        stored = record["_object"]
        stored = json.loads(stored) if isinstance(stored, str) else stored
        entries = {name: _decoded(value) for name, value in stored.items() if not name.startswith("_")}
        return _upgraded(pandapower, entries)
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError, RecursionError) as error:
        if hasattr(error, "faults"):
            raise
        raise refusal(path, f"is not a readable pandapower network: {error}") from error


def save_net(net: Any, path: Path) -> None:
    pandapower = require("pandapower", extra="pandapower", purpose="writing a pandapower file")
    write_text(path, pandapower.to_json(net))


def _upgraded(pandapower: Any, entries: dict[str, Any]) -> Any:
    """The network in the installed release's format. Objects that were not decoded are kept from it."""
    from pandapower.convert_format import convert_format

    opaque = {name: value for name, value in entries.items() if _has_objects(value)}
    net = pandapower.create_empty_network()
    net.update({name: value for name, value in entries.items() if name not in opaque})
    net["format_version"] = before = entries.get("format_version", net.version)
    convert_format(net)
    if opaque and before != net.format_version:
        note(f"the objects in {', '.join(opaque)} stay in the format of pandapower {before}")
    net.update(opaque)
    return net


def _is_object(value: Any) -> bool:
    return isinstance(value, dict) and "_module" in value and "_class" in value


def _has_objects(value: Any) -> bool:
    if hasattr(value, "columns"):
        return "object" in value.columns and any(map(_is_object, value["object"]))
    return _is_object(value)


def _decoded(value: Any) -> Any:
    if isinstance(value, list):
        return [_decoded(inner) for inner in value]
    if not _is_object(value):
        return {k: _decoded(inner) for k, inner in value.items()} if isinstance(value, dict) else value
    module, kind, content = (
        str(value["_module"]).partition(".")[0],
        str(value["_class"]),
        value.get("_object"),
    )
    if (module, kind) == ("pandas", "DataFrame") and value.get("orient") == "split":
        return _table(json.loads(content), value)
    if module == "numpy" and _NUMBER.fullmatch(kind):
        return float(content) if kind.startswith("float") else int(content)
    if module == "numpy" and kind in ("bool", "bool_"):
        return content in (True, "true")
    return value


def _table(parts: dict[str, Any], signature: dict[str, Any]) -> Any:
    import pandas

    rows, columns = parts["data"], parts["columns"]
    if len(rows) > limits.MAX_ROWS or len(columns) > limits.MAX_COLUMNS:
        raise ValueError(
            f"a table is past the limit of {limits.MAX_ROWS:,} rows or {limits.MAX_COLUMNS:,} columns"
        )
    if columns and (len(rows) != len(parts["index"]) or any(len(row) != len(columns) for row in rows)):
        raise ValueError("a table's rows do not fit its index and columns")
    index = pandas.Index(parts["index"] or np.zeros(0, np.int64), name=signature.get("index_name"))
    types = signature.get("dtype")
    table = {}
    for place, name in enumerate(columns):
        cells = pandas.Series([row[place] for row in rows], index, object)
        kind = types.get(name) if isinstance(types, dict) else None
        table[name] = _typed(cells, kind) if _PLAIN_TYPE.fullmatch(str(kind)) else cells.infer_objects()
    return pandas.DataFrame(table, index).rename_axis(columns=signature.get("column_name"))


def _typed(cells: Any, kind: Any) -> Any:
    if kind == "str":  # the text type of pandas 3, which in pandas 2 would turn None into "None"
        return cells
    typed = cells.astype(kind)
    if typed.dtype.kind in "iub" and not ((typed == cells) | cells.isna()).all():
        raise ValueError(f"a column of type {kind} holds other values")
    return typed
