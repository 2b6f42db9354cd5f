from tnep._arrays import Flags, Floats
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

class Chooser:
    def __init__(self, price: Floats, per_price: Floats) -> None: ...
    def best(
        self, relief: Floats, room: Flags, most_price: float, margin: float, normal: Floats, spread: float
    ) -> int: ...
