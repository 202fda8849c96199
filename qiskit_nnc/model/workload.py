"""All that a circuit asks of the device, from which the errors and the duration of a routing are worked out."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.arrays import Floats, Ints

# The columns of ``Workload.gates``.
KIND = 0  # the kind of the native gates that the gate becomes
COUNT = 1  # their number
JOINED_KIND = 2  # the kind of the native gates that a SWAP adds by joining the gate
JOINED_COUNT = 3  # their number
DUE = 4  # the last local operation listed before the gate on its first qubit; the next column is for its second
NUM_GATE_COLUMNS = 6

NONE = -1
"""Stands for a local operation where there is none."""


@dataclass(frozen=True, eq=False)
class Workload:
    """A circuit as the device will run it: the native gates of each gate, and the local operations between them.

    A *local* operation needs no adjacency. It is a measurement, a reset, a run of one-qubit gates, a delay or a fence.
    It runs as late as it can, on the places that its qubits have by then. So it is *due* when a gate needs its qubit.

    The *kind* of a native gate or of a local operation is its index in the topology's ``Rates``. The *wires* are the
    problem's qubits, then any other qubits, and then the classical wires.

    Attributes:
        gates: a row for each of the problem's gates, with the columns above.
        kinds: the kind of each local operation. They are numbered in listing order.
        amounts: for each local operation, the factor on the rates of its kind, such as a number of pulses.
        first: local operation k has one entry in the next two arrays for each of its wires. They are those from
            ``first[k]`` up to ``first[k + 1]``, exclusive. The operation's rates are those on its first wire.
        wires: the wire of each entry.
        previous: for each entry, the local operation before it on that wire, or ``NONE``.
        assumed_readouts: for each qubit, 1 if it is taken to be measured after the circuit, and otherwise 0.
        is_placed: for each wire, whether the routing decides its place, so that its losses count.
    """

    gates: Ints
    kinds: Ints
    amounts: Floats
    first: Ints
    wires: Ints
    previous: Ints
    assumed_readouts: Floats
    is_placed: NDArray[np.bool_]

    @property
    def num_wires(self) -> int:
        return len(self.is_placed)

    def renumbered(self, qubits: NDArray[np.integer]) -> "Workload":
        """Return the workload in which qubit ``qubits[i]`` is called i. All of the problem's qubits must be listed."""
        old_wire_of = np.append(qubits, np.arange(len(qubits), self.num_wires))
        new_wire_of = np.argsort(old_wire_of).astype(np.int32)
        return replace(
            self,
            wires=new_wire_of[self.wires],
            assumed_readouts=self.assumed_readouts[qubits],
            is_placed=self.is_placed[old_wire_of],
        )

    def merged(self, pairs: Ints, leader: NDArray[np.integer]) -> "Workload":
        """Return the workload that is left when each gate is merged into its leader.

        The leader then has the native gates of them all, and waits for all the local operations that any of them did.

        Args:
            pairs: the two qubits of each gate.
            leader: for each gate, itself or an earlier gate on the same pair, which is its own leader.
        """
        gates = self.gates.copy()
        gates[:, COUNT] = np.bincount(leader, weights=gates[:, COUNT], minlength=len(gates))

        # A gate may name the two qubits in the opposite order to its leader.
        first_qubit_of_leader = pairs[leader, 0]
        for side in range(2):
            column_of_leader = np.where(pairs[:, side] == first_qubit_of_leader, DUE, DUE + 1)
            np.maximum.at(gates, (leader, column_of_leader), self.gates[:, DUE + side])

        is_leader = leader == np.arange(len(gates))
        return replace(self, gates=gates[is_leader])

    def loads_on_wires(self, num_kinds: int) -> Floats:
        """Return the total amount of each kind of local operation, in a row for each wire."""
        first_wires = self.wires[self.first[:-1]]
        loads = np.zeros((self.num_wires, num_kinds))
        np.add.at(loads, (first_wires, self.kinds), self.amounts)
        return loads
