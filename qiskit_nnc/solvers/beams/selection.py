"""Selection for beams, in place, since kernels cannot allocate."""

from qiskit_nnc.model.arrays import Floats
from qiskit_nnc.solvers.compiling.jit import helper


@helper
def kth_least(scores: Floats, count: int, k: int) -> float:
    """Entry ``k`` of the first ``count`` scores if they were sorted. Quickselect; it reorders them."""
    low, high = 0, count - 1
    while low < high:
        pivot, i, j = scores[(low + high) >> 1], low, high
        while i <= j:
            while scores[i] < pivot:
                i += 1
            while scores[j] > pivot:
                j -= 1
            if i <= j:
                scores[i], scores[j] = scores[j], scores[i]
                i += 1
                j -= 1
        if k <= j:
            high = j
        elif k >= i:
            low = i
        else:
            break
    return scores[k]
