"""PyPSA's netCDF files and CSV folders."""

from __future__ import annotations

import logging
import math
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tnep._atomic import replacing
from tnep._extras import require
from tnep.errors import InputError
from tnep.io import limits
from tnep.io._files import read_bytes, refusal, some
from tnep.io._notes import note

_GENERAL = ("network", "snapshots", "investment_periods", "scenarios", "scenario", "meta", "crs")
_TEXT_BYTES = 64  # what a text of unknown length counts for
_FAILURES = (ArithmeticError, AttributeError, LookupError, OSError, RuntimeError, TypeError, ValueError)


def load_network(path: Path) -> tuple[Any, list[str]]:
    """The network, and the files or variables in it that PyPSA does not read."""
    pypsa = require("pypsa", extra="pypsa", purpose="reading a PyPSA file")
    with _offline_and_quiet(pypsa):
        n = pypsa.Network()
        try:
            unread = _import_folder(n, path) if path.is_dir() else _import_netcdf(n, path)
        except InputError:
            raise
        except _FAILURES as error:
            raise refusal(path, f"is not a readable PyPSA network: {error}") from error
    if n.buses.empty:
        raise refusal(path, "is not a PyPSA network: it has no buses")
    largest = max(len(component.static) for component in n.components.values())
    if largest * len(n.snapshots) > limits.MAX_TABLE_CELLS:
        message = f"{largest:,} components in {len(n.snapshots):,} snapshots"
        raise refusal(path, f"{message} are past the limit of {limits.MAX_TABLE_CELLS:,} cells")
    if unread:
        note(f"PyPSA {pypsa.__version__} does not read {some(unread, 12)}")
    return n, unread


def save_network(n: Any, path: Path, source: Path, unread: list[str]) -> None:
    pypsa = require("pypsa", extra="pypsa", purpose="writing a PyPSA file")
    with _offline_and_quiet(pypsa):
        if path.suffix.lower() == ".nc" and not path.is_dir():
            with replacing(path) as scratch:
                n.export_to_netcdf(scratch)
        else:
            _export_folder(n, path, [source / name for name in unread] if source.is_dir() else [])
            unread = [] if source.is_dir() else unread
    if unread:
        note(f"the copy lacks {some(unread, 12)}, which PyPSA {pypsa.__version__} does not read")


@contextmanager
def _offline_and_quiet(pypsa: Any) -> Iterator[None]:
    """On import, PyPSA would ask GitHub for its newest release, and log each step."""
    logger = logging.getLogger("pypsa")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with pypsa.option_context("general.allow_network_requests", False):
            yield
    finally:
        logger.setLevel(level)


def _tables(n: Any) -> tuple[str, ...]:
    return (*_GENERAL, *(n.components[name].list_name for name in n.all_components))


def _import_netcdf(n: Any, path: Path) -> list[str]:
    import netCDF4
    import xarray

    if path.stat().st_size > limits.MAX_FILE_BYTES:
        raise refusal(path, f"is larger than the limit of {limits.MAX_FILE_BYTES:,} bytes")
    # Only the shapes are read here. An absolute path cannot be taken for a URL.
    with netCDF4.Dataset(path.resolve()) as file:
        unpacked = sum(
            math.prod(variable.shape) * (getattr(variable.dtype, "itemsize", 0) or _TEXT_BYTES)
            for variable in file.variables.values()
        )
    if unpacked > limits.MAX_UNPACKED_BYTES:
        raise refusal(path, f"unpacks to more than the limit of {limits.MAX_UNPACKED_BYTES:,} bytes")
    with xarray.open_dataset(path.resolve(), engine="netcdf4") as dataset:
        n.import_from_netcdf(dataset.load())
        prefixes = tuple(f"{table}_" for table in _tables(n))
        return [str(name) for name in dataset.data_vars if not str(name).startswith(prefixes)]


def _is_own_file(path: Path, tables: tuple[str, ...]) -> bool:
    if path.suffix == ".json":
        return path.stem in ("meta", "crs")
    return path.suffix == ".csv" and path.stem.partition("-")[0] in tables


def _import_folder(n: Any, folder: Path) -> list[str]:
    import pandas
    from pypsa.network.io import _ImporterCSV

    class Importer(_ImporterCSV):
        def get_static(self, list_name: str) -> Any:
            """PyPSA's own would read the name 007 as 7, and NA as a gap."""
            table = super().get_static(list_name)
            if table is None:
                return None
            file = folder / f"{list_name}.csv"
            texts = pandas.read_csv(file, dtype=str, keep_default_na=False)
            exact = pandas.read_csv(file, float_precision="round_trip", low_memory=False)
            table.index = pandas.Index(texts.iloc[:, 0], name=table.index.name)
            for name in table.columns:
                if name in ("bus", "carrier", "type", "group") or (name[:3] == "bus" and name[3:].isdigit()):
                    table[name] = texts[name].to_numpy()
                elif table[name].dtype.kind == "f":
                    table[name] = exact[name].to_numpy()
            return table

    tables, unread = _tables(n), []
    for path in sorted(folder.iterdir()):
        if _is_own_file(path, tables):
            _check_size(path)
        elif path.is_file() and not path.name.startswith(".") and path.stat().st_size:
            unread.append(path.name)
    n._import_from_importer(Importer(folder, encoding=None, quotechar='"'), basename=folder.name)
    return unread


def _check_size(path: Path) -> None:
    data = read_bytes(path)
    rows, columns = data.count(b"\n") or data.count(b"\r"), data.partition(b"\n")[0].count(b",") + 1
    if rows > limits.MAX_ROWS or rows * columns > limits.MAX_TABLE_CELLS:
        message = f"is past the limit of {limits.MAX_ROWS:,} rows or {limits.MAX_TABLE_CELLS:,} cells"
        raise refusal(path, message)


def _export_folder(n: Any, folder: Path, extras: list[Path]) -> None:
    """The files are written aside and moved in with buses.csv last, so that a mix cannot be read."""
    scratch = folder.absolute().with_name(f".{folder.absolute().name}.{os.urandom(4).hex()}.tmp")
    is_mixed = any(_is_own_file(path, _tables(n)) for path in folder.glob("*.csv"))
    if is_mixed and not (folder / "network.csv").exists():
        raise refusal(folder, "holds the tables of another case, which a PyPSA network would overwrite")
    try:
        scratch.mkdir(parents=True)
        n.export_to_csv_folder(scratch)
        for path in extras:
            if not (folder / path.name).exists():
                shutil.copyfile(path, scratch / path.name)
        if not folder.exists():
            scratch.rename(folder)
            return
        (folder / "buses.csv").unlink(missing_ok=True)
        for path in list(folder.iterdir()):
            if _is_own_file(path, _tables(n)):
                path.unlink()
        for path in sorted(scratch.iterdir(), key=lambda path: path.name == "buses.csv"):
            path.replace(folder / path.name)
    except OSError as error:
        raise refusal(folder, f"cannot write: {error.strerror or error}") from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
