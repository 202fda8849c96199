"""The largest inputs accepted. Anything larger is refused before work starts."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

MAX_QUBITS = 10_000
MAX_CLBITS = 1_000_000
MAX_GATES = 2_000_000
MAX_OPERATIONS = 10_000_000
MAX_SWAPS = 20_000_000
MAX_NESTING = 64
MAX_DEPTH = 256  # of gate definitions that call each other, and of parentheses
MAX_FILE_BYTES = 256 << 20

_FRAMES = 6000  # the OpenQASM 3 parser takes about 25 for each level of control flow


class LimitError(ValueError):
    """An input is past a stated limit."""


def require_at_most(count: int, limit: int, what: str) -> None:
    """Raise ``LimitError`` if ``count`` of ``what`` is more than ``limit``."""
    if count > limit:
        raise LimitError(f"{count} {what} is past the limit of {limit} ({limit:,})")


@contextmanager
def room_to_nest() -> Iterator[None]:
    """Raise Python's recursion limit, for a while, to what input within the limits needs."""
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(max(before, _FRAMES))
    try:
        yield
    finally:
        sys.setrecursionlimit(before)
