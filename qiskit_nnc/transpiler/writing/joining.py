"""Write a SWAP that joins a gate so that the two are merged.

Usually Qiskit merges them, and the SWAP need only stand in the right place, which may be inside a block or one of its
operations. In a restricted basis Qiskit cannot, so the merged gates are written out.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from qiskit.circuit.library import CXGate, GlobalPhaseGate, RZGate

from qiskit_nnc.transpiler.reading.instructions import Instruction, Kind, is_labelled
from qiskit_nnc.transpiler.reading.pieces import Piece, expansion_of, key_of, parts_of, pieces_of
from qiskit_nnc.transpiler.reading.pricing import takes_in_a_swap
from qiskit_nnc.transpiler.reading.units import Unit
from qiskit_nnc.transpiler.writing.bodies import Placed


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


def written_out_swaps(operations: Iterable[Placed]) -> Iterator[Placed]:
    """The same circuit, with each SWAP merged into a CX or RZZ on its pair that comes straight before it."""
    held: Placed | None = None
    for placed in operations:
        operation, places, _ = placed
        is_swap = key_of(operation) == ("swap",) and not is_labelled(operation)
        if held is not None and is_swap and set(places) == set(held[1]):
            yield from _merged_with_a_swap(held)
            held = None
            continue
        if held is not None:
            yield held
        held = placed if takes_in_a_swap(operation) else None
        if held is None:
            yield placed
    if held is not None:
        yield held


def _merged_with_a_swap(gate: Placed) -> list[Placed]:
    """A SWAP is three CX gates, and the first of them cancels a CX. An RZZ is an RZ between two CX gates."""
    operation, (control, target), _ = gate
    merged: list[Placed] = [(CXGate(), (target, control), ()), (CXGate(), (control, target), ())]
    if operation.name == "rzz":
        return [(CXGate(), (control, target), ()), (RZGate(*operation.params), (target,), ()), *merged]
    return merged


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
