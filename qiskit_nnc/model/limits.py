"""The largest sizes that are accepted. Anything larger is refused with an error that names the limit."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

MAX_QUBITS = 10_000  # of a circuit or of a device
MAX_CLBITS = 1_000_000
MAX_GATES = 2_000_000  # two-qubit gates
MAX_OPERATIONS = 10_000_000  # operations of any kind
MAX_SWAPS = 20_000_000  # in one routing
MAX_NESTING = 64  # levels of control flow, or of included files
MAX_DEPTH = 256  # levels of gate definitions that call each other, or of parentheses
MAX_FILE_BYTES = 256 * 2**20

_RECURSION_LIMIT = 6000
"""Enough frames for input within the limits. The OpenQASM 3 parser takes about 25 for each level of control flow."""


class LimitError(ValueError):
    """An input is past a stated limit."""


def require_at_most(count: int, limit: int, what: str) -> None:
    """Raise ``LimitError`` if ``count`` is more than ``limit``. In the message, ``what`` follows the count."""
    if count > limit:
        raise LimitError(f"{count} {what} is past the limit of {limit} ({limit:,})")


@contextmanager
def room_to_nest() -> Iterator[None]:
    """Raise Python's recursion limit, within the block, to what the most deeply nested input needs."""
    previous_limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(previous_limit, _RECURSION_LIMIT))
    try:
        yield
    finally:
        sys.setrecursionlimit(previous_limit)
