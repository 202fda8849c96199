"""Operations on places, and the control-flow bodies made of them."""

from collections.abc import Iterable, Iterator, Sequence

from qiskit.circuit import Clbit, Operation, ParameterExpression, QuantumCircuit, Qubit

from qiskit_nnc.transpiler.reading.instructions import Block

Placed = tuple[Operation, tuple[int, ...], tuple[Clbit, ...]]


def body_like(
    original: QuantumCircuit,
    phase_terms: Sequence[float | ParameterExpression],
    operations: Iterable[Placed],
    places: Sequence[int],
    bits: Sequence[Qubit],
) -> QuantumCircuit:
    """A body with the classical data of ``original``, but these operations on these places."""
    circuit = QuantumCircuit(
        [bits[place] for place in places],
        original.clbits,
        *original.cregs,
        name=original.name,
        global_phase=sum(phase_terms, original.global_phase),
        inputs=original.iter_input_vars(),
        captures=original.iter_captures(),
    )
    for variable in original.iter_declared_vars():
        circuit.add_uninitialized_var(variable)
    for stretch in original.iter_declared_stretches():
        circuit.add_stretch(stretch)
    for operation, own, clbits in operations:
        circuit.append(operation, [bits[place] for place in own], clbits, copy=False)
    return circuit


def placed_as_it_is(block: Block, bits: Sequence[Qubit]) -> Iterator[Placed]:
    """A block's operations where they arrived, with wide gates reduced."""
    for instruction in block.instructions:
        operation, places = instruction.operation, instruction.qubits
        if any(inner.reduced for inner in instruction.blocks):
            operation = operation.replace_blocks(
                [
                    body_like(original, inner.phase_terms, placed_as_it_is(inner, bits), places, bits)
                    for original, inner in zip(operation.blocks, instruction.blocks, strict=True)
                ]
            )
        yield operation, places, instruction.clbits
