"""Keeping the best plan of a run on disk while the run goes on."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from time import perf_counter
from typing import Any

from tnep.cli.streams import tell
from tnep.data.network import Network
from tnep.errors import InputError
from tnep.planning.result import Progress
from tnep.report.folder import write_folder
from tnep.report.records import Record, progress_record, provenance

# Each new plan is saved at once, unless saving has already taken more than this much of the run.
_FREE_SECONDS = 0.25
_SHARE_OF_RUN = 0.03


class Checkpoint:
    """``best`` is the latest report of progress. Without a folder it is kept in memory only."""

    def __init__(
        self, network: Network, folder: str | None, settings: Mapping[str, Any], candidate_rows: int
    ) -> None:
        self.network = network
        self.best: Progress | None = None
        self.saved = False
        self._folder, self._settings, self._candidate_rows = folder, settings, candidate_rows
        self._seconds_spent = 0.0
        self._warned = False

    def update(self, progress: Progress) -> None:
        self.best = progress
        self.saved = self.saved and not progress.improved
        if self._seconds_spent <= _FREE_SECONDS + _SHARE_OF_RUN * progress.seconds:
            self.save()

    def save(self) -> None:
        if self._folder is None or self.best is None or self.saved:
            return
        began = perf_counter()
        try:
            write_folder(self._folder, "plan", self.record(self.best), {})
            self.saved = True
        except InputError as error:
            # A disk that is full for a while must not end a long run.
            if not self._warned:
                tell(f"warning: the best plan so far is not on disk: {error}")
            self._warned = True
        self._seconds_spent += perf_counter() - began

    def record(self, best: Progress) -> Record:
        return progress_record(self.network, best, self._origin)

    @cached_property
    def _origin(self) -> Record:
        return provenance(self.network, self._settings, self._candidate_rows)
