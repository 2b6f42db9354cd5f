"""Optional columns in the pandas tables of pandapower and PyPSA."""

from collections.abc import Collection
from typing import Any

import numpy as np

from tnep._arrays import Flags
from tnep.data.columns import name_text
from tnep.errors import InputError
from tnep.io._files import some

# What a user may add to a table of branches.
CANDIDATE_COLUMNS = ("cost", "max_new", "group", "replaces", "earliest_stage")
_ANSWERS = {"": 0, "0": 0, "no": 0, "false": 0, "1": 1, "yes": 1, "true": 1, "1.0": 1, "0.0": 0}


def column(table: Any, name: str, default: Any) -> Any:
    """An optional column of numbers, with ``default`` where it or its value is missing."""
    if name not in table:
        return np.zeros(len(table)) + default
    try:
        values = table[name].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(f"column {name} must hold numbers only") from None
    return np.where(np.isnan(values), default, values)


def texts(table: Any, name: str) -> Any:
    values = map(name_text, table[name].tolist()) if name in table else [""] * len(table)
    return np.array(list(values), object)


def candidate_options(table: Any) -> dict[str, Any]:
    answers = [text.strip().lower() for text in texts(table, "replaces")]
    if wrong := [repr(text) for text in dict.fromkeys(answers) if text not in _ANSWERS]:
        raise InputError(f"column replaces must be yes or no, not {some(wrong)}")
    labels = {name: texts(table, name) for name in ("group", "earliest_stage")}
    for name, values in labels.items():
        if name in table and table[name].dtype.kind in "iu":  # such a column has no other empty cell
            values[values == "0"] = ""
    return labels | {"replaces": np.array([_ANSWERS[text] for text in answers], bool)}


def holds_something(values: Any) -> Flags:
    """Which cells of a column are neither missing, empty, 0 nor False."""
    given = values.notna().to_numpy(dtype=bool, copy=True)
    if values.dtype.kind in "biuf":
        given[given] = values[given].to_numpy(dtype=float) != 0
    else:
        given[given] = [not (np.isscalar(cell) and cell in ("", 0)) for cell in values[given].tolist()]
    return given


def unknown_columns(table: Any, known: Collection[str]) -> list[str]:
    return [
        str(name) for name, values in table.items() if name not in known and holds_something(values).any()
    ]
