"""What tnep raises and warns."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

_FAULTS_SHOWN = 50


class TnepError(Exception):
    """Base of every exception that tnep raises on purpose."""


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input, and where it is.

    ``row`` counts from 0 in a table of arrays; ``line`` counts from 1 in a file or sheet.
    """

    message: str
    table: str | None = None
    row: int | None = None
    column: str | None = None
    file: str | None = None
    line: int | None = None

    def __str__(self) -> str:
        row = self.row if self.line is None else self.line
        parts = (
            self.file or self.table,
            None if row is None else f"row {row}",
            self.column and f"column {self.column}",
        )
        place = ", ".join(part for part in parts if part)
        return f"{place}: {self.message}" if place else self.message


class InputError(TnepError, ValueError):
    """Bad input. ``faults`` holds everything that was found wrong."""

    def __init__(self, faults: str | Fault | Iterable[Fault]) -> None:
        if isinstance(faults, str):
            faults = Fault(faults)
        self.faults: tuple[Fault, ...] = (faults,) if isinstance(faults, Fault) else tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        if len(self.faults) == 1:
            return str(self.faults[0])
        lines = [f"{len(self.faults)} faults in the input:"]
        lines += [f"  {fault}" for fault in self.faults[:_FAULTS_SHOWN]]
        if len(self.faults) > _FAULTS_SHOWN:
            lines.append(f"  and {len(self.faults) - _FAULTS_SHOWN} more")
        return "\n".join(lines)


class MissingExtraError(TnepError, ImportError):
    """A feature needs an optional dependency that is not installed."""


class WorkerError(TnepError):
    """A worker process died, or the scheduler could not be reached."""


class InputWarning(UserWarning):
    """The input was read, but part of it was dropped, simplified or looks mistaken."""
