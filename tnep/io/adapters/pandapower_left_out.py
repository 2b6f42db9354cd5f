"""What the model does not take from a pandapower network: all that is neither used nor without effect."""

from collections.abc import Sized
from typing import Any

import numpy as np

from tnep.io._files import some
from tnep.io._notes import note
from tnep.io.adapters.columns import CANDIDATE_COLUMNS, column, holds_something, unknown_columns
from tnep.io.adapters.pandapower_costs import note_other_costs
from tnep.io.adapters.pandapower_elements import (
    ELEMENTS,
    LOADS,
    OFFERING,
    UNITS,
    in_service,
    new_lines,
    on_live_buses,
    other_elements,
)

_TAP = """tap_side tap_neutral tap_pos tap_step_percent tap_step_degree tap_changer_type tap_phase_shifter
    tap_dependency_table id_characteristic_table pfe_kw i0_percent max_loading_percent"""
_UNIT = "p_mw scaling controllable min_p_mw max_p_mw"
_OFFER = " ".join(CANDIDATE_COLUMNS)
_USED = {
    "bus": "vn_kv geo",
    "line": f"length_km x_ohm_per_km max_i_ka df parallel max_loading_percent {_OFFER}",
    "trafo": f"""sn_mva vn_hv_kv vn_lv_kv vk_percent vkr_percent shift_degree parallel df {_TAP} {_OFFER}
        tap2_side tap2_neutral tap2_pos tap2_step_percent tap2_step_degree tap2_changer_type
        leakage_reactance_ratio_hv leakage_resistance_ratio_hv""",
    "trafo3w": f"""sn_hv_mva sn_mv_mva sn_lv_mva vn_hv_kv vn_mv_kv vn_lv_kv vk_hv_percent vk_mv_percent
        vk_lv_percent vkr_hv_percent vkr_mv_percent vkr_lv_percent shift_mv_degree shift_lv_degree
        tap_at_star_point {_TAP}""",
    "impedance": "xft_pu sn_mva",
    "switch": "bus element et closed z_ohm in_ka",
    "load": _UNIT,
    "motor": "pn_mech_mw loading_percent efficiency_percent scaling",
    "ward": "ps_mw pz_mw",
    "xward": "ps_mw pz_mw",
    "shunt": "p_mw vn_kv step step_dependency_table id_characteristic_table",
    "ext_grid": "controllable min_p_mw max_p_mw va_degree",
    "gen": f"{_UNIT} slack",
    "sgen": _UNIT,
    "storage": f"{_UNIT} soc_percent min_e_mwh max_e_mwh",
    "dcline": f"p_mw max_p_mw loss_percent loss_mw {_OFFER}",
    "poly_cost": "element et cp0_eur cp1_eur_per_mw cp2_eur_per_mw2",
    "pwl_cost": "element et power_type points",
}
_LABELS = """name in_service type std_type zone geo geodata coords description equipment origin_id
    origin_class uuid substat pf_name pf_converged folder_id sernum for_name chr_name line_idx section_idx
    subnet voltLvl"""
# Voltages, reactive power, losses, short circuits, the zero sequence, and how a power flow shares its slack.
_REACTIVE = """q_mvar min_q_mvar max_q_mvar sn_mva cos_phi vm_pu min_vm_pu max_vm_pu slack_weight
    id_q_capability_characteristic reactive_capability_curve curve_style"""
_TAP_RANGE = "tap_min tap_max tap_set_vm_pu vector_group"
_WITHOUT_EFFECT = {
    "bus": "min_vm_pu max_vm_pu",
    "line": """r_ohm_per_km c_nf_per_km g_us_per_km r0_ohm_per_km x0_ohm_per_km c0_nf_per_km g0_us_per_km
        alpha temperature_degree_celsius endtemp_degree tdpf air_temperature_degree_celsius emissivity
        conductor_outer_diameter_m mc_joule_per_m_k r_theta_kelvin_per_mw solar_absorptivity
        reference_temperature_degree_celsius solar_radiation_w_per_sq_m wind_speed_m_per_s
        wind_angle_degree""",
    "trafo": f"""{_TAP_RANGE} tap2_min tap2_max vk0_percent vkr0_percent mag0_percent mag0_rx si0_hv_partial
        oltc power_station_unit pt_percent rn_ohm xn_ohm""",
    "trafo3w": f"""{_TAP_RANGE} vk0_hv_percent vk0_mv_percent vk0_lv_percent vkr0_hv_percent vkr0_mv_percent
        vkr0_lv_percent vk0_x vkr0_x""",
    "impedance": """rft_pu rtf_pu xtf_pu gf_pu bf_pu gt_pu bt_pu rft0_pu xft0_pu rtf0_pu xtf0_pu gf0_pu
        bf0_pu gt0_pu bt0_pu""",
    "load": f"""{_REACTIVE} const_z_percent const_i_percent const_z_p_percent const_i_p_percent
        const_z_q_percent const_i_q_percent""",
    "motor": "cos_phi cos_phi_n efficiency_n_percent lrc_pu vn_kv rx",
    "ward": "qs_mvar qz_mvar",
    "xward": "qs_mvar qz_mvar r_ohm x_ohm vm_pu slack_weight",
    "shunt": "q_mvar max_step",
    "ext_grid": f"{_REACTIVE} s_sc_max_mva s_sc_min_mva rx_max rx_min r0x0_max r0x0_min x0x_max x0x_min",
    "gen": f"{_REACTIVE} vn_kv xdss_pu rdss_ohm pg_percent power_station_trafo",
    "sgen": f"{_REACTIVE} current_source generator_type k kappa rx lrc_pu max_ik_ka",
    "storage": _REACTIVE,
    "dcline": "vm_from_pu vm_to_pu min_q_from_mvar min_q_to_mvar max_q_from_mvar max_q_to_mvar",
    "poly_cost": "cq0_eur cq1_eur_per_mvar cq2_eur_per_mvar2",
}
KNOWN_COLUMNS = {
    name: {*f"{used} {_WITHOUT_EFFECT.get(name, '')} {_LABELS}".split(), *ELEMENTS.get(name, ())}
    for name, used in _USED.items()
}
KNOWN_COLUMNS["ne_line"] = KNOWN_COLUMNS["line"] | {"construction_cost"}
_OTHER_ENTRIES = """name version format_version converged OPF_converged f_hz sn_mva std_types user_pf_options
    measurement group bus_geodata line_geodata substation output_writer characteristic
    trafo_characteristic_table trafo_characteristic_spline shunt_characteristic_table
    shunt_characteristic_spline q_capability_curve_table q_capability_characteristic"""
# The options of a power flow that change its DC model, and the values that the conversion has.
_OPTIONS = {
    "trafo_model": "t",
    "trafo3w_losses": "hv",
    "switch_rx_ratio": 2,
    "calculate_voltage_angles": True,
    "neglect_open_switch_branches": False,
}


def note_left_out(net: Any) -> None:
    live = {name: in_service(net, name) for name in ELEMENTS}
    _note_simplified(net, live)
    _note_dropped_rows(net, live)
    elements = other_elements(net)
    unread = [
        f"{name} {some(active)}"
        for name in elements
        if len(active := net[name].index[net[name].in_service.astype(bool)])
    ]
    known = {*elements, *_OTHER_ENTRIES.split()}
    for name, value in net.items():
        if name in KNOWN_COLUMNS and hasattr(value, "columns"):
            if columns := _unknown(name, live.get(name, value)):
                unread.append(f"column {some(columns, 12)} of {name}")
        elif name not in known and not name.startswith(("_", "res_")) and _is_filled(value):
            unread.append(f"net.{name}" + (f" ({len(value)} rows)" if hasattr(value, "columns") else ""))
    options = net.get("user_pf_options") or {}
    unread += [
        f"the option {k}" for k, usual in _OPTIONS.items() if options.get(k, usual) not in (usual, "auto")
    ]
    if unread:
        note(f"the model leaves out {some(unread, 30)}")


def _is_filled(value: Any) -> bool:
    return isinstance(value, Sized) and not isinstance(value, str) and len(value) > 0


def _unknown(name: str, table: Any) -> list[str]:
    own = {f"{end}_connected" for end in ELEMENTS["trafo3w"]}
    # pandapower ignores a shunt's scaling, which its own networks have at 1.
    neutral = {"scaling"} if (column(table, "scaling", 1) == 1).all() else set()
    return unknown_columns(table, KNOWN_COLUMNS[name] | own | neutral)


def _note(name: str, table: Any, rows: Any, message: str) -> None:
    if rows.any():
        note(message.format(f"{name} {some(table.index[rows])}"))


def _note_simplified(net: Any, live: dict[str, Any]) -> None:
    dcline, load, gen, storage, grids = (live[k] for k in ("dcline", "load", "gen", "storage", "ext_grid"))
    lossy = (column(dcline, "loss_percent", 0) != 0) | (column(dcline, "loss_mw", 0) != 0)
    _note("dcline", dcline, lossy, "the losses of {} are ignored")
    flexible = column(load, "controllable", 0) > 0
    _note("load", load, flexible, "controllable {} is taken as fixed at p_mw")
    drawing = gen.index[(column(gen, "controllable", 1) == 0) & (gen.p_mw < 0)]
    others = {"load": load.index[flexible], "dcline": dcline.index, "gen": drawing}
    note_other_costs(net, [f"{name} {index}" for name, rows in others.items() for index in rows])
    _note("storage", storage, np.ones(len(storage), bool), "the state of charge of {} is ignored")
    differ = len(set(column(grids, "va_degree", 0))) > 1
    _note("ext_grid", grids, np.full(len(grids), differ), "the set angles of {} are not enforced")
    switch = net.switch
    rated = (switch.et == "b") & switch.closed.astype(bool) & (column(switch, "in_ka", 0) > 0)
    _note("switch", switch, rated.to_numpy(dtype=bool), "the rating in_ka of {} is ignored")
    for name in OFFERING:
        table = net[name]
        unoffered = (column(table, "cost", 0) != 0) & np.isnan(column(table, "max_new", np.nan))
        _note(name, table, unoffered, "{} has a cost but no max_new, so it is no candidate")


def _note_dropped_rows(net: Any, live: dict[str, Any]) -> None:
    """A row that is switched off needs no word, unless it is a candidate. One that is cut off does."""
    for name in (*LOADS, *UNITS):
        table = net[name]
        cut_off = table.in_service.to_numpy(dtype=bool) & ~table.index.isin(live[name].index)
        power = next((k for k in ("p_mw", "ps_mw", "pn_mech_mw") if k in table), None)
        if power is None:
            _note(name, table, cut_off, "dropped {}, whose bus is out of service")
            continue
        mw = column(table, power, 0) * column(table, "scaling", 1) + column(table, "pz_mw", 0)
        mw = np.where(mw == 0, column(table, "max_p_mw", 0), mw)
        cut_off &= mw != 0
        _note(
            name, table, cut_off, f"dropped {{}}, with {mw[cut_off].sum():g} MW, whose bus is out of service"
        )
    for name in OFFERING:
        if "max_new" in (table := net[name]):
            lost = holds_something(table.max_new) & ~on_live_buses(net, table, ELEMENTS[name])
            _note(name, table, lost, "dropped the candidate {}, whose bus is out of service")
    if hasattr(table := net.get("ne_line"), "columns") and len(table):
        lost = ~table.index.isin(new_lines(net).index)
        _note("ne_line", table, lost, "dropped {}, which is out of service or ends at a bus that is")
        if not column(table, "in_service", 1).any():
            note("no row of ne_line is in service, which is taken to mean not built yet")
