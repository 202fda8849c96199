"""The blocks that the priced objectives count: runs of gates on one pair, the same in every gate order."""

from collections.abc import Sequence

from qiskit_nnc.transpiler.reading.commutation import Bases, bases_of
from qiskit_nnc.transpiler.reading.gadgets import cx_key
from qiskit_nnc.transpiler.reading.instructions import Instruction, Kind
from qiskit_nnc.transpiler.reading.pieces import key_of, pieces_of


def blocks_of(instructions: Sequence[Instruction], consecutive: bool) -> list[list[Instruction]]:
    """Each block at the place of its first gate, and every other instruction in a list by itself.

    A block takes in the one-qubit gates between its gates. With ``consecutive``, no other
    two-qubit gate may be listed inside it.
    """
    listing: list[list[Instruction]] = []
    open_block: dict[int, list[Instruction]] = {}
    trailing: dict[int, list[list[Instruction]]] = {}
    latest = None
    for instruction in instructions:
        own, qubits = [instruction], instruction.qubits
        if instruction.classical or instruction.blocks or (len(qubits) != 1 and instruction.kind is not Kind.GATE):
            for qubit in qubits:
                open_block.pop(qubit, None)
            latest = own if instruction.kind is Kind.GATE or instruction.pairs else latest
        elif len(qubits) == 1:
            if qubits[0] in open_block:
                trailing[qubits[0]].append(own)
        else:
            a, b = qubits
            block = open_block.get(a)
            if block and block is open_block.get(b) and (block is latest or not consecutive):
                between = trailing[a] + trailing[b]
                if _continues(block[-1], [single for (single,) in between], instruction):
                    block += [*(single.pop() for single in between), own.pop()]
            if own:
                open_block[a] = open_block[b] = latest = own
            trailing[a], trailing[b] = [], []
        listing.append(own)
    return [own for own in listing if own]


def _continues(last: Instruction, between: Sequence[Instruction], gate: Instruction) -> bool:
    """A wall ends a block, except inside a phase gadget, which must stay whole to commute."""
    return _is_gadget(last, between, gate) or all(map(_is_numeric, between))


def _is_numeric(single: Instruction) -> bool:
    if key := key_of(single.operation):
        return None not in key
    return all(piece.matrix is not None for piece in pieces_of(single.operation, (0,)))


def _is_gadget(first: Instruction, between: Sequence[Instruction], last: Instruction) -> bool:
    key = cx_key(first)
    return key is not None and key == cx_key(last) and all(bases_of(i.operation) == ("Z",) for i in between)


def bases_of_block(block: Sequence[Instruction]) -> Bases:
    """The Pauli that all of a block commutes with on each qubit of its first gate.

    That of its separate gates comes first. Only where they have none is a phase gadget taken whole, as ZZ.
    """
    separate = _common_bases(block, with_gadgets=False)
    if all(separate):
        return separate
    return tuple([own or whole for own, whole in zip(separate, _common_bases(block, with_gadgets=True), strict=True)])


def _common_bases(block: Sequence[Instruction], with_gadgets: bool) -> Bases:
    found: dict[int, set[str | None]] = {qubit: set() for qubit in block[0].qubits}
    at = 0
    while at < len(block):
        instruction, end = block[at], at + 1
        while len(instruction.qubits) == 2 and end < len(block) - 1 and len(block[end].qubits) == 1:
            end += 1
        gadget = with_gadgets and end < len(block) and _is_gadget(instruction, block[at + 1 : end], block[end])
        bases = ("Z", "Z") if gadget else bases_of(instruction.operation)
        for qubit, basis in zip(instruction.qubits, bases, strict=True):
            found[qubit].add(basis)
        at = end + 1 if gadget else at + 1
    return tuple([bases.pop() if len(bases) == 1 else None for bases in found.values()])
