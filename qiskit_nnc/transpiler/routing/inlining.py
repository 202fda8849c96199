"""Flatten a program by putting the blocks of its control flow in line with its other instructions.

Each control-flow instruction that needs routing inside is replaced by the instructions of its blocks, between two
barriers. A loop's body appears once. An *opaque* instruction needs no routing inside, and stays whole.

The result is for counting and planning. It does not do what the program does.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from itertools import takewhile

from qiskit.circuit import Barrier

from qiskit_nnc.transpiler.reading.instructions import Block, Instruction, Kind


class Inliner:
    """Inlines every block of a program, with the branches of an ``if`` or a ``switch`` one after the other.

    Attributes:
        entered_at: maps the ``id`` of a gate in the result to the ``id`` of each control-flow instruction whose first
            gate it is. Nested instructions can have the same first gate.
    """

    def __init__(self) -> None:
        self.entered_at: dict[int, list[int]] = defaultdict(list)

    def inline(self, block: Block, scope: tuple[int, ...] = ()) -> list[Instruction]:
        """The flat instructions of a block. Jumps are left out.

        ``scope`` identifies the blocks that enclose it. Classical wires are tagged with it, since a block has bits and
        variables of its own, which must not be taken for those of another.
        """
        flat = []
        for instruction in self._instructions_reached(block):
            if instruction.is_opaque:
                flat.append(replace(instruction, classical=_tagged_wires(instruction, scope)))
            elif instruction.kind is not Kind.JUMP:
                flat += self._inline_control_flow(instruction, scope)
        return flat

    def _inline_control_flow(self, instruction: Instruction, scope: tuple[int, ...]) -> list[Instruction]:
        inside = []
        for body in self._bodies_taken(instruction):
            inside += self.inline(body, (*scope, id(body)))

        first_gate = next(filter(_needs_a_coupler, inside), None)
        if first_gate is not None:
            self.entered_at[id(first_gate)].append(id(instruction))

        qubits = instruction.qubits
        barrier = Instruction(Kind.PLAIN, Barrier(len(qubits)), qubits, classical=_tagged_wires(instruction, scope))
        return [barrier, *inside, barrier]

    def _instructions_reached(self, block: Block) -> Iterable[Instruction]:
        return block.instructions

    def _bodies_taken(self, instruction: Instruction) -> Sequence[Block]:
        return instruction.blocks


class OnePathInliner(Inliner):
    """Inlines only one path through a program. Any routing of the program must route that path too."""

    def _instructions_reached(self, block: Block) -> Iterable[Instruction]:
        """A ``break`` or ``continue`` ends the block."""
        return takewhile(lambda instruction: instruction.kind is not Kind.JUMP, block.instructions)

    def _bodies_taken(self, instruction: Instruction) -> Sequence[Block]:
        """A loop's body; or else, of the branches that cannot jump, the last one with the most pairs of qubits."""
        if instruction.is_loop:
            return instruction.blocks
        branches = [body for body in instruction.blocks if not body.escapes]
        branches.sort(key=lambda body: len(body.pairs))
        return branches[-1:]


def inlined(block: Block) -> list[Instruction]:
    """A block's instructions, with every block inside it that needs routing put in line, once."""
    return Inliner().inline(block)


def _tagged_wires(instruction: Instruction, scope: tuple[int, ...]) -> tuple[Hashable, ...]:
    return tuple((scope, wire) for wire in instruction.classical)


def _needs_a_coupler(instruction: Instruction) -> bool:
    return instruction.kind is Kind.GATE or bool(instruction.pairs)
