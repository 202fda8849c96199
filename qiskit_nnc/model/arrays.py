"""The array types that problems, routings and the compiled kernels' arguments are made of."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Ints: TypeAlias = NDArray[np.int32]
"""Qubits, places, gates and other indices."""

Words: TypeAlias = NDArray[np.int64]
"""Bit sets, hash codes and counts that can pass 32 bits."""

Floats: TypeAlias = NDArray[np.float64]

ANY = -1
"""Stands where no qubit is named: for an empty place in an order, or for a qubit that may end anywhere."""


def ints(values: ArrayLike) -> Ints:
    """Return a fresh, contiguous array of 32-bit integers. A kernel would be compiled anew for any other kind."""
    return np.array(values, dtype=np.int32, order="C")


def inverse(permutation: ArrayLike) -> Ints:
    """Invert a permutation. This turns the qubit at each place into the place of each qubit, and back.

    >>> inverse([2, 0, 1]).tolist()
    [1, 2, 0]
    """
    return ints(np.argsort(permutation))
