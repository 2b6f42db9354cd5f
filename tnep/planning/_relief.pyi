from tnep._arrays import Floats
from tnep.operation._state import Conditions, Grid

PRICE_NOISE: float

def add_relief(
    grid: Grid,
    circuits: Floats,
    conditions: Conditions,
    points: Floats,
    most: Floats,
    weight: Floats,
    relief: Floats,
) -> None: ...
