import numpy as np
from numpy.typing import NDArray

from tnep._arrays import Floats
from tnep.operation._power_flow import PowerFlow

class OutageProofs:
    def __init__(
        self,
        flow: PowerFlow,
        corners: Floats,
        slopes: Floats,
        place: NDArray[np.int8],
        knee: Floats,
        capacity: int,
    ) -> None: ...
    def prepare(self, most_pivots: int) -> bool | None: ...
    def shed(self, line: int, share: float, most_pivots: int) -> float: ...
