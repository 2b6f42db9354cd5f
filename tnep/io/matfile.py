"""MATPOWER cases in MATLAB's binary format, up to version 7."""

import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat, savemat

from tnep._atomic import replacing
from tnep.io import limits
from tnep.io._files import read_bytes, refusal
from tnep.io.matpower import from_fields
from tnep.io.matpower_writer import to_fields
from tnep.network import Network

_HEADER_BYTES = 128
_COMPRESSED = 15  # the type of a data element that holds a zlib stream
_CHUNK_BYTES = 2**20


def read_mat(path: Path) -> Network:
    data = read_bytes(path)
    if data.startswith(b"MATLAB 7.3"):
        raise refusal(path, "version 7.3 is not supported: save the case with the option -v7")
    try:
        fits = _unpacked_size(data) <= limits.MAX_UNPACKED_BYTES
        variables = loadmat(path, appendmat=False) if fits else {}
    except Exception as error:  # SciPy raises errors of many kinds for a damaged file
        raise refusal(path, f"is not a readable .mat file: {error}") from error
    if not fits:
        raise refusal(path, f"unpacks to more than the limit of {limits.MAX_UNPACKED_BYTES:,} bytes")

    cases = [name for name, value in variables.items() if "bus" in _field_names(value)]
    if len(cases) > 1 and "mpc" not in cases:
        raise refusal(path, f"holds several cases ({', '.join(cases)}): keep one, or name one mpc")
    if cases:
        case = variables["mpc" if "mpc" in cases else cases[0]]
        fields = {name: case[name].item() for name in _field_names(case)}
    else:
        fields = {"version": "1"} | variables  # the first format had no struct
    if "version" in fields:
        fields["version"] = _text(fields["version"])
    if "use_bus_name" in fields and "bus_name" in fields:
        fields["bus_name"] = [_text(name) for name in np.ravel(fields["bus_name"])]
    return from_fields(fields, source=str(path), name=path.stem)


def write_mat(network: Network, path: Path) -> None:
    fields = to_fields(network, path)
    if "bus_name" in fields:
        fields["bus_name"] = np.array(fields["bus_name"], dtype=object)[:, None]
    with replacing(path) as scratch:
        savemat(scratch, {"mpc": fields}, appendmat=False, do_compression=True)


def _field_names(value: Any) -> tuple[str, ...]:
    return (value.dtype.names or ()) if isinstance(value, np.ndarray) and value.size == 1 else ()


def _text(value: Any) -> str:
    return "".join(map(str, np.ravel(value)))


def _unpacked_size(data: bytes) -> int:
    """The size of the file's elements, counted without keeping them, and only up to the limit."""
    order = "<" if data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    at, size = _HEADER_BYTES, 0
    while at + 8 <= len(data):
        kind, length = struct.unpack_from(f"{order}II", data, at)
        end = min(at + 8 + length, len(data))
        if kind != _COMPRESSED:
            size += end - at
        else:
            stream = zlib.decompressobj()
            for start in range(at + 8, end, _CHUNK_BYTES):
                pending = data[start : min(start + _CHUNK_BYTES, end)]
                while pending and not stream.eof and size <= limits.MAX_UNPACKED_BYTES:
                    size += len(stream.decompress(pending, _CHUNK_BYTES))
                    pending = stream.unconsumed_tail
        at = end
    return size
