"""The kernels of the engines for a line, as groups to load or compile.

Numba compiles a kernel at its first call. So each function here calls some kernels on a tiny problem, with the same
types of arguments as a real call has.

The kernels of ``bounds/separators`` and ``search/junction`` are not here. Each of those modules has its own group.
"""

import numpy as np

from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.compiling.groups import KernelGroup
from qiskit_nnc.solvers.line.heuristic.annealing import Walk, anneal
from qiskit_nnc.solvers.line.heuristic.beam import beam_pass
from qiskit_nnc.solvers.line.heuristic.tuning import PassSettings, Tuning
from qiskit_nnc.solvers.line.search.run import search
from qiskit_nnc.solvers.routings.warmup import SHARED_KERNELS
from qiskit_nnc.solvers.running.clock import MILLISECOND, UNLIMITED, Meter

_TRIANGLE = Problem(3, ints([(0, 1), (1, 2), (0, 2)]))
"""The smallest problem that needs a SWAP."""

# About how long the kernels take to compile.
_HEURISTICS_SECONDS = 5
_SEARCH_SECONDS = 6


def _call_heuristics() -> None:
    """Call the kernels of the beam search and of the annealer."""
    order = ints(range(_TRIANGLE.num_qubits))
    rng = np.random.default_rng(0)

    settings = PassSettings(sequence=ints(range(_TRIANGLE.num_gates)), width=1, tuning=Tuning(horizon=2))
    beam_pass(_TRIANGLE, [order], settings, rng, Meter(UNLIMITED))

    walk = Walk(order, lefts=ints([0]))
    anneal(_TRIANGLE, walk, num_trials=1, rng=rng, meter=Meter(UNLIMITED))


def _call_search() -> None:
    """Call the kernel of the exact search."""
    search(_TRIANGLE, cutoff=2, meter=Meter(MILLISECOND), trace=False)


LINE_HEURISTIC_KERNELS = SHARED_KERNELS | KernelGroup({_call_heuristics: _HEURISTICS_SECONDS})
"""All that is needed to route a line without a proof."""

LINE_KERNELS = LINE_HEURISTIC_KERNELS | KernelGroup({_call_search: _SEARCH_SECONDS})
"""Those, and the exact search."""
