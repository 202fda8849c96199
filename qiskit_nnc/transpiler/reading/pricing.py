"""What a block of gates on one pair of qubits costs in CX gates after Qiskit's resynthesis, alone and with a SWAP.

This is the cost model of the objectives that count gates or depth. A block is broken into ``pieces``, which are
matrices and the walls that Qiskit cannot merge across. The walls cut the block into *spans*. Qiskit resynthesises each
span by itself, into at most three CX gates, and a SWAP on the same pair can merge into one of the spans.

A CX followed by a SWAP needs two CX gates, so the SWAP adds one. A SWAP after a SWAP takes three away:

>>> from qiskit.circuit.library import SwapGate
>>> from qiskit_nnc.transpiler.reading.instructions import Kind
>>> prices_of_blocks([[Instruction(Kind.GATE, gate, (0, 1))] for gate in (CXGate(), SwapGate())])
[Price(alone=1, joined=1, swap_after=None), Price(alone=3, joined=-3, swap_after=None)]
"""

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Operation
from qiskit.circuit.library import CXGate
from qiskit.synthesis import TwoQubitBasisDecomposer

from qiskit_nnc.model.aims import SWAP_PRICE
from qiskit_nnc.transpiler.reading.instructions import Instruction, is_labelled
from qiskit_nnc.transpiler.reading.pieces import SWAPPED_STATES, GateKey, Piece, key_of, pieces_of, standard_pieces

_DECOMPOSER = TwoQubitBasisDecomposer(CXGate())
_YY = np.fliplr(np.diag([-1, 1, 1, -1]))
_GATES_THAT_END_IN_A_CX = ("cx", "rzz")

# A unitary that misses a condition of ``cx_counts`` by no more than this meets it, but for rounding.
_ROUNDING = 1e-13
# One that misses it by this much or more does not meet it. Between the two, Qiskit's own decomposer decides.
_CLEARLY_NONZERO = 1e-6


class Price(NamedTuple):
    """What a block costs in two-qubit gates.

    Attributes:
        alone: the block's two-qubit gates after synthesis.
        joined: what a SWAP on the same pair adds when it merges with the block. It can be negative.
        swap_after: how many of the block's two-qubit pieces must come before that SWAP, where it would merge less well
            at the end of the block. It is ``None`` if the SWAP can simply follow the block.
    """

    alone: int
    joined: int
    swap_after: int | None = None


class _Span(NamedTuple):
    """The pieces from a two-qubit gate up to the next wall, or to the end of the block.

    Attributes:
        matrix: their product.
        gates_before_wall: the block's two-qubit pieces up to that wall, or ``None`` if no wall follows.
    """

    matrix: np.ndarray
    gates_before_wall: int | None


class _CutBlock(NamedTuple):
    """A block that has been cut at its walls. Each two-qubit gate that has no matrix is such a wall."""

    spans: list[_Span]
    gates_without_matrix: int


def prices_of_blocks(blocks: Sequence[Sequence[Instruction]]) -> list[Price]:
    """The price of each block of instructions on one pair. Equal blocks of standard gates are priced only once."""
    distinct_blocks: list[_CutBlock] = []
    number_of_signature: dict[Hashable, int] = {}
    numbers: list[int] = []  # For each block, this has the index of its equal in ``distinct_blocks``.
    for index, block in enumerate(blocks):
        keys = [key_of(instruction.operation) for instruction in block]
        qubits = _qubits_within_pair(block)
        # Only standard gates can be compared cheaply, so a block with any other operation equals no other.
        signature = index if None in keys else (*keys, *qubits)
        number = number_of_signature.setdefault(signature, len(distinct_blocks))
        if number == len(distinct_blocks):
            distinct_blocks.append(_cut_at_walls(_pieces_of_block(block, keys, qubits)))
        numbers.append(number)

    distinct_prices = _prices_of_cut_blocks(distinct_blocks)
    prices = []
    for block, number in zip(blocks, numbers, strict=True):
        price = distinct_prices[number]
        if price.swap_after is not None and _must_stay_whole(block):
            price = Price(price.alone, SWAP_PRICE)
        prices.append(price)
    return prices


def takes_in_a_swap(operation: Operation) -> bool:
    """Whether the operation and a SWAP after it can be written with one CX more than the operation alone.

    That needs no synthesis if the operation ends in a CX, which cancels the first of the SWAP's three.
    """
    if key_of(operation) is None:
        return False
    return operation.name in _GATES_THAT_END_IN_A_CX and not is_labelled(operation)


def _must_stay_whole(block: Sequence[Instruction]) -> bool:
    """Whether no SWAP may be written inside a block, because it acts on clbits or would lose a label."""
    return bool(block[0].classical) or any(is_labelled(instruction.operation) for instruction in block)


def _qubits_within_pair(block: Sequence[Instruction]) -> list[tuple[int, ...]]:
    """The qubits of each instruction of a block, when those of its first gate are called 0 and 1."""
    first_qubit = block[0].qubits[0]
    renamed: list[tuple[int, ...]] = []
    for instruction in block:
        starts_on_first = instruction.qubits[0] == first_qubit
        if len(instruction.qubits) == 2:
            renamed.append((0, 1) if starts_on_first else (1, 0))
        else:
            renamed.append((0,) if starts_on_first else (1,))
    return renamed


def _pieces_of_block(
    block: Sequence[Instruction], keys: Sequence[GateKey | None], qubits: Sequence[tuple[int, ...]]
) -> list[Piece]:
    """The pieces of a block in order, given the key of each instruction and its qubits within the pair."""
    pieces: list[Piece] = []
    for index, key in enumerate(keys):
        if key is None:
            pieces += pieces_of(block[index].operation, qubits[index])
        else:
            pieces += standard_pieces(key, qubits[index])
    return pieces


def _cut_at_walls(pieces: Iterable[Piece]) -> _CutBlock:
    """Multiply the pieces between walls into spans. One-qubit gates before a span's first two-qubit gate are free."""
    spans = []
    product = None  # This is the matrix of the open span, if there is one.
    gates_so_far = 0
    gates_without_matrix = 0
    for matrix, is_two_qubit in pieces:
        if matrix is None:
            if product is not None:
                spans.append(_Span(product, gates_so_far))
                product = None
            if is_two_qubit:
                gates_without_matrix += 1
        elif product is not None:
            product = matrix.dot(product)
        elif is_two_qubit:
            product = matrix

        if is_two_qubit:
            gates_so_far += 1

    if product is not None:
        spans.append(_Span(product, None))
    return _CutBlock(spans, gates_without_matrix)


def _prices_of_cut_blocks(blocks: Sequence[_CutBlock]) -> list[Price]:
    """Price each block. A SWAP merges into the span to which it adds least, and of several such spans the last."""
    # Counting is far faster for one stack of all the spans than for each by itself.
    matrices = np.array([span.matrix for block in blocks for span in block.spans], dtype=complex).reshape(-1, 4, 4)
    counts_alone = iter(cx_counts(matrices).tolist())
    counts_with_swap = iter(cx_counts(matrices[:, SWAPPED_STATES]).tolist())

    prices = []
    for block in blocks:
        alone = block.gates_without_matrix
        joined = SWAP_PRICE
        swap_after = None
        for span in block.spans:
            count = next(counts_alone)
            added_by_swap = next(counts_with_swap) - count
            alone += count
            if added_by_swap <= joined:
                joined = added_by_swap
                swap_after = span.gates_before_wall

        if joined == SWAP_PRICE:  # Merging gains nothing, so the SWAP may as well follow the block.
            swap_after = None
        prices.append(Price(alone, joined, swap_after))
    return prices


def cx_counts(unitaries: np.ndarray) -> np.ndarray:
    """The CX gates that each of a stack of two-qubit unitaries needs.

    With U scaled to determinant 1, let G = U (Y⊗Y) Uᵀ (Y⊗Y). U needs no CX if G is ±1, one if G has trace 0 and squares
    to -1, two if its trace is real, and else three (Shende, Bullock and Markov).
    """
    distances = _distances_from_each_count(unitaries)
    may_suffice = distances < _CLEARLY_NONZERO
    counts = may_suffice.argmax(axis=0)  # This finds the lowest count that may suffice.

    is_borderline = distances[counts, np.arange(len(unitaries))] > _ROUNDING
    for index in np.flatnonzero(is_borderline):
        counts[index] = _DECOMPOSER.num_basis_gates(unitaries[index])
    return counts


def _distances_from_each_count(unitaries: np.ndarray) -> np.ndarray:
    """Row k says by how much each unitary misses the condition of ``cx_counts`` under which k CX gates suffice."""
    matrix_axes = (1, 2)
    scale = np.sqrt(np.linalg.det(unitaries))
    g = unitaries @ _YY @ unitaries.transpose(0, 2, 1) @ _YY / scale[:, None, None]
    trace = np.trace(g, axis1=1, axis2=2)
    sign = np.where(trace.real < 0, -1, 1)
    identity = np.eye(4)

    from_no_cx = np.abs(g - sign[:, None, None] * identity).max(axis=matrix_axes)
    from_one_cx = np.abs(g @ g + identity).max(axis=matrix_axes) + np.abs(trace)
    from_two_cx = np.abs(trace.imag)
    from_three_cx = np.zeros(len(unitaries))
    return np.array([from_no_cx, from_one_cx, from_two_cx, from_three_cx])
