"""MATPOWER cases in MATLAB's binary format, versions 5 to 7."""

from pathlib import Path

import numpy as np

from tnep._atomic import replacing
from tnep.data.network import Network
from tnep.io._files import read_bytes, refusal
from tnep.io.matpower.matlab.binary import load
from tnep.io.matpower.reader import from_fields
from tnep.io.matpower.writer import TEXT_FIELDS, to_fields


def read_mat(path: Path) -> Network:
    data = read_bytes(path)
    try:
        variables = load(data)
    except ValueError as error:
        raise refusal(path, str(error)) from error
    cases = [name for name, value in variables.items() if isinstance(value, dict) and "bus" in value]
    if len(cases) > 1 and "mpc" not in cases:
        raise refusal(path, f"holds several cases ({', '.join(cases)}): keep one, or name one mpc")
    # The first format had no struct.
    fields = variables["mpc" if "mpc" in cases else cases[0]] if cases else {"version": "1"} | variables
    return from_fields(fields, source=str(path), name=path.stem)


def write_mat(network: Network, path: Path) -> None:
    from scipy.io import savemat

    fields = to_fields(network, path)
    fields |= {name: np.array(fields[name], dtype=object)[:, None] for name in TEXT_FIELDS if name in fields}
    with replacing(path) as scratch:
        savemat(scratch, {"mpc": fields}, appendmat=False, do_compression=True)
