"""CBC in a process of its own, as the parent sees it.

A process can be killed at the deadline or on Ctrl-C, can crash alone, and can load CBC beside a
parent that has loaded OR-Tools. It is started with ``subprocess``, which neither re-imports the
user's ``__main__`` nor minds that the parent is a daemon.
"""

import os
import pickle
import queue
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, Self

from qiskit_nnc.solvers.line.ilp import serve
from qiskit_nnc.solvers.line.ilp.instance import Answer, Instance
from qiskit_nnc.solvers.running.failures import SetupError
from qiskit_nnc.solvers.running.interrupts import interrupts_held
from qiskit_nnc.solvers.running.process import python_command

_MOST_LOADING_SECONDS = 30  # far above a first load from a cold disk, past a virus scanner
_USUAL_LOADING_SECONDS = 2  # a deadline that comes sooner than this is no fault of the worker's
_INSTALL_CBC = (
    "Install or reinstall the mip and cbcbox packages, which exist for Linux, Windows x64 and macOS 15 or later"
)
_PROVIDE_PYTHON = "CBC runs in a Python process of its own. Run under an ordinary Python"


class CBCUnavailableError(SetupError):
    """CBC could not be started."""


def _unavailable(cause: object, remedy: str) -> CBCUnavailableError:
    return CBCUnavailableError(
        f"CBC could not be loaded: {cause}. {remedy}, or use routing_method='nnc' (engine='auto'), which does not "
        "need CBC."
    )


class WorkerFailedError(SetupError):
    """The worker started, and then died, raised or never became ready."""


class Worker:
    """Starts on first need, serves any number of instances, and is killed on leaving the ``with``."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._threads: list[threading.Thread] = []
        self._hang: str | None = None  # why this worker was given up, so that nobody waits for it twice

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> None:
        """Begin loading CBC, without waiting for it. If that fails, ``solve`` says why, as CBC may not be needed."""
        with suppress(CBCUnavailableError):
            self._ensure_started()

    @interrupts_held()
    def _ensure_started(self) -> None:
        if self._process is not None or self._hang:
            return
        try:
            self._process = subprocess.Popen(
                python_command(serve.__name__, "main", os.getpid()),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                start_new_session=True,
            )
        except OSError as error:
            raise _unavailable(error, _PROVIDE_PYTHON) from error
        self._ready = False
        self._started = time.monotonic()
        self._requests: queue.SimpleQueue[Instance | None] = queue.SimpleQueue()
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads = [
            threading.Thread(target=self._write, args=(self._process.stdin,), daemon=True),
            threading.Thread(target=self._read, args=(self._process.stdout,), daemon=True),
        ]
        for thread in self._threads:
            thread.start()

    @interrupts_held()
    def stop(self) -> None:
        if self._process is None:
            return
        self._process.kill()
        self._process.wait()
        if self._threads:
            self._requests.put(None)
        for thread in self._threads:
            thread.join()
        self._process, self._threads = None, []

    def _write(self, pipe: Any) -> None:
        with suppress(OSError), pipe:
            while (request := self._requests.get()) is not None:
                pickle.dump(request, pipe)
                pipe.flush()

    def _read(self, pipe: Any) -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError), pipe:
            while True:
                self._replies.put(pickle.load(pipe))
        self._replies.put(None)

    def solve(self, instance: Instance, remaining: Callable[[], float]) -> Iterator[Answer]:
        """Yield CBC's answers, until the final one or until no seconds are ``remaining``."""
        if self._hang:
            raise WorkerFailedError(self._hang)
        self._ensure_started()
        if self._ready:
            self._send(instance, remaining())
        while (seconds := remaining()) > 0:
            try:
                reply = self._replies.get(timeout=min(seconds, 0.05))
            except queue.Empty:
                self._check_loading(_MOST_LOADING_SECONDS)
                continue
            if isinstance(reply, Answer):
                yield reply
                if reply.final:
                    return
            elif reply == serve.READY:
                self._ready = True
                self._send(instance, remaining())
            else:
                self._fail(reply)
        self._check_loading(_USUAL_LOADING_SECONDS)
        if self._ready:  # otherwise it has no instance yet, and can go on loading for the next
            self.stop()

    def _check_loading(self, most_seconds: float) -> None:
        """Give up on a worker that has been silent since it started, for longer than this."""
        seconds = time.monotonic() - self._started
        if not self._ready and self._replies.empty() and seconds > most_seconds:
            self.stop()
            self._hang = f"the CBC worker failed (it never became ready: CBC had not loaded after {seconds:.0f} s)"
            raise WorkerFailedError(self._hang)

    def _send(self, instance: Instance, seconds: float) -> None:
        # CBC overruns its own limit, and what it knows is lost if it has to be killed.
        self._requests.put(replace(instance, seconds=None if seconds > 1e8 else 0.92 * seconds - 0.05))

    def _fail(self, error: Exception | None) -> None:
        process = self._process
        self.stop()
        code = process.returncode if process else 0
        cause = error or (f"killed by signal {-code}" if code < 0 else f"exit code {code}")
        if not self._ready and (error or code >= 0):
            raise _unavailable(cause, _INSTALL_CBC)
        raise WorkerFailedError(f"the CBC worker failed ({cause})")
