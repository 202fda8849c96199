"""What a finished circuit holds: its two-qubit gates, their depth, and its chance of success."""

import math
from collections.abc import Iterator, Sequence

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGOpNode
from qiskit.transpiler import Target

_PASSIVE = ("barrier", "break_loop", "continue_loop")


def operations(circuit: QuantumCircuit, places: Sequence[int] | None = None) -> Iterator[tuple[str, tuple[int, ...]]]:
    """The name and places of each operation that acts. Each block of control flow is read once."""
    place_of = dict(zip(circuit.qubits, range(circuit.num_qubits) if places is None else places, strict=True))
    for instruction in circuit.data:
        own = tuple(place_of[qubit] for qubit in instruction.qubits)
        if instruction.is_control_flow():
            for block in instruction.operation.blocks:
                yield from operations(block, own)
        elif instruction.name not in _PASSIVE:
            yield instruction.name, own


def count_swaps(circuit: QuantumCircuit) -> int:
    return sum(name == "swap" for name, _ in operations(circuit))


def gates_and_depth(circuit: QuantumCircuit) -> tuple[int, int]:
    """The number of two-qubit gates, and their depth."""
    return sum(len(places) == 2 for _, places in operations(circuit)), two_qubit_depth(circuit)


def two_qubit_depth(circuit: QuantumCircuit) -> int:
    """The most two-qubit gates on a path. Control flow counts as its deepest block, and a loop's body once."""
    if not circuit.has_control_flow_op():
        return circuit.depth(_is_two_qubit_gate)
    dag = circuit_to_dag(circuit, copy_operations=False)
    depth_after: dict[DAGOpNode, int] = {}
    for node in dag.topological_op_nodes():
        own = max(map(two_qubit_depth, node.op.blocks), default=0) if node.is_control_flow() else 0
        own += not node.is_control_flow() and _is_two_qubit_gate(CircuitInstruction(node.op, node.qargs))
        depth_after[node] = own + max((depth_after[before] for before in dag.op_predecessors(node)), default=0)
    return max(depth_after.values())


def _is_two_qubit_gate(instruction: CircuitInstruction) -> bool:
    return len(instruction.qubits) == 2 and instruction.name not in _PASSIVE


def estimated_success(circuit: QuantumCircuit, target: Target) -> float | None:
    """The product of 1 - error over the circuit's operations; ``None`` if the target gives no errors."""
    error_of = {
        (name, places): min(properties.error, 1.0)
        for name in target.operation_names
        for places, properties in target[name].items()
        if properties is not None and properties.error is not None and not math.isnan(properties.error)
    }
    if not error_of:
        return None
    return math.prod(
        (1 - error_of.get(each, error_of.get((each[0], None), 0.0)) for each in operations(circuit)), start=1.0
    )
