"""The exact planning method."""

from tnep.planning.exact.solve import solve_exact

__all__ = ["solve_exact"]
