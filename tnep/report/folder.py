"""The folder that ``--out`` writes: one JSON file, and a CSV file for each table."""

from __future__ import annotations

from pathlib import Path

from tnep._atomic import write_text
from tnep.io._files import PathLike, refusal
from tnep.io.tables import write_table
from tnep.operation.result import ShedResult
from tnep.planning.result import PlanResult
from tnep.report.records import Record, json_text, result_record, settings_of
from tnep.report.tables import ROW_LABELS, Columns, Result, hourly_tables, result_tables


def write_result(result: Result, folder: PathLike) -> None:
    """Write plan.json and plan_*.csv for a result of ``tnep.plan``, and likewise shed or dispatch.

    ``tnep.read_plan`` reads each JSON file. Other files in the folder are left alone.
    """
    tables = result_tables(result) | hourly_tables(result)
    stem = (
        "plan" if isinstance(result, PlanResult) else "shed" if isinstance(result, ShedResult) else "dispatch"
    )
    write_folder(folder, stem, result_record(result, settings_of(result)), tables)


def write_folder(folder: PathLike, stem: str, record: Record, tables: dict[str, Columns]) -> None:
    """The stem keeps these files apart from a case's own, and from those of the other command."""
    paths = {name: Path(folder, f"{stem}_{name}.csv") for name in ROW_LABELS}
    # Tables go first, so that a crash never leaves those of an earlier run beside this JSON file.
    for path in paths.values():
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise refusal(path, f"cannot write: {error.strerror}") from error
    write_text(Path(folder, f"{stem}.json"), json_text(record))
    for name, table in tables.items():
        write_table(paths[name], table)
