"""Gathering all that a reader passes over into one warning."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from tnep.io._files import PathLike, warn

_gathered: ContextVar[list[tuple[str, str]] | None] = ContextVar("omissions", default=None)


def omit(source: PathLike, what: str) -> None:
    """Name something that is not read: in the open summary, or else at once."""
    if (gathered := _gathered.get()) is None:
        warn(f"{source}: {what}")
    else:
        gathered.append((str(source), what))


@contextmanager
def summary_of_omissions(path: PathLike) -> Iterator[None]:
    """Warn once when the block ends. After a fault nothing was read, so nothing is said."""
    gathered: list[tuple[str, str]] = []
    token = _gathered.set(gathered)
    try:
        yield
    finally:
        _gathered.reset(token)
    if len(gathered) == 1:
        omit(*gathered[0])
    elif gathered:
        places = (source.removeprefix(str(path)).lstrip(f", {os.sep}") for source, _ in gathered)
        lines = (f"{at}: {what}" if at else what for at, (_, what) in zip(places, gathered, strict=True))
        omit(path, "not everything is read:\n  " + "\n  ".join(lines))
