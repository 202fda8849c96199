"""Load groups of kernels when they are first needed, or compile them on all cores, once after installing.

Numba compiles a kernel when it is first called, and only one at a time in a process. So a group is a list of *jobs*,
functions that call its kernels. If the cache has the kernels, the jobs are over in a moment. At the first one that is
missing, the remaining jobs are shared out among other processes, which hand their results back through the cache.
"""

import gc
import logging
import os
import subprocess
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from importlib import import_module
from subprocess import DEVNULL, PIPE

from qiskit_nnc.solvers.compiling import cache
from qiskit_nnc.solvers.compiling.jit import on_compiling
from qiskit_nnc.solvers.running.clock import Clock
from qiskit_nnc.solvers.running.garbage import without_collection
from qiskit_nnc.solvers.running.process import python_command, why_no_python

_Job = Callable[[], object]

_LOGGER = logging.getLogger("qiskit_nnc")

_LONGEST_WAIT_SECONDS = 120
"""How long to wait for another process. After that, this one compiles the rest itself."""

_MOST_PROCESSES = 6
"""No more processes compile at once, as each takes some hundred megabytes."""

_START_SECONDS = 2
"""About how long another process takes to start, which counts when the jobs are shared out."""

_STANDARD_INPUT = 0

# One thread at a time loads kernels, and only that thread changes the two values below.
_lock = threading.Lock()
_finished_jobs: set[_Job] = set()
_num_loads_that_compiled = 0

if hasattr(os, "register_at_fork"):  # a child must not inherit a compiler that is halfway through
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)


class KernelGroup:
    """Kernels that are needed together. ``group_a | group_b`` is the union of two groups.

    Attributes:
        jobs: for each job, about how many seconds it takes to compile. A job calls some kernels once, on a tiny
            problem, and loads no group. Other processes import it by name, so it stands at the top level of its module.
    """

    def __init__(self, jobs: Mapping[_Job, int]) -> None:
        self.jobs = jobs

    def __or__(self, other: "KernelGroup") -> "KernelGroup":
        return KernelGroup({**self.jobs, **other.jobs})

    def load(self, clock: Clock | None = None) -> None:
        """Make the kernels ready. Time spent waiting for a compiler, in any thread, is not charged to ``clock``."""
        global _num_loads_that_compiled
        if _finished_jobs.issuperset(self.jobs):
            return

        started = time.monotonic()
        num_compiled_before = _num_loads_that_compiled
        with _lock, ExitStack() as cleanup:
            has_warned = clock is not None and clock.was_postponed  # one warning in a call is enough
            loading = _Loading(self.jobs, cleanup, log_level=logging.INFO if has_warned else logging.WARNING)
            loading.run()
            if loading.has_compiled:
                _num_loads_that_compiled += 1

        # The count has also risen if this thread only waited for the lock while another one compiled.
        if clock is not None and _num_loads_that_compiled > num_compiled_before:
            clock.postpone(time.monotonic() - started)


@dataclass
class _Share:
    """The jobs of one process, and about how many seconds it will take until they are done."""

    seconds: int
    jobs: list[_Job] = field(default_factory=list)


class _Loading:
    """One load of a group. It runs the jobs in turn, and shares out the rest as soon as one has to compile.

    Attributes:
        has_compiled: whether some kernel was missing from the cache.
    """

    def __init__(self, seconds_of: Mapping[_Job, int], cleanup: ExitStack, *, log_level: int) -> None:
        """``cleanup`` is given whatever must be undone when the load ends, such as the start of a process."""
        self._seconds_of = seconds_of
        self._cleanup = cleanup
        self._log_level = log_level
        self._queue: list[_Job] = []  # the jobs that this process has yet to finish; the first is running
        self._processes: list[subprocess.Popen[bytes]] = []
        self.has_compiled = False

    def run(self) -> None:
        with on_compiling(self._note_compiling):
            self._run_unfinished_jobs()
            for process in self._processes:
                with suppress(subprocess.TimeoutExpired):
                    process.wait(_LONGEST_WAIT_SECONDS)

            # The other processes' jobs now find their kernels in the cache. If one has failed, they compile here.
            self._run_unfinished_jobs()

    def _run_unfinished_jobs(self) -> None:
        """Run the jobs that are not finished, but for any that are handed to other processes meanwhile."""
        self._queue = [job for job in self._seconds_of if job not in _finished_jobs]
        while self._queue:
            job = self._queue[0]
            job()
            _finished_jobs.add(job)
            self._queue.pop(0)

    def _note_compiling(self, module: str) -> None:
        """When the first kernel of this package begins to compile, say why the call is slow, and get help."""
        if self.has_compiled or not module.startswith("qiskit_nnc."):
            return
        self.has_compiled = True
        self._cleanup.enter_context(without_collection())

        shares = self._share_out(_num_compilers())
        _LOGGER.log(
            self._log_level,
            "qiskit-nnc is compiling the solvers that this call needs, for about %d s. It keeps them for later runs.",
            max(share.seconds for share in shares),
        )
        own_share, *other_shares = shares
        self._queue = own_share.jobs
        for share in other_shares:
            if share.jobs:
                self._start_process(share.jobs)

    def _share_out(self, num_processes: int) -> list[_Share]:
        """Divide the queue, giving the longest job left to the least busy process. The first share is this one's."""
        running_job, *waiting_jobs = self._queue
        shares = [_Share(self._seconds_of[running_job], [running_job])]
        shares += [_Share(_START_SECONDS) for _ in range(num_processes - 1)]
        for job in sorted(waiting_jobs, key=self._seconds_of.__getitem__, reverse=True):
            least_busy = min(shares, key=lambda share: share.seconds)
            least_busy.jobs.append(job)
            least_busy.seconds += self._seconds_of[job]
        return shares

    def _start_process(self, jobs: Sequence[_Job]) -> None:
        """Start a process that runs ``serve``. If it cannot be started, its jobs are later run here."""
        job_names = [f"{job.__module__}:{job.__name__}" for job in jobs]
        command = python_command(__name__, "serve", *job_names)
        with suppress(OSError):
            process = subprocess.Popen(command, stdin=PIPE, stdout=DEVNULL, stderr=DEVNULL)
            self._processes.append(self._cleanup.enter_context(process))
            self._cleanup.callback(process.kill)


def _num_compilers() -> int:
    """Return how many processes should compile, this one included. Others can help only if there is a cache."""
    if why_no_python() or not cache.is_writable():
        return 1
    return min(_num_cores(), _MOST_PROCESSES)


def _num_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def serve(*job_names: str) -> None:
    """Run some jobs, each named as "module:function", and exit. This is the main function of a helping process."""
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    gc.disable()
    for job_name in job_names:
        module, function = job_name.split(":")
        job = getattr(import_module(module), function)
        job()
    os._exit(0)


def _exit_with_parent() -> None:
    """End this process when its parent ends. The parent never writes to the pipe, so the read returns only then."""
    os.read(_STANDARD_INPUT, 1)
    os._exit(0)
