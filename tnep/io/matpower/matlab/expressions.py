"""Evaluating the tokens of one expression, by recursive descent in MATLAB's order of precedence."""

from typing import Any

import numpy as np

from tnep.io.matpower.matlab import values
from tnep.io.matpower.matlab.functions import call
from tnep.io.matpower.matlab.lexer import Token
from tnep.io.matpower.matlab.values import ALL, Budget, NotUnderstood, floats, matrix, scalar, single

_PRECEDENCE = {
    operator: level
    for level, operators in enumerate(("||", "&&", "|", "&", "== ~= != < <= > >=", ":", "+ -", "* / .* ./"))
    for operator in operators.split()
}
_PREFIXES = ("+", "-", "~", "!")
_FINISHED = Token("the end of the statement")


def known(value: Any) -> Any:
    """The value of a variable, unless the statement that gave it was not understood."""
    if isinstance(value, NotUnderstood):
        raise value.with_traceback(None)
    return value


class Evaluation:
    """Values are matrices, strings, lists (cell arrays) and dictionaries (structs)."""

    def __init__(self, tokens: list[Token], variables: dict[str, Any], budget: Budget) -> None:
        self._tokens, self._variables, self._budget = tokens, variables, budget
        self._at = 0
        self._ends: list[int] = []  # what `end` means in each index being read

    def whole(self) -> Any:
        value = self._expression()
        self._expect(_FINISHED.kind)
        return value

    def whole_indices(self, indexed: values.Matrix) -> list[Any]:
        self._expect("(")
        indices = self._arguments(indexed)
        self._expect(_FINISHED.kind)
        return indices

    def _peek(self, ahead: int = 0) -> str:
        at = self._at + ahead
        return self._tokens[at].kind if at < len(self._tokens) else _FINISHED.kind

    def _take(self) -> Token:
        self._at += 1
        return self._tokens[self._at - 1] if self._at <= len(self._tokens) else _FINISHED

    def _accept(self, kind: str) -> bool:
        found = self._peek() == kind
        self._at += found
        return found

    def _expect(self, kind: str) -> Token:
        if self._peek() != kind:
            raise NotUnderstood(f"expected {kind!r} but found {self._peek()!r}")
        return self._take()

    def _expression(self, lowest: int = 0) -> Any:
        value = self._signed(with_powers=True)
        while (level := _PRECEDENCE.get(self._peek(), -1)) >= lowest:
            operator = self._take().kind
            right = self._expression(level + 1)
            if operator != ":":
                value = values.combine(operator, value, right, self._budget)
            elif self._accept(":"):
                last = self._expression(level + 1)
                value = values.span(single(value), single(right), single(last), self._budget)
            else:
                value = values.span(single(value), 1.0, single(right), self._budget)
        return value

    def _signed(self, *, with_powers: bool) -> Any:
        """A power binds tighter than a sign on its left, and runs from left to right: -2^3^2 is -64."""
        prefixes = []
        while self._peek() in _PREFIXES:
            prefixes.append(self._take().kind)
        value = self._operand()
        while with_powers and self._peek() in ("^", ".^", "'", ".'"):
            operator = self._take().kind
            if "^" in operator:
                value = values.combine(operator, value, self._signed(with_powers=False), self._budget)
            else:
                value = matrix(value).T
        for prefix in reversed(prefixes):
            self._budget.spend(matrix(value).size)
            value = floats(value) * float(f"{prefix}1") if prefix in "+-" else np.logical_not(value)
        return value

    def _operand(self) -> Any:
        kind, value = self._take()
        if kind == "number":
            return scalar(value)
        if kind in ("string", "rows"):
            return value
        if kind == "name":
            return self._named(value)
        if kind == "[":
            return values.concatenate(self._rows("]"), self._budget)
        if kind == "{":
            return self._cell_array()
        if kind != "(":
            raise NotUnderstood(f"expected a value but found {kind!r}")
        value = self._expression()
        self._expect(")")
        return value

    def _cell_array(self) -> list[str]:
        strings = self._take().value if self._peek() == "strings" else []
        others = [cell for row in self._rows("}") for cell in row]
        if not all(isinstance(cell, str) for cell in others):
            raise NotUnderstood("a cell array holds something other than text")
        self._budget.spend(sum(map(len, others)))
        return strings + others

    def _named(self, name: str) -> Any:
        if name == "end" and self._ends:
            return scalar(float(self._ends[-1]))
        if name not in self._variables:
            return call(name, self._arguments(None) if self._accept("(") else [], self._budget)
        value = known(self._variables[name])
        while self._accept("."):
            field = self._expect("name").value
            if not isinstance(value, dict) or field not in value:
                raise NotUnderstood(f"there is no field '{field}'")
            value = known(value[field])
        if self._accept("("):
            return values.take(value, self._arguments(matrix(value)), self._budget)
        return value

    def _arguments(self, indexed: values.Matrix | None) -> list[Any]:
        """The arguments of a function, or the indices into a matrix."""
        arguments: list[Any] = []
        while not self._accept(")"):
            if arguments:
                self._expect(",")
            if indexed is None:
                arguments.append(self._expression())
            elif self._peek() == ":" and self._peek(1) in (",", ")"):
                self._take()
                arguments.append(ALL)
            else:
                alone = not arguments and self._is_last_argument()
                self._ends.append(indexed.size if alone else indexed.shape[min(len(arguments), 1)])
                arguments.append(self._expression())
                self._ends.pop()
        return arguments

    def _is_last_argument(self) -> bool:
        depth = 0
        for at in range(self._at, len(self._tokens)):
            kind = self._tokens[at].kind
            if depth == 0 and kind in (",", ")"):
                return kind == ")"
            depth += (kind in ("(", "[", "{")) - (kind in (")", "]", "}"))
        return True

    def _rows(self, closer: str) -> list[list[Any]]:
        rows: list[list[Any]] = [[]]
        while not self._accept(closer):
            if self._accept(";"):
                rows.append([])
                continue
            rows[-1].append(self._expression())
            if self._peek() not in (";", closer):
                self._expect(",")
        return rows
