"""Units that can only draw power. MATPOWER writes a load that may be shed that way, and a pump too."""

import numpy as np

from tnep._arrays import Flags
from tnep.data.network import UNIT_OPTIONS, Network
from tnep.data.units import bus_sums
from tnep.errors import InputError
from tnep.io._files import some
from tnep.io._notes import note

_REMEDY = "--dispatchable-loads (dispatchable_loads=True) counts it"
_UNIT_COLUMNS = ("unit_bus", "unit_name", "unit_mw", "unit_min_mw", "unit_max_mw", *UNIT_OPTIONS)


def only_draws(network: Network) -> Flags:
    return (network.unit_max_mw <= 0) & (network.unit_min_mw < 0) & np.isfinite(network.unit_min_mw)


def note_dispatchable_loads(network: Network, remedy: str = _REMEDY) -> None:
    if (loads := only_draws(network)).any():
        note(
            f"{-network.unit_min_mw[loads].sum():g} MW of dispatchable load (unit {_names(network, loads)}) "
            f"is not demand and may go unserved: {remedy}"
        )


def loads_as_demand(network: Network) -> Network:
    """The network without such units, and with the most that they draw added to demand."""
    loads = only_draws(network)
    if not loads.any():
        return network
    at = network.unit_index[loads]
    if network.stages or any(network.profile[bus] for bus in at.tolist()):
        raise InputError(
            f"unit {_names(network, loads)} cannot be counted as demand, "
            "since demand there varies by hour or stage: make it a load in the case"
        )
    drawn = bus_sums(at, -network.unit_min_mw[loads], network.n_buses)
    kept = np.flatnonzero(~loads).tolist()
    return network.replace(
        demand_mw=network.demand_mw + drawn,
        gen_min_mw=np.minimum(network.gen_min_mw + drawn, 0),
        **{column: [getattr(network, column)[row] for row in kept] for column in _UNIT_COLUMNS},
    )


def _names(network: Network, units: Flags) -> str:
    return some(network.unit_name[row] for row in np.flatnonzero(units))
