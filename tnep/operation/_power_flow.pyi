from typing import Any

from tnep._arrays import Indices

def islands(n_buses: int, ends: Indices) -> Indices: ...

class PowerFlow:
    n_buses: int
    n_lines: int
    n_inputs: int
    n_outputs: int
    def __init__(self, equations: Any, factors: Any) -> None: ...
