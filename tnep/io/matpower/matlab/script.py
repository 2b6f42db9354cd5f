"""Running the statements of a case file.

A statement that is not understood is not an error by itself: what it assigns becomes unknown, and
so does whatever is computed from that. The caller refuses the file if data that it needs are unknown.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from tnep.io import limits
from tnep.io.matpower.matlab import values
from tnep.io.matpower.matlab.expressions import Evaluation, known
from tnep.io.matpower.matlab.functions import COLUMN_CONSTANTS
from tnep.io.matpower.matlab.lexer import VALUE_ENDS, SourceError, Statement, Token, statements
from tnep.io.matpower.matlab.values import Budget, NotUnderstood, matrix, scalar

_LOOPS = {"for", "parfor", "while", "switch", "try"}
_BLOCK_ENDS = {"end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch", "endfunction"}
_WITHIN_LOOPS = {"case", "otherwise", "catch", "break", "continue"}
_HARMLESS = {"disp", "display", "fprintf", "printf", "warning", "format", "clc", "close", "tic", "toc"}
# These change variables that the statement does not name.
_FAR_REACHING = {"eval", "evalc", "evalin", "assignin"}


@dataclass
class _Block:
    """``unsure`` is set where it is unknown whether, or how often, the statements inside run."""

    position: int
    running: bool
    settled: bool  # no later branch can run
    unsure: NotUnderstood | None = None


class Script:
    """The variables that a file leaves behind. ``outputs`` names those that its function returns.

    In the source, ``header`` spans the function's first line, ``literals`` each plain ``a.b = [...]``
    by its target, and ``stop`` is where running ends.
    """

    def __init__(self, source: bytes) -> None:
        self.variables: dict[str, Any] = {}
        self.outputs: list[str] = []
        self.column_names: dict[str, list[str]] = {}
        self.header: tuple[int, int] | None = None
        self.literals: dict[str, tuple[int, int]] = {}
        self.stop = len(source)
        self._budget = Budget(limits.COMPUTED_NUMBERS + limits.COMPUTED_NUMBERS_PER_BYTE * len(source))
        self._blocks: list[_Block] = []
        with np.errstate(all="ignore"):
            for number, statement in enumerate(statements(source)):
                if not self._run(statement, is_first=number == 0):
                    self.stop = min(self.stop, statement.position)
                    return
        if self._blocks:
            raise SourceError("this block has no 'end'", self._blocks[-1].position)

    def _run(self, statement: Statement, *, is_first: bool) -> bool:
        """Run one statement, and tell whether to go on."""
        tokens, position = statement.tokens, statement.position
        word = tokens[0].value if tokens[0].kind == "name" else None
        block = self._blocks[-1] if self._blocks else _Block(0, running=True, settled=True)
        if word == "function":
            if is_first:
                self.header = (position, statement.end)
                self.outputs = _names(tokens[1 : _equals_sign(tokens) or 0])
            return is_first
        if word in _BLOCK_ENDS:
            if not self._blocks:  # this ends the function
                self.stop = min(self.stop, position)
            del self._blocks[-1:]
        elif word == "if" or word in _LOOPS:
            if len(self._blocks) >= limits.MAX_NESTING:
                raise SourceError(f"blocks are nested past the limit of {limits.MAX_NESTING}", position)
            self._blocks.append(_Block(position, False, not block.running, block.unsure))
            self._enter(self._blocks[-1], word, statement)
        elif word in ("elseif", "else") and self._blocks:
            self._enter(block, word, statement)
        elif word == "return" and block.running and not block.unsure:
            return False
        elif block.running and not (block.unsure and word in _WITHIN_LOOPS and not _equals_sign(tokens)):
            self._execute(statement, block.unsure)
        return True

    def _enter(self, block: _Block, word: str, statement: Statement) -> None:
        rest, position = statement.tokens[1:], statement.position
        if _runs_on(rest) or (rest and word in ("else", "try")):
            raise SourceError(f"start a new line after '{word}' and its condition", position)
        block.running = not block.settled
        if block.settled:
            return
        if word in ("for", "parfor"):
            block.unsure = _located(NotUnderstood(f"'{word}' is not supported"), position)
            self._forget(_names(rest)[:1], block.unsure)
        elif word in _LOOPS:
            block.unsure = _located(NotUnderstood(f"'{word}' is not supported"), position)
        elif word != "else" and not block.unsure:
            try:
                condition = matrix(self._evaluation(rest).whole())
                self._budget.spend(condition.size)
                block.running = block.settled = bool(condition.size and condition.all())
            except NotUnderstood as reason:
                block.unsure = _located(reason, position)

    def _execute(self, statement: Statement, unsure: NotUnderstood | None) -> None:
        tokens, position, column_names, end = statement
        if far_reaching := _FAR_REACHING.intersection(_names(tokens)):
            raise SourceError(f"'{min(far_reaching)}' is not supported, and may change the data", position)
        equals = _equals_sign(tokens)
        if not equals:
            self._command(tokens, position)
        elif tokens[0].kind == "[":
            self._assign_several(tokens[1 : equals - 1], tokens[equals + 1 :], unsure, position)
        else:
            path, indices = _target(tokens[:equals], position)
            try:
                known(unsure)
                value = self._assigned(path, indices, tokens[equals + 1 :])
            except NotUnderstood as reason:
                value = _located(reason, position)
            self._store(path, value, position)
            if not indices and (tokens[-1].kind in ("]", "}")):
                self.literals[".".join(path)] = (position, end)
            if column_names:
                self.column_names[path[-1]] = column_names

    def _command(self, tokens: list[Token], position: int) -> None:
        names = _names(tokens)
        word = names[0] if tokens[0].kind == "name" else ""
        if word == "define_constants":
            for constants in COLUMN_CONSTANTS.values():
                self.variables |= {name: scalar(float(number)) for name, number in constants.items()}
        elif word in ("clear", "clearvars") and len(names) == len(tokens):
            cleared = list(self.variables) if names[1:] in ([], ["all"]) else names[1:]
            for name in cleared:
                self.variables.pop(name, None)
        elif word not in _HARMLESS and not (word in self.variables and tokens[-1].kind in ("name", ")")):
            # It may be a script, which can change any variable.
            what = f"'{word}'" if word else "this statement"
            raise SourceError(f"{what} is not understood, and may change the data", position)

    def _assigned(self, path: list[str], indices: list[Token], right: list[Token]) -> Any:
        if not indices:
            return self._evaluation(right).whole()
        names = [token for name in path for token in (Token("."), Token("name", name))][1:]
        old = matrix(self._evaluation(names).whole())
        places = self._evaluation(indices).whole_indices(old)
        if [token.kind for token in right] == ["[", "]"]:
            return values.delete(old, places, self._budget)
        return values.put(old, places, matrix(self._evaluation(right).whole()), self._budget)

    def _assign_several(
        self, left: list[Token], right: list[Token], unsure: NotUnderstood | None, position: int
    ) -> None:
        """``[PQ, PV, ...] = idx_bus`` gives its numbers by position, whatever the names."""
        targets = [token for token in left if token.kind != ","]
        function = _names(right)[0] if [t.kind for t in right] in (["name"], ["name", "(", ")"]) else ""
        numbers = list(COLUMN_CONSTANTS.get(function, {}).values())
        if unsure or len(targets) > len(numbers) or any(t.kind not in ("name", "~") for t in targets):
            reason = unsure or _located(NotUnderstood("it assigns several results"), position)
            self._forget(_names(left), reason)
            return
        for target, number in zip(targets, numbers, strict=False):
            if target.kind == "name":
                self.variables[target.value] = scalar(float(number))

    def _forget(self, names: list[str], reason: NotUnderstood) -> None:
        self.variables |= dict.fromkeys(names, reason)

    def _store(self, path: list[str], value: Any, position: int) -> None:
        # Structs on the way are copied, since another variable may hold the same ones.
        struct = self.variables
        for name in path[:-1]:
            inner = struct.get(name)
            if isinstance(inner, NotUnderstood):
                return
            if isinstance(inner, dict) and len(inner) >= limits.MAX_FIELDS:
                raise SourceError(f"a struct has more than the limit of {limits.MAX_FIELDS} fields", position)
            copy = dict(inner) if isinstance(inner, dict) else {}
            struct[name] = copy
            struct = copy
        struct[path[-1]] = value

    def _evaluation(self, tokens: list[Token]) -> Evaluation:
        return Evaluation(tokens, self.variables, self._budget)


def _located(reason: NotUnderstood, position: int) -> NotUnderstood:
    """The first statement that was not understood stays the one to blame."""
    if reason.position is None:
        reason.position = position
    return reason.with_traceback(None)


def _names(tokens: list[Token]) -> list[str]:
    return [token.value for token in tokens if token.kind == "name"]


def _runs_on(tokens: list[Token]) -> bool:
    """Whether a second statement follows with no separator, as in ``for k = 1:3 x(k) = 0``."""
    return any(one.kind in VALUE_ENDS and other.kind in ("name", "[") for one, other in pairwise(tokens))


def _equals_sign(tokens: list[Token]) -> int | None:
    depth = 0
    for at, (kind, _) in enumerate(tokens):
        if kind == "=" and depth == 0:
            return at
        depth += (kind in ("(", "[", "{")) - (kind in (")", "]", "}"))
    return None


def _target(tokens: list[Token], position: int) -> tuple[list[str], list[Token]]:
    """Split ``a.b(1, 2)`` into the path a, b and the tokens that follow it."""
    kinds = [token.kind for token in tokens]
    at = 1
    while kinds[at : at + 2] == [".", "name"]:
        at += 2
    # A second name, as in `global mpc = 1`, may be the one that is assigned.
    if kinds[0] != "name" or kinds[at : at + 1] == ["name"]:
        raise SourceError("this statement is not understood, and may change the data", position)
    return _names(tokens[:at]), tokens[at:]
