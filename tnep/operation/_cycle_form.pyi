from tnep._arrays import Floats, Indices
from tnep.ipm import BoxedLP
from tnep.operation._islands import Islands

class CycleForm:
    lp: BoxedLP
    guess: Floats
    def __init__(self, islands: Islands, chosen: Indices, fix_forced_islands: bool) -> None: ...
    def write(self, x: Floats, y: Floats, by_bus: Floats, by_edge: Floats) -> None: ...
