"""The exact planning method. Importing it needs the extra ``exact``."""

from tnep.planning.exact.solve import solve_exact

__all__ = ["solve_exact"]
