"""The matrices of a MATPOWER case, with their columns by name."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from tnep._arrays import Flags, Floats
from tnep.errors import Fault, InputError
from tnep.io import limits
from tnep.io._files import refusal

# Column names as the comments in MATPOWER's own files have them.
_BRANCH = "fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax"
_HEADINGS = {
    "bus": "bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin",
    "gen": "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin",
    "branch": _BRANCH,
    "dcline": "fbus tbus status Pf Pt Qf Qt Vf Vt Pmin Pmax QminF QmaxF QminT QmaxT loss0 loss1",
    "ne_branch": f"{_BRANCH} construction_cost",
}
_POWERMODELS_BRANCH = "f_bus t_bus br_r br_x br_b rate_a rate_b rate_c tap shift br_status angmin angmax"
COLUMNS = {table: headings.split() for table, headings in _HEADINGS.items()}
POWERMODELS_COLUMNS = [*_POWERMODELS_BRANCH.split(), "construction_cost"]

_FEWEST_COLUMNS = {"bus": 5, "gen": 10, "branch": 11, "dcline": 11}
_CANDIDATE_NEEDS = {"fbus": "f_bus", "tbus": "t_bus", "x": "br_x", "construction_cost": "construction_cost"}
_CANDIDATE_SPELLINGS = {name.lower(): name for name in COLUMNS["ne_branch"]} | dict(
    zip(POWERMODELS_COLUMNS, COLUMNS["ne_branch"], strict=True)
)
CANDIDATE_OPTIONS = ("replace", "group", "earliest_stage")
_CANDIDATE_SPELLINGS |= {name: name for name in CANDIDATE_OPTIONS} | {"replaces": "replace"}


class CaseTable:
    """One matrix. ``rows`` are those still in use, and a column that it lacks reads as its default."""

    def __init__(self, source: str, matrix: Floats, columns: Sequence[str]) -> None:
        self.rows, self.rows_in_file = np.arange(len(matrix)), len(matrix)
        self.columns = list(columns[: matrix.shape[1]])
        self._source, self.matrix = source, matrix
        self._places = {name: place for place, name in enumerate(self.columns)}
        self._faults: dict[tuple[int, str], str] = {}

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, column: str) -> Floats:
        if column not in self._places:
            return np.full(len(self), 1.0 if column == "status" else 0.0)
        values = self.matrix[:, self._places[column]]
        return values.copy() if len(self.rows) == len(values) else values[self.rows]

    def holding(self, known: Collection[str]) -> list[str]:
        """The other named columns that hold something."""
        return [name for name in self.columns if name not in known and np.nan_to_num(self[name]).any()]

    def keep(self, wanted: Flags) -> None:
        self.rows = self.rows[wanted]

    def refuse(self, rows: int | Flags, column: str, message: str) -> None:
        for row in np.atleast_1d(self.rows[rows])[: limits.MAX_FAULTS].tolist():
            self._faults.setdefault((row, column), message)

    def faults(self) -> list[Fault]:
        return [
            Fault(message, row=row, column=column, file=self._source, line=row + 1)
            for (row, column), message in sorted(self._faults.items())
        ]


def read_tables(
    fields: Mapping[str, Any], source: str, candidate_columns: Sequence[str] | None
) -> tuple[float, dict[str, CaseTable]]:
    """The base power and the five matrices, of which the optional ones may be empty."""
    if missing := [f"mpc.{name}" for name in ("baseMVA", "bus", "gen", "branch") if name not in fields]:
        raise refusal(source, f"is not a MATPOWER case: it has no {', '.join(missing)}")
    faults: list[Fault] = []
    tables = {}
    base_mva = 100.0
    for name in ("baseMVA", *COLUMNS):
        try:
            matrix = as_matrix(fields.get(name, ()))
            if name == "baseMVA":
                base_mva = _base_mva(matrix)
            else:
                columns = _columns(name, matrix, fields.get("version"), candidate_columns)
                tables[name] = CaseTable(f"{source}, mpc.{name}", matrix, columns)
        except InputError as error:
            faults.append(Fault(str(error), file=f"{source}, mpc.{name}"))
    if faults:
        raise InputError(faults)
    return base_mva, tables


def named_table(
    fields: Mapping[str, Any], name: str, columns: Sequence[str] | None, needed: Collection[str], source: str
) -> CaseTable | None:
    """A matrix of an extension, if it is one of numbers whose columns are named and include ``needed``."""
    try:
        matrix = as_matrix(fields.get(name, ()))
    except InputError:
        return None
    if columns is None or matrix.shape[1] != len(columns) or not set(needed) <= set(columns):
        return None
    return CaseTable(f"{source}, mpc.{name}", matrix, columns)


def as_matrix(value: Any) -> Floats:
    try:
        matrix = np.atleast_2d(np.asarray(value, dtype=object if isinstance(value, list) else None))
        if matrix.dtype == object and value is not None:
            matrix = matrix.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError("must be a matrix of numbers") from None
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
        raise InputError("must be a matrix of numbers")
    if len(matrix) > limits.MAX_ROWS:
        raise InputError(f"has more than the limit of {limits.MAX_ROWS:,} rows")
    return matrix.astype(np.float64, copy=False) if matrix.size else np.zeros((0, 0))


def _base_mva(matrix: Floats) -> float:
    if matrix.size != 1 or not 0 < matrix.item() < np.inf:
        raise InputError("must be one positive number")
    return float(matrix.item())


def _columns(name: str, matrix: Floats, version: object, declared: Sequence[str] | None) -> Sequence[str]:
    width = matrix.shape[1]
    if not matrix.size:
        return ()
    if name == "ne_branch":
        return _candidate_columns(width, declared)
    if width < _FEWEST_COLUMNS[name]:
        raise InputError(f"has {width} columns, but needs at least {_FEWEST_COLUMNS[name]}")
    # In the first format, the columns after the status hold a solution's flows, not angle limits.
    if name == "branch" and (width < 13 or (isinstance(version, str) and version == "1" and width != 13)):
        if width == 12:
            raise InputError("has 12 columns: give both angmin and angmax, or neither")
        return COLUMNS[name][:11]
    return COLUMNS[name]


def _candidate_columns(width: int, declared: Sequence[str] | None) -> Sequence[str]:
    if declared is None:
        if width not in (12, 14):
            raise InputError("needs a %column_names% line, or 11 or 13 branch columns followed by the cost")
        return [*COLUMNS["branch"][: width - 1], "construction_cost"]
    if len(declared) != width:
        raise InputError(f"has {width} columns, but its %column_names% line names {len(declared)}")
    columns = [_CANDIDATE_SPELLINGS.get(name.lower(), name) for name in declared]
    if missing := [spelling for name, spelling in _CANDIDATE_NEEDS.items() if name not in columns]:
        raise InputError(f"its %column_names% line lacks {', '.join(missing)}")
    if repeated := [name for name in COLUMNS["ne_branch"] if columns.count(name) > 1]:
        raise InputError(f"its %column_names% line names {repeated[0]} twice")
    if ("angmin" in columns) != ("angmax" in columns):
        raise InputError("its %column_names% line needs both angmin and angmax, or neither")
    return columns
