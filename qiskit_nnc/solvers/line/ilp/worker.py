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
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, Self

from qiskit_nnc.solvers.line.ilp import serve
from qiskit_nnc.solvers.line.ilp.instance import Answer, Instance
from qiskit_nnc.solvers.shared.process import python_command


class CBCUnavailableError(RuntimeError):
    """CBC could not be started."""

    def __init__(self, cause: object) -> None:
        super().__init__(
            f"CBC could not be loaded: {cause}. Reinstall the mip and cbcbox packages, or use "
            "routing_method='nnc' (engine='auto'), which does not need CBC."
        )


class WorkerFailedError(RuntimeError):
    """CBC started, and then died or raised."""


class Worker:
    """Starts on first need, serves any number of instances, and is killed on leaving the ``with``."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._threads: list[threading.Thread] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> None:
        """Begin loading CBC, without waiting for it."""
        if self._process is not None:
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
            raise CBCUnavailableError(error) from error
        self._ready = False
        self._requests: queue.SimpleQueue[Instance | None] = queue.SimpleQueue()
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads = [
            threading.Thread(target=self._write, args=(self._process.stdin,), daemon=True),
            threading.Thread(target=self._read, args=(self._process.stdout,), daemon=True),
        ]
        for thread in self._threads:
            thread.start()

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
        self.start()
        if self._ready:
            self._send(instance, remaining())
        while (seconds := remaining()) > 0:
            try:
                reply = self._replies.get(timeout=min(seconds, 0.05))
            except queue.Empty:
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
        if self._ready:  # otherwise it has no instance yet, and can go on loading for the next
            self.stop()

    def _send(self, instance: Instance, seconds: float) -> None:
        # CBC overruns its own limit, and what it knows is lost if it has to be killed.
        self._requests.put(replace(instance, seconds=None if seconds > 1e8 else 0.92 * seconds - 0.05))

    def _fail(self, error: Exception | None) -> None:
        process = self._process
        self.stop()
        code = process.returncode if process else 0
        cause = error or (f"killed by signal {-code}" if code < 0 else f"exit code {code}")
        if not self._ready and (error or code >= 0):
            raise CBCUnavailableError(cause)
        raise WorkerFailedError(f"the CBC worker failed ({cause})")
