"""A dispatch's tables cut down to the rows that matter."""

from __future__ import annotations

import numpy as np

from tnep.report.amounts import megawatts, whole
from tnep.report.listings import ENDS, LEAST_SHED_MW, ROW, Listing, Shown, descending, listing
from tnep.study.dispatch_result import Columns


def all_of(tables: dict[str, Columns], limit: int) -> list[Listing]:
    return [
        carriers(tables["carriers"], 2 * limit),
        congested(tables["corridors"], limit),
        prices(tables["buses"], limit),
        unserved(tables["buses"], limit),
    ]


def carriers(table: Columns, limit: int) -> Listing:
    shown: Shown = {
        "Carrier": ("carrier", str),
        "Generation MWh": ("generation_mwh", whole),
        "Curtailed MWh": ("curtailed_mwh", whole),
    }
    is_named = set(table["carrier"].tolist()) != {"unnamed"}
    return listing(
        "Generation", table, np.flatnonzero(np.isfinite(table["generation_mwh"]) & is_named), limit, shown
    )


def congested(table: Columns, limit: int) -> Listing:
    order = descending(table["congestion_rent"])
    shown = {
        **ROW,
        **ENDS,
        "Hours at limit": ("hours_at_limit", whole),
        "Congestion rent": ("congestion_rent", whole),
    }
    return listing("Congested corridors", table, order[table["hours_at_limit"][order] > 0], limit, shown)


def prices(table: Columns, limit: int) -> Listing:
    """The dearest buses and the cheapest."""
    order = descending(table["mean_price"])[: np.count_nonzero(np.isfinite(table["mean_price"]))]
    shown: dict = {"Bus": ("bus", str)} | {
        f"{word.title()} price": (f"{word}_price", megawatts) for word in ("mean", "min", "max")
    }
    if len(order) > limit:
        order = np.concatenate([order[: limit - limit // 2], order[len(order) - limit // 2 :], order[limit:]])
    return listing("Prices, dearest and cheapest buses", table, order, limit, shown)


def unserved(table: Columns, limit: int) -> Listing:
    order = descending(table["unserved_mwh"])[: np.count_nonzero(table["unserved_mwh"] >= LEAST_SHED_MW)]
    shown: Shown = {
        "Bus": ("bus", str),
        "Demand MWh": ("demand_mwh", whole),
        "Unserved MWh": ("unserved_mwh", megawatts),
    }
    return listing("Buses with most unserved energy", table, order, limit, shown)
