"""Count what a finished circuit holds: its SWAPs, its two-qubit gates, their depth, and its chance of success.

With control flow, every block is counted once, whether it would run never or many times.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGOpNode
from qiskit.transpiler import Target

from qiskit_nnc.circuits.operation_names import PASSIVE_NAMES


class TwoQubitFigures(NamedTuple):
    """The number of a circuit's two-qubit gates, and the most of them on any path through it."""

    gates: int
    depth: int


def operations(circuit: QuantumCircuit, places: Sequence[int] | None = None) -> Iterator[tuple[str, tuple[int, ...]]]:
    """Yield the name and the places of each operation that acts on its qubits, also within control flow.

    The circuit's qubit i is on ``places[i]``, and by default on place i.
    """
    if places is None:
        places = range(circuit.num_qubits)
    place_of = dict(zip(circuit.qubits, places, strict=True))

    for instruction in circuit.data:
        instruction_places = tuple(place_of[qubit] for qubit in instruction.qubits)
        if instruction.is_control_flow():
            for block in instruction.operation.blocks:
                yield from operations(block, instruction_places)
        elif instruction.name not in PASSIVE_NAMES:
            yield instruction.name, instruction_places


def count_swaps(circuit: QuantumCircuit) -> int:
    return sum(1 for name, _ in operations(circuit) if name == "swap")


def gates_and_depth(circuit: QuantumCircuit) -> TwoQubitFigures:
    """Return the number of a circuit's two-qubit gates, and their depth."""
    num_gates = sum(1 for _, places in operations(circuit) if len(places) == 2)
    return TwoQubitFigures(num_gates, _two_qubit_depth(circuit))


def _two_qubit_depth(circuit: QuantumCircuit) -> int:
    """Return the most two-qubit gates on any path through a circuit."""
    if not circuit.has_control_flow_op():
        return circuit.depth(_is_two_qubit_gate)

    dag = circuit_to_dag(circuit, copy_operations=False)
    depth_after: dict[DAGOpNode, int] = {}
    for node in dag.topological_op_nodes():
        depth_before = max((depth_after[predecessor] for predecessor in dag.op_predecessors(node)), default=0)
        depth_after[node] = depth_before + _depth_of_node(node)
    return max(depth_after.values())


def _depth_of_node(node: DAGOpNode) -> int:
    """Return what one operation adds to the depth. Control flow counts as its deepest block."""
    if node.is_control_flow():
        return max(map(_two_qubit_depth, node.op.blocks), default=0)
    if _is_two_qubit_gate(CircuitInstruction(node.op, node.qargs)):
        return 1
    return 0


def _is_two_qubit_gate(instruction: CircuitInstruction) -> bool:
    return len(instruction.qubits) == 2 and instruction.name not in PASSIVE_NAMES


def estimated_success(circuit: QuantumCircuit, target: Target) -> float | None:
    """Return the product of 1 - error over the circuit's operations, or ``None`` if the target gives no errors."""
    error_of = _errors_in(target)
    if not error_of:
        return None

    success = 1.0
    for name, places in operations(circuit):
        error_anywhere = error_of.get((name, None), 0.0)
        success *= 1 - error_of.get((name, places), error_anywhere)
    return success


def _errors_in(target: Target) -> dict[tuple[str, tuple[int, ...] | None], float]:
    """Return each error that a target states, by the operation's name and places. ``None`` stands for any places."""
    error_of = {}
    for name in target.operation_names:
        for places, properties in target[name].items():
            if properties is None or properties.error is None or math.isnan(properties.error):
                continue
            error_of[name, places] = min(properties.error, 1.0)
    return error_of
