"""The depth of a circuit of primitives."""

import numpy as np

from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.model.primitives import ONE, OTHER, PRICE
from qiskit_nnc.solvers.compiling.jit import kernel


def depth_of(rows: Ints, num_places: int) -> int:
    """Return the number of two-qubit gates on the longest path through a circuit."""
    depth_at = np.zeros(num_places, dtype=np.int32)
    _add_depths(np.ascontiguousarray(rows), depth_at)
    return int(depth_at.max())


@kernel
def _add_depths(rows: Ints, depth_at: Ints) -> None:
    for row in rows:
        depth = max(depth_at[row[ONE]], depth_at[row[OTHER]]) + row[PRICE]
        depth_at[row[ONE]] = depth
        depth_at[row[OTHER]] = depth
