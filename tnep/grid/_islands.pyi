import numpy as np
from numpy.typing import NDArray

from tnep._arrays import Indices

def first_buses(n_buses: int, ends: Indices) -> Indices: ...

class Islands:
    count: int
    roots: Indices
    def __init__(self, ends: Indices, kinds: NDArray[np.int8], in_lp: NDArray[np.int8]) -> None: ...
