"""A summary of a case, and the mistakes that valid input may still hold."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tnep._arrays import Flags, Indices
from tnep.data.network import Network
from tnep.io._files import some
from tnep.io.choice_checks import choice_mistakes
from tnep.io.market_checks import demand_and_injection, market_mistakes, tightest_hour

# A circuit at its rating spans this angle, in radians. Real ones span a few tenths.
_IMPLAUSIBLE_SPAN = 2.0
_TOLERANCE_MW = 1e-6
_LABELS = ("corridor_name", "group", "earliest_stage")


@dataclass(frozen=True)
class Finding:
    """A likely mistake. ``code`` is stable; ``message`` is for people."""

    code: str
    message: str


@dataclass(frozen=True)
class CaseSummary:
    """What a case holds. ``islands`` are those of the existing circuits.

    ``demand_mw`` sums the buses whose demand, with shunts, is positive; ``injection_mw`` the others.
    """

    name: str
    base_mva: float
    buses: int
    corridors: int
    circuits: int
    links: int
    islands: int
    demand_mw: float
    gen_mw: float
    gen_max_mw: float
    candidate_corridors: int
    candidate_circuits: int
    findings: tuple[Finding, ...]
    units: int = 0
    has_prices: bool = False
    hours: int = 0
    weighted_hours: float = 0.0
    injection_mw: float = 0.0
    dc_corridors: int = 0
    groups: int = 0
    rebuilds: int = 0
    stages: int = 0


def check_network(network: Network) -> CaseSummary:
    demand, injection = demand_and_injection(network.demand_mw + network.shunt_mw)
    return CaseSummary(
        name=network.name,
        base_mva=network.base_mva,
        buses=network.n_buses,
        corridors=network.n_corridors,
        circuits=int(network.existing.sum()),
        links=len(network.link_from_bus),
        islands=int(islands(network).max()) + 1,
        demand_mw=demand,
        gen_mw=float(network.gen_mw.sum()),
        gen_max_mw=float(network.gen_max_mw.sum()),
        candidate_corridors=int(np.count_nonzero(network.max_new)),
        candidate_circuits=int(network.max_new.sum()),
        findings=(
            *_unit_mistakes(network),
            *_supply_mistakes(network),
            *_corridor_mistakes(network),
            *(Finding(*found) for found in market_mistakes(network)),
        ),
        units=len(network.unit_index),
        has_prices=network.has_prices,
        hours=0 if network.hours is None else len(network.hours),
        weighted_hours=0.0 if network.hours is None else float(network.hours.weight.sum()),
        injection_mw=injection,
        dc_corridors=int(network.is_dc.sum()),
        groups=len(set(network.group) - {""}),
        rebuilds=int((network.replaces & (network.max_new > 0)).sum()),
        stages=len(network.stages or ()),
    )


def islands(network: Network, *, fully_built: bool = False) -> Indices:
    """Each bus's island under the existing circuits or, fully built, with candidates and links too."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    standing = (network.existing > 0) | (fully_built & (network.max_new > 0))
    start, end = network.from_index[standing], network.to_index[standing]
    if fully_built:
        start, end = np.r_[start, network.link_from_index], np.r_[end, network.link_to_index]
    graph = coo_array((np.ones(len(start)), (start, end)), shape=(network.n_buses, network.n_buses))
    return connected_components(graph, directed=False)[1]


def _unit_mistakes(network: Network) -> Iterator[Finding]:
    reactance, capacity = np.abs(network.reactance_pu[~network.is_dc]), network.capacity_mw[~network.is_dc]
    rated = np.isfinite(capacity) & (capacity > 0) & (reactance > 0)
    spans = reactance[rated] * capacity[rated] / network.base_mva
    typical = float(np.median(reactance)) if len(reactance) else 0.0
    # Both tests are needed: a rating of 9999 MW, meaning none, gives a wide span too.
    if typical > 1 and (not len(spans) or np.median(spans) > _IMPLAUSIBLE_SPAN):
        yield Finding(
            "reactance_unit",
            f"the median reactance is {typical:g} per unit: is it in per cent (divide by 100) or in ohms "
            f"(divide by kV^2 / {network.base_mva:g})?",
        )
    loads = network.demand_mw[network.demand_mw > 0]
    if rated.any() and len(loads) and np.median(loads) > 10 * np.max(capacity[rated]) and rated.mean() > 0.5:
        yield Finding(
            "power_unit",
            f"the median demand, {np.median(loads):g} MW, is far above the largest capacity, "
            f"{np.max(capacity[rated]):g} MW: is demand in kW, or capacity in per unit or kA?",
        )


def _supply_mistakes(network: Network) -> Iterator[Finding]:
    demand = network.demand_mw + network.shunt_mw
    total, injection = demand_and_injection(demand)
    when, at_peak, most = "", demand, network.gen_max_mw.sum()
    if network.hours is not None:
        hour, at_peak, most = tightest_hour(network)
        when = f" in hour '{hour}'"
    if not (demand > 0).any():
        yield Finding("no_demand", "no bus has any demand")
    elif at_peak.sum() > most + _TOLERANCE_MW:
        peak, injected = demand_and_injection(at_peak)
        message = f"demand{when}, {peak:g} MW, is above all generation, {_supply(most, injected)}"
        yield Finding("generation_short", f"{message}: no plan can serve it")
    else:
        island = islands(network, fully_built=True)
        least = demand
        if network.hours is not None:  # no hour has less, so that a lack is certain
            scales = (np.r_[end(network.hours.values, axis=0), 1.0] for end in (np.min, np.max))
            at = network.hours.columns(network.profile)
            least = np.minimum(*(network.demand_mw * scale[at] for scale in scales)) + network.shunt_mw
        lack = np.bincount(island, least) - np.bincount(island, network.gen_max_mw)
        if (short := lack > _TOLERANCE_MW).any():
            yield Finding(
                "island_short",
                f"{lack[short].sum():g} MW of demand cannot reach generation, even with every candidate "
                f"built: see bus {some(network.bus[short[island] & (demand > 0)])}",
            )
        if 0 < network.gen_mw.sum() < (total - injection) * (1 - 1e-6):
            supply = _supply(network.gen_mw.sum(), injection)
            message = f"the fixed dispatch, {supply}, is below demand, {total:g} MW"
            yield Finding("dispatch_short", f"{message}: with fixed dispatch, every plan sheds load")
    if (above := network.gen_mw > network.gen_max_mw + _TOLERANCE_MW).any():
        yield Finding(
            "dispatch_above_maximum", f"gen_mw is above gen_max_mw at bus {some(network.bus[above])}"
        )


def _supply(generation_mw: float, injection_mw: float) -> str:
    return f"{generation_mw:g} MW" + (f" and {injection_mw:g} MW of injection" if injection_mw else "")


def _corridor_mistakes(network: Network) -> Iterator[Finding]:
    suspects = {
        "zero_capacity": (
            network.capacity_mw == 0,
            "capacity 0 lets nothing flow (leave it empty for no limit)",
        ),
        "zero_reactance": (
            (network.reactance_pu == 0) & ~network.is_dc,
            "reactance 0 makes the angles at both ends equal",
        ),
        "free_candidate": ((network.max_new > 0) & (network.cost == 0), "new circuits cost nothing"),
        "repeated_corridor": (_repeats(network), "a row repeats an earlier one that has several circuits"),
    } | choice_mistakes(network)
    for code, (flags, message) in suspects.items():
        if len(rows := np.flatnonzero(flags)):
            named = [f"#{row} ({network.from_bus[row]}-{network.to_bus[row]})" for row in rows[:5].tolist()]
            rest = f" and {len(rows) - len(named)} more" if len(rows) > len(named) else ""
            yield Finding(code, f"{message}, in corridor {', '.join(named)}{rest}")


def _repeats(network: Network) -> Flags:
    """Equal rows of one circuit are how MATPOWER lists parallel lines; other equal rows look pasted twice."""
    rows = np.flatnonzero(network.existing + network.max_new > 1)
    start, end = network.from_index, network.to_index
    columns = (np.minimum(start, end), np.maximum(start, end), network.reactance_pu, network.capacity_mw)
    labels = [np.unique(getattr(network, k), return_inverse=True)[1] for k in _LABELS if network.uses(k)]
    keys = np.array(
        [column[rows] for column in (*columns, network.cost, network.existing)]
        + [column[rows] for column in (network.is_dc, network.replaces, *labels)]
    )
    order = np.lexsort(keys)
    repeats = np.zeros(network.n_corridors, dtype=bool)
    repeats[rows[order[1:]]] = (keys[:, order[1:]] == keys[:, order[:-1]]).all(axis=0)
    return repeats
