"""Gathering what a reader or writer leaves out or assumes into one warning."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from tnep.io._files import warn

_gathered: ContextVar[list[str] | None] = ContextVar("notes", default=None)


def note(text: str) -> None:
    """Add to the summary that is being gathered. Outside of one, warn at once."""
    notes = _gathered.get()
    if notes is None:
        warn(text)
    else:
        notes.append(text)


@contextmanager
def gathered() -> Iterator[list[str]]:
    """Hold back the notes of a block, and yield them."""
    notes: list[str] = []
    token = _gathered.set(notes)
    try:
        yield notes
    finally:
        _gathered.reset(token)


class summarised:
    """Give the notes of a block as one warning, unless it fails. An enclosing block takes them over.

    It is a class since a warning from within ``contextmanager`` would point there, not at the caller.
    """

    def __init__(self, source: object) -> None:
        self._source = source
        self._notes: list[str] = []

    def __enter__(self) -> None:
        self._token = _gathered.set(self._notes)

    def __exit__(self, failure: object, *details: object) -> None:
        _gathered.reset(self._token)
        if (enclosing := _gathered.get()) is not None:
            enclosing += self._notes
        elif self._notes and failure is None:
            warn(f"{self._source}: {'; '.join(dict.fromkeys(self._notes))}")
