"""The tables that a network is written as, in a case folder or a workbook."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from tnep.data.network import UNIT_OPTIONS, Network, is_used
from tnep.data.units import implied_generation
from tnep.io._files import some, warn
from tnep.io.tables.corridors import ANGLE_DEFAULTS, Columns, choice_columns
from tnep.io.tables.hours import hours_columns
from tnep.io.tables.units import cost_point_columns


def to_tables(network: Network, *, implied_name: str) -> dict[str, Columns]:
    """The tables of a network, without the optional ones and the optional columns that say nothing."""

    def pick(names: str, prefix: str = "") -> Columns:
        return {name: getattr(network, prefix + name) for name in names.split()}

    def unless_default(defaults: Mapping[str, float]) -> Columns:
        return {k: values for k, values in pick(" ".join(defaults)).items() if (values != defaults[k]).any()}

    def if_used(*names: str) -> Columns:
        return {k.removeprefix("unit_"): getattr(network, k) for k in names if is_used(getattr(network, k))}

    tables = {
        "buses": pick("bus demand_mw")
        | ({} if _units_say_it_all(network) else pick("gen_mw gen_max_mw"))
        | if_used("profile")
        | ({} if network.x is None else pick("x y"))
        | unless_default({"gen_min_mw": 0.0, "shunt_mw": 0.0}),
        "corridors": pick("from_bus to_bus reactance_pu capacity_mw cost existing max_new")
        | unless_default(ANGLE_DEFAULTS)
        | if_used("capacity_profile")
        | choice_columns(network),
    }
    if network.stages is not None:
        names = some(repr(stage.name) for stage in network.stages)
        warn(f"a case's tables hold no stages, so these are left out: {names}. Give them with --stages")
    if len(network.link_from_bus):
        tables["links"] = pick("from_bus to_bus min_mw max_mw", "link_")
    if len(network.unit_bus):
        tables["units"] = {"unit": list(network.unit_name)} | pick("bus mw min_mw max_mw", "unit_")
        tables["units"] |= if_used(*(name for name in UNIT_OPTIONS if name != "unit_cost_points"))
    if is_used(network.unit_cost_points):
        tables["cost_points"] = cost_point_columns(network)
    if network.hours is not None:
        tables["hours"] = hours_columns(network.hours)
    if network.base_mva != 100 or network.name != implied_name:
        tables["case"] = {"name": [network.name], "base_mva": [network.base_mva]}
    return tables


def _units_say_it_all(network: Network) -> bool:
    """Whether the buses need no generation columns, which would go stale when the units are edited."""
    if not len(network.unit_index) or (network.hours is None and not network.has_prices):
        return False
    limits = (network.unit_mw, network.unit_min_mw, network.unit_max_mw)
    sums = implied_generation(network.unit_index, *limits, network.n_buses)
    return all(np.array_equal(total, getattr(network, column)) for column, total in sums.items())
