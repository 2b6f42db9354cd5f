"""The text of a MATPOWER case: written afresh, or the user's own with some fields replaced."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tnep._atomic import replacing
from tnep.io._files import refusal
from tnep.io._notes import note
from tnep.io.matpower._matrices import COLUMNS
from tnep.io.matpower.matlab.lexer import SourceError
from tnep.io.matpower.matlab.script import Script
from tnep.io.matpower.reader import Case
from tnep.io.tables.table import number_texts

_ROWS_AT_ONCE = 50_000
_HEADINGS = COLUMNS | {"gencost": ["model", "startup", "shutdown", "n", "costs"]}


def save_m(
    fields: Mapping[str, Any], column_names: Mapping[str, Sequence[str]], path: Path, remark: str
) -> None:
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        file.write(f"function mpc = {_function_name(path)}\n% {remark}\n")
        for name, value in fields.items():
            if name in column_names:
                file.write("\n" + "\t".join(["%column_names%", *column_names[name]]) + "\n")
            elif name in _HEADINGS:
                file.write("\n" + "\t".join(["%", *_HEADINGS[name]]) + "\n")
            file.writelines(_assignment(f"mpc.{name}", value, path))
            file.write(";\n")


def edited_m(case: Case, changes: Mapping[str, Any], path: Path) -> bytes | None:
    """The case's own file with some fields replaced, if that can be done.

    A matrix is changed where it stands, for other tools read only that. If later statements convert it,
    it is assigned again after them. Running the result shows which is right.
    """
    script = case.script
    if script is None or case.struct is None:
        return None
    for in_place in (True, False):
        edits, last = [], ""
        for name, value in changes.items():
            target = f"{case.struct}.{name}"
            if in_place and target in script.literals:
                edits.append(_edit(case, name, value, script.literals[target], path))
            else:
                last += "\n" + "".join(_assignment(target, value, path)) + ";\n"
        edits.append((script.stop, script.stop, last))
        if script.header:
            edits.append((*script.header, f"function {case.struct} = {_function_name(path)}"))
        text = case.content
        for start, end, new in sorted(edits, reverse=True):
            text = text[:start] + new.encode() + text[end:]
        if _gives(text, case.struct, {**case.fields, **changes}):
            return text
    return None


def _edit(case: Case, name: str, value: Any, span: tuple[int, int], path: Path) -> tuple[int, int, str]:
    """Rows that are only added go under the others, whose comments and digits then stay."""
    old, closing = case.fields[name], span[1] - 1
    are_matrices = isinstance(old, np.ndarray) and isinstance(value, np.ndarray)
    if are_matrices and len(old) and _is_same(old, value[: len(old)]):
        on_own_line = case.content[closing - 1 : closing] == b"\n"
        return closing, closing, "\n" * (not on_own_line) + "".join(_rows(value[len(old) :]))
    return *span, "".join(_assignment(f"{case.struct}.{name}", value, path))


def _gives(text: bytes, struct: str, fields: Mapping[str, Any]) -> bool:
    try:
        return _is_same(Script(text).variables.get(struct), fields)
    except SourceError:
        return False


def _is_same(one: Any, other: Any) -> bool:
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_is_same(one[name], other[name]) for name in one)
    if isinstance(one, np.ndarray) and isinstance(other, np.ndarray):
        return one.size == other.size == 0 or np.array_equal(one, other, equal_nan=True)
    return type(one) is type(other) and (isinstance(one, Exception) or one == other)


def _function_name(path: Path) -> str:
    name = re.sub(r"\W|^(?![a-zA-Z])", "_", path.stem, flags=re.ASCII)
    name = "case" * name.startswith("_") + name
    if name != path.stem:
        note(f"MATPOWER can only load this file under a name such as {name}.m, or as a .mat file")
    return name


def _assignment(target: str, value: Any, path: Path) -> Iterator[str]:
    """The statement, without its closing semicolon."""
    if isinstance(value, Mapping):
        statements = ("".join(_assignment(f"{target}.{name}", inner, path)) for name, inner in value.items())
        yield ";\n".join(statements) or f"{target} = struct()"
    elif isinstance(value, str):
        yield f"{target} = {_quoted(value, target, path)}"
    elif isinstance(value, list):
        yield f"{target} = {{\n" + "".join(f"\t{_quoted(text, target, path)};\n" for text in value) + "}"
    elif np.size(value) == 1:
        yield f"{target} = {''.join(_rows(np.reshape(value, (1, 1)))).strip()[:-1]}"
    else:
        yield f"{target} = [\n"
        yield from _rows(np.atleast_2d(value))
        yield "]"


def _quoted(text: str, target: str, path: Path) -> str:
    if "\n" in text or "\r" in text:
        raise refusal(path, f"a .m file cannot hold a name with a line break, as in {target}")
    return "'" + text.replace("'", "''") + "'"


def _rows(matrix: Any) -> Iterator[str]:
    for start in range(0, len(matrix), _ROWS_AT_ONCE):
        block = matrix[start : start + _ROWS_AT_ONCE].astype(np.float64)
        rows = map("\t".join, zip(*map(number_texts, block.T), strict=True))
        yield "".join(f"\t{row};\n" for row in rows).replace("inf", "Inf").replace("nan", "NaN")
