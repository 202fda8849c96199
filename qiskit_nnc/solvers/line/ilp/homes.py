"""Problems with ``homes``: the qubits that need no model, because they neither run a gate nor trade places with one."""

from dataclasses import replace

import numpy as np

from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.ends import Ends
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import SWAP, Routing
from qiskit_nnc.solvers.line.components import Part


class IdleCycles:
    """The cycles of ``homes`` in which no qubit has a gate, and the ``busy`` part that is left without them.

    A cycle of k qubits needs k - 1 SWAPs among them, and no more if they stand side by side at one
    end of the line. Dropping them from a routing leaves a routing of the rest, so the optima add up.
    """

    def __init__(self, problem: Problem) -> None:
        assert problem.ends.homes is not None
        has_gates = set(problem.gates.ravel().tolist())
        self._cycles = [cycle for cycle in _cycles(problem.ends.homes.tolist()) if has_gates.isdisjoint(cycle)]
        self._qubits = ints([qubit for cycle in self._cycles for qubit in cycle])
        gates, kept = np.arange(problem.num_gates), np.setdiff1d(np.arange(problem.num_qubits), self._qubits)
        homes = ints(kept.searchsorted(problem.ends.homes[kept]))
        self.busy = Part(replace(problem.select(gates, kept), ends=Ends(homes=homes)), gates, kept)
        self.swaps = len(self._qubits) - len(self._cycles)

    def join(self, routing: Routing) -> Routing:
        """The routing of the whole, from one of the busy part. The last qubit of each cycle walks to its front."""
        routing = routing.embed(self.busy.gates, self.busy.qubits)
        walks = ints([(qubit, cycle[-1], SWAP) for cycle in self._cycles for qubit in cycle[-2::-1]]).reshape(-1, 3)
        return Routing(np.append(routing.initial_order, self._qubits), np.concatenate((routing.steps, walks)))


def _cycles(homes: list[int]) -> list[list[int]]:
    cycles: list[list[int]] = []
    seen: set[int] = set()
    for qubit in range(len(homes)):
        if qubit not in seen:
            cycle = [qubit]
            while homes[cycle[-1]] != qubit:
                cycle.append(homes[cycle[-1]])
            seen.update(cycle)
            cycles.append(cycle)
    return cycles
