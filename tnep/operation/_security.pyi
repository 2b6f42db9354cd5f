from typing import Any

from tnep._arrays import Floats, Integers
from tnep.operation._state import Grid

class Security:
    count: int
    unsecured: Integers
    limits: tuple[Any, ...]
    def __init__(self, grid: Grid, circuits: Floats, outages: Integers, rating: Floats | None) -> None: ...
