"""Collect the two-qubit *blocks* of a circuit, which the objectives that count gates or depth take as their gates.

A block is a run of gates on one pair of qubits, with the one-qubit gates between them, much as Qiskit collects them
for resynthesis. (It is not the class ``Block``, which is a body of control flow.) In ::

    cx 0 1;  h 1;  cz 1 0;  h 1;  cx 1 2

the first three instructions are one block. The second H is in none, as no gate on (0, 1) follows it, and the last CX is
a block by itself. Blocks are found in the circuit as it is written, so they are the same whether or not gates commute.
"""

from collections.abc import Sequence

from qiskit_nnc.transpiler.reading.commutation import Bases, bases_of
from qiskit_nnc.transpiler.reading.gadgets.finding import GADGET_BASES
from qiskit_nnc.transpiler.reading.gadgets.groups import cx_key
from qiskit_nnc.transpiler.reading.instructions import Instruction, Kind
from qiskit_nnc.transpiler.reading.pieces import key_of, pieces_of


def blocks_of(instructions: Sequence[Instruction], *, keep_gate_order: bool) -> list[list[Instruction]]:
    """List each block where its first gate stood, and every other instruction in a list by itself.

    A block pulls its later gates forward, past gates on other qubits. With ``keep_gate_order`` it may not, so any other
    two-qubit gate ends it.
    """
    collector = _BlockCollector(keep_gate_order=keep_gate_order)
    for instruction in instructions:
        if instruction.classical or instruction.blocks:
            collector.add_interruption(instruction)
        elif len(instruction.qubits) == 1:
            collector.add_one_qubit_operation(instruction)
        elif instruction.kind is Kind.GATE:
            collector.add_gate(instruction)
        else:
            collector.add_interruption(instruction)
    return collector.finish()


class _BlockCollector:
    """Builds the listing of ``blocks_of``, one instruction at a time.

    Each *entry* of the listing is a list of instructions. A one-qubit operation first gets an entry of its own. If the
    block before it turns out to go on, the operation moves into that block and leaves its entry empty.
    """

    def __init__(self, *, keep_gate_order: bool) -> None:
        self._keep_gate_order = keep_gate_order
        self._entries: list[list[Instruction]] = []
        # For each qubit, its last block if that may still grow, and the entries of the one-qubit operations since.
        self._open_block_on: dict[int, list[Instruction]] = {}
        self._entries_after_block: dict[int, list[list[Instruction]]] = {}
        # The last entry that needs a pair of qubits adjacent.
        self._last_gate_entry: list[Instruction] | None = None

    def add_interruption(self, instruction: Instruction) -> None:
        """Add an instruction that can be in no block, and so ends those on its qubits."""
        entry = [instruction]
        self._entries.append(entry)
        for qubit in instruction.qubits:
            self._open_block_on.pop(qubit, None)
        if instruction.kind is Kind.GATE or instruction.pairs:
            self._last_gate_entry = entry

    def add_one_qubit_operation(self, instruction: Instruction) -> None:
        entry = [instruction]
        self._entries.append(entry)
        qubit = instruction.qubits[0]
        if qubit in self._open_block_on:
            self._entries_after_block[qubit].append(entry)

    def add_gate(self, gate: Instruction) -> None:
        """Add a two-qubit gate to the open block on its pair if it can join that, or else begin a block with it."""
        first, second = gate.qubits
        block = self._open_block_on.get(first)
        if block is not None and block is self._open_block_on.get(second) and self._can_join(block, gate):
            for entry in self._entries_after_block[first] + self._entries_after_block[second]:
                block.append(entry.pop())
            block.append(gate)
        else:
            block = [gate]
            self._entries.append(block)
            self._last_gate_entry = block
            self._open_block_on[first] = block
            self._open_block_on[second] = block

        self._entries_after_block[first] = []
        self._entries_after_block[second] = []

    def finish(self) -> list[list[Instruction]]:
        return [entry for entry in self._entries if entry]

    def _can_join(self, block: list[Instruction], gate: Instruction) -> bool:
        """Whether the block that is open on both qubits of a gate goes on with that gate.

        An operation between them that Qiskit cannot merge across ends the block. The exception is a symbolic rotation
        inside a phase gadget, since a gadget must stay whole in order to commute.
        """
        if self._keep_gate_order and block is not self._last_gate_entry:
            return False
        first, second = gate.qubits
        between = [entry[0] for entry in self._entries_after_block[first] + self._entries_after_block[second]]
        return _is_gadget(block[-1], between, gate) or all(map(_has_a_matrix, between))


def _has_a_matrix(instruction: Instruction) -> bool:
    """Whether a one-qubit instruction is made of gates with no unbound parameter, and of nothing else."""
    key = key_of(instruction.operation)
    if key is not None:
        return None not in key
    return all(piece.matrix is not None for piece in pieces_of(instruction.operation, (0,)))


def _is_gadget(opening: Instruction, between: Sequence[Instruction], closing: Instruction) -> bool:
    """Whether two equal CX gates enclose only diagonal one-qubit gates, so that the whole is diagonal."""
    key = cx_key(opening)
    if key is None or key != cx_key(closing):
        return False
    return all(bases_of(instruction.operation) == ("Z",) for instruction in between)


def bases_of_block(block: Sequence[Instruction]) -> Bases:
    """The Pauli that a whole block commutes with on each qubit of its first gate.

    A Pauli that each of its gates commutes with comes first. Only on a qubit where there is none is the block looked at
    again, with each phase gadget in it taken as one diagonal gate.
    """
    bases_of_each = [bases_of(instruction.operation) for instruction in block]
    gate_by_gate = _shared_bases(block, bases_of_each)
    if None not in gate_by_gate:
        return gate_by_gate

    with_gadgets = _shared_bases(block, _with_gadgets_diagonal(block, bases_of_each))
    return tuple([basis or fallback for basis, fallback in zip(gate_by_gate, with_gadgets, strict=True)])


def _with_gadgets_diagonal(block: Sequence[Instruction], bases_of_each: Sequence[Bases]) -> list[Bases]:
    """The bases of a block's instructions, with those of the whole gadget for the two CX gates of each gadget."""
    bases_of_each = list(bases_of_each)
    opening = None  # This is the index of the last two-qubit gate, unless that has closed a gadget.
    for index, instruction in enumerate(block):
        if len(instruction.qubits) == 1:
            continue
        if opening is not None and _is_gadget(block[opening], block[opening + 1 : index], instruction):
            bases_of_each[opening] = GADGET_BASES
            bases_of_each[index] = GADGET_BASES
            opening = None
        else:
            opening = index
    return bases_of_each


def _shared_bases(block: Sequence[Instruction], bases_of_each: Sequence[Bases]) -> Bases:
    """On each qubit of a block, the basis that all its instructions have there, or ``None`` if they differ."""
    bases_on: dict[int, set[str | None]] = {qubit: set() for qubit in block[0].qubits}
    for instruction, bases in zip(block, bases_of_each, strict=True):
        for qubit, basis in zip(instruction.qubits, bases, strict=True):
            bases_on[qubit].add(basis)
    return tuple([seen.pop() if len(seen) == 1 else None for seen in bases_on.values()])
