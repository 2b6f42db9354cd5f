"""The style of each circuit and bus in a view. Still maps and the map to explore both follow it."""

from __future__ import annotations

from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from tnep._arrays import Flags, Floats, Integers
from tnep.data.plan import standing_circuits
from tnep.report import palette
from tnep.report.listings import LEAST_SHED_MW
from tnep.report.palette import LineStyle, MarkStyle
from tnep.report.results import lost_corridor
from tnep.report.views import View

Topic = Literal["circuits", "loading", "prices"]

# Circuits side by side between two buses; a corridor with more is drawn with this many.
_MOST_STRANDS = 8


class Layer(NamedTuple):
    """In painting order: by corridor the circuits drawn in each style, and the buses that get each mark."""

    topic: Topic
    lines: dict[LineStyle, Integers]
    marks: dict[MarkStyle, Flags]


def layer_of(view: View, topic: Topic, price_breaks: Floats | None = None) -> Layer:
    lines = _circuits(view) if topic == "circuits" else _loadings(view)
    marks = _price_classes(view, price_breaks) if topic == "prices" else _bus_kinds(view)
    return Layer(
        topic,
        {style: count.clip(0, _MOST_STRANDS) for style, count in lines.items() if count.any()},
        {style: buses for style, buses in marks.items() if buses.any()},
    )


def price_breaks(views: list[View]) -> Floats:
    """One scale for all views. Its classes hold equally many buses, so that lost load does not flatten it."""
    prices = np.concatenate([[], *(view.year.tables["buses"]["mean_price"] for view in views if view.year)])
    prices = prices[np.isfinite(prices)].round(2)
    if not len(prices):
        return prices
    breaks = np.quantile(prices, np.linspace(0, 1, len(palette.PRICE_COLOURS) + 1)[1:-1])
    # Two digits of the range that the breaks span.
    decimals = int(np.clip(1 - np.floor(np.log10(np.ptp(breaks) or np.ptp(prices) or 1)), 0, 2))
    breaks = np.unique(breaks.round(decimals)) + 0.0
    breaks = breaks[(breaks > prices.min()) & (breaks <= prices.max())]
    return breaks if len(breaks) or not np.ptp(prices) else prices[prices > prices.min()].min(keepdims=True)


def share_at_limit(view: View) -> Floats:
    assert view.year is not None
    return view.year.tables["corridors"]["hours_at_limit"] / (view.year.tables["hours"]["weight"].sum() or 1)


def _circuits(view: View) -> dict[LineStyle, Integers]:
    is_dc, new = view.network.is_dc, view.added - view.earlier
    existing = standing_circuits(view.network, view.added) - view.added
    return {
        palette.REPLACED: view.network.existing - existing,
        palette.EXISTING: existing * ~is_dc,
        palette.DC: existing * is_dc,
        palette.EARLIER: view.earlier * ~is_dc,
        palette.EARLIER_DC: view.earlier * is_dc,
        palette.NEW: new * ~is_dc,
        palette.NEW_DC: new * is_dc,
    }


def _loadings(view: View) -> dict[LineStyle, Integers]:
    standing = standing_circuits(view.network, view.added)
    if view.operation is None:
        level = np.digitize(share_at_limit(view), (1e-12, palette.OFTEN_FROM))
        return {
            style: standing * (level == n)
            for n, style in enumerate((palette.NEVER, palette.SELDOM, palette.OFTEN))
        }
    lost = (np.arange(len(standing)) == lost_corridor(view.operation)).astype(np.int64)
    level = np.where(view.operation.congested, 2, view.operation.loading >= palette.HEAVY_FROM)
    levels = enumerate((palette.LIGHT, palette.HEAVY, palette.FULL))
    return {style: (standing - lost) * (level == n) for n, style in levels} | {palette.LOST: lost}


def _bus_kinds(view: View) -> dict[MarkStyle, Flags]:
    sheds, generates = view.shed >= LEAST_SHED_MW, view.network.gen_max_mw > 0
    if view.operation is not None:
        generates = generates | (view.operation.generation_mw >= LEAST_SHED_MW)
    return {palette.BUS: ~generates & ~sheds, palette.GENERATOR: generates & ~sheds, palette.SHEDDING: sheds}


def _price_classes(view: View, breaks: Floats | None) -> dict[MarkStyle, Flags]:
    assert view.year is not None
    assert breaks is not None
    price = view.year.tables["buses"]["mean_price"].round(2)
    texts = [f"{value:,.10g}" for value in breaks]
    meanings = [f"Price {price.max():,.10g}"]
    if texts:
        between = (f"Price {low} to {high}" for low, high in pairwise(texts))
        meanings = [f"Price under {texts[0]}", *between, f"Price {texts[-1]} or more"]
    steps = np.linspace(0, len(palette.PRICE_COLOURS) - 1, len(meanings)).round().astype(int)
    level = np.digitize(price, breaks)
    return {
        palette.price_mark(meaning, int(step)): level == n
        for n, (meaning, step) in enumerate(zip(meanings, steps, strict=True))
    }
