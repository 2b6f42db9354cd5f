"""Likely mistakes in the prices and the hours of a case, each as a code and a message."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from tnep._arrays import Floats
from tnep.data.columns import some
from tnep.data.network import Network
from tnep.data.offers import cost_problems, disagreement, offers
from tnep.data.profiles import named_profiles

# A circuit costs as much as the energy that it carries at its rating in this many hours. Short lines
# come near 100, and long ones under cheap fuel near 100,000.
_PLAUSIBLE_HOURS = (30.0, 1e6)
_IMPLAUSIBLE_AVAILABILITY = 5.0


def market_mistakes(network: Network) -> Iterator[tuple[str, str]]:
    if message := disagreement(network):
        yield "units_disagree", message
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


def tightest_hour(network: Network) -> tuple[str, float, float]:
    """The label, demand and generation of the hour in which demand comes nearest to generation."""
    hours = network.hours
    assert hours is not None

    def totals(mw: Floats, profiles: tuple[str, ...]) -> Floats:
        by_profile = np.bincount(hours.columns(profiles) + 1, mw, len(hours.names) + 1)
        with np.errstate(invalid="ignore"):
            return by_profile[0] + np.nansum(hours.values * by_profile[1:], axis=1)

    demand = totals(network.demand_mw, network.profile) + network.shunt_mw.sum()
    supply = np.full(len(hours), network.gen_max_mw.sum())
    if len(network.unit_index):
        supply = totals(network.unit_max_mw.clip(min=0), network.unit_profile)
    row = int(np.argmax(demand - supply))
    return hours.hour[row], float(demand[row]), float(supply[row])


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
