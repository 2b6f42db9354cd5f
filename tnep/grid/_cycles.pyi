from tnep._arrays import Floats, Indices
from tnep.grid._islands import Islands

class CycleBasis:
    first_cycle: Indices
    cycle_start: Indices
    cycle_halves: Indices
    def __init__(self, islands: Islands, reactance: Floats, chosen: Indices) -> None: ...
