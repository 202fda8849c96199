"""Write a joined SWAP where Qiskit will merge it, which may be inside a block or one of its operations."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from qiskit.circuit.library import GlobalPhaseGate

from qiskit_nnc.transpiler.reading.instructions import Instruction, Kind
from qiskit_nnc.transpiler.reading.pieces import Piece, expansion_of, parts_of, pieces_of
from qiskit_nnc.transpiler.reading.units import Unit


def with_swap(unit: Unit, swap: tuple[int, int]) -> Iterator[Unit | tuple[int, int]]:
    """A unit and the SWAP on its pair, in the order that its price assumes.

    A symbolic ``cp`` ends in a symbolic phase gate, for example, which would keep the SWAP from its
    last CX. So it is written as its definition, with the SWAP before that phase gate.
    """
    if unit.price is None or unit.price.swap_after is None:
        yield from (unit, swap)
        return
    before, pending, wanted = [], unit.instructions[::-1], unit.price.swap_after
    while wanted:
        instruction = pending.pop()
        pieces = pieces_of(instruction.operation, (0, 1)) if len(instruction.qubits) == 2 else ()
        count = sum(piece.couples for piece in pieces)
        if count < wanted or (count == wanted and not _ends_in_a_wall(pieces)):
            before.append(instruction)
            wanted -= count
        else:
            pending += reversed(_expanded(instruction))
    yield from (replace(unit, instructions=before), swap)
    if pending:
        yield replace(unit, instructions=pending[::-1], pair=None)


def _ends_in_a_wall(pieces: Sequence[Piece]) -> bool:
    return next(piece.matrix is None for piece in reversed(pieces) if piece.couples or piece.matrix is None)


def _expanded(instruction: Instruction) -> list[Instruction]:
    circuit = expansion_of(instruction.operation)
    assert circuit is not None, "only an operation with an expansion has several pieces"
    phase = [Instruction(Kind.PLAIN, GlobalPhaseGate(circuit.global_phase), ())] if circuit.global_phase != 0 else []
    return phase + [
        Instruction(Kind.GATE if len(qubits) == 2 else Kind.PLAIN, operation, qubits)
        for operation, qubits in parts_of(circuit, instruction.qubits)
    ]
