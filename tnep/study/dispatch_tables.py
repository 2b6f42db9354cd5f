"""The sums of a dispatch as labelled tables, in the case's units."""

from __future__ import annotations

import numpy as np

from tnep._arrays import Floats, Integers, frozen
from tnep.data.plan import standing_circuits
from tnep.study.dispatch_result import Columns
from tnep.study.states import States


def dispatch_tables(
    states: States,
    added: Integers,
    rows: range,
    hours: Floats,
    by_segment: Floats,
    spare: Floats,
    by_edge: Floats,
    by_bus: Floats,
) -> dict[str, Columns]:
    """The sums are laid out as ``_totals.add_up`` leaves them."""
    network, snapshots, model = states.network, states.snapshots, states.priced.model
    weight, count = snapshots.weight[rows.start : rows.stop], network.n_corridors
    year = float(weight.sum()) or np.nan
    energy, curtailed = model.by_generator(by_segment), model.by_generator(spare)
    units: Columns = {
        "unit": network.bus,
        "bus": network.bus,
        "carrier": np.full(network.n_buses, "", object),
    }
    if snapshots.by_unit:
        names, carriers = np.array(network.unit_name, object), np.array(network.unit_carrier, object)
        units = {"unit": names, "bus": network.unit_bus, "carrier": carriers}
    carriers, of_unit = np.unique(
        np.where(units["carrier"] == "", "unnamed", units["carrier"]), return_inverse=True
    )
    by_carrier = np.array([np.bincount(of_unit, each, len(carriers)) for each in (energy, curtailed)])
    order = np.argsort(-by_carrier[0], kind="stable")
    edges = {
        "hours_at_limit": by_edge[0],
        "congestion_rent": by_edge[1] * model.unit_cost,
        "mean_flow_mw": by_edge[2] * (model.unit_mw / year),
    }
    labels = snapshots.labels(np.arange(rows.start, rows.stop))
    solved = np.where(np.isfinite(hours[:, 0]), 1, np.nan)
    cost, shed, unused, load, payments, least, most = hours.T * solved
    tables: dict[str, Columns] = {
        "carriers": {
            "carrier": carriers[order],
            "generation_mwh": by_carrier[0, order],
            "curtailed_mwh": by_carrier[1, order],
        },
        "units": units | {"generation_mwh": energy, "curtailed_mwh": curtailed},
        "buses": {
            "bus": network.bus,
            "demand_mwh": by_bus[0] * model.unit_mw,
            "unserved_mwh": by_segment[model.sheds] * model.unit_mw,
            "generation_mwh": snapshots.by_bus(energy[None])[0] if snapshots.by_unit else energy,
            "mean_price": by_bus[1] * (model.unit_price / year),
            "min_price": by_bus[2] * model.unit_price,
            "max_price": by_bus[3] * model.unit_price,
        },
        "corridors": {
            "corridor": np.arange(count),
            "from_bus": network.from_bus,
            "to_bus": network.to_bus,
            "existing": network.existing,
            "added": added,
            "in_service": standing_circuits(network, added),
            "capacity_mw": network.capacity_mw,
            **{name: values[:count] for name, values in edges.items()},
            "max_loading": by_edge[3, :count],
        },
        "links": {
            "link": np.arange(by_edge.shape[1] - count),
            "from_bus": network.link_from_bus,
            "to_bus": network.link_to_bus,
            **{name: values[count:] for name, values in edges.items()},
        },
        "hours": {
            "hour": np.full(len(rows), "1", object) if labels["hour"] is None else labels["hour"],
            "scenario": snapshots.scenario_names[snapshots.scenario[rows.start : rows.stop]],
            "weight": weight,
            "operating_cost": model.without_lost_load(cost, shed),
            "demand_mw": load * model.unit_mw,
            "shed_mw": shed,
            "curtailed_mw": unused * model.unit_mw,
            "mean_price": payments / np.where(load > 0, load, np.nan) * model.unit_price,
            "min_price": least * model.unit_price,
            "max_price": most * model.unit_price,
        },
    }
    return {
        name: {key: frozen(np.array(values)) for key, values in table.items()}
        for name, table in tables.items()
    }
