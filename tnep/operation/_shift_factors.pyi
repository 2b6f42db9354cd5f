from tnep._arrays import Indices
from tnep.operation._islands import Islands

class ShiftFactors:
    def __init__(self, islands: Islands, room: Indices) -> None: ...
