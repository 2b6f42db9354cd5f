"""The folder that ``--out`` writes: one JSON file, a CSV file for each table, and GeoJSON."""

from __future__ import annotations

from pathlib import Path

from tnep._atomic import write_text
from tnep.io._files import PathLike, refusal
from tnep.io.tables import write_table
from tnep.operation.result import ShedResult
from tnep.planning.result import PlanResult
from tnep.report.hourly_tables import hourly_tables
from tnep.report.records import Record, json_text, result_record, settings_of
from tnep.report.results import Result
from tnep.report.tables import ROW_LABELS, result_tables
from tnep.study.dispatch_result import Columns

_MOST_STATES = 100_000


def write_result(result: Result, folder: PathLike) -> None:
    """Write plan.json and plan_*.csv for a result of ``tnep.plan``, and likewise shed or dispatch.

    Where the case has longitude and latitude there is also plan.geojson. ``tnep.read_plan`` reads each
    JSON file. Other files in the folder are left alone.
    """
    stem = {PlanResult: "plan", ShedResult: "shed"}.get(type(result), "dispatch")
    write_files(result, folder, stem, result_record(result, settings_of(result)))


def write_files(result: Result, folder: PathLike, stem: str, record: Record) -> None:
    from tnep.report.geojson import geojson_text

    tables = result_tables(result, most_states=_MOST_STATES)
    write_folder(folder, stem, record, tables | hourly_tables(result))
    if (text := geojson_text(result.network, tables)) is not None:
        write_text(Path(folder, f"{stem}.geojson"), text)


def write_folder(folder: PathLike, stem: str, record: Record, tables: dict[str, Columns]) -> None:
    """The stem keeps these files apart from a case's own, and from those of the other commands."""
    paths = {name: Path(folder, f"{stem}_{name}.csv") for name in ROW_LABELS}
    # Tables go first, so that a crash never leaves those of an earlier run beside this JSON file.
    for path in (*paths.values(), Path(folder, f"{stem}.geojson")):
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise refusal(path, f"cannot write: {error.strerror}") from error
    write_text(Path(folder, f"{stem}.json"), json_text(record))
    for name, table in tables.items():
        write_table(paths[name], table)
