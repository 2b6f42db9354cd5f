from tnep._arrays import Floats
from tnep.grid._susceptance import Susceptance
from tnep.operation._state import Conditions, Grid

class Crossover:
    pivots: int
    value: float
    def __init__(
        self, grid: Grid, circuits: Floats, conditions: Conditions, point: Floats, factor: Susceptance | None
    ) -> None: ...
    def finish(self, cutoff: float, point: Floats) -> int: ...
