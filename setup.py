"""Builds the Cython modules. TNEP_DEBUG=1 makes them check bounds."""

import multiprocessing
import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

DEBUG = os.environ.get("TNEP_DEBUG") == "1"
# Apart, or one kind of build would reuse the other's objects.
BUILD_FOLDER = "build/debug" if DEBUG else "build/release"
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": DEBUG,
    "initializedcheck": DEBUG,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
    "binding": False,
}
# -fno-trapping-math changes no value: it lets loops with a comparison in them vectorise.
FLAGS = [] if sys.platform == "win32" else ["-O0" if DEBUG else "-O3", "-g0", "-fno-trapping-math"]

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=["."],
        extra_compile_args=FLAGS,
    )
    for source in sorted(Path("tnep").rglob("*.pyx"))
]
# Cython's memoryview code is most of each module. Compiled once, it halves the build.
SHARED = "tnep._cyutility"
extensions.append(Extension(SHARED, [f"{BUILD_FOLDER}/_cyutility.c"], extra_compile_args=FLAGS))
CORES = os.cpu_count() or 1
Path(BUILD_FOLDER).mkdir(parents=True, exist_ok=True)
setup(
    ext_modules=cythonize(
        extensions,
        compiler_directives=DIRECTIVES,
        build_dir=BUILD_FOLDER,
        # A worker that is not forked would run this file again.
        nthreads=CORES if multiprocessing.get_start_method() == "fork" else 0,
        shared_utility_qualified_name=SHARED,
    ),
    options={"build": {"build_base": BUILD_FOLDER}, "build_ext": {"parallel": CORES}},
)
