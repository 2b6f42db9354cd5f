"""Which other tool a case comes from, and its model there: read as a network, or copied with a plan."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from tnep.data.network import Network
from tnep.errors import InputError
from tnep.io._files import PathLike, refusal
from tnep.io._notes import gathered, summarised

UTILITY_SUFFIXES = (".raw", ".rawx", ".uct", ".ucte", ".xml", ".zip")
_TOOLS = {".m": "MATPOWER", ".mat": "MATPOWER", ".json": "pandapower", ".nc": "PyPSA"}
_TOOLS |= dict.fromkeys(UTILITY_SUFFIXES, "utility")


def tool_of(case: Any) -> str | None:
    """None for a case in one of tnep's own forms, and for what is no case."""
    if (tool := type(case).__module__.partition(".")[0]) in ("pandapower", "pypsa"):
        raise InputError(f"convert a {tool} network with tnep.from_{tool}")
    if isinstance(case, Mapping):
        return "MATPOWER"
    if not isinstance(case, str | os.PathLike) or not os.path.exists(case):
        return None
    path = Path(case)
    if path.is_dir() and is_pypsa_folder(path):
        return "PyPSA"
    if path.is_dir():
        has_xml = not os.path.exists(path / "buses.csv") and any(path.glob("*.[xX][mM][lL]"))
        found = "utility" if has_xml else None
    else:
        found = _TOOLS.get(path.suffix.lower())
    return None if found == "utility" and not _powsybl().is_utility_case(path) else found


def is_pypsa_folder(folder: Path) -> bool:
    """It has a buses.csv too, but also PyPSA's mark, or else its loads.csv and its column bus0."""
    if os.path.exists(folder / "corridors.csv"):
        return False
    return b"pypsa_version" in _header(folder / "network.csv") or (
        b"bus" in _header(folder / "loads.csv")
        and any(b"bus0" in _header(folder / f"{name}.csv") for name in ("lines", "transformers", "links"))
    )


def keeps_model(case: Any, tool: str, out: PathLike) -> bool:
    """Whether ``out`` names a file or folder of the same tool."""
    target = Path(out)
    if tool == "PyPSA" and out != "" and (target.is_dir() or not target.suffix):
        return os.path.isdir(case) or is_pypsa_folder(target)
    return not target.is_dir() and _TOOLS.get(target.suffix.lower()) == tool


def load_model(case: Any, tool: str) -> Model:
    models: dict[str, Any] = {
        "MATPOWER": _Matpower,
        "pandapower": _Pandapower,
        "PyPSA": _Pypsa,
        "utility": _Utility,
    }
    return models[tool](case)


class Model(ABC):
    def __init__(self, case: Any) -> None:
        self._case = case

    @abstractmethod
    def read(self, dispatchable_loads: bool) -> Network: ...

    @abstractmethod
    def write(self, network: Network, plan: Any, out: Path) -> None:
        """``network`` is the one that ``read_quietly`` gave, perhaps with more candidates."""

    def read_quietly(self) -> Network:
        """What the DC model leaves out is still in a copy of the file, so it needs no warning."""
        with gathered():
            return self.read(False)


class _Matpower(Model):
    def read(self, dispatchable_loads: bool) -> Network:
        from tnep.io.matpower.reader import read_case

        return read_case(self._load(), dispatchable_loads=dispatchable_loads)

    def read_quietly(self) -> Network:
        from tnep.io.matpower.reader import interpret

        self._loaded = self._load()
        with gathered():
            self._reading = interpret(self._loaded)
        return self._reading.network

    def write(self, network: Network, plan: Any, out: Path) -> None:
        from tnep.io.matpower.own_case import write_own_case

        write_own_case(self._loaded, self._reading, network, plan, out)

    def _load(self) -> Any:
        from tnep.io.matpower import matfile, reader

        if isinstance(self._case, Mapping):
            return reader.Case(self._case, "case", "network", reader.stored_column_names(self._case))
        path = Path(self._case)
        return reader.load_m(path) if path.suffix.lower() == ".m" else matfile.load_mat(path)


class _Pandapower(Model):
    def read(self, dispatchable_loads: bool) -> Network:
        from tnep.io.adapters.pandapower_files import load_net
        from tnep.io.adapters.pandapower_reader import from_pandapower

        path = Path(self._case)
        with summarised(path):
            self._net = load_net(path)
            try:
                network = from_pandapower(self._net, dispatchable_loads=dispatchable_loads)
            except InputError:
                raise
            except (AttributeError, LookupError, TypeError, ValueError) as error:
                raise refusal(path, f"is a damaged pandapower network: {error}") from error
        return network if self._net.name else network.replace(name=path.stem)

    def write(self, network: Network, plan: Any, out: Path) -> None:
        from tnep.io.adapters.pandapower_files import save_net
        from tnep.io.adapters.pandapower_writer import to_pandapower

        with summarised(out):
            save_net(self._net if plan is None else to_pandapower(self._net, network, plan), out)


class _Pypsa(Model):
    def read(self, dispatchable_loads: bool) -> Network:
        from tnep.io.adapters.pypsa_files import load_network
        from tnep.io.adapters.pypsa_reader import read_network

        with summarised(self._case):
            self._n, self._unread = load_network(Path(self._case))
            return read_network(self._n, None, len(self._n.snapshots) > 1, dispatchable_loads)

    def write(self, network: Network, plan: Any, out: Path) -> None:
        from tnep.io.adapters.pypsa_files import save_network
        from tnep.io.adapters.pypsa_writer import with_plan

        with summarised(out):
            built = self._n if plan is None else with_plan(self._n, network, plan, None, keep_routes=True)
            save_network(built, out, Path(self._case), self._unread)


class _Utility(Model):
    def read(self, dispatchable_loads: bool) -> Network:
        from tnep.io._dispatchable_loads import loads_as_demand

        network: Network = _powsybl().read_utility(Path(self._case))
        return loads_as_demand(network) if dispatchable_loads else network

    def write(self, network: Network, plan: Any, out: Path) -> None:
        _powsybl().write_utility(Path(self._case), out, network, plan)


def _powsybl() -> Any:
    return import_module("tnep.io.adapters.powsybl")


def _header(path: Path) -> list[bytes]:
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return []
    with path.open("rb") as file:
        return [name.strip(b'"\r\n') for name in file.readline(65_536).split(b",")]
