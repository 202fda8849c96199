"""Pause Python's garbage collector, in a way that is safe with threads and forks."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager

_pauses: set[object] = set()
"""A token for each pause that has switched the collector off, and has yet to switch it on."""


@contextmanager
def without_collection() -> Iterator[None]:
    """Pause the collector, for work that makes many objects and few cycles.

    Each full collection would walk all that Qiskit has loaded. A pause that finds the collector off, by the user's
    wish or by another thread's pause, leaves it alone. So it is on again when the pause that switched it off ends,
    and calls that keep overlapping in a server cannot keep it off for good.
    """
    if not gc.isenabled():
        yield
        return

    pause = object()
    try:
        _pauses.add(pause)
        gc.disable()
        yield
    finally:
        gc.enable()
        _pauses.discard(pause)


def _end_inherited_pauses() -> None:
    """Switch the collector on in a forked child, which lacks the threads that would have ended their pauses."""
    if _pauses:
        gc.enable()
        _pauses.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_end_inherited_pauses)
