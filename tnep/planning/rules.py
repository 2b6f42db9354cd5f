"""What may be built, when, and what it counts for. The search, the MILP and validation all ask here."""

from __future__ import annotations

import warnings
from copy import copy

import numpy as np

from tnep._arrays import Flags, Floats, Integers
from tnep.data.columns import some
from tnep.data.network import Network
from tnep.data.stage import Stage, as_time, stage_times
from tnep.errors import Fault, InputError, InputWarning
from tnep.study.states import States

# Costs in binary fractions may add up to a hair more than a budget that they meet.
_ROUNDING = 1 + 1e-12


class Rules:
    """A plan has one integer for each option, which is a corridor in a stage. Stages lie end to end.

    ``corridor``, ``stage``, ``most``, ``cost`` and ``price`` have an entry for each option. ``price`` is
    what a circuit adds to the objective. ``group`` numbers each corridor's group, or is -1.
    """

    def __init__(self, states: States) -> None:
        network, snapshots, settings = states.network, states.snapshots, states.settings
        self.network, self.stages = network, snapshots.stages
        self.max_new = network.max_new
        self.shape = snapshots.n_stages, network.n_corridors
        self.stage, self.corridor = np.indices(self.shape).reshape(2, -1)
        self.most = np.where(
            self.stage >= _earliest(network, self.stages)[self.corridor], network.max_new[self.corridor], 0
        )
        factor = snapshots.discount
        if settings.is_total_cost:
            factor = (settings.annuity or 0.0) * np.cumsum(snapshots.stage_weight[::-1])[::-1]
        self.factor: Floats = factor
        self.cost = network.cost[self.corridor]
        self.price: Floats = factor[self.stage] * self.cost
        self.group = np.full(network.n_corridors, -1)
        if network.uses("group"):
            self.group = np.unique(np.array(("", *network.group), object), return_inverse=True)[1][1:] - 1
        self._has_groups = bool((self.group >= 0).any())
        self._set_budgets(settings.budget, [stage.budget for stage in self.stages] or [None])

    def _set_budgets(self, whole: float | None, by_stage: list[float | None]) -> None:
        self.budget = np.inf if whole is None else whole * _ROUNDING
        self.stage_budget = np.array([np.inf if each is None else each for each in by_stage]) * _ROUNDING
        self.has_budget = bool(self.budget < np.inf or self.stage_budget.min() < np.inf)

    def without_budgets(self) -> Rules:
        rules = copy(self)
        rules._set_budgets(None, [None] * len(self.stage_budget))
        return rules

    def with_at_most(self, corridor: int, circuits: int) -> Rules:
        rules = copy(self)
        rules.max_new = self.max_new.copy()
        rules.max_new[corridor] = circuits
        rules.most = np.minimum(self.most, rules.max_new[self.corridor])
        return rules

    def nothing(self) -> Integers:
        return np.zeros(len(self.most), np.int64)

    def room(self, added: Integers) -> Flags:
        """The options that ``add`` can take."""
        if self.shape[0] == 1:
            total, room, extra = added, added < self.most, self.cost
        else:
            by_stage = added.reshape(self.shape)
            built, total = by_stage.cumsum(axis=0), by_stage.sum(axis=0)
            room, extra = built.ravel() < self.most, self.cost * (built == total).ravel()
        if self._has_groups:
            taken = np.isin(self.group, self.group[(total > 0) & (self.group >= 0)])
            room &= ~(taken & (total == 0))[self.corridor]
        if self.has_budget:
            spent = (added * self.cost).reshape(self.shape).sum(axis=1)
            room &= (spent.sum() + extra <= self.budget) & (
                self.cost <= (self.stage_budget - spent)[self.stage]
            )
        return room

    def add(self, added: Integers, option: int) -> None:
        """One more circuit. If the corridor gets one in a later stage, that one is brought forward."""
        added[option] += 1
        for later in range(option + self.shape[1], len(added), self.shape[1]):
            if added[later]:
                added[later] -= 1
                return

    def delayed(self, added: Integers, option: int) -> list[tuple[Integers, int]]:
        """The plans in which a circuit comes later and counts for less, the latest first, with its option."""
        plans = []
        for later in range(option + self.shape[1], len(added), self.shape[1]):
            plan = added.copy()
            plan[[option, later]] += -1, 1
            if self.price[later] < self.price[option] and (not self.has_budget or not self.faults(plan)):
                plans.append((plan, later))
        return plans[::-1]

    def legal_part(self, wanted: Integers) -> Integers:
        """As much of a plan as the rules allow, the early and the cheap first."""
        if not self.faults(wanted):
            return wanted
        added = self.nothing()
        for option in sorted(np.flatnonzero(wanted).tolist(), key=lambda at: (self.stage[at], self.cost[at])):
            for _ in range(wanted[option]):
                if not self.room(added)[option]:
                    break
                added[option] += 1
        return added

    def fullest(self) -> Integers:
        """Every circuit at its earliest. Groups and budgets may forbid it."""
        return np.diff(self.most.reshape(self.shape), axis=0, prepend=0).ravel()

    def for_stages(self, relief: Floats) -> Floats:
        """By option, from what a circuit saves in each stage: it serves in all the later ones too."""
        return relief[0] if len(relief) == 1 else np.cumsum(relief[::-1], axis=0)[::-1].ravel()

    def per_price(self, relief: Floats) -> Floats:
        """Free circuits come first."""
        return relief / np.maximum(self.price, 1e-9 * (self.price.max(initial=0.0) or 1.0))

    def faults(self, added: Integers) -> list[str]:
        """Each rule that a plan breaks, in words that follow its name."""
        network, by_stage = self.network, added.reshape(self.shape)
        total, spent = by_stage.sum(axis=0), by_stage @ network.cost
        found = [
            f"adds {total[row]} circuits to corridor {self.name(row)}, whose max_new is {self.max_new[row]}"
            for row in np.flatnonzero(total > self.max_new).tolist()
        ]
        early = self.corridor[(added > 0) & (self.most == 0) & (self.max_new[self.corridor] > 0)]
        found += [f"builds corridor {self.name(row)} before its earliest stage" for row in early.tolist()]
        chosen = np.flatnonzero((total > 0) & (self.group >= 0))
        for group in np.flatnonzero(np.bincount(self.group[chosen]) > 1):
            rows = chosen[self.group[chosen] == group].tolist()
            found.append(
                f"builds {some(map(self.name, rows))}, which exclude each "
                f"other as group '{network.group[rows[0]]}'"
            )
        if spent.sum() > self.budget:
            found.append(f"costs {spent.sum():g}, and the budget is {self.budget:g}")
        for stage in np.flatnonzero(spent > self.stage_budget).tolist():
            found.append(
                f"spends {spent[stage]:g} in stage '{self.stages[stage].name}', "
                f"whose budget is {self.stage_budget[stage]:g}"
            )
        return found

    def name(self, row: int) -> str:
        return f"{self.network.from_bus[row]}-{self.network.to_bus[row]} (#{row})"


def _earliest(network: Network, stages: tuple[Stage, ...]) -> Integers:
    """A stage is given by its name; failing that, by a year or number that it must have reached."""
    if not network.uses("earliest_stage"):
        return np.zeros(network.n_corridors, np.int64)
    if not stages:
        warnings.warn(
            "there are no stages, so earliest_stage is ignored: give --stages", InputWarning, stacklevel=2
        )
        return np.zeros(network.n_corridors, np.int64)
    places, times = {stage.name: place for place, stage in enumerate(stages)} | {"": 0}, stage_times(stages)
    for text in set(network.earliest_stage) - set(places):
        time = as_time(text)
        if times and (time >= 1000) == (times[0] >= 1000) and time == time:
            places[text] = int(np.searchsorted(times, time))
        elif time in range(1, len(stages) + 1):
            places[text] = int(time) - 1
    unknown = [row for row, text in enumerate(network.earliest_stage) if text not in places]
    if unknown:
        message = "'{}' is none of the stages " + some((repr(stage.name) for stage in stages), 12).replace(
            "{", "{{"
        ).replace("}", "}}")
        raise InputError(
            Fault(message.format(network.earliest_stage[row]), "corridors", row, "earliest_stage")
            for row in unknown
        )
    return np.array([places[text] for text in network.earliest_stage], np.int64)
