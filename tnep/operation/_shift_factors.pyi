from tnep._arrays import Indices
from tnep.grid._islands import Islands

class ShiftFactors:
    def __init__(self, islands: Islands, room: Indices) -> None: ...
