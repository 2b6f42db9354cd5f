"""How a network's buses, units and corridors refer to the profiles of its hours."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from tnep.data.columns import some
from tnep.errors import Fault

if TYPE_CHECKING:
    from tnep.data.network import Network

# Each column that names profiles: its table, and what it scales if that cannot be negative.
PROFILE_COLUMNS = {
    "profile": ("buses", None),
    "capacity_profile": ("corridors", "a capacity"),
    "unit_profile": ("units", "a unit's ceiling"),
    "unit_must_run_profile": ("units", "must-run output"),
    "unit_price_profile": ("units", None),
}


def named_profiles(network: Network) -> tuple[str, ...]:
    """Every profile that the network names, once."""
    names = dict.fromkeys(
        name for column in PROFILE_COLUMNS for name in filter(None, getattr(network, column))
    )
    return tuple(names)


def unused_profiles(network: Network) -> str | None:
    """A warning for profiles that nothing names. One may be a misspelt weight, or a forgotten profile."""
    if network.hours is None:
        return None
    used = set(network.hours.columns(named_profiles(network)).tolist())
    unused = [repr(name) for place, name in enumerate(network.hours.names) if place not in used]
    return f"no bus, unit or corridor names the profile {some(unused)}" if unused else None


def profile_faults(network: Network) -> list[Fault]:
    """One fault for each column and profile that is unknown, or negative where it may not be."""
    hours, faults = network.hours, []
    if hours is None:
        return []
    lowest = hours.values.min(axis=0)
    for column, (table, scaled) in PROFILE_COLUMNS.items():
        names = getattr(network, column)
        for name in filter(None, dict.fromkeys(names)):
            place = hours.place(name)
            if place is None:
                faults.append(Fault(hours.unknown([name]), table, names.index(name), column))
            elif scaled and place >= 0 and lowest[place] < 0:
                row = int(np.argmax(hours.values[:, place] < 0))
                message = (
                    f"profile '{name}' is {hours.values[row, place]:g} in hour '{hours.hour[row]}', "
                    f"but {scaled} cannot be negative"
                )
                faults.append(Fault(message, table, names.index(name), column))
    return faults
