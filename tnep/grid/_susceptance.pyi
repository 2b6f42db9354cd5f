from tnep._arrays import Floats, Indices

class Susceptance:
    n_nodes: int
    n_entries: int
    def __init__(self, n_buses: int, ends: Indices, susceptance: Floats) -> None: ...
    def angles(self, injection: Floats) -> Floats: ...
