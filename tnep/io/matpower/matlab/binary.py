"""The variables of a Level 5 MAT-file: real matrices, strings, cell arrays and single structs.

scipy.io.loadmat is not used, because a damaged file can make it crash the interpreter.
"""

import math
import struct
import zlib
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from tnep.io import limits

_HEADER_BYTES, _SUBSYSTEM_OFFSET = 128, 116
_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
# The types of data elements.
_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_ENCODINGS = {1: "latin-1", 2: "latin-1", 4: "utf-16", 16: "utf-8", 17: "utf-16", 18: "utf-32"}
_ARRAY, _COMPRESSED = 14, 15
# The classes of arrays.
_CELL, _STRUCT, _CHAR, _NUMERIC = 1, 2, 4, range(6, 16)
_COMPLEX_FLAG = 0x800


class _Element(NamedTuple):
    kind: int
    data: memoryview


def load(data: bytes) -> dict[str, Any]:
    """Values of other classes are None. A file that cannot be used raises ``ValueError``."""
    order = _BYTE_ORDERS.get(data[_HEADER_BYTES - 4 : _HEADER_BYTES])
    if order is None:
        raise ValueError("is not a readable .mat file: save the case with the option -v7")
    try:
        return _Reader(order).variables(memoryview(data)[_HEADER_BYTES:])
    except _TooLarge:
        raise ValueError(f"unpacks to more than the limit of {limits.MAX_UNPACKED_BYTES:,} bytes") from None
    except (ValueError, LookupError, StopIteration, struct.error, zlib.error) as error:
        raise ValueError("is not a readable .mat file: it is damaged") from error


def with_fields(data: bytes, variable: str, donor: bytes) -> bytes | None:
    """A file that ``load`` accepts, with the variables of ``donor`` as fields of one of its structs.

    All else is copied byte for byte. None if the byte orders differ.
    """
    mark = slice(_HEADER_BYTES - 4, _HEADER_BYTES)
    if data[mark] != donor[mark]:
        return None
    reader = _Reader(_BYTE_ORDERS[data[mark]])
    return reader.with_fields(memoryview(data), variable, memoryview(donor)[_HEADER_BYTES:])


class _TooLarge(Exception):
    pass


class _Reader:
    def __init__(self, order: str) -> None:
        self._order = order
        self._room = limits.MAX_UNPACKED_BYTES

    def variables(self, data: memoryview) -> dict[str, Any]:
        elements = (self._unpacked(e) if e.kind == _COMPRESSED else e for e in self._elements(data))
        return dict([self._array(element, depth=0) for element in elements])

    def with_fields(self, data: memoryview, variable: str, donor: memoryview) -> bytes:
        fields = {}
        for element in self._elements(donor):
            flags, shape, name, *values = self._elements(element.data)
            fields[bytes(name.data)] = self._joined(
                [flags, shape, _Element(name.kind, name.data[:0]), *values]
            )
        written = bytearray(data[:_HEADER_BYTES])
        (subsystem,), at = struct.unpack_from(f"{self._order}Q", data, _SUBSYSTEM_OFFSET), _HEADER_BYTES
        for element in self._elements(data[_HEADER_BYTES:]):
            if at == subsystem:  # MATLAB keeps the contents of objects there
                struct.pack_into(f"{self._order}Q", written, _SUBSYSTEM_OFFSET, len(written))
            at += len(self._bytes(element))
            array = self._unpacked(element) if element.kind == _COMPRESSED else element
            if self._array(array, depth=0)[0] == variable:
                packed = zlib.compress(self._bytes(self._changed_struct(array, fields)))
                element = _Element(_COMPRESSED, memoryview(packed))
            written += self._bytes(element)
        return bytes(written)

    def _changed_struct(self, array: _Element, changes: Mapping[bytes, _Element]) -> _Element:
        flags, shape, name, size, names, *values = self._elements(array.data)
        (width,) = struct.unpack(f"{self._order}I", size.data)
        keys = [bytes(names.data[at : at + width]).split(b"\0")[0] for at in range(0, len(names.data), width)]
        fields = dict(zip(keys, values, strict=True)) | dict(changes)
        width = max(width, *(len(key) + 1 for key in fields))
        size = _Element(size.kind, memoryview(struct.pack(f"{self._order}I", width)))
        names = _Element(names.kind, memoryview(b"".join(key.ljust(width, b"\0") for key in fields)))
        return self._joined([flags, shape, name, size, names, *fields.values()])

    def _joined(self, parts: list[_Element]) -> _Element:
        return _Element(_ARRAY, memoryview(b"".join(map(self._bytes, parts))))

    def _bytes(self, element: _Element) -> bytes:
        kind, size = element.kind, len(element.data)
        if 0 < size <= 4:
            return struct.pack(f"{self._order}I", size << 16 | kind) + bytes(element.data).ljust(4, b"\0")
        padding = bytes(0 if kind == _COMPRESSED else -size % 8)
        return struct.pack(f"{self._order}II", kind, size) + element.data + padding

    def _unpacked(self, element: _Element) -> _Element:
        stream = zlib.decompressobj()
        data = stream.decompress(element.data, self._room + 1)
        self._room -= len(data)
        if self._room < 0:
            raise _TooLarge
        for inner in self._elements(memoryview(data if stream.eof else b"")):
            return inner
        raise ValueError("a compressed element is cut short")

    def _elements(self, data: memoryview) -> Iterator[_Element]:
        at = 0
        while at < len(data):
            kind, size = struct.unpack_from(f"{self._order}II", data, at)
            if kind >> 16:  # up to four bytes of data share eight with their tag
                kind, size, start, after = kind & 0xFFFF, kind >> 16, at + 4, at + 8
            else:
                start, after = at + 8, at + 8 + size + (0 if kind == _COMPRESSED else -size % 8)
            if kind == 0 or start + size > min(after, len(data)):
                raise ValueError("an element has no type, or runs past its end")
            yield _Element(kind, data[start : start + size])
            at = after

    def _numbers(self, element: _Element) -> Any:
        return np.frombuffer(element.data, self._order + _NUMBERS[element.kind])

    def _array(self, element: _Element, depth: int) -> tuple[str, Any]:
        if element.kind != _ARRAY or depth > limits.MAX_NESTING:
            raise ValueError("not an array, or nested too deeply")
        if not element.data:
            return "", np.zeros((0, 0))
        parts = self._elements(element.data)
        (flags,) = struct.unpack_from(f"{self._order}I", next(parts).data)
        kind = flags & 0xFF
        if kind > _NUMERIC[-1]:
            return "", None  # objects and function handles are laid out otherwise
        shape = np.frombuffer(next(parts).data, f"{self._order}i4")[:64].tolist()
        name = bytes(next(parts).data).decode("latin-1")
        if kind in _NUMERIC and not flags & _COMPLEX_FLAG:
            return name, self._numbers(next(parts)).reshape(shape, order="F")
        if kind == _CHAR and shape[0] <= 1:
            return name, self._text(next(parts)) if math.prod(shape) else ""
        if kind == _CELL:
            return name, [self._array(part, depth + 1)[1] for part in parts]
        if kind == _STRUCT and math.prod(shape) == 1:
            return name, self._struct(parts, depth)
        return name, None

    def _text(self, element: _Element) -> str:
        encoding = _ENCODINGS[element.kind]
        if encoding in ("utf-16", "utf-32"):
            encoding += "-le" if self._order == "<" else "-be"
        return bytes(element.data).decode(encoding, errors="replace")

    def _struct(self, parts: Iterator[_Element], depth: int) -> dict[str, Any]:
        (width,) = struct.unpack(f"{self._order}I", next(parts).data)
        names = bytes(next(parts).data).decode("latin-1")
        fields = [names[at : at + width].partition("\0")[0] for at in range(0, len(names), width or 1)]
        return {field: self._array(part, depth + 1)[1] for field, part in zip(fields, parts, strict=True)}
