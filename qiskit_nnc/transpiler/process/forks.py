"""Qiskit's thread pool does not survive a fork: a child that uses it after its parent has, hangs."""

import os
from multiprocessing import get_start_method, parent_process

_is_forked = False


def _note_fork() -> None:
    global _is_forked
    _is_forked = True


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)


def avoid_dead_threads() -> None:
    """In a forked process, have Qiskit run on one thread from now on, as it does in its own workers."""
    if _is_forked or (parent_process() is not None and get_start_method(allow_none=True) == "fork"):
        os.environ["QISKIT_IN_PARALLEL"] = "TRUE"
