"""Rebuild control-flow operations around new bodies."""

from collections.abc import Iterable, Iterator, Sequence

from qiskit.circuit import Operation, QuantumCircuit, Qubit

from qiskit_nnc.transpiler.reading.instructions import Block, Instruction
from qiskit_nnc.transpiler.writing.placed import Placed


def placed_as_it_is(block: Block, bits: Sequence[Qubit]) -> Iterator[Placed]:
    """A block's operations on the places where they arrived. ``bits`` has Qiskit's qubit for each place.

    A control-flow operation is rebuilt only if reading has decomposed a gate inside it.
    """
    for instruction in block.instructions:
        operation = instruction.operation
        if instruction.blocks and any(inner.has_decomposed_gates for inner in instruction.blocks):
            bodies = [placed_as_it_is(inner, bits) for inner in instruction.blocks]
            operation = with_bodies(instruction, bodies, instruction.qubits, bits)
        yield Placed(operation, instruction.qubits, instruction.clbits)


def with_bodies(
    instruction: Instruction, bodies: Sequence[Iterable[Placed]], places: Sequence[int], bits: Sequence[Qubit]
) -> Operation:
    """A control-flow instruction's operation, now on ``places``, with these operations in each of its blocks.

    ``bits`` has Qiskit's qubit for each place of the device.
    """
    qubits = [bits[place] for place in places]
    circuits = []
    for original, block, body in zip(instruction.operation.blocks, instruction.blocks, bodies, strict=True):
        circuit = _empty_like(original, block, qubits)
        for placed in body:
            circuit.append(placed.operation, [bits[place] for place in placed.places], placed.clbits, copy=False)
        circuits.append(circuit)
    return instruction.operation.replace_blocks(circuits)


def _empty_like(original: QuantumCircuit, block: Block, qubits: list[Qubit]) -> QuantumCircuit:
    """An empty body on these qubits, with the classical data of ``original``, which was read as ``block``."""
    circuit = QuantumCircuit(
        qubits,
        original.clbits,
        *original.cregs,
        name=original.name,
        global_phase=sum(block.phase_terms, original.global_phase),
        inputs=original.iter_input_vars(),
        captures=original.iter_captures(),
    )
    for variable in original.iter_declared_vars():
        circuit.add_uninitialized_var(variable)
    for stretch in original.iter_declared_stretches():
        circuit.add_stretch(stretch)
    return circuit
