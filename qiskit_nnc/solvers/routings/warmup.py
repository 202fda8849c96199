"""The group of the kernels that every solve needs, whatever its engines."""

from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.compiling.groups import KernelGroup
from qiskit_nnc.solvers.dependencies.wires import depths
from qiskit_nnc.solvers.routings.reversal import reversed_routing
from qiskit_nnc.solvers.routings.scoring import trace_of

_SECONDS_TO_COMPILE = 2


def _call_kernels() -> None:
    """Call each kernel once on a tiny problem, which loads or compiles it."""
    problem = Problem(2, ints([(0, 1)]))
    depths(problem)
    routing = reversed_routing(Routing.in_place(problem), problem.num_gates)
    trace_of(problem, routing)


SHARED_KERNELS = KernelGroup({_call_kernels: _SECONDS_TO_COMPILE})
