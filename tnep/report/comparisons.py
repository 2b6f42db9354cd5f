"""A plan beside its alternatives, and beside the grid with nothing built."""

from __future__ import annotations

import numpy as np

from tnep._arrays import Integers
from tnep.data.columns import some
from tnep.planning.result import PlanResult
from tnep.report.amounts import money, percent, whole
from tnep.report.listings import Listing
from tnep.report.remarks import corridor_name


def alternatives(result: PlanResult, most_changes: int) -> Listing:
    headings = ("Plan", "Circuits", "Cost", "Objective", "Above the best", "Against the best plan")
    rows = [("best", f"{result.added.sum():,}", money(result.cost), money(result.objective), "", "")]
    for number, other in enumerate(result.alternatives, 1):
        excess = other.objective - result.objective
        above = percent(excess / abs(result.objective)) if result.objective else money(excess)
        changes = some(_changes(result, other.added), most_changes)
        figures = f"{other.added.sum():,}", money(other.cost), money(other.objective)
        rows.append((f"alternative {number}", *figures, above, changes))
    kept = [
        n for n, heading in enumerate(headings) if heading != "Objective" or any(r[2] != r[3] for r in rows)
    ]
    shown = [tuple(row[n] for n in kept) for row in rows if result.alternatives]
    return Listing("Alternatives", tuple(headings[n] for n in kept), shown, len(shown))


def _changes(result: PlanResult, added: Integers) -> list[str]:
    """The dearest first."""
    change = np.atleast_2d(added - result.added)
    stages, rows = np.nonzero(change)
    order = np.argsort(-np.abs(change[stages, rows]) * result.network.cost[rows], kind="stable")
    return [
        f"{change[stage, row]:+} in {corridor_name(result.network, row)}"
        + (f" at stage {result.stages[stage].name}" if result.stages else "")
        for stage, row in zip(stages[order], rows[order], strict=True)
    ]


def before_and_after(result: PlanResult) -> Listing:
    """Empty unless both were dispatched. The first three rows add up to the fourth."""
    before, after = result.initial_dispatch, result.dispatch
    items: dict[str, tuple[float, float]] = {}
    if before and after and result.added.any() and before.status == after.status == "optimal":
        items = {
            "Annuity of new circuits": (0, result.objective - after.total_cost),
            "Generation": (before.operating_cost, after.operating_cost),
            "Lost load": (before.total_cost - before.operating_cost, after.total_cost - after.operating_cost),
            "Total cost": (before.total_cost, result.objective),
            "Unserved MWh": (before.unserved_mwh, after.unserved_mwh),
            "Curtailed MWh": (before.curtailed_mwh, after.curtailed_mwh),
        }
    rows: list[tuple[str, ...]] = [
        (item, whole(old), whole(new), ("+" if round(new - old, 2) > 0 else "") + whole(new - old))
        for item, (old, new) in items.items()
    ]
    title = "Cost before and after" + (", weighted over the stages" if result.stages else "")
    return Listing(title, ("Item", "Nothing built", "With the plan", "Change"), rows, len(rows))
