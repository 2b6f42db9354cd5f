from tnep._arrays import Floats
from tnep.operation._security import Security
from tnep.operation._state import Conditions, Grid

GAP: float
NO_COST: float

class Audit:
    def __init__(self, grid: Grid, size_limit: float, security: Security | None) -> None: ...
    def verdicts(
        self, circuits: Floats, conditions: Conditions, points: Floats, cutoff: float
    ) -> list[tuple[int, float]]: ...
    def proves_infeasible(self, circuits: Floats, conditions: Conditions, ray: Floats) -> bool: ...
