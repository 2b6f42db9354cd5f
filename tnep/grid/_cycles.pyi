from tnep._arrays import Indices
from tnep.grid._islands import Islands

class CycleBasis:
    first_cycle: Indices
    cycle_start: Indices
    cycle_halves: Indices
    def __init__(self, islands: Islands, chosen: Indices) -> None: ...
