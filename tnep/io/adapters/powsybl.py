"""PSS/E RAW and RAWX, CGMES and UCTE-DEF cases, read through pypowsybl."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from tnep._atomic import replacing
from tnep.data.network import Network, require_network
from tnep.data.plan import added_circuits
from tnep.io._files import PathLike, refusal
from tnep.io.adapters.powsybl_cgmes import read_cgmes
from tnep.io.adapters.powsybl_files import CGMES, PSSE, UCTE, Member, members
from tnep.io.adapters.powsybl_parts import Notes
from tnep.io.adapters.powsybl_psse import read_psse
from tnep.io.adapters.powsybl_records import parse_case
from tnep.io.adapters.powsybl_ucte import read_ucte
from tnep.io.adapters.powsybl_writer import add_plan


def is_utility_case(path: PathLike) -> bool:
    """Whether a file has one of these formats' endings, or a folder holds CGMES files and no case tables."""
    if not os.path.isdir(path):
        return Path(path).suffix.lower() in (*PSSE, *UCTE, *CGMES)
    try:
        names = [name.lower() for name in os.listdir(path)]
    except OSError:
        return False
    return "buses.csv" not in names and any(name.endswith(CGMES) for name in names)


def read_utility(path: PathLike) -> Network:
    """The DC model of a case. All that is left out or assumed is named in one ``InputWarning``."""
    notes = Notes()
    files = _case_files(path, notes)
    if files[0].suffix in PSSE:
        parts, _ = read_psse(parse_case(files[0]), notes)
    elif files[0].suffix in UCTE:
        parts = read_ucte(files[0], notes)
    else:
        parts = read_cgmes(path, files, notes)
    network = parts.network(path)
    notes.warn(path)
    return network


def write_utility(source_path: PathLike, target_path: PathLike, network: Network, plan: Any) -> None:
    """Write the user's own RAW or RAWX file with the circuits of ``plan``, and all else as it was.

    ``network`` is the one that was planned: ``read_utility(source_path)``, perhaps with more candidates.
    """
    require_network(network)
    added = added_circuits(network, plan)
    source = _case_files(source_path, Notes())[0]
    if source.suffix not in PSSE:
        message = "a plan can be written into PSS/E RAW and RAWX files, but not into CGMES or UCTE"
        raise refusal(source_path, f"{message}: write a case folder or a .m file")
    if Path(target_path).suffix.lower() != source.suffix:
        raise refusal(target_path, f"the copy of a {source.suffix} file must end in {source.suffix} too")
    case, notes = parse_case(source), Notes()
    add_plan(case, network, added, notes)
    with replacing(target_path) as scratch:
        scratch.write_bytes(case.to_bytes())
    notes.warn(target_path)


def _case_files(path: PathLike, notes: Notes) -> list[Member]:
    """The XML files of a CGMES model, or the one file of any other case."""
    found = members(path)
    whole = [file for file in found if file.suffix in (*PSSE, *UCTE)]
    xml = [file for file in found if file.suffix == ".xml"]
    files = xml if xml and (os.path.isdir(path) or not whole) else whole
    if not files:
        raise refusal(path, "holds no .raw, .rawx, .uct or CGMES .xml file")
    if files is whole and len(whole) > 1:
        raise refusal(path, f"holds {len(whole)} cases: unpack it, and name one of them")
    read = {id(file) for file in files}
    notes.add("files not read", (file.name for file in found if id(file) not in read))
    return files
