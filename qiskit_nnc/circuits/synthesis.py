"""Ask Qiskit for the circuit of an operation that has no ``definition``, such as a Clifford."""

from qiskit.circuit import Operation, QuantumCircuit
from qiskit.transpiler.passes import HighLevelSynthesis


def synthesised(operation: Operation) -> QuantumCircuit | None:
    """Return a circuit equal to the operation, without ancillas, or ``None`` if Qiskit knows of none."""
    alone = QuantumCircuit(operation.num_qubits, operation.num_clbits)
    alone.append(operation, alone.qubits, alone.clbits)
    circuit = HighLevelSynthesis(qubits_initially_zero=False)(alone)

    is_unchanged = len(circuit.data) == 1 and circuit.data[0].operation == operation
    if is_unchanged:
        return None
    return circuit
