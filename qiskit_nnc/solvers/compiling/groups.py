"""Load groups of kernels when they are first needed, or compile them on all cores, once after installing."""

import gc
import logging
import os
import subprocess
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from importlib import import_module
from subprocess import DEVNULL, PIPE

from qiskit_nnc.solvers.compiling import cache
from qiskit_nnc.solvers.compiling.jit import on_compiling
from qiskit_nnc.solvers.running.clock import Clock
from qiskit_nnc.solvers.running.garbage import without_collection
from qiskit_nnc.solvers.running.process import python_command, why_no_python

_Job = Callable[[], object]

_LOGGER = logging.getLogger("qiskit_nnc")
_LONGEST_WAIT_SECONDS = 120  # for another process; after that, this one compiles the rest itself
_MOST_PROCESSES = 6  # each takes some hundred megabytes
_START_SECONDS = 2  # of another process
_lock = threading.Lock()
_done: set[_Job] = set()
_num_compiled = 0

if hasattr(os, "register_at_fork"):  # a child must not inherit a compiler that is halfway through
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)


class KernelGroup:
    """Kernels that are needed together, as *jobs*, each with about the seconds that it takes to compile.

    A job calls some kernels once, on a tiny problem, and loads no group. Other processes import it by name, so it
    stands at the top level of its module.
    """

    def __init__(self, jobs: Mapping[_Job, int]) -> None:
        self.jobs = jobs

    def __or__(self, other: "KernelGroup") -> "KernelGroup":
        return KernelGroup({**self.jobs, **other.jobs})

    def load(self, clock: Clock | None = None) -> None:
        """Make the kernels ready. Time spent waiting for a compiler, in any thread, is not charged to ``clock``."""
        global _num_compiled
        if _done.issuperset(self.jobs):
            return
        started, compiled_before = time.monotonic(), _num_compiled
        with _lock, ExitStack() as cleanup:
            jobs = {job: seconds for job, seconds in self.jobs.items() if job not in _done}
            _num_compiled += _Loading(jobs, cleanup, is_quiet=clock is not None and clock.was_postponed).run()
        if clock is not None and _num_compiled > compiled_before:
            clock.postpone(time.monotonic() - started)


class _Loading:
    """Runs the jobs in turn. On the first cache miss, it says why the call is slow and shares out the rest."""

    def __init__(self, jobs: dict[_Job, int], cleanup: ExitStack, is_quiet: bool) -> None:
        self._seconds, self._own, self._cleanup, self._is_quiet = jobs, list(jobs), cleanup, is_quiet
        self._processes: list[subprocess.Popen[bytes]] = []
        self._has_missed = False

    def run(self) -> bool:
        """Returns whether anything had to be compiled."""
        with on_compiling(self._note_miss):
            self._run_own()
            for process in self._processes:
                with suppress(subprocess.TimeoutExpired):
                    process.wait(_LONGEST_WAIT_SECONDS)
            self._own = [job for job in self._seconds if job not in _done]
            self._run_own()
        return self._has_missed

    def _run_own(self) -> None:
        while self._own:
            self._own[0]()
            _done.add(self._own.pop(0))

    def _note_miss(self, module: str) -> None:
        if self._has_missed or not module.startswith("qiskit_nnc."):
            return
        self._has_missed = True
        self._cleanup.enter_context(without_collection())
        count = _num_compilers()
        shares, seconds = [self._own[:1], *([] for _ in range(1, count))], [_START_SECONDS] * count
        seconds[0] = self._seconds[self._own[0]]
        for job in sorted(self._own[1:], key=self._seconds.__getitem__, reverse=True):
            idlest = seconds.index(min(seconds))
            shares[idlest].append(job)
            seconds[idlest] += self._seconds[job]
        message = (
            "qiskit-nnc is compiling the solvers that this call needs, for about %d s. It keeps them for later runs."
        )
        _LOGGER.log(logging.INFO if self._is_quiet else logging.WARNING, message, max(seconds))
        self._own[:] = shares[0]
        for share in filter(None, shares[1:]):
            self._start(share)

    def _start(self, jobs: Sequence[_Job]) -> None:
        command = python_command(__name__, "serve", *(f"{job.__module__}:{job.__name__}" for job in jobs))
        with suppress(OSError):
            process = subprocess.Popen(command, stdin=PIPE, stdout=DEVNULL, stderr=DEVNULL)
            self._processes.append(self._cleanup.enter_context(process))
            self._cleanup.callback(process.kill)


def _num_compilers() -> int:
    """How many processes compile, with this one. The others hand their work over through the cache."""
    if why_no_python() or not cache.is_writable():
        return 1
    return min(_num_cores(), _MOST_PROCESSES)


def _num_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def serve(*jobs: str) -> None:
    """Another process. It ends with its parent, which holds the other end of its standard input."""

    def wait_for_parent() -> None:
        os.read(0, 1)
        os._exit(0)

    threading.Thread(target=wait_for_parent, daemon=True).start()
    gc.disable()
    for module, function in (job.split(":") for job in jobs):
        getattr(import_module(module), function)()
    os._exit(0)
