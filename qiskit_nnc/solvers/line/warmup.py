"""The line's kernels, as groups to load or compile."""

import numpy as np

from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.compiling.groups import KernelGroup
from qiskit_nnc.solvers.line.heuristic.annealing import Walk, anneal
from qiskit_nnc.solvers.line.heuristic.beam import Tuning, beam_pass
from qiskit_nnc.solvers.line.search.run import search
from qiskit_nnc.solvers.routings.warmup import SHARED_KERNELS
from qiskit_nnc.solvers.running.clock import MILLISECOND, UNLIMITED, Meter

_TRIANGLE = Problem(3, ints([(0, 1), (1, 2), (0, 2)]))


def _call_heuristics() -> None:
    order = ints(range(3))
    beam_pass(_TRIANGLE, [order], order, 1, Tuning(2), np.random.default_rng(0), Meter(UNLIMITED))
    anneal(_TRIANGLE, Walk(order, ints([0])), 1, np.random.default_rng(0), Meter(UNLIMITED))


def _call_search() -> None:
    search(_TRIANGLE, 2, Meter(MILLISECOND), trace=False)


LINE_HEURISTIC_KERNELS = SHARED_KERNELS | KernelGroup({_call_heuristics: 5})
LINE_KERNELS = LINE_HEURISTIC_KERNELS | KernelGroup({_call_search: 6})
