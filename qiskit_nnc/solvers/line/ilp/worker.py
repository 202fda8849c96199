"""CBC in a process of its own, as the parent sees it. The other side is ``serve``.

A process can be killed at the deadline or on Ctrl-C, can crash alone, and can load CBC beside a parent that has loaded
OR-Tools. It is started with ``subprocess``, which unlike ``multiprocessing`` neither imports the user's ``__main__``
again nor minds that the parent is a daemon.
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
from typing import IO, Any, Self

from qiskit_nnc.solvers.line.ilp import serve
from qiskit_nnc.solvers.line.ilp.instance import Answer, Instance
from qiskit_nnc.solvers.running.failures import SetupError
from qiskit_nnc.solvers.running.interrupts import interrupts_held
from qiskit_nnc.solvers.running.process import python_command

# A worker that loads for longer is given up. This is far above a first load from a cold disk, past a virus scanner.
_MOST_LOADING_SECONDS = 30
# A worker that is still loading at the deadline is given up only if it has had longer than this.
_USUAL_LOADING_SECONDS = 2
# The longest wait for a reply before the deadline and the loading time are checked again.
_POLL_SECONDS = 0.05

# CBC overruns its own time limit, and what it knows is lost if it has to be killed. So its limit is this share of the
# time that is left, less a margin.
_CBC_SHARE_OF_TIME = 0.92
_CBC_MARGIN_SECONDS = 0.05
# With more time left than this, CBC gets no limit.
_UNLIMITED_SECONDS = 1e8

_INSTALL_CBC = (
    "Install or reinstall the mip and cbcbox packages, which exist for Linux, Windows x64 and macOS 15 or later"
)
_PROVIDE_PYTHON = "CBC runs in a Python process of its own. Run under an ordinary Python"


class CBCUnavailableError(SetupError):
    """CBC could not be started."""


class WorkerFailedError(SetupError):
    """The worker started, and then died, raised or never became ready."""


def _unavailable(cause: object, remedy: str) -> CBCUnavailableError:
    return CBCUnavailableError(
        f"CBC could not be loaded: {cause}. {remedy}, or use routing_method='nnc' (engine='auto'), which does not "
        "need CBC."
    )


class Worker:
    """A CBC process that starts when it is first needed, and serves any number of instances in turn.

    Use it in a ``with`` statement, which kills the process at its end. A process that was killed at a deadline is
    replaced when the next instance comes. Two threads work the pipes, so that the caller is never blocked on one.
    """

    def __init__(self) -> None:
        # Why the worker was given up while it loaded. From then on ``solve`` fails at once, so nobody waits twice.
        self._hang_message: str | None = None

        # The rest belongs to the present process, and is set anew for each one. In a queue, ``None`` marks the end.
        self._process: subprocess.Popen[bytes] | None = None
        self._start_time = 0.0
        self._is_ready = False
        self._requests: queue.SimpleQueue[Instance | None] = queue.SimpleQueue()
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads: list[threading.Thread] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> None:
        """Begin loading CBC, without waiting for it.

        A failure is not raised here, since CBC may never be needed. If it is, ``solve`` says why it is missing.
        """
        with suppress(CBCUnavailableError):
            self._ensure_started()

    def solve(self, instance: Instance, remaining: Callable[[], float]) -> Iterator[Answer]:
        """Yield CBC's answers, until the final one or until the time is up.

        Args:
            instance: what to solve. Its own time limit is replaced.
            remaining: returns the seconds that are left. When none are, a worker that is still solving is killed.

        Raises:
            CBCUnavailableError: if CBC cannot be loaded.
            WorkerFailedError: if the worker dies, raises or never becomes ready.
        """
        if self._hang_message:
            raise WorkerFailedError(self._hang_message)
        self._ensure_started()
        if self._is_ready:
            self._send(instance, remaining())

        while (seconds := remaining()) > 0:
            try:
                reply = self._replies.get(timeout=min(seconds, _POLL_SECONDS))
            except queue.Empty:
                self._fail_if_loading_longer_than(_MOST_LOADING_SECONDS)
                continue

            if isinstance(reply, Answer):
                yield reply
                if reply.final:
                    return
            elif reply == serve.READY:
                self._is_ready = True
                self._send(instance, remaining())
            else:
                self._stop_and_raise(reply)

        self._fail_if_loading_longer_than(_USUAL_LOADING_SECONDS)
        # A worker that is not ready has no instance yet, and can go on loading for the next one.
        if self._is_ready:
            self.stop()

    @interrupts_held()
    def stop(self) -> None:
        """Kill the process, if there is one, and wait for it and for the threads to end."""
        if self._process is None:
            return
        self._process.kill()
        self._process.wait()

        self._requests.put(None)
        for thread in self._threads:
            thread.join()
        self._process = None
        self._threads = []

    @interrupts_held()
    def _ensure_started(self) -> None:
        if self._process is not None or self._hang_message:
            return
        self._process = _start_process()
        self._start_time = time.monotonic()
        self._is_ready = False

        self._requests = queue.SimpleQueue()
        self._replies = queue.SimpleQueue()
        self._threads = [
            threading.Thread(target=self._write_requests, args=(self._process.stdin,), daemon=True),
            threading.Thread(target=self._read_replies, args=(self._process.stdout,), daemon=True),
        ]
        for thread in self._threads:
            thread.start()

    def _write_requests(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:
            while (request := self._requests.get()) is not None:
                pickle.dump(request, pipe)
                pipe.flush()

    def _read_replies(self, pipe: IO[bytes]) -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError), pipe:
            while True:
                self._replies.put(pickle.load(pipe))
        self._replies.put(None)

    def _send(self, instance: Instance, seconds_left: float) -> None:
        """Queue an instance for the process, with a time limit that should let CBC answer before the deadline."""
        time_limit = None
        if seconds_left <= _UNLIMITED_SECONDS:
            time_limit = _CBC_SHARE_OF_TIME * seconds_left - _CBC_MARGIN_SECONDS
        self._requests.put(replace(instance, seconds=time_limit))

    def _fail_if_loading_longer_than(self, most_seconds: float) -> None:
        """Give the worker up for good if it has sent nothing since it started, and that is too long ago."""
        seconds = time.monotonic() - self._start_time
        is_loading = not self._is_ready and self._replies.empty()
        if is_loading and seconds > most_seconds:
            self.stop()
            self._hang_message = (
                f"the CBC worker failed (it never became ready: CBC had not loaded after {seconds:.0f} s)"
            )
            raise WorkerFailedError(self._hang_message)

    def _stop_and_raise(self, error: Exception | None) -> None:
        """Report a process that has sent ``error``, or that has ended without a word if that is ``None``."""
        process = self._process
        self.stop()
        exit_code = process.returncode if process else 0

        if error is None and exit_code < 0:
            raise WorkerFailedError(f"the CBC worker failed (killed by signal {-exit_code})")
        cause = error or f"exit code {exit_code}"
        if not self._is_ready:
            raise _unavailable(cause, _INSTALL_CBC)
        raise WorkerFailedError(f"the CBC worker failed ({cause})")


def _start_process() -> subprocess.Popen[bytes]:
    """Start a Python process that runs ``serve.main``. It has a session of its own, so Ctrl-C does not reach it."""
    try:
        return subprocess.Popen(
            python_command(serve.__name__, "main", os.getpid()),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,
        )
    except OSError as error:
        raise _unavailable(error, _PROVIDE_PYTHON) from error
