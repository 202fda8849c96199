"""Keep Qiskit from hanging in a forked process.

Qiskit's thread pool does not survive a fork. A child that uses the pool after its parent has done so waits for ever.
"""

import os
from multiprocessing import get_start_method, parent_process

_has_seen_a_fork = False


def avoid_dead_threads() -> None:
    """In a forked process, have Qiskit run on one thread from now on, as it does in its own workers."""
    if _has_seen_a_fork or _is_forked_worker():
        os.environ["QISKIT_IN_PARALLEL"] = "TRUE"


def _is_forked_worker() -> bool:
    """Whether ``multiprocessing`` forked this process. That may have been before this module was imported."""
    return parent_process() is not None and get_start_method(allow_none=True) == "fork"


def _note_fork() -> None:
    global _has_seen_a_fork
    _has_seen_a_fork = True


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)
