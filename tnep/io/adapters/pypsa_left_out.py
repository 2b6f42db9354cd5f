"""What the model does not take from a PyPSA network: all that is neither used nor without effect."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from tnep.io._files import some
from tnep.io._notes import note
from tnep.io.adapters.columns import CANDIDATE_COLUMNS, holds_something
from tnep.io.adapters.pypsa_corridors import more_ports
from tnep.io.adapters.pypsa_snapshot import ELECTRICAL, UNITS, Snapshot, note_rows

_LIFE = "active build_year lifetime"
_COSTS = "capital_cost overnight_cost discount_rate fom_cost"
_OFFER = f"{_LIFE} {_COSTS} {' '.join(CANDIDATE_COLUMNS)}"
_BRANCH = f"""bus0 bus1 type x r num_parallel s_nom s_nom_mod s_nom_extendable s_nom_min s_nom_max s_max_pu
    v_ang_min v_ang_max {_OFFER}"""
_UNIT = f"""bus sign carrier p_nom p_nom_extendable p_min_pu p_max_pu p_set marginal_cost
    marginal_cost_quadratic {_LIFE}"""
# These are used, or have a note of their own where they are not.
_USED = {
    "Bus": "v_nom x y carrier",
    "Carrier": "",
    "Line": f"{_BRANCH} length",
    "Transformer": f"{_BRANCH} tap_ratio tap_position phase_shift phase_shift_min phase_shift_max",
    "Load": "bus p_set sign active",
    "ShuntImpedance": "bus g sign active",
    "Generator": f"{_UNIT} e_sum_min e_sum_max committable",
    "StorageUnit": _UNIT,
    "Link": f"""bus0 bus1 p_nom p_nom_mod p_nom_extendable p_nom_min p_nom_max p_min_pu p_max_pu p_set
        efficiency marginal_cost marginal_cost_quadratic committable {_OFFER}""",
}
# These count only where something else holds that has a note: extension, commitment, or a global constraint.
_EXTENSION = f"p_nom_mod p_nom_min p_nom_max p_nom_set {_COSTS}"
_COMMITMENT = """start_up_cost shut_down_cost stand_by_cost min_up_time min_down_time up_time_before
    down_time_before ramp_limit_start_up ramp_limit_shut_down"""
# With hours, ramps have a note. Within one snapshot they bind only through p_init, which is named.
_RAMPS = "ramp_limit_up ramp_limit_down"
_WITHOUT_EFFECT = {
    "Bus": "type unit location v_mag_pu_set v_mag_pu_min v_mag_pu_max control generator v_nom country",
    "Carrier": "co2_emissions color nice_name",
    "Line": "g b carrier terrain_factor v_nom",
    "Transformer": "g b model tap_side",
    "Load": "q_set carrier type",
    "ShuntImpedance": "b v_nom",
    "Generator": f"control type q_set efficiency weight {_EXTENSION} {_COMMITMENT} {_RAMPS}",
    "StorageUnit": f"""control type q_set {_EXTENSION} max_hours state_of_charge_initial standing_loss inflow
        state_of_charge_initial_per_period state_of_charge_set cyclic_state_of_charge spill_cost
        cyclic_state_of_charge_per_period efficiency_store efficiency_dispatch marginal_cost_storage""",
    "Link": f"type carrier length terrain_factor {_COMMITMENT} {_RAMPS}",
}
KNOWN_ATTRIBUTES = {
    name: {"name", *f"{used} {_WITHOUT_EFFECT[name]}".split()} for name, used in _USED.items()
}
_DESCRIPTIVE = {"LineType", "TransformerType", "Shape", "SubNetwork"}
_FURTHER_PORT = re.compile(r"(bus|efficiency|p|delay|cyclic_delay)([2-9]|\d\d+)")


def note_left_out(moment: Snapshot, *, hours: bool) -> None:
    _note_simplified(moment, hours=hours)
    for component in moment.n.components.values():
        name = component.name
        if name in _DESCRIPTIVE or component.static.empty:
            continue
        table = moment[name]
        if moment.periods and "active" in table:
            table = moment.every(name)[moment.by_period(name).any(axis=1)]
        if name not in KNOWN_ATTRIBUTES:
            note_rows(name, table, np.ones(len(table), bool), "left out of the model")
        elif unread := _unread(component, table):
            rows = np.any(list(unread.values()), axis=0)
            note_rows(name, table, rows, f"the model leaves out {some(unread, 30)}")


def _unread(component: Any, table: Any) -> dict[str, Any]:
    """For each unknown attribute, the rows that give it another value than PyPSA's default."""
    defaults = component.defaults
    outputs = defaults.index[defaults.status.str.startswith("Output")]
    known = KNOWN_ATTRIBUTES[component.name] | set(outputs)

    def is_unknown(attribute: Any) -> bool:
        return attribute not in known and not (
            component.name == "Link" and _FURTHER_PORT.fullmatch(attribute)
        )

    def differs(attribute: str, values: Any) -> Any:
        if attribute not in defaults.index:
            return holds_something(values)
        return (values.notna() & (values != defaults.default[attribute])).to_numpy(dtype=bool)

    found = {
        name: differs(name, component.static.loc[table.index, name])
        for name in table
        if is_unknown(str(name))
    }
    for name, series in component.dynamic.items():
        if is_unknown(name):
            varying = [k for k in series.columns.intersection(table.index) if differs(name, series[k]).any()]
            found[name] = found.get(name, False) | table.index.isin(varying)
    for name, points in getattr(component, "piecewise", {}).items():
        found[f"the piecewise {name}"] = table.index.isin(points.columns.get_level_values(0))
    return {name: rows for name, rows in found.items() if rows.any()}


def _note_simplified(moment: Snapshot, *, hours: bool) -> None:
    buses, links, generators, storage = (moment[k] for k in ("Bus", "Link", *UNITS))
    note_rows(
        "Bus", buses, ~buses.carrier.isin(ELECTRICAL), "taken for an electrical bus, whatever its carrier"
    )
    every = moment.every("Generator")
    if len(shedding := every[moment.is_shedding() & every.active]):
        prices = some(f"{price:g}" for price in np.unique(shedding.marginal_cost / shedding.sign))
        note(f"Generator {some(shedding.index)}: taken for load shedding at {prices}, not for generation")
    # As a generator in every hour, storage would give energy that it never stored.
    message = (
        "storage is left out of the model"
        if hours
        else "taken as a generator: the state of charge is ignored"
    )
    note_rows("StorageUnit", storage, np.ones(len(storage), bool), message)
    if not hours:
        unsized = (generators.p_nom == 0) & (generators.p_set > 0)
        note_rows("Generator", generators, unsized, "p_nom is 0, so no redispatch")
        note_rows("Generator", generators, generators.committable, "commitment is left out, with its costs")
        note_rows("Link", links, links.committable, "commitment is left out")
        note_rows("StorageUnit", storage, storage.p_nom_extendable, "not extended, but taken at p_nom")
    note_rows("Generator", generators, generators.p_nom_extendable, "not extended, but taken at p_nom")
    energy_bound = np.isfinite(generators.e_sum_max) | np.isfinite(generators.e_sum_min)
    note_rows("Generator", generators, energy_bound, "limits on energy are ignored")
    for rows, message in (
        (links.efficiency != 1, "taken as lossless"),
        ((links.marginal_cost != 0) | (links.marginal_cost_quadratic != 0), "its cost is ignored"),
        ((links.p_min_pu > 0) | (links.p_max_pu < 0) | links.p_set.notna(), "may run down to 0"),
        (more_ports(links), "only bus0 and bus1 are joined"),
    ):
        note_rows("Link", links, rows, message)
    table = moment["Transformer"]
    if "phase_shift_min" in table or "phase_shift_max" in table:
        free = table.get("phase_shift_min", 0) < table.get("phase_shift_max", 0)
        message = "fixed at phase_shift, not free from phase_shift_min to phase_shift_max"
        note_rows("Transformer", table, free, message)
