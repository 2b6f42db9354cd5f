"""Garver's six-bus system (L. L. Garver, IEEE Trans. PAS 89(7), 1970). Cost is in thousand US$."""

from tnep.data.network import Network

# from, to, reactance, capacity, cost, existing
_CORRIDORS = (
    (1, 2, 0.40, 100, 40, 1),
    (1, 3, 0.38, 100, 38, 0),
    (1, 4, 0.60, 80, 60, 1),
    (1, 5, 0.20, 100, 20, 1),
    (1, 6, 0.68, 70, 68, 0),
    (2, 3, 0.20, 100, 20, 1),
    (2, 4, 0.40, 100, 40, 1),
    (2, 5, 0.31, 100, 31, 0),
    (2, 6, 0.30, 100, 30, 0),
    (3, 4, 0.59, 82, 59, 0),
    (3, 5, 0.20, 100, 20, 1),
    (3, 6, 0.48, 100, 48, 0),
    (4, 5, 0.63, 75, 63, 0),
    (4, 6, 0.30, 100, 30, 0),
    (5, 6, 0.61, 78, 61, 0),
)


def garver6() -> Network:
    from_bus, to_bus, reactance, capacity, cost, existing = zip(*_CORRIDORS, strict=True)
    return Network(
        name="garver6",
        bus=[1, 2, 3, 4, 5, 6],
        demand_mw=[80, 240, 40, 160, 240, 0],
        gen_mw=[50, 0, 165, 0, 0, 545],
        gen_max_mw=[150, 0, 360, 0, 0, 600],
        # Coordinates for figures only.
        x=[2.0, 1.0, 0.0, 2.0, 1.0, 0.0],
        y=[2.6, 1.2, 2.2, 0.0, 3.0, 0.0],
        from_bus=from_bus,
        to_bus=to_bus,
        reactance_pu=reactance,
        capacity_mw=capacity,
        cost=cost,
        existing=existing,
        max_new=5,
    )
