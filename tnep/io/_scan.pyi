from typing import Any

import numpy as np
from numpy.typing import NDArray

from tnep._arrays import Floats, Integers

def matrix_rows(source: bytes, start: int) -> tuple[Floats | None, int]: ...
def cell_numbers(cells: list[Any]) -> tuple[Floats, NDArray[np.uint8]]: ...
def cell_integers(cells: list[Any]) -> Integers | None: ...
