"""MATPOWER cases in MATLAB's binary format, versions 5 to 7."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tnep._atomic import replacing
from tnep.io._files import read_bytes, refusal
from tnep.io.matpower.matlab.binary import load, with_fields
from tnep.io.matpower.reader import Case, stored_column_names


def load_mat(path: Path) -> Case:
    data = read_bytes(path)
    try:
        variables = load(data)
    except ValueError as error:
        raise refusal(path, str(error)) from error
    cases = [name for name, value in variables.items() if isinstance(value, dict) and "bus" in value]
    if len(cases) > 1 and "mpc" not in cases:
        raise refusal(path, f"holds several cases ({', '.join(cases)}): keep one, or name one mpc")
    struct = "mpc" if "mpc" in cases else cases[0] if cases else None
    # The first format had no struct.
    fields = {"version": "1"} | variables if struct is None else variables[struct]
    return Case(fields, str(path), path.stem, stored_column_names(fields), data, struct)


def save_mat(fields: Mapping[str, Any], column_names: Mapping[str, Sequence[str]], path: Path) -> None:
    from scipy.io import savemat

    if lines := {name: " ".join(columns) for name, columns in column_names.items() if name in fields}:
        fields = {**fields, "column_names": lines}
    with replacing(path) as scratch:
        savemat(scratch, {"mpc": _value(fields)}, appendmat=False, do_compression=True, long_field_names=True)


def edited_mat(case: Case, changes: Mapping[str, Any]) -> bytes | None:
    """The case's own file with some fields replaced, if that can be done."""
    from scipy.io import savemat

    donor: Any = io.BytesIO()
    savemat(donor, _value(changes))
    return with_fields(case.content, case.struct, donor.getvalue()) if case.struct else None


def _value(value: Any) -> Any:
    """Lists are cell arrays. All numbers are doubles, though MATLAB stores whole ones as integers."""
    if isinstance(value, Mapping):
        return {name: _value(inner) for name, inner in value.items()}
    if isinstance(value, list):
        cells = np.empty((len(value), 1), object)
        for row, inner in enumerate(value):
            cells[row, 0] = _value(inner)
        return cells
    return value if isinstance(value, str) else np.asarray(value, np.float64)
