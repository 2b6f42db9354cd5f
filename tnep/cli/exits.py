"""Exit statuses."""

ANSWERED = 0
UNSERVED = 1
BAD_INPUT = 2
FAILED = 3
# 128 and the signal's number, as a shell reports a process that the signal ended.
INTERRUPTED = 130
CLOSED_PIPE = 141


def of_operation(status: str) -> int:
    """For the status of ``shed`` or ``dispatch``."""
    return {"optimal": ANSWERED, "infeasible": UNSERVED}.get(status, FAILED)
