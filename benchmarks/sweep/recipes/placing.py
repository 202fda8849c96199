"""Ways to make a circuit of operations: one on its own, or several scattered so that they need routing."""

from collections.abc import Sequence

from qiskit import QuantumCircuit
from qiskit.circuit import Instruction

from benchmarks.sweep.recipes.inputs import Inputs

CX_AFTER_EACH_PIECE = 2


def alone(operation: Instruction) -> QuantumCircuit:
    return with_ancillas(operation, 0)


def with_ancillas(operation: Instruction, num_ancillas: int) -> QuantumCircuit:
    """The operation beside idle qubits, which Qiskit's synthesis may take to be in zero."""
    circuit = QuantumCircuit(operation.num_qubits + num_ancillas, operation.num_clbits)
    circuit.append(operation, range(operation.num_qubits), circuit.clbits)
    return circuit


def scattered(pieces: Sequence[Instruction | QuantumCircuit], inputs: Inputs) -> QuantumCircuit:
    """Each piece on random qubits, among CX gates.

    The circuit begins with a ring of CX gates, after which Qiskit takes no qubit for a clean ancilla. No other kind of
    gate is added, so a small basis that can express the pieces can express the circuit.
    """
    num_qubits = max(inputs.sized(5, 14), *(piece.num_qubits for piece in pieces))
    circuit = QuantumCircuit(num_qubits, sum(piece.num_clbits for piece in pieces))
    for qubit in range(num_qubits):
        circuit.cx(qubit, (qubit + 1) % num_qubits)
    unused_clbits = iter(circuit.clbits)
    for piece in pieces:
        clbits = [next(unused_clbits) for _ in range(piece.num_clbits)]
        circuit.compose(piece, inputs.distinct(piece.num_qubits, num_qubits), clbits, inplace=True)
        for _ in range(CX_AFTER_EACH_PIECE):
            circuit.cx(*inputs.distinct(2, num_qubits))
    return circuit


def applications(inputs: Inputs) -> range:
    """One number for each time that a narrow gate is applied."""
    return range(inputs.sized(4, 20))
