import numpy as np
from numpy.typing import NDArray

from tnep._arrays import Floats, Indices
from tnep.operation._state import Conditions, Grid

class Reduction:
    ends: Indices
    kinds: NDArray[np.int8]
    in_lp: NDArray[np.int8]
    fixed_cost: Floats
    def __init__(
        self,
        grid: Grid,
        circuits: Floats,
        conditions: Conditions,
        count: int,
        size_limit: float,
        reduce: bool,
    ) -> None: ...
    def expand(self, cost_weight: float) -> Floats: ...
