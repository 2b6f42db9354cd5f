"""What the command's own process puts off loading."""

import subprocess
import sys

SCRIPT = """
import sys
from tnep.cli import main
sys.argv[1:] = ["shed", "garver6", "--json"]
assert main() == 0
unused = ["numpy.f2py.f2py2e", "numpy.testing._private", "tnep.planning.search", "rich", "pandas"]
assert [name for name in unused if name in sys.modules] == []

import numpy as np
from numpy.testing import assert_equal
assert_equal(np.polynomial.Polynomial([1, 2])(3), 7)
"""


def test_a_small_solve_loads_little_and_the_rest_still_works():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
