"""A process that runs jobs one after another, and is killed and replaced when one hangs or crashes.

A job is a generator function. What it yields is sent to the parent at once, so it is not lost if the job then hangs.
"""

import ctypes
import multiprocessing
import os
import signal
import sys
import traceback
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

FINISHED = "finished"
RAISED = "raised"
HUNG = "hung"
CRASHED = "crashed"

START_UP_PATIENCE = 900.0
"""The seconds in which a new process must be ready. It may have to compile the kernels."""

_PR_SET_PDEATHSIG = 1
_MOST_MESSAGE_CHARACTERS = 150

Job = Callable[..., Iterator[Any]]


class Ending(NamedTuple):
    how: str
    message: str = ""


class Outcome(NamedTuple):
    yielded: list[Any]
    ending: Ending


class Worker:
    """Use it in a ``with`` block, and from one thread. ``prepare`` is called in each new process, before any job."""

    def __init__(self, prepare: Callable[[], None] | None = None) -> None:
        self._prepare = prepare
        self._process: multiprocessing.process.BaseProcess | None = None
        self._connection: Connection

    def __enter__(self) -> "Worker":
        return self

    def __exit__(self, *_: object) -> None:
        self._kill()

    def run(self, job: Job, arguments: tuple, patience: float) -> Outcome:
        """Run ``job(*arguments)``, and give it up if it yields nothing for ``patience`` seconds."""
        if self._process is None or not self._process.is_alive():
            self._start()
        return self._run(job, arguments, patience)

    def _start(self) -> None:
        self._kill()
        context = multiprocessing.get_context("spawn")  # Qiskit's threads do not survive a fork.
        self._connection, childs_end = context.Pipe()
        process = context.Process(target=_serve, args=(childs_end, os.getpid()), daemon=True)
        process.start()
        self._process = process
        childs_end.close()
        ending = self._run(_get_ready, (self._prepare,), START_UP_PATIENCE).ending
        if ending.how != FINISHED:
            self._kill()
            raise RuntimeError(f"a worker {ending.how} while it started: {ending.message}")

    def _run(self, job: Job, arguments: tuple, patience: float) -> Outcome:
        yielded: list[Any] = []
        try:
            self._connection.send((job, arguments))
            while self._connection.poll(patience):
                message = self._connection.recv()
                if isinstance(message, Ending):
                    return Outcome(yielded, message)
                yielded.append(message)
        except (EOFError, ConnectionError):
            return Outcome(yielded, Ending(CRASHED, f"exit code {self._kill()}"))
        self._kill()
        return Outcome(yielded, Ending(HUNG, f"no answer in {patience:.3g} s"))

    def _kill(self) -> int | None:
        """End the process, if there is one, and return its exit code."""
        process = self._process
        if process is None:
            return None
        self._process = None
        process.kill()
        process.join()
        self._connection.close()
        return process.exitcode


def _serve(connection: Connection, parent_id: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, and must not look like a job's failure.
    _die_with(parent_id)
    while True:
        try:
            job, arguments = connection.recv()
        except EOFError:
            return
        try:
            for message in job(*arguments):
                connection.send(message)
        except BaseException as error:  # A panic in Rust is not an Exception.
            connection.send(Ending(RAISED, _described(error)))
        else:
            connection.send(Ending(FINISHED))


def _die_with(parent_id: int) -> None:
    """Have Linux kill this process when its parent ends, however that ends.

    A thread could not do this, because Qiskit keeps the interpreter's lock while it hangs. On other systems, a parent
    that is killed outright leaves the process until its job next yields.
    """
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    if os.getppid() != parent_id:
        sys.exit()


def _get_ready(prepare: Callable[[], None] | None) -> Iterator[None]:
    if prepare is not None:
        prepare()
    yield


def _described(error: BaseException) -> str:
    """The error on one line, with where it was raised."""
    frame = traceback.extract_tb(error.__traceback__)[-1]
    words = " ".join(str(error).split())[:_MOST_MESSAGE_CHARACTERS]
    return f"{type(error).__name__} at {Path(frame.filename).name}:{frame.lineno}: {words}"
