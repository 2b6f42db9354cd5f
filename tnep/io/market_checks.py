"""Likely mistakes in the prices and the hours of a case, each as a code and a message."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from tnep._arrays import Flags, Floats
from tnep.data.columns import some
from tnep.data.network import Network
from tnep.data.offers import cost_problems, disagreement, offers
from tnep.data.profiles import named_profiles

# A circuit costs as much as the energy that it carries at its rating in this many hours. Short lines
# come near 100, and long ones under cheap fuel near 100,000.
_PLAUSIBLE_HOURS = (30.0, 1e6)
_IMPLAUSIBLE_AVAILABILITY = 5.0
# Lost load is priced from this much an MWh, and at several times the dearest real unit.
_LEAST_SHEDDING_PRICE = 500.0
_SHEDDING_STEP = 5.0
_SHEDDING_NAME = re.compile(
    r"(?<![a-z])(?:(?:load)?shed(?:ding)?|voll|unserved|lost.?load|d[eé]ficit|racionamiento|dummy|fictitious"
    r"|fictici[oa])(?![a-z])",
    re.IGNORECASE,
)


def market_mistakes(network: Network) -> Iterator[tuple[str, str]]:
    if message := disagreement(network):
        yield "units_disagree", message
    if message := shedding_units(network):
        yield "shedding_units", message
    problems = cost_problems(network)
    yield from (("cost_curve", problem) for problem in problems)
    if network.has_prices and not problems:
        yield from _currency_mistakes(network)
    if network.hours is None:
        if names := named_profiles(network):
            yield "no_hours", f"the case names the profile {some(map(repr, names))}, but has no hours"
        return
    used = np.setdiff1d(network.hours.columns(network.unit_profile + network.capacity_profile), [-1])
    if len(high := used[network.hours.values.max(axis=0)[used] > _IMPLAUSIBLE_AVAILABILITY]):
        listed = some(repr(network.hours.names[place]) for place in high)
        message = f"the profile {listed} multiplies a rating by more than {_IMPLAUSIBLE_AVAILABILITY:g}"
        yield "profile_unit", f"{message}: is it in MW or per cent?"


def shedding_units(network: Network) -> str | None:
    """A warning for units that seem to stand for lost load. They serve any demand, so nothing gets built."""
    if not len(network.unit_index):
        return None
    prices = _mean_prices(network)
    labels = (network.unit_name, network.unit_carrier)
    named = {text for texts in labels for text in set(texts) if _SHEDDING_NAME.search(text)}
    suspects = _far_dearer(network, prices)
    if named:
        suspects |= np.array([not named.isdisjoint(pair) for pair in zip(*labels, strict=True)])
    rows = np.flatnonzero(suspects & (network.unit_max_mw > 0))
    if not len(rows):
        return None
    price = f" at {prices[rows].min():g} or more an MWh" if prices[rows].min() > 0 else ""
    return (
        f"unit {some(network.unit_name[row] for row in rows)} may stand for load shedding, with "
        f"{network.unit_max_mw[rows].sum():g} MW{price}. It counts as real generation, which can hide "
        "the need for circuits: if it is not real, remove it"
    )


def demand_and_injection(demand_mw: Floats) -> tuple[float, float]:
    """The sum of the positive demands, and that of the negative ones as a positive number."""
    return float(demand_mw.clip(min=0).sum()), float((-demand_mw).clip(min=0).sum())


def tightest_hour(network: Network) -> tuple[str, Floats, float]:
    """The label, each bus's demand and all generation in the hour when demand comes nearest to generation."""
    hours = network.hours
    assert hours is not None

    def totals(mw: Floats, profiles: tuple[str, ...]) -> Floats:
        by_profile = np.bincount(hours.columns(profiles) + 1, mw, len(hours.names) + 1)
        with np.errstate(invalid="ignore"):
            return by_profile[0] + np.nansum(hours.values * by_profile[1:], axis=1)

    supply = np.full(len(hours), network.gen_max_mw.sum())
    if len(network.unit_index):
        supply = totals(network.unit_max_mw.clip(min=0), network.unit_profile)
    row = int(np.argmax(totals(network.demand_mw, network.profile) - supply))
    scale = np.r_[hours.values[row], 1.0][hours.columns(network.profile)]
    return hours.hour[row], network.demand_mw * scale + network.shunt_mw, float(supply[row])


def _mean_prices(network: Network) -> Floats:
    """What an MWh from each unit costs over its range, but for quadratic terms, which shedding never has."""
    slopes = [(p[-1][1] - p[0][1]) / (p[-1][0] - p[0][0]) if p else 0.0 for p in network.unit_cost_points]
    return network.unit_price + np.array(slopes)


def _far_dearer(network: Network, prices: Floats) -> Flags:
    """The units above a wide gap in the prices, if they stand where the load is."""
    running = network.unit_max_mw > 0
    levels = np.unique(prices[running])
    has_load = (network.demand_mw + network.shunt_mw > 0)[network.unit_index]
    is_gap = (levels[1:] >= _LEAST_SHEDDING_PRICE) & (levels[1:] >= _SHEDDING_STEP * levels[:-1])
    for level in levels[1:][is_gap]:
        dear = running & (prices >= level)
        # Some models put one at every bus, loaded or not.
        is_everywhere = len(np.unique(network.unit_index[dear])) == network.n_buses
        if has_load[dear].all() or is_everywhere:
            return dear
    return np.zeros(len(prices), dtype=bool)


def _currency_mistakes(network: Network) -> Iterator[tuple[str, str]]:
    capacity = network.capacity_mw
    offered = (network.max_new > 0) & (network.cost > 0) & np.isfinite(capacity) & (capacity > 0)
    if not offered.any():
        return
    steps = offers(network, 1)
    prices = np.abs(steps.price)
    if network.hours is not None:
        typical = np.r_[np.abs(network.hours.values).mean(axis=0), 1.0]
        prices = prices * typical[network.hours.columns(network.unit_price_profile)][steps.unit]
    if not prices.any():
        return
    price = float(np.median(prices[prices > 0]))
    hours = float(np.median(network.cost[offered] / capacity[offered])) / price
    if not _PLAUSIBLE_HOURS[0] <= hours <= _PLAUSIBLE_HOURS[1]:
        question = (
            "is cost in thousands or millions" if hours < 1e3 else "is price in thousands, or for each kWh"
        )
        yield (
            "currency_unit",
            f"the median circuit costs {np.median(network.cost[offered]):g} and the median MWh {price:g}, "
            f"so a circuit costs as much as the energy that it can carry in {hours:.2g} hours: "
            f"{question}? Total cost needs both in one currency unit",
        )
