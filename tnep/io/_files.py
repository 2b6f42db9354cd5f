"""Getting the bytes and the text of an input file, and warning about what it holds."""

import codecs
import contextlib
import os
import stat
import sys
import warnings
from pathlib import Path

from tnep.data.columns import some as some
from tnep.errors import Fault, InputError, InputWarning
from tnep.io import limits

PathLike = str | os.PathLike[str]

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A warning at the end of a with block comes by way of contextlib.
_OWN_CODE = (str(Path(__file__).parents[1]) + os.sep, contextlib.__file__)


def refusal(path: PathLike, message: str) -> InputError:
    return InputError(Fault(message, file=str(path)))


def warn(message: str) -> None:
    """Issue an ``InputWarning`` that points at the caller's code, not at ours."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_OWN_CODE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)


def read_bytes(path: PathLike) -> bytes:
    try:
        status = os.stat(path)
        if status.st_size <= limits.MAX_FILE_BYTES:
            with open(path, "rb") as file:
                # A pipe has no size, so the limit is applied to what comes out of it.
                data = file.read() if stat.S_ISREG(status.st_mode) else file.read(limits.MAX_FILE_BYTES + 1)
            if len(data) <= limits.MAX_FILE_BYTES:
                return data
    except (OSError, ValueError) as error:
        raise refusal(path, f"cannot read: {getattr(error, 'strerror', None) or error}") from error
    raise refusal(path, f"is larger than the limit of {limits.MAX_FILE_BYTES:,} bytes")


def read_utf8(path: PathLike) -> bytes:
    """The text of a file in UTF-8, with every line ending in a line feed."""
    data = read_bytes(path)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise refusal(path, "is a workbook or an archive, not a text file")
    if not data.isascii() or b"\0" in data:
        data = _decode(data, path).lstrip("\ufeff").encode()
    if b"\0" in data:
        raise refusal(path, "is not a text file")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.rstrip(b"\x1a")  # the end-of-file mark of DOS programs


def _decode(data: bytes, path: PathLike) -> str:
    wide = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    head = data[:4096]
    if wide is None and head.count(0) > len(head) // 4:
        wide = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return data.decode(wide or "utf-8")
    except UnicodeDecodeError as error:
        if wide or data.startswith(codecs.BOM_UTF8):
            message = f"is not valid {(wide or 'utf-8').upper()} text at byte {error.start}"
            raise refusal(path, message) from error
    try:
        return data.decode("cp1252")
    except UnicodeDecodeError:
        return data.decode("latin-1")
