"""The main loop of the CBC worker process, which ``worker`` starts.

Pickled instances arrive on standard input, and pickled replies leave on standard output. The first reply is ``READY``,
once CBC has loaded. Each instance then gets one or more ``Answer``s. If anything fails, the last reply is a
``RuntimeError`` that names the cause.
"""

import gc
import logging
import os
import pickle
import queue
import sys
import threading
import time
from typing import BinaryIO

from qiskit_nnc.solvers.line.ilp.instance import Instance

READY = "ready"

_STANDARD_OUTPUT = 1
# How long the worker can outlive its parent.
_SECONDS_BETWEEN_PARENT_CHECKS = 0.2


class _ErrorLog(logging.Handler):
    """Collects the errors that a logger reports, each as one line."""

    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(" ".join(record.getMessage().split()))


def main(parent_id: int) -> None:
    """Answer instances until the process with the id ``parent_id`` closes the pipe or dies."""
    replies = _take_over_standard_output()
    if os.name == "posix":
        threading.Thread(target=_exit_with_parent, args=(parent_id,), daemon=True).start()

    # When CBC does not load, mip only logs why, and later raises an unrelated NameError.
    mip_errors = _ErrorLog()
    logging.getLogger("mip").addHandler(mip_errors)

    # NumPy is optional to mip and slow to import, so make it look absent.
    sys.modules["numpy"] = None  # type: ignore[assignment]

    # Freeing a model while cffi holds its lock deadlocks, so garbage is collected only between solves.
    gc.disable()

    try:
        _load_cbc_and_serve(replies)
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        if mip_errors.messages:
            cause = mip_errors.messages[0]
        _send(RuntimeError(cause), replies)
        os._exit(1)


def _take_over_standard_output() -> BinaryIO:
    """Return the pipe to the parent, and discard all that is printed from now on, since CBC prints from C."""
    pipe = os.fdopen(os.dup(_STANDARD_OUTPUT), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), _STANDARD_OUTPUT)
    return pipe


def _load_cbc_and_serve(replies: BinaryIO) -> None:
    from qiskit_nnc.solvers.line.ilp import cbc

    cbc.new_model()  # This fails if CBC's library did not load.
    session = cbc.Session()

    # Reading starts only now. On Windows, a thread that waits on a pipe can hang the loading of CBC's Fortran runtime.
    requests: queue.SimpleQueue[Instance] = queue.SimpleQueue()
    threading.Thread(target=_read_requests, args=(requests,), daemon=True).start()
    _send(READY, replies)

    while True:
        for answer in session.answers(requests.get()):
            _send(answer, replies)
        gc.collect()


def _send(message: object, pipe: BinaryIO) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def _read_requests(requests: queue.SimpleQueue[Instance]) -> None:
    """Queue the instances as they arrive. End the process, even in mid-solve, once the pipe from the parent closes."""
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def _exit_with_parent(parent_id: int) -> None:
    """End the process when its parent dies. The pipe may not show that, as a fork of the parent can hold it open."""
    while os.getppid() == parent_id:
        time.sleep(_SECONDS_BETWEEN_PARENT_CHECKS)
    os._exit(0)
