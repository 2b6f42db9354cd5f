import numpy as np
from numpy.typing import NDArray

from tnep._arrays import Floats, Indices
from tnep.operation.graph import Graph

class Reduction:
    ends: Indices
    kinds: NDArray[np.int8]
    edges: Floats
    buses: Floats
    in_lp: NDArray[np.int8]
    settled_shed: Floats
    def __init__(self, graph: Graph, reach: float) -> None: ...
    def expand(self, by_bus: Floats, by_edge: Floats, shed_cost: float) -> None: ...
