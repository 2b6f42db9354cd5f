"""Splitting MATLAB source into statements, and these into tokens."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from tnep.io import limits
from tnep.io._scan import matrix_rows

_TOKEN = re.compile(
    rb"""(?P<space>[ \t\f\v]+|\xc2\xa0|\.\.\.[^\n]*\n?)
    |(?P<comment>[%\#][^\n]*)
    |(?P<number>(?:\d++(?:\.(?![*/^\\']|\.\.)\d*+)?|\.\d++)(?:[eEdD][+-]?\d++)?+)
    |(?P<name>[A-Za-z_]\w*)
    |(?P<symbol>[=~!<>]=|&&|\|\||\.[*/^']|.)""",
    re.VERBOSE | re.DOTALL,
)
_STRINGS = {"'": re.compile(rb"'((?:[^'\n]++|'')*+)'"), '"': re.compile(rb'"((?:[^"\n]++|"")*+)"')}
_BLOCK_MARK = re.compile(rb"^[ \t]*+[%#]([{}])[ \t]*+$", re.MULTILINE)
# Cell arrays of names can have a row for each bus, so rows of one plain string are read in bulk.
_STRING_ROWS = re.compile(rb"(?:[ \t\n]*+'(?:[^'\n]++|'')*+'[ \t]*+[;\n])++")
# PGLib files end in a comment line for each change made to the original data.
_COMMENT_LINES = re.compile(rb"(?:[ \t\n]*+%(?![{]|column_names%)[^\n]*+)*+")
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
VALUE_ENDS = {"number", "name", "string", ")", "]", "}", "'", ".'"}
_VALUE_STARTS = {"number", "name", "string", "(", "[", "{", "~", "!", "@"}
_COLUMN_NAMES = b"%column_names%"


class SourceError(Exception):
    """The file cannot be used, because of what stands at byte ``position``."""

    def __init__(self, message: str, position: int) -> None:
        super().__init__(message)
        self.position = position


class Token(NamedTuple):
    """``kind`` is number, name, string, rows or strings (both read in bulk), or the symbol itself."""

    kind: str
    value: Any = None


class Statement(NamedTuple):
    """``column_names`` come from a ``%column_names%`` comment above it. ``end`` follows its last token."""

    tokens: list[Token]
    position: int
    column_names: list[str] | None
    end: int


def statements(source: bytes) -> Iterator[Statement]:
    """Inside square brackets and braces, spaces between values become commas, and line ends semicolons."""
    tokens: list[Token] = []
    brackets: list[tuple[str, int]] = []
    column_names = None
    at = start = end = 0
    spaced = False
    while match := _TOKEN.match(source, at):
        kind, text, here, at = match.lastgroup or "", match[0], at, match.end()
        if kind in ("space", "comment"):
            spaced = True
            if text.startswith(_COLUMN_NAMES) and not tokens:
                column_names = text[len(_COLUMN_NAMES) :].decode().replace(",", " ").split()
            elif kind == "comment":
                at = _after_comment(source, here, at)
                if not tokens and (more := _COMMENT_LINES.match(source, at)):
                    at = more.end()
            continue

        in_list = bool(brackets) and brackets[-1][0] != "("
        after_value = bool(tokens) and tokens[-1].kind in VALUE_ENDS
        token = _token(kind, text)
        if token.kind == '"' or (
            token.kind == "'" and (not after_value or (spaced and _spaces_split(brackets)))
        ):
            token, at = _string(source, here, token.kind)
        if not brackets and token.kind in ("\n", ";", ","):
            if tokens:
                yield Statement(tokens, start, column_names, end)
                tokens, column_names = [], None
            continue
        if not tokens:
            start = here
        if in_list and token.kind == "\n":
            token = Token(";")
        elif in_list and spaced and after_value and _starts_value(token, source[at : at + 1]):
            tokens.append(Token(","))
        tokens.append(token)
        spaced, end = False, at

        _track_brackets(brackets, token.kind, here)
        if token.kind in ("[", ";") and brackets[-1][0] == "[":
            at = _read_plain_rows(source, at, tokens)
        elif token.kind == "{":
            at = _read_string_rows(source, at, tokens)
    if brackets:
        raise SourceError(f"this '{brackets[-1][0]}' is never closed", brackets[-1][1])
    if tokens:
        yield Statement(tokens, start, column_names, end)


def _token(kind: str, text: bytes) -> Token:
    if kind == "number":
        return Token(kind, float(text.lower().replace(b"d", b"e")))
    return Token(kind, text.decode()) if kind == "name" else Token(text.decode("latin-1"))


def _spaces_split(brackets: list[tuple[str, int]]) -> bool:
    """Whether a quote after a space opens a string, as in ``disp 'a'``, rather than transposing."""
    return not brackets or brackets[-1][0] != "("


def _starts_value(token: Token, following: bytes) -> bool:
    # [1 -2] has two elements and [1 - 2] has one.
    return token.kind in _VALUE_STARTS or (token.kind in ("+", "-") and not following.isspace())


def _string(source: bytes, start: int, quote: str) -> tuple[Token, int]:
    match = _STRINGS[quote].match(source, start)
    if not match:
        raise SourceError("a string is never closed", start)
    return Token("string", match[1].decode().replace(2 * quote, quote)), match.end()


def _after_comment(source: bytes, start: int, end: int) -> int:
    """Where a comment ends. A block comment opens with ``%{`` alone on its line, and may nest."""
    if source[start + 1 : start + 2] != b"{":
        return end
    line_start = source.rfind(b"\n", 0, start) + 1
    if not _BLOCK_MARK.match(source, line_start):
        return end
    depth = 0
    for mark in _BLOCK_MARK.finditer(source, line_start):
        depth += 1 if mark[1] == b"{" else -1
        if depth == 0:
            return mark.end()
    raise SourceError("this block comment is never closed", start)


def _track_brackets(brackets: list[tuple[str, int]], kind: str, position: int) -> None:
    if kind in _CLOSERS:
        brackets.append((kind, position))
        if len(brackets) > limits.MAX_NESTING:
            raise SourceError(f"brackets are nested past the limit of {limits.MAX_NESTING}", position)
    elif kind in _CLOSERS.values() and (not brackets or _CLOSERS[brackets.pop()[0]] != kind):
        raise SourceError(f"this '{kind}' closes nothing", position)


def _read_plain_rows(source: bytes, at: int, tokens: list[Token]) -> int:
    rows, at = matrix_rows(source, at)
    if rows is not None:
        tokens += [Token("rows", rows), Token(";")]
    return at


def _read_string_rows(source: bytes, at: int, tokens: list[Token]) -> int:
    rows = _STRING_ROWS.match(source, at)
    if not rows:
        return at
    strings = [text.decode().replace("''", "'") for text in _STRINGS["'"].findall(rows[0])]
    tokens += [Token("strings", strings), Token(";")]
    return rows.end()
