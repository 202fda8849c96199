"""Load the compiled kernels, or compile them once after installing."""

import logging
import os
import threading
import time

import numpy as np

from qiskit_nnc.problem import Problem, ints
from qiskit_nnc.solvers.clock import UNLIMITED, Meter
from qiskit_nnc.solvers.heuristic.beam import Tuning, beam_pass
from qiskit_nnc.solvers.jit import KERNELS
from qiskit_nnc.solvers.replay import assess
from qiskit_nnc.solvers.search.run import search
from qiskit_nnc.solvers.wires import depths

_LOGGER = logging.getLogger("qiskit_nnc")
_NOTICE_AFTER_SECONDS = 1.0
_lock = threading.Lock()
_loaded = False

if hasattr(os, "register_at_fork"):  # a child must not inherit a compiler that is halfway through
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)


def _compiling() -> bool:
    return any(kernel.stats.cache_misses for kernel in KERNELS)


def load_kernels() -> float:
    """Call each kernel once. Returns the seconds spent waiting for compilation, which no limit covers."""
    global _loaded
    if _loaded:
        return 0.0
    started, done = time.monotonic(), threading.Event()

    def announce() -> None:
        while not done.wait(_NOTICE_AFTER_SECONDS):
            if _compiling():
                _LOGGER.warning(
                    "qiskit-nnc is compiling its solvers; this takes about 15 s, once after installing."
                )
                return

    with _lock:
        if not _loaded:
            announcer = threading.Thread(target=announce, daemon=True)
            announcer.start()
            try:
                problem, order = Problem(3, ints([(0, 1), (1, 2), (0, 2)])), ints(range(3))
                routing, _ = beam_pass(
                    problem, [order], order, 1, Tuning(2), np.random.default_rng(0), Meter(UNLIMITED)
                )
                assess(problem, routing)
                depths(problem)
                search(problem, 2, Meter(10**6))
                _loaded = True
            finally:
                done.set()
                announcer.join()
    return time.monotonic() - started if _compiling() else 0.0
