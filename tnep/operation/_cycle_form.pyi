from tnep._arrays import Floats, Indices
from tnep.grid._islands import Islands
from tnep.ipm import BoxedLP
from tnep.operation._presolve import Reduction

class CycleForm:
    lp: BoxedLP
    guess: Floats
    flow_columns: Indices
    def __init__(self, reduced: Reduction, islands: Islands, chosen: Indices, fix_forced: bool) -> None: ...
    def write(self, x: Floats, y: Floats) -> None: ...
