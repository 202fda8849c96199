"""The cost model of the priced objectives: the CX gates in a block, alone and with a SWAP.

Walls cut a block's pieces into *spans*, and Qiskit resynthesises each span by itself.
"""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Operation
from qiskit.circuit.library import CXGate
from qiskit.synthesis import TwoQubitBasisDecomposer

from qiskit_nnc.model.aims import SWAP_PRICE
from qiskit_nnc.transpiler.reading.instructions import Instruction, is_labelled
from qiskit_nnc.transpiler.reading.pieces import Piece, key_of, pieces_of, standard_pieces

_DECOMPOSER = TwoQubitBasisDecomposer(CXGate())
_YY = np.fliplr(np.diag([-1, 1, 1, -1]))
_SWAPPED_ROWS = [0, 2, 1, 3]
# An invariant below the first is rounding, and one above the second is real. Qiskit decides between them.
_ROUNDING, _CLEARLY_NONZERO = 1e-13, 1e-6


class Price(NamedTuple):
    """Attributes:

    alone: the block's two-qubit gates after synthesis.
    joined: what a SWAP on the same pair adds.
    swap_after: how many of the block's two-qubit pieces must come before that SWAP, where it would
        merge less well at the end of the block.
    """

    alone: int
    joined: int
    swap_after: int | None = None


class _Span(NamedTuple):
    """``end`` counts the block's two-qubit pieces up to here. It is ``None`` if no wall follows."""

    matrix: np.ndarray
    end: int | None


def prices_of_blocks(blocks: Sequence[Sequence[Instruction]]) -> list[Price]:
    """The price of each block of instructions on one pair. Equal blocks of standard gates are priced once."""
    number_of: dict[Hashable, int] = {}
    numbers: list[int] = []
    distinct: list[tuple[list[_Span], int]] = []
    for index, block in enumerate(blocks):
        first = block[0].qubits[0]
        keys = tuple([(key_of(i.operation), _on_pair(i.qubits, first)) for i in block])
        numbers.append(number_of.setdefault(keys if all(key for key, _ in keys) else index, len(distinct)))
        if numbers[-1] == len(distinct):
            pieces = [
                piece
                for instruction, (key, qubits) in zip(block, keys, strict=True)
                for piece in (standard_pieces(key, qubits) if key else pieces_of(instruction.operation, qubits))
            ]
            distinct.append(_spans(pieces))
    matrices = np.array([span.matrix for spans, _ in distinct for span in spans], dtype=complex).reshape(-1, 4, 4)
    counts = zip(cx_counts(matrices).tolist(), cx_counts(matrices[:, _SWAPPED_ROWS]).tolist(), strict=True)
    prices = [_price(spans, opaque, counts) for spans, opaque in distinct]
    return [
        Price(price.alone, SWAP_PRICE) if price.swap_after and _must_stay_whole(block) else price
        for block, price in zip(blocks, map(prices.__getitem__, numbers), strict=True)
    ]


def takes_in_a_swap(operation: Operation) -> bool:
    """Whether the operation and a SWAP after it can be written with one CX more than the operation alone.

    That needs no synthesis if the operation ends in a CX, as these two do.
    """
    key = key_of(operation)
    return key is not None and key[0] in ("cx", "rzz") and not is_labelled(operation)


def _must_stay_whole(block: Sequence[Instruction]) -> bool:
    """Whether no SWAP may be written inside it, because it acts on clbits or would lose a label."""
    return bool(block[0].classical) or any(is_labelled(instruction.operation) for instruction in block)


def _on_pair(qubits: tuple[int, ...], first: int) -> tuple[int, ...]:
    if qubits[0] == first:
        return (0, 1) if len(qubits) == 2 else (0,)
    return (1, 0) if len(qubits) == 2 else (1,)


def _spans(pieces: Iterable[Piece]) -> tuple[list[_Span], int]:
    """The spans that hold a two-qubit gate, and the number of two-qubit gates that have no matrix."""
    spans, product, seen, opaque = [], None, 0, 0
    for matrix, couples in pieces:
        if matrix is None:
            if product is not None:
                spans.append(_Span(product, seen))
            product, opaque = None, opaque + couples
        elif product is not None:
            product = matrix.dot(product)
        elif couples:
            product = matrix
        seen += couples
    return spans if product is None else [*spans, _Span(product, None)], opaque


def _price(spans: Sequence[_Span], opaque: int, counts: Iterator[tuple[int, int]]) -> Price:
    """The SWAP joins the span to which it adds least, and of those the last."""
    total, joined, swap_after = opaque, SWAP_PRICE, None
    for span in spans:
        alone, swapped = next(counts)
        total += alone
        if swapped - alone <= joined:
            joined, swap_after = swapped - alone, span.end
    return Price(total, joined, swap_after if joined < SWAP_PRICE else None)


def cx_counts(unitaries: np.ndarray) -> np.ndarray:
    """The CX gates that each of a stack of two-qubit unitaries needs.

    With U scaled to determinant 1, let G = U (Y⊗Y) Uᵀ (Y⊗Y). U needs no CX if G is ±1, one if G has
    trace 0 and squares to -1, two if its trace is real, and else three (Shende, Bullock and Markov).
    """
    g = unitaries @ _YY @ unitaries.transpose(0, 2, 1) @ _YY / np.sqrt(np.linalg.det(unitaries))[:, None, None]
    trace, identity = np.trace(g, axis1=1, axis2=2), np.eye(4)
    distances = np.array(
        [
            np.abs(g - np.where(trace.real < 0, -1, 1)[:, None, None] * identity).max(axis=(1, 2)),
            np.abs(g @ g + identity).max(axis=(1, 2)) + np.abs(trace),
            np.abs(trace.imag),
            np.zeros(len(g)),
        ]
    )
    counts = (distances < _CLEARLY_NONZERO).argmax(axis=0)
    for index in np.flatnonzero(distances[counts, np.arange(len(g))] > _ROUNDING):
        counts[index] = _DECOMPOSER.num_basis_gates(unitaries[index])
    return counts
