"""Shortens the start of a process that exists only for one command. Imports take most of a small run."""

from __future__ import annotations

import atexit
import gc
import os
import sys
from importlib import util

# Importing scipy.sparse touches every name in NumPy, which would load these for nothing.
_UNUSED_IN_NUMPY = ("f2py", "testing", "polynomial")


def own_the_process() -> None:
    # Three copies of OpenBLAS would each start a pool of threads, and our matrices are too small for one.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Going through SciPy's objects, while it loads and again at exit, takes longer than a small solve.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    for name in _UNUSED_IN_NUMPY:
        _load_on_first_use(name)


def _load_on_first_use(name: str) -> None:
    import numpy as np

    if f"numpy.{name}" in sys.modules or not (spec := util.find_spec(f"numpy.{name}")) or not spec.loader:
        return
    spec.loader = util.LazyLoader(spec.loader)
    sys.modules[spec.name] = module = util.module_from_spec(spec)
    spec.loader.exec_module(module)
    setattr(np, name, module)
