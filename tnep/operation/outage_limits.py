"""The cycle form with the listed limits of preventive N-1, for states that the simplex could not prove."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from tnep._arrays import Floats
from tnep.ipm import BoxedLP
from tnep.operation._cycle_form import CycleForm
from tnep.operation._security import Security
from tnep.operation._state import Conditions


def with_outage_limits(
    form: CycleForm, security: Security, circuits: Floats, conditions: Conditions, size_limit: float
) -> BoxedLP:
    """One more row and column a limit: flow + LODF * lost flow - flow after the outage = 0, by circuit."""
    lp, count = form.lp, security.count
    line, outage, lodf, _ = (column[:count] for column in security.limits)
    edges, rows = np.concatenate([line, outage]), np.tile(np.arange(count), 2)
    factor, columns = np.concatenate([np.ones(count), lodf]), form.flow_columns[edges]
    # A flow without a range has no column.
    free = columns >= 0
    side = -np.bincount(rows[~free], (factor * conditions.arrays[0][0, edges])[~free], count)
    entries = sparse.csr_matrix(
        ((factor / circuits[edges])[free], (rows[free], columns[free])), (count, len(lp.cost))
    )
    lower, upper = (np.clip(limit[0, line], -size_limit, size_limit) for limit in conditions.arrays[6:])
    blocks: Any = [[lp.matrix(), None], [entries, -sparse.identity(count)]]
    return BoxedLP.single(
        sparse.bmat(blocks),
        np.append(lp.right_side, side),
        np.append(lp.cost, np.zeros(count)),
        np.append(lp.lower, lower),
        np.append(lp.upper, np.maximum(upper, lower + 1e-11)),
    )
