"""The grid as a graph: islands, cycles and the susceptance factor."""
