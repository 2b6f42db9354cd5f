"""Case folders: one CSV file a table."""

import tempfile
from functools import partial
from pathlib import Path

from tnep.data.network import Network
from tnep.io._files import PathLike, refusal, warn
from tnep.io.tables._conversions import Bases
from tnep.io.tables._folder_files import files_by_role, own_files, table_files
from tnep.io.tables._omissions import omit, summary_of_omissions
from tnep.io.tables._schema import CANDIDATES, TABLES
from tnep.io.tables.case import Source, from_tables, validated, warn_of_scaled_costs
from tnep.io.tables.corridors import corridor_columns, ends_with, joined
from tnep.io.tables.hours import read_hours_table
from tnep.io.tables.sources import read_own_table
from tnep.io.tables.table import read_table, write_table
from tnep.io.tables.written import to_tables


def read_folder(folder: Path) -> Network:
    with summary_of_omissions(folder):
        try:
            files = table_files(folder)
        except OSError as error:
            raise refusal(folder, f"cannot read: {error.strerror}") from error
        sources = {role: Source(str(path), partial(read_table, path)) for role, path in files.items()}
        if "hours" in files:
            sources["hours"] = Source(str(files["hours"]), lambda _: read_hours_table(files["hours"]))
        return from_tables(sources, implied_name=folder.resolve().name)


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
            old = own_files(folder)
            for name in TABLES:
                for path in old.get(name, ()):
                    path.unlink()
            for name in reversed(tables):
                Path(scratch, f"{name}.csv").replace(folder / f"{name}.csv")
        for path in files_by_role(folder).get("candidates", ()):
            warn(f"{path} is left as it was, and will be read with the case that was written")
    except OSError as error:
        raise refusal(folder, f"cannot write: {error.strerror}") from error


def append_candidates(network: Network, path: PathLike) -> Network:
    with summary_of_omissions(path):
        table = read_own_table(path, "candidates", CANDIDATES)
        columns = corridor_columns(table, Bases(network.bus, network.base_mva), role="candidates")
        # Checked on their own first, so that a fault's row is a row of the file.
        new = validated(lambda: network.replace(**columns), {"corridors": [table]})
        parts = [{name: getattr(each, name) for name in columns} for each in (network, new)]
        if ends_with(*parts):
            omit(table.source, "the case has these candidates already, so they are not added again")
            return network
        warn_of_scaled_costs(network, [table])
        return network.replace(**joined(parts))
