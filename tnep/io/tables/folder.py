"""Case folders: one CSV file a table."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from tnep.data.network import Network
from tnep.errors import Fault, InputError
from tnep.io._files import PathLike, refusal, warn
from tnep.io.tables._schema import CANDIDATES, REQUIRED_TABLES, TABLES
from tnep.io.tables.case import corridor_columns, from_tables, to_tables, validated
from tnep.io.tables.hours import read_hours_table
from tnep.io.tables.table import read_table, write_table


def read_folder(folder: Path) -> Network:
    try:
        files = _table_files(folder)
    except OSError as error:
        raise refusal(folder, f"cannot read: {error.strerror}") from error
    problems = [f"a case folder needs {table}.csv" for table in REQUIRED_TABLES if table not in files]
    problems += [f"keep one of {paths[0].name} and {paths[1].name}" for paths in files.values() if paths[1:]]
    if problems:
        raise InputError(Fault(problem, file=str(folder)) for problem in problems)
    for word in ("stages", "scenarios", "outages"):
        if (folder / f"{word}.csv").is_file():
            warn(f"{folder}: {word}.csv is used only with --{word}")
    readers = {name: partial(read_table, files[name][0], TABLES[name]) for name in TABLES if name in files}
    if "hours" in files:
        readers["hours"] = partial(read_hours_table, files["hours"][0])
    return from_tables(readers, implied_name=folder.resolve().name)


def write_folder(network: Network, folder: Path) -> None:
    """Replace the tables of a folder, and leave its other files alone.

    Several files cannot be replaced in one step. So buses.csv goes first and comes back last:
    a folder caught in between is refused, instead of being read as a mix of two cases.
    """
    tables = to_tables(network, implied_name=folder.resolve().name)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as scratch:
            for name, columns in tables.items():
                write_table(Path(scratch, f"{name}.csv"), columns)
            old = _table_files(folder)
            for name in TABLES:
                for path in old.get(name, ()):
                    path.unlink()
            for name in reversed(tables):
                Path(scratch, f"{name}.csv").replace(folder / f"{name}.csv")
    except OSError as error:
        raise refusal(folder, f"cannot write: {error.strerror}") from error


def append_candidates(network: Network, path: PathLike) -> Network:
    table = read_table(path, CANDIDATES)
    columns = corridor_columns(table, network.bus)
    table.refuse(columns["existing"] > 0, "existing", "must be 0: existing circuits belong in the case")
    # Checked on their own first, so that a fault's row is a row of the file.
    new = validated(lambda: network.replace(**columns), {"corridors": table})
    pairs = {name: (getattr(network, name), getattr(new, name)) for name in columns}
    joined = {k: a + b if isinstance(a, tuple) else np.concatenate([a, b]) for k, (a, b) in pairs.items()}
    return network.replace(**joined)


def _table_files(folder: Path) -> dict[str, list[Path]]:
    files: dict[str, list[Path]] = {}
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() == ".csv" and path.stem.lower() in TABLES:
            files.setdefault(path.stem.lower(), []).append(path)
    return files
