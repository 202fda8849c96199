"""A problem on a graph as its engines take it: repeated gates merged, and the qubits that matter numbered first."""

from dataclasses import replace

import numpy as np

from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.islands import tied_pairs
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.dependencies.merging import leaders, unmerge


class Compact:
    """A smaller problem with the same optimum as a whole one, and the way between their routings.

    A gate that can always run straight after an earlier one on the same pair, its *leader*, needs no routing of its
    own. So only the leaders are kept, and each is priced as all the gates that it stands for.

    Attributes:
        problem: the smaller problem.
        num_active: the qubits from this number on have no gate, no home but their own start, and mark no other's home.
    """

    def __init__(self, whole: Problem) -> None:
        self._whole = whole
        self._leader_of = leaders(whole)
        self._kept_gates = np.flatnonzero(self._leader_of == np.arange(whole.num_gates))

        active = np.unique(tied_pairs(whole))
        idle = np.setdiff1d(np.arange(whole.num_qubits), active)
        self._whole_qubit_of = ints(np.append(active, idle))

        self.num_active = len(active)
        self.problem = self._compact_problem()

    def _compact_problem(self) -> Problem:
        whole = self._whole
        merged_prices = ints(np.bincount(self._leader_of, weights=whole.aim.alone, minlength=whole.num_gates))

        workload = whole.workload
        if workload is not None:
            workload = workload.merged(whole.gates, self._leader_of).renumbered(self._whole_qubit_of)

        return replace(
            whole.select(self._kept_gates, self._whole_qubit_of),
            ends=whole.ends.renumbered(self._whole_qubit_of),
            aim=replace(whole.aim, alone=merged_prices).select(self._kept_gates),
            workload=workload,
        )

    def shrink(self, routing: Routing) -> Routing:
        """Turn a routing of the whole problem, which keeps each qubit's gates in order, into one of ``problem``."""
        return routing.project(self._kept_gates, self._whole_qubit_of)

    def expand(self, routing: Routing) -> Routing:
        """Turn a routing of ``problem`` into one of the whole problem, with each merged gate after its leader."""
        of_leaders = routing.embed(self._kept_gates, self._whole_qubit_of)
        return unmerge(self._whole, self._leader_of, of_leaders)
