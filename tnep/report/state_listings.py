"""The worst outages, scenarios and hours. Rows are chosen before any text is made: there may be millions."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from tnep._arrays import Integers
from tnep.data.network import Network
from tnep.operation.state_table import INTACT, StateTable
from tnep.report.listings import ENDS, Listing, Shown, listing, state_shedding, when
from tnep.report.remarks import corridor_name, has_scenarios
from tnep.report.tables import state_table

_SHED: Shown = {"Shed MW": ("shed_mw", state_shedding)}


def worst_outages(network: Network, states: StateTable, limit: int) -> Listing:
    """Outages that shed, as the table ranks them. With hours, each is listed in its worst one only."""
    rows, title = np.flatnonzero((states.outage != INTACT) & (states.shed_mw != 0)), "Worst outages"
    if states.hour is not None:
        rows, title = rows[_firsts(states.outage[rows])], "Worst outages, each in its worst hour"
    table = state_table(network, states, rows[:limit])
    scenario: Shown = {"Scenario": ("scenario", str)} if has_scenarios(states) else {}
    shown = {**when(table), **scenario, "Row": ("outage", "#{}".format), **ENDS, **_SHED}
    return replace(listing(title, table, np.arange(len(table["rank"])), limit, shown), total=len(rows))


def worst_snapshots(network: Network, states: StateTable, limit: int) -> Listing:
    """Each scenario's worst state, or else the hours that shed. Empty where there are neither."""
    rows = np.arange(len(states)) if states.snapshot is None else _firsts(states.snapshot)
    shown: Shown = {}
    if has_scenarios(states):
        rows, title = rows[_firsts(states.scenario[rows])], "Scenarios, worst first"
        shown = {"Scenario": ("scenario", str)}
    else:
        rows, title = rows[(states.shed_mw[rows] != 0) & (states.hour is not None)], "Worst hours"
    table = state_table(network, states, rows[:limit])
    shown = {**shown, **when(table), **_SHED}
    if (states.outage != INTACT).any():
        names = ["none" if row is None else corridor_name(network, row) for row in table["outage"]]
        table, shown = table | {"lost": np.array(names, object)}, {**shown, "Outage": ("lost", str)}
    return replace(listing(title, table, np.arange(len(table["rank"])), limit, shown), total=len(rows))


def _firsts(values: np.ndarray) -> Integers:
    return np.sort(np.unique(values, return_index=True)[1])
