"""Find the score that divides a beam's best children from the rest. It works in place, as kernels cannot allocate."""

from qiskit_nnc.model.arrays import Floats
from qiskit_nnc.solvers.compiling.jit import helper


@helper
def kth_least(scores: Floats, count: int, k: int) -> float:
    """Return what entry ``k`` would be if the first ``count`` scores were sorted. This reorders them.

    It is Hoare's quickselect. The wanted score always lies between the entries ``low`` and ``high``, inclusive.
    """
    low = 0
    high = count - 1
    while low < high:
        # Partition, so that nothing up to ``right`` is above the pivot, and nothing from ``left`` on is below it.
        pivot = scores[(low + high) // 2]
        left = low
        right = high
        while left <= right:
            while scores[left] < pivot:
                left += 1
            while scores[right] > pivot:
                right -= 1
            if left <= right:
                scores[left], scores[right] = scores[right], scores[left]
                left += 1
                right -= 1

        if k <= right:
            high = right
        elif k >= left:
            low = left
        else:  # entry k lies between the two parts, so it equals the pivot
            break
    return scores[k]
