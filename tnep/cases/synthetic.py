"""Seeded planning cases of any size. docs/synthetic.md describes them."""

from __future__ import annotations

import numpy as np

from tnep._arrays import Integers
from tnep.data.network import Network
from tnep.errors import Fault, InputError

_FEWEST_BUSES = 10
_MOST_BUSES = 1_000_000
_MOST_HOURS = 1_000_000
_RESERVE = 1.1


def generate(buses: int, *, seed: int = 0, hours: int | None = None) -> Network:
    """A planning case of 10 to 1,000,000 buses. The same arguments give the same case.

    As it stands the grid sheds load, through congestion. Some plan within ``max_new`` serves all load,
    under fixed dispatch as well as redispatch.

    ``hours`` adds units with prices, and that many hours of load, wind and sun, weighted to a year.
    The cost of circuits is then in the currency unit of the prices, instead of in millions.
    """
    _check(buses, seed, hours)
    network = generate_with_plan(buses, seed=seed)[0]
    if hours is None:
        return network
    from tnep.cases.market import with_market

    return with_market(network.replace(cost=(network.cost * 1e6).round()), int(hours), seed=int(seed))


def generate_with_plan(buses: int, *, seed: int = 0) -> tuple[Network, Integers]:
    """The case, and the plan that it was sized for: feasible, but not the cheapest."""
    # These load scipy.spatial, which would slow down every `import tnep`.
    from tnep.cases._equipment import equip
    from tnep.cases._layout import lay_out
    from tnep.cases._power import demands, plant_sizes

    _check(buses, seed)
    rng = np.random.default_rng([seed, buses])
    layout = lay_out(int(buses), rng)
    past_demand, demand = demands(layout, rng)
    size = plant_sizes(layout, rng)
    old_size = size.copy()
    old_size[layout.new_plants] = 0.0

    output = size * demand.sum() / size.sum()
    past_output = old_size * past_demand.sum() / old_size.sum()
    equipment = equip(layout, past_output - past_demand, output - demand)
    network = Network(
        name=f"synthetic{buses}_seed{seed}",
        bus=np.arange(1, buses + 1),
        demand_mw=demand,
        gen_mw=np.ceil(output),
        # The connected plants alone could serve all load, so only the grid is to blame for shedding.
        gen_max_mw=np.ceil(_RESERVE * size * demand.sum() / old_size.sum()),
        x=layout.position[:, 0],
        y=layout.position[:, 1],
        from_bus=layout.ends[:, 0] + 1,
        to_bus=layout.ends[:, 1] + 1,
        reactance_pu=equipment.reactance_pu,
        capacity_mw=equipment.capacity_mw,
        cost=equipment.cost,
        existing=equipment.existing,
        max_new=equipment.max_new,
    )
    return network, equipment.plan


def _check(buses: object, seed: object, hours: object = None) -> None:
    faults = []
    if not (isinstance(buses, int | np.integer) and _FEWEST_BUSES <= buses <= _MOST_BUSES):
        limits = f"from {_FEWEST_BUSES} to {_MOST_BUSES:,}"
        faults.append(Fault(f"buses must be a whole number {limits}, not {buses!r}"))
    if not (isinstance(seed, int | np.integer) and seed >= 0):
        faults.append(Fault(f"seed must be a whole number, 0 or more, not {seed!r}"))
    whole = isinstance(hours, int | np.integer) and not isinstance(hours, bool) and 1 <= hours <= _MOST_HOURS
    if hours is not None and not whole:
        faults.append(Fault(f"hours must be a whole number from 1 to {_MOST_HOURS:,}, not {hours!r}"))
    if faults:
        raise InputError(faults)
