from tnep._arrays import Floats, Integers
from tnep.operation._security import Security
from tnep.operation._state import Conditions, Grid

class Simplex:
    pivots: int
    perturbation: float
    value: float
    def __init__(
        self, grid: Grid, circuits: Floats, conditions: Conditions, point: Floats, security: Security | None
    ) -> None: ...
    def solve(self, circuits: Floats, conditions: Conditions, cutoff: float, point: Floats) -> int: ...
    def solve_each(
        self,
        circuits: Floats,
        conditions: Conditions,
        cutoff: float,
        first: int,
        values: Floats,
        points: Floats,
    ) -> int: ...
    def solve_outages(
        self, circuits: Floats, conditions: Conditions, outages: Integers
    ) -> tuple[Floats, Floats]: ...
