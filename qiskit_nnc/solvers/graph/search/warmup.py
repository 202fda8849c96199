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


def _call_search() -> None:
    triangle = Problem(3, ints([(0, 1), (1, 2), (0, 2)]))
    depths(triangle)
    search(Instance(triangle, ints(range(3))), Ground.plain(Graph.path(3)), Effort(1, SECOND, 1 << 16), Meter(SECOND))


SEARCH_KERNELS = KernelGroup({_call_search: 6})
