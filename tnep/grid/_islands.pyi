from tnep._arrays import Indices
from tnep.operation._presolve import Reduction

class Islands:
    count: int
    first_buses: Indices
    def __init__(self, reduced: Reduction) -> None: ...
