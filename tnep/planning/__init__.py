"""Choosing the circuits to build. docs/planning.md describes the methods."""
