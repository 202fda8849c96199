"""The kernels that every call needs."""

from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.compiling.groups import KernelGroup
from qiskit_nnc.solvers.dependencies.wires import depths
from qiskit_nnc.solvers.routings.reversal import reversed_routing
from qiskit_nnc.solvers.routings.scoring import trace_of


def _call_kernels() -> None:
    problem = Problem(2, ints([(0, 1)]))
    depths(problem)
    trace_of(problem, reversed_routing(Routing.in_place(problem), 1))


SHARED_KERNELS = KernelGroup({_call_kernels: 2})
