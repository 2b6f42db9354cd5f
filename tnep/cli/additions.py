"""The values of ``--add``: ``FROM-TO=N`` or ``#ROW=N``."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from tnep._arrays import Integers
from tnep.data.columns import MAX_CIRCUITS
from tnep.data.network import Network
from tnep.errors import Fault, InputError

_ROW = re.compile(r"#([0-9]{1,18})")
_COUNT = re.compile(r"[0-9]{1,9}")


def parse_additions(network: Network, values: Iterable[str]) -> Integers:
    """New circuits by corridor. Every faulty value is reported."""
    added = np.zeros(network.n_corridors, np.int64)
    given: set[int] = set()
    faults = []
    for value in values:
        try:
            row, circuits = _parse(network, value)
            if row in given:
                raise InputError("this corridor is given twice")
        except InputError as error:
            faults.append(Fault(f"--add {value}: {error}"))
            continue
        given.add(row)
        added[row] = circuits
    if faults:
        raise InputError(faults)
    return added


def _parse(network: Network, value: str) -> tuple[int, int]:
    # The count holds no "=", so any other one belongs to a name.
    corridor, equals, count = (part.strip() for part in value.rpartition("="))
    if not equals or not corridor:
        raise InputError("write FROM-TO=N, such as 2-6=4, or '#ROW=N'")
    if not _COUNT.fullmatch(count) or int(count) > MAX_CIRCUITS:
        raise InputError(f"after '=' comes a whole number of circuits from 0 to {MAX_CIRCUITS}")
    if found := _ROW.fullmatch(corridor):
        if int(found[1]) >= network.n_corridors:
            raise InputError(f"the case has {network.n_corridors} corridors, counted from 0")
        return int(found[1]), int(count)
    return _named_corridor(network, corridor), int(count)


def _named_corridor(network: Network, text: str) -> int:
    """Names may hold hyphens, so each hyphen is tried as the one between the two buses."""
    splits = [(text[:at].strip(), text[at + 1 :].strip()) for at, mark in enumerate(text) if mark == "-"]
    known = {name: row for split in splits for name in split if (row := _bus_row(network, name)) is not None}
    pairs = [split for split in splits if all(name in known for name in split)]
    if not pairs:
        if len(splits) != 1:
            raise InputError(f"'{text}' is not two of the case's buses with a hyphen between them")
        raise InputError(" and ".join(f"unknown bus '{name}'" for name in splits[0] if name not in known))

    readings = {}
    for one, other in pairs:
        ends = (known[one], known[other])
        rows = np.flatnonzero(np.isin(network.from_index, ends) & np.isin(network.to_index, ends))
        if len(rows):
            readings[int(rows[0])] = (one, other)
    if len(readings) > 1:
        choices = " or ".join(f"'{one}' to '{other}' (#{row})" for row, (one, other) in readings.items())
        raise InputError(f"this may mean {choices}. Pick one by its row: --add '#{min(readings)}=1'")
    return network.corridor_index(*next(iter(readings.values()), pairs[0]))


def _bus_row(network: Network, name: str) -> int | None:
    with suppress(InputError):
        return network.bus_index(name)
    return None
