"""Standard output holds the answer; everything else goes to standard error."""

from __future__ import annotations

import io
import os
import re
import sys
from typing import TextIO

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def prepare_streams() -> None:
    """Make printing safe where a stream is closed, or cannot encode a bus's name."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: SIM115
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def printable(text: str) -> str:
    """Text from a file, with nothing left in it that a terminal would take for a command."""
    return _CONTROL_CHARACTERS.sub(lambda found: f"\\x{ord(found[0]):02x}", text)


def tell(message: str) -> None:
    """One message on standard error. A run goes on if nobody reads that any more."""
    try:
        print(f"tnep: {printable(message)}", file=sys.stderr, flush=True)
    except OSError:
        abandon_if_broken(sys.stderr)


def abandon_if_broken(stream: TextIO) -> None:
    """Python flushes both streams as it exits, and a failure then would replace the exit status."""
    try:
        stream.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def show_warning(message: Warning | str, *where: object, **more: object) -> None:
    tell(f"warning: {message}")
