"""Load a group of kernels when it is first needed, or compile it once after installing."""

import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from importlib import import_module
from subprocess import DEVNULL, PIPE

from qiskit_nnc.solvers.shared import cache
from qiskit_nnc.solvers.shared.clock import Clock
from qiskit_nnc.solvers.shared.jit import on_compiling
from qiskit_nnc.solvers.shared.process import python_command

_LOGGER = logging.getLogger("qiskit_nnc")
_LONGEST_WAIT_SECONDS = 120  # for the second process; after that, this one compiles the rest itself
_lock = threading.Lock()
_num_compiled = 0

if hasattr(os, "register_at_fork"):  # a child must not inherit a compiler that is halfway through
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)


@dataclass
class KernelGroup:
    """Kernels that are needed together.

    Attributes:
        name, seconds: what the log says is being compiled, and for about how long.
        call_kernels: calls each kernel once, on a tiny problem. It must not load another group.
        call_others: the same for more kernels, which a second process compiles meanwhile. That
            process imports it by name, so it stands at the top level of its module.
    """

    name: str
    seconds: int
    call_kernels: Callable[[], object]
    call_others: Callable[[], object] | None = None
    _loaded: bool = field(default=False, init=False)

    def load(self, clock: Clock | None = None) -> None:
        """Make the kernels ready. Time spent waiting for a compiler, in any thread, is not charged to ``clock``."""
        global _num_compiled
        if self._loaded:
            return
        started, compiled_before = time.monotonic(), _num_compiled
        with _lock:
            if not self._loaded:
                _num_compiled += _call_all(self)
                self._loaded = True
        if clock is not None and _num_compiled > compiled_before:
            clock.postpone(time.monotonic() - started)


def _call_all(group: KernelGroup) -> bool:
    """Call every kernel of a group, and return whether any had to be compiled."""
    with ExitStack() as cleanup:
        first_miss = _FirstMiss(group, cleanup)
        with on_compiling(first_miss.note):
            group.call_kernels()
            first_miss.wait_for_others()
            if group.call_others is not None:
                group.call_others()
    return first_miss.seen


def serve(module: str, function: str) -> None:
    """The second process. It ends with its parent, which holds the other end of its standard input."""

    def wait_for_parent() -> None:
        os.read(0, 1)
        os._exit(0)

    threading.Thread(target=wait_for_parent, daemon=True).start()
    getattr(import_module(module), function)()


class _FirstMiss:
    """On the first cache miss, says why the call is slow and starts the second process."""

    def __init__(self, group: KernelGroup, cleanup: ExitStack) -> None:
        self.seen = False
        self._group, self._cleanup = group, cleanup
        self._to_delegate = group.call_others
        self._process: subprocess.Popen[bytes] | None = None

    def note(self, module: str) -> None:
        if self.seen or not module.startswith("qiskit_nnc."):
            return
        self.seen = True
        message = "qiskit-nnc is compiling its %s; this takes about %d s, once after installing."
        _LOGGER.warning(message, self._group.name, self._group.seconds)
        # The second process hands its work over through the cache, so it is of no use without one.
        if self._to_delegate is not None and cache.is_writable() and sys.executable:
            command = python_command(__name__, "serve", self._to_delegate.__module__, self._to_delegate.__name__)
            with suppress(OSError):
                process = subprocess.Popen(command, stdin=PIPE, stdout=DEVNULL, stderr=DEVNULL)
                self._process = self._cleanup.enter_context(process)
                self._cleanup.callback(process.kill)

    def wait_for_others(self) -> None:
        self._to_delegate = None
        if self._process is not None:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_LONGEST_WAIT_SECONDS)
