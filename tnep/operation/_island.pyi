from tnep._arrays import Floats
from tnep.grid._islands import Islands
from tnep.operation._presolve import Reduction
from tnep.operation._state import Conditions, Grid

class Island:
    grid: Grid
    conditions: Conditions
    circuits: Floats
    def __init__(self, reduced: Reduction, islands: Islands, k: int) -> None: ...
    def read(self) -> Floats: ...
    def write(self, values: Floats) -> None: ...
