"""Transmission network expansion planning under the DC model."""

from tnep._version import __version__
from tnep.errors import Fault, InputError, InputWarning, MissingExtraError, TnepError, WorkerError
from tnep.network import Network

__all__ = [
    "Fault",
    "InputError",
    "InputWarning",
    "MissingExtraError",
    "Network",
    "TnepError",
    "WorkerError",
    "__version__",
]
