from typing import Any

from tnep._arrays import Flags, Floats, Indices

class Grid:
    n_buses: int
    n_edges: int
    n_segments: int
    point_size: int
    size_limit: float
    arrays: tuple[Indices, Floats, Floats, Indices, Flags]
    def __init__(
        self,
        ends: Indices,
        reactance: Floats,
        shift: Floats,
        first_segment: Indices,
        is_line: Flags,
        size_limit: float,
    ) -> None: ...
    def split(self, points: Floats) -> list[Floats]: ...

class Conditions:
    count: int
    arrays: tuple[Floats, ...]
    def __init__(self, *arrays: Floats) -> None: ...
    def take(self, states: Any) -> Conditions: ...
