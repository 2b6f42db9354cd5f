"""Optional dependencies, imported on first use."""

from importlib import import_module
from typing import Any

from tnep.errors import MissingExtraError


def require(module: str, *, extra: str, purpose: str) -> Any:
    """Import ``module``, or say which extra brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f'{purpose} needs {module.partition(".")[0]}: run pip install ".[{extra}]" in the tnep checkout'
        ) from error
