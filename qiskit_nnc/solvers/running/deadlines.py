"""Stop a long Python loop at the deadline.

Kernels stop when their meter says so. A Python loop whose length the input sets has no meter, so it takes its
items through ``in_time``. Whoever can do without the loop's result catches ``OutOfTimeError``.
"""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from qiskit_nnc.solvers.running.clock import Clock

T = TypeVar("T")

_ITEMS_PER_LOOK = 64
"""Reading the clock takes time too, so ``in_time`` does it only once for so many items."""


class OutOfTimeError(Exception):
    """The deadline passed in the middle of a step that has nothing to show until it is finished."""


def require_time(clock: Clock, seconds: float = 0.0) -> None:
    """Raise ``OutOfTimeError`` unless more than ``seconds`` are left before the deadline."""
    if not clock.has_time_for(seconds):
        raise OutOfTimeError


def in_time(items: Iterable[T], clock: Clock) -> Iterator[T]:
    """Yield items that each take only microseconds, and raise ``OutOfTimeError`` soon after the deadline."""
    for index, item in enumerate(items):
        if index % _ITEMS_PER_LOOK == 0:
            require_time(clock)
        yield item
