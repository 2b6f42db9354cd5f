"""Putting the circuits of a plan into a copy of a pandapower network."""

import copy
from typing import Any

import numpy as np

from tnep._extras import require
from tnep.data.network import Network
from tnep.errors import InputError
from tnep.io._assembly import Element
from tnep.io._notes import gathered, summarised
from tnep.io._way_back import Construction, Twin, has_angle_limits
from tnep.io.adapters.pandapower_elements import OFFERING
from tnep.io.adapters.pandapower_reader import convert

# pandapower's JSON turns an infinite limit into none, and a DC line without one is held at its set point.
_UNLIMITED_MW = 1e9
_VOLTAGE_CONTROL = (
    ("dcline", "from_bus", "vm_from_pu"),
    ("dcline", "to_bus", "vm_to_pu"),
    ("gen", "bus", "vm_pu"),
    ("ext_grid", "bus", "vm_pu"),
)
_NO_CANDIDATE = {"max_new": 0, "group": None, "replaces": False, "earliest_stage": None}


def to_pandapower(net: Any, network: Network, plan: Any) -> Any:
    """A copy of ``net`` with the new circuits of ``plan``, as one new line or transformer a corridor.

    ``network`` is the one that was planned: ``from_pandapower(net)``, perhaps with more candidates.
    A dc circuit becomes a DC line, and what a rebuild replaces goes out of service.
    """
    pandapower = require("pandapower", extra="pandapower", purpose="converting to a pandapower network")
    with gathered():
        original, elements = convert(net)
    with summarised("pandapower network"):
        work = Construction(network, original, plan, "pandapower")
        built = copy.deepcopy(net)
        twins: dict[int, Twin | None] = {}
        for row in work.rows:
            ends = original.bus[[network.from_index[row], network.to_index[row]]].tolist()
            if not all(end in net.bus.index for end in ends):
                raise InputError(
                    f"corridor #{row} ends inside a three-winding transformer, where nothing can be built"
                )
            name = f"new {network.from_bus[row]}-{network.to_bus[row]}"
            if not work.unchanged[row]:
                name = network.corridor_name[row] or name
            circuits = int(work.added[row])
            if network.is_dc[row]:
                like = elements[row][1] if work.unchanged[row] else None
                for _ in range(circuits):
                    _label(built, _dcline(pandapower, built, like, network.capacity_mw[row], ends), name)
            elif work.unchanged[row] and elements[row][0] == "ne_line":
                _build_new_line(built, elements[row][1], circuits, name)
            else:
                if work.unchanged[row] and elements[row][0] in OFFERING:
                    new = _duplicate(built, *elements[row])
                else:
                    twins[row] = twin = _usable_twin(work, row, elements)
                    new = (
                        _beside(built, work, row, twin, elements[twin.row])
                        if twin
                        else _create(pandapower, built, network, row, ends)
                    )
                _label(built, new, name)
                _set(built, new, parallel=circuits)
        _take_out_and_use_up(built, work, elements)
        work.note_placeholders(twins)
        work.note_rows(
            (row for row in work.rows if network.is_dc[row]),
            "{} is a dcline whose p_mw of 0 is a placeholder: set it, which also sets its direction",
        )
        limited = has_angle_limits(network)
        work.note_rows((row for row in work.rows if limited[row]), "cannot hold the angle limits of {}")
        work.note_stages("pandapower")
    return built


def _set(net: Any, element: Element, **values: Any) -> None:
    """Change those of the columns that the table has, in a way that keeps their types."""
    table = net[element[0]]
    for name, value in values.items():
        if name in table:
            kind = table[name].dtype.kind
            if kind in "iuf":
                value = float("nan") if value is None and kind == "f" else value or 0
            elif value is False and str(table[name].dtype) in ("str", "string"):
                value = "no"
            table.loc[element[1], name] = value


def _label(net: Any, element: Element, name: str) -> None:
    if (names := net[element[0]].name.dtype).kind != "O" or str(names) == "category":
        net[element[0]]["name"] = net[element[0]].name.astype(object)
    _set(net, element, name=name, in_service=True, **_NO_CANDIDATE)


def _duplicate(net: Any, table: str, index: int) -> Element:
    rows, new = net[table], int(net[table].index.max()) + 1
    net[table] = rows.loc[[*rows.index, index]].set_axis([*rows.index, new])
    return table, new


def _take_out_and_use_up(net: Any, work: Construction, elements: list[Element]) -> None:
    for row in work.replaced:
        _set(net, elements[row], in_service=False, closed=False)
    for row in work.used_up:
        table, index = elements[row]
        if table == "ne_line":
            for name in ("ne_line", "res_ne_line"):
                if name in net:
                    net[name] = net[name].drop(index, errors="ignore")
        else:
            _set(net, elements[row], max_new=int(work.built.max_new[row]))
            if work.added[row]:
                _set(net, elements[row], replaces=False)
    # pandapower divides by parallel, even where that is 0 for a route that is not built.
    for table in ("line", "trafo"):
        net[table].loc[net[table].parallel == 0, "in_service"] = False


def _build_new_line(net: Any, index: int, circuits: int, name: str) -> None:
    """``init_ne_line`` copies rows of ``line`` that are out of service. Such a row is switched on."""
    planned = net.ne_line.loc[index]
    shared = [column for column in net.line if column in planned.index]
    data = ["from_bus", "to_bus", "length_km", "x_ohm_per_km", "max_i_ka"]
    is_listed = index in net.line.index and not net.line.in_service[index]
    if not (is_listed and net.line.loc[index, data].tolist() == planned[data].tolist()):
        types, index = net.line.dtypes, int(max(net.line.index, default=-1)) + 1
        defaults = {"r_ohm_per_km": 0.0, "c_nf_per_km": 0.0, "g_us_per_km": 0.0, "df": 1.0, "parallel": 1}
        net.line = net.line.reindex([*net.line.index, index])
        _set(net, ("line", index), **defaults | planned[shared].dropna().to_dict())
        _label(net, ("line", index), planned["name"] if isinstance(planned.get("name"), str) else name)
        whole = [column for column in net.line if net.line[column].notna().all()]
        net.line = net.line.astype(types[whole].to_dict())
    rated = planned[[column for column in ("df", "max_loading_percent") if column in planned.index]].dropna()
    parallel = circuits * int(planned.get("parallel", 1) or 1)
    _set(net, ("line", index), in_service=True, parallel=parallel, **rated.to_dict())


def _usable_twin(work: Construction, row: int, elements: list[Element]) -> Twin | None:
    """A line can lend its data to any line, but a transformer only to its equal."""
    twin = work.twin(row)
    if twin is None:
        return None
    table, network = elements[twin.row][0], work.network
    is_line = network.shift_deg[row] == 0 and network.capacity_mw[row] > 0
    return twin if (table == "line" and is_line) or (table == "trafo" and twin.is_equal) else None


def _beside(net: Any, work: Construction, row: int, twin: Twin, element: Element) -> Element:
    new = _duplicate(net, *element)
    if not twin.is_equal:
        old = net.line.loc[element[1]]
        rating = work.network.capacity_mw[row] / (np.sqrt(3) * net.bus.vn_kv[old.from_bus])
        impedance = {name: old[name] * twin.scale for name in ("r_ohm_per_km", "x_ohm_per_km")}
        _set(net, new, **impedance, std_type=None, max_i_ka=rating, df=1.0, max_loading_percent=100.0)
    return new


def _dcline(pandapower: Any, net: Any, like: int | None, capacity: float, ends: list[int]) -> Element:
    limit = min(capacity, _UNLIMITED_MW)
    if like is not None:
        new = _duplicate(net, "dcline", like)
        _set(net, new, p_mw=0.0, max_p_mw=limit)
        return new
    reactive = {f"{bound}_q_{end}_mvar": 0.0 for bound in ("min", "max") for end in ("from", "to")}
    voltages = {"vm_from_pu": 1.0, "vm_to_pu": 1.0}
    # A DC line controls the voltage, and pandapower refuses two set points at one bus.
    for name, end in zip(voltages, ends, strict=True):
        for table, at, point in _VOLTAGE_CONTROL:
            rows = net[table][(net[table][at] == end) & net[table].in_service.astype(bool)]
            voltages[name] = float(rows[point].iloc[0]) if len(rows) else voltages[name]
    return "dcline", pandapower.create_dcline(
        net, *ends, p_mw=0.0, loss_percent=0.0, loss_mw=0.0, max_p_mw=limit, **voltages, **reactive
    )


def _create(pandapower: Any, net: Any, network: Network, row: int, ends: list[int]) -> Element:
    """A lossless element: a line, or a transformer where the voltages differ or the phase is shifted."""
    reactance = network.reactance_pu[row] / network.base_mva  # per unit on 1 MVA
    capacity, shift = network.capacity_mw[row], network.shift_deg[row]
    if reactance == 0 or capacity == 0:
        raise InputError(f"pandapower cannot hold corridor #{row}, whose reactance or capacity is 0")
    kv = net.bus.vn_kv.loc[ends].tolist()
    if kv[0] == kv[1] and shift == 0:
        return "line", pandapower.create_line_from_parameters(
            net,
            *ends,
            length_km=1.0,
            r_ohm_per_km=0.0,
            x_ohm_per_km=reactance * kv[0] ** 2,
            c_nf_per_km=0.0,
            max_i_ka=capacity / (np.sqrt(3) * kv[0]),
            max_loading_percent=100.0,
        )
    if kv[0] < kv[1]:
        ends, kv, shift = ends[::-1], kv[::-1], -shift
    rating = capacity if np.isfinite(capacity) else network.base_mva
    return "trafo", pandapower.create_transformer_from_parameters(
        net,
        *ends,
        sn_mva=rating,
        vn_hv_kv=kv[0],
        vn_lv_kv=kv[1],
        vkr_percent=0.0,
        vk_percent=100 * reactance * rating,
        pfe_kw=0.0,
        i0_percent=0.0,
        shift_degree=shift,
        max_loading_percent=100 * capacity / rating,
    )
