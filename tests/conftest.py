"""Fixtures and settings for every test."""

import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

TESTS = Path(__file__).resolve().parent
# Tests in sub-folders import the helpers beside this file.
sys.path.insert(0, str(TESTS))
# For the benchmarks package. Last, so that a debug build of tnep on PYTHONPATH comes before the checkout.
sys.path.append(str(TESTS.parent))

# The same examples on every run, and no deadline: a busy machine must not fail a test.
settings.register_profile(
    "quick", derandomize=True, max_examples=50, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared() -> Path:
    """The folder of reference data beside the checkout."""
    folder = TESTS.parent.parent / "shared"
    if not (folder / "reference").is_dir():
        pytest.skip("needs the reference data in ../shared, which is not part of the repository")
    return folder
