"""MATLAB's values and what is done to them. Every number is a two-dimensional array."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[Any]
ALL = slice(None)  # a colon that stands alone as an index

_ELEMENTWISE: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    ".*": np.multiply,
    "/": np.divide,
    "./": np.divide,
    "^": np.power,
    ".^": np.power,
    "==": np.equal,
    "~=": np.not_equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "&": np.logical_and,
    "&&": np.logical_and,
    "|": np.logical_or,
    "||": np.logical_or,
}


class NotUnderstood(Exception):
    """A statement is beyond this interpreter. That matters only if the case's data depend on it.

    The exception itself is stored as the value of whatever the statement assigns.
    """

    position: int | None = None


class Budget:
    """Caps the numbers computed, so that time and memory stay linear in the size of the file."""

    def __init__(self, numbers: int) -> None:
        self._left = float(numbers)

    def spend(self, numbers: float) -> None:
        if not numbers <= self._left:
            raise NotUnderstood("it computes more numbers than the limit allows")
        self._left -= numbers

    def spend_on(self, rows: float, columns: float) -> None:
        self.spend(max(rows, 1) * max(columns, 1))


def scalar(number: float) -> Matrix:
    return np.array([[number]])


def matrix(value: object) -> Matrix:
    if not isinstance(value, np.ndarray):
        raise NotUnderstood("it computes with something that is not a number")
    return value


def floats(value: object) -> Matrix:
    return matrix(value).astype(np.float64, copy=False)


def single(value: object) -> float:
    if matrix(value).size != 1:
        raise NotUnderstood("a matrix stands where one number is needed")
    return float(matrix(value).item())


def real(result: Matrix, *operands: Matrix) -> Matrix:
    """Refuse the NaN that NumPy gives where MATLAB would give a complex number."""
    if np.isnan(result).any() and not any(np.isnan(operand).any() for operand in operands):
        raise NotUnderstood("its result is not a real number")
    return result


def combine(operator: str, one: object, other: object, budget: Budget) -> Matrix:
    left, right = floats(one), floats(other)
    scalars = {
        "*": left.size == 1 or right.size == 1,
        "/": right.size == 1,
        "^": left.size == right.size == 1,
    }
    if not scalars.get(operator, True):
        raise NotUnderstood(f"'{operator}' between matrices is not supported")
    spend_on_pair(left, right, budget)
    result = _ELEMENTWISE[operator](left, right)
    return real(result, left, right) if "^" in operator else result


def spend_on_pair(left: Matrix, right: Matrix, budget: Budget) -> None:
    try:
        budget.spend_on(*np.broadcast_shapes(left.shape, right.shape))
    except ValueError:
        raise NotUnderstood("the sizes of its matrices do not agree") from None


def span(first: float, step: float, last: float, budget: Budget) -> Matrix:
    count = np.floor((last - first) / step + 1e-10) + 1 if step else 0
    budget.spend(max(count, 0))
    return (first + step * np.arange(max(count, 0)))[None, :]


def concatenate(rows: list[list[Any]], budget: Budget) -> Matrix:
    blocks = [parts for row in rows if (parts := [part for part in map(matrix, row) if part.size])]
    if not blocks:
        return np.zeros((0, 0))
    budget.spend(sum(part.size for parts in blocks for part in parts))
    if any(len({len(part) for part in parts}) > 1 for parts in blocks):
        raise NotUnderstood("it joins matrices of different heights")
    joined = [parts[0] if len(parts) == 1 else np.hstack(parts) for parts in blocks]
    width, above = joined[0].shape[1], 0
    for block in joined:
        if block.shape[1] != width:
            raise NotUnderstood(f"row {above + 1} has {block.shape[1]} values, but row 1 has {width}")
        above += len(block)
    return joined[0] if len(joined) == 1 else np.vstack(joined)


def take(value: Matrix, indices: list[Any], budget: Budget) -> Matrix:
    places = _places(value, indices, budget)
    if any(
        place.size and place.max() >= size
        for place, size in zip(places, extents(value, indices), strict=True)
    ):
        raise NotUnderstood("an index is past the end of the matrix")
    if len(places) == 2:
        budget.spend_on(len(places[0]), len(places[1]))
        return value[np.ix_(*places)]
    taken = value.T.flat[places[0]]
    (index,) = indices
    if index is ALL:
        return taken[:, None]
    if value.size > 1 and 1 in value.shape and (1 in index.shape or index.dtype == bool):
        return taken[None, :] if len(value) == 1 else taken[:, None]
    if index.dtype == bool:
        return taken[None, :] if len(index) == 1 else taken[:, None]
    return taken.reshape(index.shape, order="F")


def put(value: Matrix, indices: list[Any], new: Matrix, budget: Budget) -> Matrix:
    """A copy of ``value`` with some entries changed. It grows if an index lies past its end."""
    places = _places(value, indices, budget)
    if len(places) == 1:
        if new.size not in (1, len(places[0])) or places[0].max(initial=-1) >= value.size:
            raise NotUnderstood("the sizes of its two sides do not agree")
        budget.spend(value.size)
        changed = value.astype(np.result_type(value, new))
        changed.T.flat[places[0]] = new.ravel(order="F")
        return changed
    block = (len(places[0]), len(places[1]))
    if new.size != 1 and [n for n in new.shape if n != 1] != [n for n in block if n != 1]:
        raise NotUnderstood("the sizes of its two sides do not agree")
    shape = [
        max(size, int(place.max(initial=-1)) + 1) for size, place in zip(value.shape, places, strict=True)
    ]
    budget.spend_on(*shape)
    budget.spend_on(*block)
    changed = np.zeros(shape, dtype=np.result_type(value, new))
    changed[: value.shape[0], : value.shape[1]] = value
    changed[np.ix_(*places)] = new if new.size == 1 else new.reshape(block)
    return changed


def delete(value: Matrix, indices: list[Any], budget: Budget) -> Matrix:
    """``value(rows, :) = []`` or ``value(:, columns) = []``."""
    places = _places(value, indices, budget)
    if len(indices) != 2 or not any(index is ALL for index in indices):
        raise NotUnderstood("only whole rows or columns can be deleted")
    axis = 0 if indices[1] is ALL else 1
    if places[axis].max(initial=-1) >= value.shape[axis]:
        raise NotUnderstood("an index is past the end of the matrix")
    budget.spend(value.size)
    return np.delete(value, places[axis], axis=axis)


def extents(value: Matrix, indices: list[Any]) -> tuple[int, ...]:
    return (value.size,) if len(indices) == 1 else value.shape


def _places(value: Matrix, indices: list[Any], budget: Budget) -> list[Matrix]:
    """Each index as positions from 0."""
    if len(indices) not in (1, 2):
        raise NotUnderstood("a matrix takes one index or two")
    places = []
    for index, size in zip(indices, extents(value, indices), strict=True):
        budget.spend(size if index is ALL else matrix(index).size)
        flat = np.arange(1, size + 1) if index is ALL else index.ravel(order="F")
        if flat.dtype != bool and not np.all((flat >= 1) & (flat < 2**31) & (flat == np.floor(flat))):
            raise NotUnderstood("an index is not a positive whole number")
        places.append(np.flatnonzero(flat) if flat.dtype == bool else flat.astype(np.int64) - 1)
    return places
