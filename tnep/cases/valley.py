"""A made-up valley of twelve buses with a year of hours. Wind and sun are far from the towns.

The grid serves all load as it stands. New circuits pay for themselves in fuel that is not burnt.
"""

import numpy as np

from tnep.cases._weather import HOURS_A_YEAR, zone_profiles
from tnep.data.hours import Hours
from tnep.data.network import Network

# name, x and y in km, peak demand, its profile
_BUSES = (
    ("Ridge", 20, 190, 0, ""),
    ("Moor", 90, 210, 0, ""),
    ("Pass", 60, 150, 30, "load_1"),
    ("Dam", 140, 170, 0, ""),
    ("Mill", 100, 110, 120, "load_1"),
    ("Market", 160, 110, 160, "load_1"),
    ("Mine", 40, 80, 90, "load_1"),
    ("City", 210, 70, 480, "load_2"),
    ("Port", 260, 100, 220, "load_2"),
    ("Works", 150, 40, 170, "load_2"),
    ("Mesa", 60, 0, 0, ""),
    ("Cape", 270, 20, 60, "load_2"),
)
# name, bus, carrier, MW, price for each MWh, profile
_UNITS = (
    ("Ridge wind", "Ridge", "wind", 520, 0, "wind_1"),
    ("Moor wind", "Moor", "wind", 380, 0, "wind_2"),
    ("Mesa solar", "Mesa", "sun", 480, 0, "sun_2"),
    ("Dam hydro", "Dam", "hydro", 110, 8, ""),
    ("Mine coal", "Mine", "coal", 260, 38, ""),
    ("Port gas 1", "Port", "gas", 320, 62, ""),
    ("Port gas 2", "Port", "gas", 200, 70, ""),
    ("City gas", "City", "gas", 300, 84, ""),
    ("Works oil", "Works", "oil", 160, 140, ""),
    ("Market oil", "Market", "oil", 120, 155, ""),
)
# from, to, capacity, existing
_CORRIDORS = (
    ("Ridge", "Pass", 200, 1),
    ("Moor", "Pass", 150, 1),
    ("Moor", "Dam", 150, 1),
    ("Pass", "Mill", 250, 1),
    ("Dam", "Market", 200, 1),
    ("Mill", "Market", 250, 1),
    ("Mill", "Mine", 200, 1),
    ("Market", "City", 250, 1),
    ("Mine", "Works", 200, 1),
    ("Mesa", "Works", 150, 1),
    ("Works", "City", 250, 1),
    ("City", "Port", 250, 2),
    ("Port", "Cape", 150, 1),
    ("City", "Cape", 150, 1),
    ("Ridge", "Moor", 250, 0),
    ("Ridge", "Mine", 250, 0),
    ("Dam", "Port", 250, 0),
    ("Mill", "Works", 250, 0),
    ("Mesa", "Mine", 200, 0),
)
_REACTANCE_PER_KM = 8e-4
_COST_PER_KM, _COST_PER_MW_KM = 300_000, 2_000


def valley12() -> Network:
    bus, x, y, demand, profile = zip(*_BUSES, strict=True)
    unit, unit_bus, carrier, most, price, unit_profile = zip(*_UNITS, strict=True)
    from_bus, to_bus, capacity, existing = zip(*_CORRIDORS, strict=True)
    place = {name: complex(east, north) for name, east, north in zip(bus, x, y, strict=True)}
    km = np.array([round(abs(place[one] - place[other])) for one, other, *_ in _CORRIDORS])
    series = {k: v for k, v in zone_profiles(HOURS_A_YEAR, 2).items() if k in profile + unit_profile}
    start = np.datetime64("2035-01-01T00:00")  # a Monday, as the profiles assume
    times = np.datetime_as_string(start + np.arange(HOURS_A_YEAR) * np.timedelta64(1, "h"))
    return Network(
        name="valley12",
        bus=bus,
        demand_mw=demand,
        profile=profile,
        x=x,
        y=y,
        from_bus=from_bus,
        to_bus=to_bus,
        reactance_pu=(_REACTANCE_PER_KM * km).round(4),
        capacity_mw=capacity,
        cost=km * (_COST_PER_KM + _COST_PER_MW_KM * np.array(capacity)),
        existing=existing,
        max_new=2,
        unit_name=unit,
        unit_bus=unit_bus,
        unit_carrier=carrier,
        unit_max_mw=most,
        unit_price=price,
        unit_profile=unit_profile,
        hours=Hours(series, hour=[time.replace("T", " ") for time in times.tolist()]),
    )
