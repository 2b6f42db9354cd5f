from tnep._arrays import Floats, Indices
from tnep.grid._islands import Islands
from tnep.ipm import BoxedLP

class CycleForm:
    lp: BoxedLP
    guess: Floats
    def __init__(self, islands: Islands, chosen: Indices, fix_forced_islands: bool) -> None: ...
    def write(self, x: Floats, y: Floats, by_bus: Floats, by_edge: Floats) -> None: ...
