"""Reading UCTE-DEF, and naming what pypowsybl passes over in it."""

from __future__ import annotations

import re

from tnep.errors import Fault, InputError
from tnep.io._files import refusal
from tnep.io.adapters import powsybl_parts as note
from tnep.io.adapters.powsybl_files import Member, library
from tnep.io.adapters.powsybl_parts import Notes, Parts
from tnep.io.adapters.powsybl_tables import read_tables

# Comments, nodes, their countries, lines, transformers and their regulation.
_USED_BLOCKS = ("C", "N", "Z", "L", "T", "R")
_BLOCK = re.compile(r"##(Z|[A-Z]*)")
_NODE_CODE, _LOAD, _GENERATION = slice(0, 8), slice(33, 40), slice(49, 56)
_KEYS = {"N": _NODE_CODE, "Z": _NODE_CODE, "L": slice(0, 19), "T": slice(0, 19)}
# Given, so that a user's own settings for pypowsybl cannot change the model.
_PARAMETERS = {"ucte.import.combine-phase-angle-regulation": "false"}


def read_ucte(file: Member, notes: Notes) -> Parts:
    lines = [line.rstrip("\r") for line in file.text()[0].split("\n")]
    if not lines[0].startswith("##"):
        raise refusal(file.name, "is not UCTE-DEF, which begins with a line such as ##C 2007.05.01")
    with library(file.name) as module:
        grid = module.load_from_string("case.uct", "\n".join(lines), _PARAMETERS)
        parts = read_tables(grid, notes)
        known = {*grid.get_bus_breaker_view_buses().index, *grid.get_boundary_lines().pairing_key}
    block = ""
    blocks: set[str] = set()
    seen: set[str] = set()
    for number, line in enumerate(lines, 1):
        if heading := _BLOCK.match(line):
            block = heading[1]
        elif line.strip():
            blocks.add(block)
            if block in _KEYS:
                # pypowsybl would keep one of the two.
                if (key := line[_KEYS[block]]) in seen:
                    raise InputError(Fault(f"{key} is given twice", file=file.name, line=number))
                seen.add(key)
            has_power = re.search("[1-9]", line[_LOAD] + line[_GENERATION])
            if block in ("N", "Z") and has_power and line[_NODE_CODE] not in known:
                notes.add(note.NOT_MODELLED, [f"the injection at {line[_NODE_CODE]}, which no line reaches"])
    notes.add("blocks not read", (f"##{block}" for block in sorted(blocks) if block not in _USED_BLOCKS))
    if "L" not in blocks and "T" not in blocks and len(parts.buses) > 1:
        raise refusal(file.name, "has nodes but no lines or transformers: it may be cut short")
    return parts
