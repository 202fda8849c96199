"""Write a SWAP that follows a gate on the same pair so that the two are merged into fewer native gates.

Usually Qiskit merges them, and the SWAP need only stand in the right place. That may be inside a block of gates, or
even inside one of its operations; see ``with_swap``. In a basis where Qiskit cannot resynthesise gates, it merges
nothing, so the merged gates are written out here; see ``written_out_swaps``.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from qiskit.circuit import Operation
from qiskit.circuit.library import CXGate, GlobalPhaseGate, RZGate

from qiskit_nnc.transpiler.reading.instructions import Instruction, Kind, is_labelled
from qiskit_nnc.transpiler.reading.pieces import Piece, expansion_of, key_of, parts_of, pieces_of
from qiskit_nnc.transpiler.reading.pricing import takes_in_a_swap
from qiskit_nnc.transpiler.reading.units import Unit
from qiskit_nnc.transpiler.writing.placed import Placed

UnitOrSwap: TypeAlias = Unit | tuple[int, int]
"""Instructions that run together, or a SWAP as a pair of the routing problem's qubits."""


class _Split(NamedTuple):
    """The instructions of a block of gates that come before a SWAP, and those that come after it."""

    before: list[Instruction]
    after: list[Instruction]


def with_swap(unit: Unit, swap: tuple[int, int]) -> Iterator[UnitOrSwap]:
    """A unit and the SWAP on its pair, in the order that the unit's price assumes.

    A symbolic ``cp`` ends in a symbolic phase gate, for example, which would keep the SWAP from its last CX. So it is
    written as its definition, with the SWAP before that phase gate.
    """
    if unit.price is None or unit.price.swap_after is None:
        yield unit
        yield swap
        return

    split = _split_after(unit.instructions, unit.price.swap_after)
    yield replace(unit, instructions=split.before)
    yield swap
    if split.after:
        yield replace(unit, instructions=split.after, pair=None)


def _split_after(instructions: list[Instruction], num_gates: int) -> _Split:
    """Split instructions after so many of the two-qubit gates that translation will make of them.

    An instruction is replaced by its definition if the cut lies inside it, or if the SWAP could not merge across its
    end.
    """
    before = []
    pending = instructions[::-1]  # a stack, with the next instruction on top
    num_left = num_gates
    while num_left:
        instruction = pending.pop()
        pieces = pieces_of(instruction.operation, (0, 1)) if len(instruction.qubits) == 2 else ()
        num_inside = sum(1 for piece in pieces if piece.is_two_qubit)
        if num_inside < num_left or (num_inside == num_left and not _ends_in_a_wall(pieces)):
            before.append(instruction)
            num_left -= num_inside
        else:
            pending.extend(reversed(_definition_of(instruction)))
    return _Split(before, after=pending[::-1])


def _ends_in_a_wall(pieces: Sequence[Piece]) -> bool:
    """Whether a *wall*, a piece with no matrix that Qiskit cannot merge across, follows the last two-qubit matrix."""
    for piece in reversed(pieces):
        if piece.matrix is None:
            return True
        if piece.is_two_qubit:
            return False
    return False


def _definition_of(instruction: Instruction) -> list[Instruction]:
    """The instructions that translation would put in an instruction's place, with their global phase as a gate."""
    circuit = expansion_of(instruction.operation)
    assert circuit is not None, "only an operation with an expansion has several pieces"

    instructions = []
    if circuit.global_phase != 0:
        instructions.append(Instruction(Kind.PLAIN, GlobalPhaseGate(circuit.global_phase), qubits=()))
    for operation, qubits in parts_of(circuit, instruction.qubits):
        kind = Kind.GATE if len(qubits) == 2 else Kind.PLAIN
        instructions.append(Instruction(kind, operation, qubits))
    return instructions


def written_out_swaps(operations: Iterable[Placed]) -> Iterator[Placed]:
    """The same circuit, with each SWAP merged into a CX or RZZ on its pair that comes straight before it."""
    held_gate: Placed | None = None  # such a gate is held back until the next operation has been seen
    for placed in operations:
        if held_gate is not None:
            if _is_plain_swap(placed.operation) and set(placed.places) == set(held_gate.places):
                yield from _merged_with_a_swap(held_gate)
                held_gate = None
                continue
            yield held_gate
            held_gate = None

        if takes_in_a_swap(placed.operation):
            held_gate = placed
        else:
            yield placed

    if held_gate is not None:
        yield held_gate


def _is_plain_swap(operation: Operation) -> bool:
    return key_of(operation) == ("swap",) and not is_labelled(operation)


def _merged_with_a_swap(gate: Placed) -> Iterator[Placed]:
    """The gates that equal a CX or an RZZ followed by a SWAP.

    A SWAP is three CX gates, and the first of them cancels a CX before it. An RZZ is an RZ between two CX gates.
    """
    control, target = gate.places
    if gate.operation.name == "rzz":
        yield Placed(CXGate(), (control, target))
        yield Placed(RZGate(*gate.operation.params), (target,))
    yield Placed(CXGate(), (target, control))
    yield Placed(CXGate(), (control, target))
