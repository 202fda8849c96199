"""Take the qubits that need no model out of a problem with ``homes``.

In such a problem, qubit q must end where qubit ``homes[q]`` starts. That permutation falls into cycles, and a cycle is
*idle* if none of its qubits has a gate.

A cycle of k qubits needs k - 1 SWAPs among them, and no more if they stand side by side at one end of the line. For the
cycle 0 -> 1 -> 2 -> 0, the order 0 1 2 must become 2 0 1, and qubit 2 gets there with two SWAPs. Dropping the idle
cycles from any routing leaves a routing of the rest. So the optimum of the whole is that of the rest, plus these SWAPs.
"""

from dataclasses import replace

import numpy as np

from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.ends import Ends
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import STEP_SIZE, SWAP, Routing
from qiskit_nnc.solvers.line.components import Part


class IdleCycles:
    """A problem with ``homes``, split into its idle cycles and the rest.

    Attributes:
        busy: the rest, which has all of the gates.
        swaps: the SWAPs that the idle cycles need.
    """

    def __init__(self, problem: Problem) -> None:
        homes = problem.ends.homes
        assert homes is not None
        qubits_with_gates = set(problem.gates.ravel().tolist())
        self._cycles = [cycle for cycle in _cycles_of(homes.tolist()) if qubits_with_gates.isdisjoint(cycle)]
        self._idle_qubits = ints([qubit for cycle in self._cycles for qubit in cycle])
        self.swaps = len(self._idle_qubits) - len(self._cycles)

        all_gates = np.arange(problem.num_gates)
        busy_qubits = np.setdiff1d(np.arange(problem.num_qubits), self._idle_qubits)
        renumbered_homes = ints(busy_qubits.searchsorted(homes[busy_qubits]))
        busy_problem = replace(problem.select(all_gates, busy_qubits), ends=Ends(homes=renumbered_homes))
        self.busy = Part(busy_problem, all_gates, busy_qubits)

    def join(self, busy_routing: Routing) -> Routing:
        """The routing of the whole problem, from one of the busy part.

        The idle cycles stand at the right end of the line, and the last qubit of each walks to its cycle's front.
        """
        idle_swaps = []
        for cycle in self._cycles:
            walker = cycle[-1]
            for passed_qubit in reversed(cycle[:-1]):
                idle_swaps.append((passed_qubit, walker, SWAP))

        routing = busy_routing.embed(self.busy.gates, self.busy.qubits)
        initial_order = np.append(routing.initial_order, self._idle_qubits)
        steps = np.concatenate((routing.steps, ints(idle_swaps).reshape(-1, STEP_SIZE)))
        return Routing(initial_order, steps)


def _cycles_of(homes: list[int]) -> list[list[int]]:
    """The cycles of a permutation. In each, a qubit is followed by the one that names its home.

    >>> _cycles_of([2, 1, 3, 0])
    [[0, 2, 3], [1]]
    """
    cycles = []
    seen: set[int] = set()
    for first_qubit in range(len(homes)):
        if first_qubit in seen:
            continue
        cycle = [first_qubit]
        while homes[cycle[-1]] != first_qubit:
            cycle.append(homes[cycle[-1]])
        seen.update(cycle)
        cycles.append(cycle)
    return cycles
