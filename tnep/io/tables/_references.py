"""Finding the bus, unit or stage that a cell means."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from tnep._arrays import Names
from tnep.data.columns import as_names, positions
from tnep.io.tables.table import InputTable

_WHOLE_NUMBER = re.compile(r"\+?(-?[0-9]{1,18})(?:[.,]00?)?")


def bus_references(table: InputTable, column: str, buses: Names) -> Names:
    """A column of bus names. One that matches no bus exactly may match the one bus that looks the same."""
    names = table.names(column)
    if names.dtype == buses.dtype == np.int64 or (positions(names, buses) >= 0).all():
        return names
    texts = resolved(map(str, names.tolist()), map(str, buses.tolist()))
    table.refuse(np.array([not text for text in texts]), column, "is empty")
    return as_names(texts, table.source, column)


def resolved(names: Iterable[str], known: Iterable[str]) -> list[str]:
    """Each name as ``known`` spells it, where just one fits. Letter case is overlooked last."""
    exact = set(known)
    alike: dict[str, list[str]] = {}
    caseless: dict[str, list[str]] = {}
    for name in exact:
        alike.setdefault(look := _look(name), []).append(name)
        caseless.setdefault(look.casefold(), []).append(name)

    def spelling(name: str) -> str:
        same = alike.get(look := _look(name)) or caseless.get(look.casefold(), [])
        return same[0] if len(same) == 1 else name

    return [name if name in exact else spelling(name) for name in names]


def stage_names(texts: Iterable[str]) -> list[str]:
    """Programs write the year 2030 as 2030.0 in a column that has empty cells."""
    return [text[:-2] if text.endswith((".0", ",0")) and text[:-2].isdecimal() else text for text in texts]


def _look(name: str) -> str:
    """What 7, 07 and 7.0 share, as do names that differ in their spaces or in how accents are encoded."""
    number = _WHOLE_NUMBER.fullmatch(name)
    return str(int(number[1])) if number else " ".join(unicodedata.normalize("NFC", name).split())
