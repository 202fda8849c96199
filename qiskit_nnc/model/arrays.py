"""The arrays that problems, routings and kernels' tables are made of."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Ints: TypeAlias = NDArray[np.int32]
Words: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]

ANY = -1
"""In a final order, an empty place. Among homes, no home."""


def ints(values: ArrayLike) -> Ints:
    """A fresh contiguous array of the one integer type that the compiled kernels take."""
    return np.array(values, dtype=np.int32, order="C")


def inverse(permutation: ArrayLike) -> Ints:
    """Turn ``qubit_at`` into ``position_of``, or back."""
    return ints(np.argsort(permutation))
