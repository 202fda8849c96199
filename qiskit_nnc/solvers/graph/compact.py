"""A problem on a graph as its engines take it: repeated gates merged, and the qubits that matter numbered first."""

from dataclasses import replace

import numpy as np

from qiskit_nnc.model.problem import ANY, Ints, Problem, ints, inverse
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.graph.islands import tied_pairs
from qiskit_nnc.solvers.shared.merging import leaders, unmerge
from qiskit_nnc.solvers.shared.scoring import prices_of


class Compact:
    """``problem`` has the same optimum as the whole. Qubits from ``num_active`` on have no gate and no other home."""

    def __init__(self, whole: Problem) -> None:
        self._whole, self._leader = whole, leaders(whole)
        self._gates = np.flatnonzero(self._leader == np.arange(whole.num_gates))
        active = np.unique(tied_pairs(whole))
        self._qubits = ints(np.append(active, np.setdiff1d(np.arange(whole.num_qubits), active)))
        self.num_active = len(active)
        self.problem = replace(
            whole.select(self._gates, self._qubits),
            initial_order=self._renamed(whole.initial_order),
            final_order=self._renamed(whole.final_order),
            homes=None if whole.homes is None else self._renamed(whole.homes[self._qubits]),
            base_cost=whole.base_cost,
            most_duration=whole.most_duration,
            workload=whole.workload and whole.workload.merged(whole.gates, self._leader).renumbered(self._qubits),
            gate_prices=ints(np.bincount(self._leader, prices_of(whole)[0], whole.num_gates)[self._gates]),
        )

    def _renamed(self, qubits: Ints | None) -> Ints | None:
        return None if qubits is None else ints(np.where(qubits == ANY, ANY, inverse(self._qubits)[qubits]))

    def shrink(self, routing: Routing) -> Routing:
        """A routing of the whole that keeps each qubit's gates in order, as one of ``problem``."""
        return routing.project(self._gates, self._qubits)

    def expand(self, routing: Routing) -> Routing:
        return unmerge(self._whole, self._leader, routing.embed(self._gates, self._qubits))
