"""The CBC worker's main loop: pickled instances in on standard input, pickled answers out."""

import gc
import logging
import os
import pickle
import queue
import sys
import threading
import time
from typing import Any

READY = "ready"


def _read_requests(requests: queue.SimpleQueue[Any]) -> None:
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:  # the parent has closed the pipe, or died
        os._exit(0)


def _follow_parent(parent: int) -> None:
    """A fork of the parent can hold the pipe open, so watch the parent itself too."""
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(0)


def main(parent: int) -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # CBC prints from C
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    if os.name == "posix":
        threading.Thread(target=_follow_parent, args=(parent,), daemon=True).start()

    def send(message: object) -> None:
        pickle.dump(message, replies)
        replies.flush()

    # mip logs why CBC did not load, and later raises an unrelated NameError.
    logged: list[str] = []
    handler = logging.Handler(logging.ERROR)
    handler.emit = lambda record: logged.append(" ".join(record.getMessage().split()))  # type: ignore[method-assign]
    logging.getLogger("mip").addHandler(handler)
    sys.modules["numpy"] = None  # type: ignore[assignment]  # optional to mip, and slow to import
    gc.disable()  # freeing a model while cffi holds its lock deadlocks, so collect only between solves
    try:
        from qiskit_nnc.solvers.line.ilp import cbc

        cbc.new_model()
        session = cbc.Session()
        # Only now: on Windows, a thread that is blocked on a pipe can hang the loading of CBC's Fortran runtime.
        threading.Thread(target=_read_requests, args=(requests,), daemon=True).start()
        send(READY)
        while True:
            for answer in session.answers(requests.get()):
                send(answer)
            gc.collect()
    except Exception as error:
        send(RuntimeError(logged[0] if logged else f"{type(error).__name__}: {error}"))
        os._exit(1)
