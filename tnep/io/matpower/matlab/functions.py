"""The functions and constants that a case file may use."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tnep.io.matpower.matlab.values import (
    Budget,
    Matrix,
    NotUnderstood,
    floats,
    real,
    scalar,
    single,
    spend_on_pair,
)


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), first)}


# What MATPOWER's idx_* functions return, in the order in which they return it.
COLUMN_CONSTANTS = {
    "idx_bus": _numbered("PQ PV REF NONE")
    | _numbered(
        "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN"
    ),
    "idx_brch": _numbered("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
    | _numbered("PF QF PT QT MU_SF MU_ST", 14)
    | _numbered("ANGMIN ANGMAX", 12)
    | _numbered("MU_ANGMIN MU_ANGMAX", 20),
    "idx_gen": _numbered("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN")
    | _numbered("MU_PMAX MU_PMIN MU_QMAX MU_QMIN", 22)
    | _numbered("PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF", 11),
    "idx_cost": _numbered("PW_LINEAR POLYNOMIAL") | _numbered("MODEL STARTUP SHUTDOWN NCOST COST"),
}
_DCLINE_COLUMNS = _numbered(
    "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1"
)

_CONSTANTS = {
    "pi": np.pi,
    "Inf": np.inf,
    "inf": np.inf,
    "NaN": np.nan,
    "nan": np.nan,
    "eps": 2.0**-52,
    "true": True,
    "false": False,
}
_ELEMENTWISE: dict[str, Callable[[Matrix], Matrix]] = {
    "abs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "deg2rad": np.deg2rad,
    "rad2deg": np.rad2deg,
    "floor": np.floor,
    "ceil": np.ceil,
    "fix": np.trunc,
    "round": lambda x: np.trunc(x + np.copysign(0.5, x)),  # NumPy would round halves to even
    "isinf": np.isinf,
    "isnan": np.isnan,
}
_OF_ONE_MATRIX: dict[str, Callable[[Matrix], Matrix]] = {
    "size": lambda x: np.array([x.shape], dtype=float),
    "numel": lambda x: scalar(float(x.size)),
    "length": lambda x: scalar(float(max(x.shape) if x.size else 0)),
    "isempty": lambda x: scalar(x.size == 0),
    "sum": lambda x: x.sum(axis=None if len(x) == 1 or x.shape == (0, 0) else 0, keepdims=True),
    "find": lambda x: (np.flatnonzero(x.T) + 1.0).reshape((1, -1) if len(x) == 1 else (-1, 1)),
}


def call(name: str, arguments: list[Any], budget: Budget) -> Any:
    if not arguments and name in _CONSTANTS:
        return scalar(_CONSTANTS[name])
    if not arguments and name in ("struct", "idx_dcline"):
        return {} if name == "struct" else {k: scalar(float(n)) for k, n in _DCLINE_COLUMNS.items()}
    if len(arguments) == 1 and (name in _ELEMENTWISE or name in _OF_ONE_MATRIX):
        x = floats(arguments[0])
        budget.spend_on(*x.shape)
        return real(_ELEMENTWISE[name](x), x) if name in _ELEMENTWISE else _OF_ONE_MATRIX[name](x)
    if len(arguments) == 2 and name == "size" and single(arguments[1]) in (1, 2):
        return scalar(float(floats(arguments[0]).shape[int(single(arguments[1])) - 1]))
    if len(arguments) == 2 and name in ("min", "max"):
        one, other = map(floats, arguments)
        spend_on_pair(one, other, budget)
        return np.fmin(one, other) if name == "min" else np.fmax(one, other)
    if len(arguments) == 2 and name in ("zeros", "ones"):
        rows, columns = (max(single(argument), 0) for argument in arguments)
        budget.spend_on(rows, columns)
        return np.full((int(rows), int(columns)), float(name == "ones"))
    raise NotUnderstood(f"'{name}' is not defined, or not supported in this form")
