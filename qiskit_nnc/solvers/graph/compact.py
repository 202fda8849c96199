"""A problem on a graph as its engines take it: repeated gates merged, and the qubits that matter numbered first."""

from dataclasses import replace

import numpy as np

from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.islands import tied_pairs
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.dependencies.merging import leaders, unmerge


class Compact:
    """``problem`` has the same optimum as the whole. Qubits from ``num_active`` on have no gate and no other home."""

    def __init__(self, whole: Problem) -> None:
        self._whole, self._leader = whole, leaders(whole)
        self._gates = np.flatnonzero(self._leader == np.arange(whole.num_gates))
        active = np.unique(tied_pairs(whole))
        self._qubits = ints(np.append(active, np.setdiff1d(np.arange(whole.num_qubits), active)))
        self.num_active = len(active)
        alone = ints(np.bincount(self._leader, whole.aim.alone, whole.num_gates))
        self.problem = replace(
            whole.select(self._gates, self._qubits),
            ends=whole.ends.renumbered(self._qubits),
            aim=replace(whole.aim, alone=alone).select(self._gates),
            workload=whole.workload and whole.workload.merged(whole.gates, self._leader).renumbered(self._qubits),
        )

    def shrink(self, routing: Routing) -> Routing:
        """A routing of the whole that keeps each qubit's gates in order, as one of ``problem``."""
        return routing.project(self._gates, self._qubits)

    def expand(self, routing: Routing) -> Routing:
        return unmerge(self._whole, self._leader, routing.embed(self._gates, self._qubits))
