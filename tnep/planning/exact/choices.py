"""The MILP's binaries, and the rules of what may be built as rows on them."""

from __future__ import annotations

from collections import defaultdict
from itertools import pairwise

import numpy as np

from tnep._arrays import Floats, Integers
from tnep.data.plan import replaced_corridors
from tnep.planning.program import Program
from tnep.planning.rules import Rules


class Counts:
    """Each corridor has ``base`` circuits and up to ``most`` more. Its k-th binary says: k more, at least."""

    def __init__(self, program: Program, base: Integers, most: Integers, first: Integers) -> None:
        self._program, self.base, self.most, self.first = program, base, most, first
        self.corridor = np.repeat(np.arange(len(most)), most)
        self.level = np.arange(len(self.corridor)) - (np.cumsum(most) - most)[self.corridor] + 1
        self.columns = first[self.corridor] + self.level - 1

    @classmethod
    def new(cls, program: Program, most: Integers, price: Floats) -> Counts:
        counts = cls(program, 0 * most, most, program.n_columns + np.cumsum(most) - most)
        program.columns(len(counts.columns), 0, 1, cost=price[counts.corridor], integer=True)
        later = counts.columns[counts.level > 1]
        program.at_most(later, later - 1)
        return counts

    def at_least(self, corridors: Integers, count: Integers | int) -> Integers:
        within = np.where(count > self.most[corridors], self._program.zero, self.first[corridors] + count - 1)
        return np.where(count <= 0, self._program.one, within)


class Choices:
    """By stage: ``built`` counts the new circuits that stand by then, and ``in_service`` all circuits.

    ``most`` has a row for each stage, and never falls. The objective gets ``weight`` times the plan's price.
    """

    def __init__(self, program: Program, rules: Rules, most: Integers, weight: float) -> None:
        self._program, self._rules, network = program, rules, rules.network
        # A circuit that stands from one stage on pays that stage's price, a step at a time.
        steps = -np.diff(rules.price.reshape(rules.shape), axis=0, append=0) * weight
        self.built = [Counts.new(program, *each) for each in zip(most, steps, strict=True)]
        for before, after in pairwise(self.built):
            program.at_most(before.columns, after.at_least(before.corridor, before.level))
        self._one_of_each_group()
        self._within_budgets()
        replacers = defaultdict(list)
        for row, others in replaced_corridors(network):
            for other in others.tolist() if most[-1, row] else ():
                replacers[other].append(row)
        self.in_service = [self._less_replaced(built, replacers) for built in self.built]

    def plan(self, point: Floats) -> Integers:
        count = self._rules.shape[1]
        built = [
            np.bincount(each.corridor[point[each.columns] > 0.5], minlength=count) for each in self.built
        ]
        return np.diff(built, axis=0, prepend=0).ravel()

    def start(self, added: Integers) -> tuple[Integers, Floats]:
        """The columns that a plan decides, and their values."""
        built = added.reshape(self._rules.shape).cumsum(axis=0)
        columns = [[self._program.zero, self._program.one], *(each.columns for each in self.built)]
        values = [
            [0, 1],
            *(each.level <= row[each.corridor] for each, row in zip(self.built, built, strict=True)),
        ]
        return np.concatenate(columns), np.concatenate(values, dtype=np.float64)

    def exclude(self, added: Integers) -> None:
        """In some stage, some corridor must have fewer circuits than under that plan, or more."""
        corridors, row = np.arange(self._rules.shape[1]), self._program.rows(1, 1 - len(added), np.inf)
        for counts, built in zip(self.built, added.reshape(self._rules.shape).cumsum(axis=0), strict=True):
            self._program.add(row, counts.at_least(corridors, built), -1.0)
            self._program.add(row, counts.at_least(corridors, built + 1), 1.0)

    def _one_of_each_group(self) -> None:
        group = self._rules.group
        members, rows = np.flatnonzero(group >= 0), self._program.rows(group.max(initial=-1) + 1, -np.inf, 1)
        self._program.add(rows[group[members]], self.built[-1].at_least(members, 1), 1.0)

    def _within_budgets(self) -> None:
        rules, program = self._rules, self._program
        spans = [
            (rules.budget, self.built[-1], None),
            *zip(rules.stage_budget, self.built, [None, *self.built], strict=False),
        ]
        for budget, after, before in spans:
            if budget < np.inf:
                unit = budget / 1e3 or 1.0
                row = program.rows(1, -np.inf, budget / unit)
                for sign, counts in ((1, after), (-1, before)):
                    if counts is not None:
                        program.add(row, counts.columns, sign * rules.network.cost[counts.corridor] / unit)

    def _less_replaced(self, built: Counts, replacers: dict[int, list[int]]) -> Counts:
        """A corridor whose circuits may be replaced gets binaries of its own, which count from none."""
        program, existing = self._program, self._rules.network.existing
        base, most, first = existing.copy(), built.most.copy(), built.first.copy()
        for corridor, rows in replacers.items():
            total = Counts.new(program, existing[[corridor]] + built.most[corridor], np.zeros(1))
            base[corridor], most[corridor], first[corridor] = 0, total.most[0], total.first[0]
            replaced, rebuilds = program.columns(1, 0, 1), built.at_least(np.array(rows), 1)
            program.at_most(rebuilds, np.repeat(replaced, len(rows)))
            none, count = program.rows(1, -np.inf, 0), program.rows(1, existing[corridor], existing[corridor])
            program.add(none, replaced, 1.0)
            program.add(none, rebuilds, -1.0)
            program.add(count, total.columns, 1.0)
            program.add(count, built.columns[built.corridor == corridor], -1.0)
            program.add(count, replaced, existing[corridor])
        return Counts(program, base, most, first)
