"""The files of a utility's case, unpacked in memory within the limits, and their way into pypowsybl."""

from __future__ import annotations

import io
import logging
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from tnep._extras import require
from tnep.io import limits
from tnep.io._files import PathLike, read_bytes, refusal

PSSE = (".raw", ".rawx")
UCTE = (".uct", ".ucte")
CGMES = (".xml", ".zip")
_MAX_ARCHIVE_DEPTH = 3
_SILENT = logging.NullHandler()


class Member(NamedTuple):
    """A file on disk or in an archive. One that cannot be part of a case has no data."""

    name: str
    data: bytes

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix.lower()

    def text(self) -> tuple[str, str]:
        """The text, and the encoding that turns it back into the same bytes."""
        if b"\0" in self.data:
            raise refusal(self.name, "is not a text file in UTF-8 or a one-byte encoding")
        if self.data.count(b"\n") > limits.MAX_ROWS:
            raise refusal(self.name, f"has more than the limit of {limits.MAX_ROWS:,} rows")
        encoding = "utf-8-sig" if self.data.startswith(b"\xef\xbb\xbf") else "utf-8"
        try:
            return self.data.decode(encoding), encoding
        except UnicodeDecodeError:
            return self.data.decode("latin-1"), "latin-1"


def members(path: PathLike) -> list[Member]:
    """The file itself, or the files of a folder, with each archive replaced by what it holds."""
    if not os.path.isdir(path):
        return _Unpacker().unpack(Member(str(path), read_bytes(path)))
    try:
        entries = sorted(entry for entry in Path(path).iterdir() if not _is_hidden(entry.name))
    except OSError as error:
        raise refusal(path, f"cannot read: {error.strerror or error}") from error
    unpacker, found = _Unpacker(), []
    for entry in entries:
        is_wanted = entry.suffix.lower() in CGMES and not entry.is_dir()
        file = Member(str(entry), read_bytes(entry) if is_wanted else b"")
        found += unpacker.unpack(file) if is_wanted else [file]
    return found


def _is_hidden(name: str) -> bool:
    return PurePosixPath(name).name.startswith(".")


class _Unpacker:
    """All the archives of a case share one limit on their unpacked size."""

    def __init__(self) -> None:
        self.room = limits.MAX_UNPACKED_BYTES

    def unpack(self, file: Member, depth: int = 0) -> list[Member]:
        if file.suffix != ".zip":
            return [file]
        if depth == _MAX_ARCHIVE_DEPTH:
            raise refusal(file.name, f"archives are nested deeper than the limit of {_MAX_ARCHIVE_DEPTH}")
        return [found for inner in self._contents(file) for found in self.unpack(inner, depth + 1)]

    def _contents(self, file: Member) -> Iterator[Member]:
        try:
            with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
                entries = [e for e in archive.infolist() if e.file_size and not _is_hidden(e.filename)]
                self.room -= sum(entry.file_size for entry in entries)
                if self.room < 0:
                    problem = f"unpacks to more than the limit of {limits.MAX_UNPACKED_BYTES:,} bytes"
                elif any(e.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for e in entries):
                    # zipfile puts no bound on what one step of the other methods unpacks.
                    problem = "is not compressed with the usual method, deflate: unpack it first"
                else:
                    for entry in entries:
                        with archive.open(entry) as stream:
                            yield Member(f"{file.name}/{entry.filename}", stream.read(entry.file_size))
                    return
        except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
            problem = f"is not a readable zip archive: {error}"
        raise refusal(file.name, problem)


@contextmanager
def library(source: PathLike, advice: str = "") -> Iterator[Any]:
    """The module ``pypowsybl.network``, whose errors become an ``InputError`` about ``source``."""
    # pypowsybl logs a warning on import, before it has a handler, and Python would print that.
    logging.getLogger("powsybl").addHandler(_SILENT)
    pypowsybl = require("pypowsybl", extra="utility", purpose="reading a PSS/E, CGMES or UCTE case")
    try:
        yield pypowsybl.network
    except pypowsybl.PyPowsyblError as error:
        raise refusal(source, f"pypowsybl cannot read this case: {error!s:.300}{advice}") from error
