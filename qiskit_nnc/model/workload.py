"""All that a circuit asks of the device, for the errors and the duration of a routing."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.arrays import Floats

# Columns of Workload.gates.
KIND, COUNT, JOINED_KIND, JOINED_COUNT, DUE = range(5)
NONE = -1


@dataclass(frozen=True, eq=False)
class Workload:
    """The native gates of each gate, and the *local* operations, which need no adjacency.

    A local operation is a measurement, a reset, a run of one-qubit gates, a delay or a fence. It runs as late as
    it can, on the places that its qubits have by then. *Kinds* are rows of the topology's ``Rates``.

    Attributes:
        gates: for each gate, the kind and number of its native gates; the same for a SWAP that joins it; and for
            each of its qubits, the last local operation listed before it, or ``NONE``.
        kinds, amounts: of each local operation, in listing order.
        first, wires, previous: operation k has the entries ``first[k]:first[k + 1]``, each a wire and the operation
            before it there. Wires past the problem's qubits are other qubits, and then classical.
        assumed_readouts: for each qubit, 1 if it is taken to be read after the circuit.
        is_placed: for each wire, whether the routing decides its place, so that its losses count.
    """

    gates: NDArray[np.int32]
    kinds: NDArray[np.int32]
    amounts: Floats
    first: NDArray[np.int32]
    wires: NDArray[np.int32]
    previous: NDArray[np.int32]
    assumed_readouts: Floats
    is_placed: NDArray[np.bool_]

    def renumbered(self, qubits: NDArray[np.integer]) -> "Workload":
        """The workload in which ``qubits[i]`` is qubit i. They must be all of the problem's."""
        old_wires = np.append(qubits, np.arange(len(qubits), len(self.is_placed)))
        return replace(
            self,
            wires=np.argsort(old_wires).astype(np.int32)[self.wires],
            assumed_readouts=self.assumed_readouts[qubits],
            is_placed=self.is_placed[old_wires],
        )

    def merged(self, pairs: NDArray[np.int32], leader: NDArray[np.integer]) -> "Workload":
        """The workload of the leading gates alone, each of which takes on that of the gates that it leads."""
        gates = self.gates.copy()
        gates[:, COUNT] = np.bincount(leader, gates[:, COUNT], len(gates))
        for side in range(2):
            np.maximum.at(gates, (leader, DUE + (pairs[:, side] != pairs[leader, 0])), self.gates[:, DUE + side])
        return replace(self, gates=gates[leader == np.arange(len(gates))])

    def loads_on_wires(self, num_kinds: int) -> Floats:
        """How much of each kind of local operation runs on each wire."""
        loads = np.zeros((len(self.is_placed), num_kinds))
        np.add.at(loads, (self.wires[self.first[:-1]], self.kinds), self.amounts)
        return loads
