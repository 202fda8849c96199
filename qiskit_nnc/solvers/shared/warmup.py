"""The kernels that every call needs."""

from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.shared.compilation import KernelGroup
from qiskit_nnc.solvers.shared.reversal import reversed_routing
from qiskit_nnc.solvers.shared.scoring import trace_of
from qiskit_nnc.solvers.shared.wires import depths


def _call_kernels() -> None:
    problem = Problem(2, ints([(0, 1)]))
    depths(problem)
    trace_of(problem, reversed_routing(Routing.in_place(problem), 1))


SHARED_KERNELS = KernelGroup({_call_kernels: 2})
