"""The search's kernels, as a group to load or compile."""

from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.compiling.groups import KernelGroup
from qiskit_nnc.solvers.dependencies.wires import depths
from qiskit_nnc.solvers.graph.search.instance import Instance
from qiskit_nnc.solvers.graph.search.run import Ground, search
from qiskit_nnc.solvers.graph.search.solver import Effort
from qiskit_nnc.solvers.running.clock import SECOND, Meter

# About how long the kernels take to compile.
_COMPILE_SECONDS = 6


def _call_search() -> None:
    """Call each kernel that the search and the bounds by pieces need, on a triangle of gates."""
    triangle = Problem(3, ints([(0, 1), (1, 2), (0, 2)]))
    depths(triangle)

    instance = Instance(triangle, qubits=ints(range(3)))
    effort = Effort(cutoff=1, work=SECOND, memory=1 << 16)
    search(instance, Ground.plain(Graph.path(3)), effort, Meter(SECOND))


SEARCH_KERNELS = KernelGroup({_call_search: _COMPILE_SECONDS})
