import numpy as np
from numpy.typing import NDArray

from tnep._arrays import Floats
from tnep.operation._power_flow import PowerFlow

class Redispatch:
    pivots: int
    def __init__(
        self, flow: PowerFlow, corners: Floats, slopes: Floats, place: NDArray[np.int8], capacity: int
    ) -> None: ...
