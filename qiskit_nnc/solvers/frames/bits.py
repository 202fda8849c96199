"""How bits, and Pauli strings, are packed into 64-bit words.

Bit number i of an array of words is bit ``i % 64`` of word ``i // 64``. A *packed string* on n wires is such an array
of its X bits, followed by one of its Z bits. A Y has both. This is X on wire 0, Z on wire 1 and Y on wire 3::

              X half                   Z half
    wire    0  1  2  3  ...  63      0  1  2  3  ...  63
    bit     1  0  0  1  ...   0      0  1  0  1  ...   0

So that string is the two words ``[9, 10]``. With 65 to 128 wires, each half has two words. The product of two strings
is their exclusive or, up to a phase, which is kept elsewhere.
"""

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.arrays import Words
from qiskit_nnc.solvers.compiling.jit import hot

WORD_BITS = 64

_WORD_SHIFT = 6  # a shift by this divides by WORD_BITS


def num_words_for(num_bits: int) -> int:
    """Return how many words hold so many bits."""
    return (num_bits + WORD_BITS - 1) // WORD_BITS


def identity_matrix(size: int) -> Words:
    """Return a square matrix of bits, packed by rows, in which row i has only bit i set."""
    indices = np.arange(size)
    matrix = np.zeros((size, num_words_for(size)), dtype=np.int64)
    matrix[indices, indices // WORD_BITS] = 1 << (indices % WORD_BITS)
    return matrix


def supports_of(strings: Words, num_wires: int) -> NDArray[np.bool_]:
    """Return, for each packed string and each wire, whether the string has a letter there other than the identity."""
    x_half, z_half = np.split(strings, 2, axis=1)
    wires = np.arange(num_wires)
    words = (x_half | z_half)[:, wires // WORD_BITS]
    return (words >> (wires % WORD_BITS)) & 1 == 1


@hot
def word_of(index: int) -> int:
    """Return the word in which a bit lies. In a kernel this is faster than ``//``, which must allow for signs."""
    return index >> _WORD_SHIFT


@hot
def bit_of(index: int) -> int:
    """Return where in its word a bit lies."""
    return index & (WORD_BITS - 1)
