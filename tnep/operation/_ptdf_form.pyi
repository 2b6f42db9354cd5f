from tnep._arrays import Floats, Integers
from tnep.grid._islands import Islands
from tnep.grid._susceptance import Susceptance
from tnep.ipm import BoxedLP, Solution
from tnep.operation._presolve import Reduction

class PtdfForm:
    lp: BoxedLP
    factor: Susceptance | None
    most_iterations: int
    guess: Floats
    open_islands: Integers
    def __init__(self, reduced: Reduction, islands: Islands) -> None: ...
    def revise(self) -> bool: ...
    def take(self, answer: Solution) -> None: ...
    def finish(self) -> list[list[int]]: ...
