"""A case with hours and prices whose answers can be worked out by hand."""

import tnep

# In the 3,000 windy hours the line carries 40 of the 100 MW that the town needs, and gas at 50 the rest.
# A second circuit saves 40 MW of gas then, 6,000,000 a year. A third saves 3,000,000, less than its annuity.
WINDY = tnep.Network(
    name="windy",
    bus=["Hill", "Town"],
    demand_mw=[0, 100],
    x=[-3.7, -3.2],
    y=[55.4, 55.9],
    from_bus=["Hill"],
    to_bus=["Town"],
    reactance_pu=0.1,
    capacity_mw=40,
    cost=40e6,
    max_new=3,
    unit_bus=["Hill", "Town"],
    unit_name=["farm", "turbine"],
    unit_carrier=["wind", "<i>gas"],
    unit_max_mw=[100, 100],
    unit_price=[0, 50],
    unit_profile=["wind", ""],
    hours=tnep.Hours({"wind": [1, 0.1]}, weight=[3000, 5000]),
)
