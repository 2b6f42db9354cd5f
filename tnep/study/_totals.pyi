from tnep._arrays import Floats
from tnep.operation._state import Conditions, Grid

LOADING_BINS: int

def add_up(
    grid: Grid,
    circuits: Floats,
    conditions: Conditions,
    points: Floats,
    weight: Floats,
    capacity: Floats,
    by_edge: Floats,
    loading_hours: Floats,
    by_bus: Floats,
    by_hour: Floats,
) -> None: ...
def measure(grid: Grid, points: Floats, with_rent: bool) -> Floats: ...
