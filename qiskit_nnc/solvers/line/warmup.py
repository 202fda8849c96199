"""Load the compiled kernels, or compile them once after installing."""

import logging
import os
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, suppress
from typing import Any

import numpy as np
from numba.core import event

from qiskit_nnc.model.problem import Problem, ints
from qiskit_nnc.solvers.line.heuristic.annealing import Walk, anneal
from qiskit_nnc.solvers.line.heuristic.beam import Tuning, beam_pass
from qiskit_nnc.solvers.line.search.kernel import run_search
from qiskit_nnc.solvers.line.search.run import search
from qiskit_nnc.solvers.shared.clock import UNLIMITED, Meter
from qiskit_nnc.solvers.shared.process import python_command
from qiskit_nnc.solvers.shared.scoring import assess
from qiskit_nnc.solvers.shared.wires import depths

_LOGGER = logging.getLogger("qiskit_nnc")
_TRIANGLE = Problem(3, ints([(0, 1), (1, 2), (0, 2)]))
_HELPER_SECONDS = 120
_lock = threading.Lock()
_loaded = _compiled = False

if hasattr(os, "register_at_fork"):  # a child must not inherit a compiler that is halfway through
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)


def load_search() -> None:
    search(_TRIANGLE, 2, Meter(10**6), trace=False)


def _load_the_rest() -> None:
    order = ints(range(3))
    depths(_TRIANGLE)
    routing, _ = beam_pass(_TRIANGLE, [order], order, 1, Tuning(2), np.random.default_rng(0), Meter(UNLIMITED))
    assess(_TRIANGLE, routing)
    anneal(_TRIANGLE, Walk(order, ints([0])), 1, np.random.default_rng(0), Meter(UNLIMITED))


class _FirstCompilation(event.Listener):
    """On the first cache miss, says why the call is slow and has a second process compile the search."""

    def __init__(self, cleanup: ExitStack) -> None:
        self.seen = False
        self.helper: subprocess.Popen[bytes] | None = None
        self._cleanup = cleanup

    def on_start(self, happening: Any) -> None:
        dispatcher = happening.data["dispatcher"]
        if self.seen or not dispatcher.py_func.__module__.startswith("qiskit_nnc."):
            return
        self.seen = True
        _LOGGER.warning("qiskit-nnc is compiling its solvers; this takes about 15 s, once after installing.")
        if dispatcher is not run_search and run_search.stats.cache_path and sys.executable:
            with suppress(OSError):
                command, null = python_command(__name__, "load_search"), subprocess.DEVNULL
                self.helper = self._cleanup.enter_context(
                    subprocess.Popen(command, stdin=null, stdout=null, stderr=null)
                )
                self._cleanup.callback(self.helper.kill)

    def on_end(self, happening: Any) -> None:
        pass


def load_kernels() -> float:
    """Call each kernel once. Returns the seconds spent waiting for compilation, which no limit covers."""
    global _loaded, _compiled
    if _loaded:
        return 0.0
    started = time.monotonic()
    with _lock, ExitStack() as cleanup:
        if not _loaded:
            first = _FirstCompilation(cleanup)
            with event.install_listener("numba:compile", first):
                _load_the_rest()
                if first.helper is not None:
                    with suppress(subprocess.TimeoutExpired):
                        first.helper.wait(_HELPER_SECONDS)
                load_search()
            _loaded, _compiled = True, first.seen
    return time.monotonic() - started if _compiled else 0.0
