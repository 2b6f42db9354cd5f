"""Benchmarks of tnep. ``python -m benchmarks --help`` lists them."""
