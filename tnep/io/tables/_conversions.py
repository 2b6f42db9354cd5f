"""Reactance in per unit and the cost of a circuit, from the units that a table states."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tnep._arrays import Flags, Floats, Names
from tnep.data.columns import positions
from tnep.io._files import warn
from tnep.io.tables._measures import KILOMETRES, impedance, is_unit_of, money, unit_words
from tnep.io.tables._omissions import omit
from tnep.io.tables.table import InputTable

# Outside this range, a tap is more likely a position, a percentage or a ratio of two voltages.
_TAP_RATIOS = (0.5, 1.9)
_PER_UNIT_VOLTAGES = (0.8, 1.2)
_HIGHEST_KV = 1500.0


class Bases(NamedTuple):
    """What a table of corridors needs to know of the case. ``kv`` is NaN where a bus has no voltage."""

    bus: Names
    base_mva: float
    kv: Floats | None = None


def kilovolts(table: InputTable) -> Floats | None:
    """A table's rated voltages, with NaN for a cell that cannot be one."""
    if "base_kv" not in table or (table.unit("base_kv") and not is_unit_of("voltage", table.unit("base_kv"))):
        return None
    kv = table.peek("base_kv")
    is_per_unit = (kv > _PER_UNIT_VOLTAGES[0]) & (kv < _PER_UNIT_VOLTAGES[1])
    return np.where((kv > 0) & (kv <= _HIGHEST_KV) & ~is_per_unit, kv, np.nan)


def reactance_pu(table: InputTable, ends: tuple[Names, Names], bases: Bases, is_ac: Flags) -> Floats:
    """On the case's base, and times the tap ratio as in MATPOWER's DC model."""
    table.refuse(table.is_empty("reactance_pu") & is_ac, "reactance_pu", "is empty")
    values, stated = table.numbers("reactance_pu", empty=0.0), impedance(table.unit("reactance_pu"))
    if stated is None:
        table.refuse_column("reactance_pu", "must be in pu, % or ohm, which may be for each km or mile")
        return values
    factor = np.ones(len(table))
    if stated.unit == "ohm":
        factor = bases.base_mva / _voltages(table, ends, bases, is_ac) ** 2
    elif stated.base_mva or "base_mva" in table:
        own = table.numbers("base_mva", empty=stated.base_mva or bases.base_mva)
        table.refuse(own <= 0, "base_mva", "must be above 0")
        factor = bases.base_mva / np.where(own > 0, own, 1.0)
    if stated.unit == "%":
        factor = np.where(table.is_percentage("reactance_pu"), factor, factor / 100)
    if stated.km:
        factor = factor * _lengths(table, "reactance_pu", stated.km, is_ac)
    if "tap" in table:
        tap = table.numbers("tap", empty=0.0)
        is_ratio = (tap >= _TAP_RATIOS[0]) & (tap <= _TAP_RATIOS[1])
        table.refuse((tap != 0) & ~is_ratio, "tap", "must be a ratio near 1, or 0 for a line")
        factor = factor * np.where(is_ratio, tap, 1.0)
    return values * factor


def circuit_cost(table: InputTable, capacity_mw: Floats, offered: Flags) -> Floats:
    table.refuse(table.is_empty("cost") & offered, "cost", "is empty, but circuits may be built here")
    cost, stated = table.numbers("cost", empty=0.0), money(table.unit("cost"))
    if (stated.km or stated.mw or stated.is_per_unknown) and not offered.any():
        return np.zeros(len(table))
    if stated.is_per_unknown:
        table.refuse_column("cost", "must be for one circuit, or for each km, mile or MW")
    elif stated.unknown:
        omit(table.source, f"the unit in the heading '{table.heading('cost')}' is not applied")
    if stated.km:
        cost = cost * _lengths(table, "cost", stated.km, offered)
    if stated.mw:
        table.refuse(np.isinf(capacity_mw) & offered, "capacity_mw", "is needed for a cost that is per MW")
        cost = cost * np.where(np.isfinite(capacity_mw) & (capacity_mw > 0), capacity_mw, 0.0) / stated.mw
    return cost


def _voltages(table: InputTable, ends: tuple[Names, Names], bases: Bases, needed: Flags) -> Floats:
    """A row's own voltage, or else the one that its buses share."""
    kv = kilovolts(table)
    if kv is None and bases.kv is None:
        if len(bases.bus):  # or else the buses have a fault of their own
            table.refuse_column(
                "reactance_pu", "must be in pu, or give a column base_kv to convert ohms with"
            )
        return np.ones(len(table))
    kv = np.full(len(table), np.nan) if kv is None else kv
    if bases.kv is not None:
        start, end = (positions(names, bases.bus) for names in ends)
        needed = needed & (start >= 0) & (end >= 0)
        is_shared = table.is_empty("base_kv") & np.isclose(bases.kv[start], bases.kv[end], rtol=1e-3)
        kv = np.where(is_shared, bases.kv[start], kv)
    message = "is in ohms, which needs a base_kv in kV: in this row, or the same at both buses"
    table.refuse(needed & np.isnan(kv), "reactance_pu", message)
    return np.nan_to_num(kv, nan=1.0)


def _lengths(table: InputTable, column: str, km: float, needed: Flags) -> Floats:
    """Lengths in the unit that ``column`` is given for, which is ``km`` kilometres."""
    if "length" not in table:
        table.refuse_column(column, "is for each unit of length, so it needs a column length_km")
        return np.ones(len(table))
    words = unit_words(table.unit("length") or table.heading("length"))
    own = next((KILOMETRES[word] for word in words if word in KILOMETRES), None)
    if own is None and table.unit("length"):
        table.refuse_column("length", "must be in km or miles")
    elif own is None:
        warn(f"{table.source}: '{table.heading('length')}' is taken to be in {'km' if km == 1 else 'miles'}")
    lengths = table.numbers("length", empty=0.0)
    message = f"must be above 0, since '{table.heading(column)}' is for each unit of length"
    table.refuse(needed & ~(lengths > 0), "length", message)
    return np.where(lengths > 0, lengths, 0.0) * ((own or km) / km)
