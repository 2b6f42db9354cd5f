"""The exact planning method."""

from tnep.planning.exact.hybrid import raise_hybrid_bound
from tnep.planning.exact.solve import solve_exact

__all__ = ["raise_hybrid_bound", "solve_exact"]
