from tnep._arrays import Floats
from tnep.operation._state import Conditions, Grid

PRICE_NOISE: float

def add_relief(
    grid: Grid,
    circuits: Floats,
    conditions: Conditions,
    point: Floats,
    most: float,
    weight: float,
    relief: Floats,
) -> None: ...
