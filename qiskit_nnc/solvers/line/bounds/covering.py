"""Choose subsets of the qubits that cover the pairs of qubits about equally often, and that hold many gates.

``subsets`` divides the sum of their optima by the most subsets that share a pair. So an even cover wastes least.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from qiskit_nnc.model.problem import Problem

# A pair may be in as many subsets as it takes to have about this many subsets for each qubit.
_SUBSETS_PER_QUBIT = 2.5
# However wide the problem, a pair may be in this many subsets. More subsets cover the pairs more evenly.
_LEAST_OVERLAP = 6
# The attraction of a pair is multiplied by this for each subset that has it.
_DECAY = 0.4
# The qubits by which a subset may fall short of its size, when few pairs have room left.
_MOST_MISSING = 2
# The attraction of two qubits that must not come together in a further subset.
_FORBIDDEN = -np.inf


def covering_subsets(problem: Problem, size: int) -> Iterator[list[int]]:
    """Yield sorted subsets of ``size`` qubits, or a few less, beginning with one that has many gates.

    Each subset grows greedily from a pair with gates, by the *attraction* between qubits. That is high for a pair with
    many gates, and falls each time the pair is used.
    """
    n = problem.num_qubits
    if size == n - 1:  # Leaving out each qubit in turn is a perfectly even cover.
        for combination in combinations(range(n), size):
            yield list(combination)
        return

    gates_between = _gates_between_each_pair(problem)
    attraction = gates_between + gates_between.mean()
    np.fill_diagonal(attraction, _FORBIDDEN)
    may_start = gates_between > 0
    uses = np.zeros((n, n), dtype=np.int64)
    most_uses = max(_LEAST_OVERLAP, round(_SUBSETS_PER_QUBIT * size * (size - 1) / (n - 1)))

    while may_start.any():
        best_start = np.where(may_start, attraction, _FORBIDDEN).argmax()
        a, b = divmod(int(best_start), n)
        subset = _grow([a, b], size, attraction)
        if len(subset) < size - _MOST_MISSING:
            may_start[a, b] = False
            may_start[b, a] = False
            continue

        pairs = np.ix_(subset, subset)
        uses[pairs] += 1
        attraction[pairs] = np.where(uses[pairs] < most_uses, _DECAY * attraction[pairs], _FORBIDDEN)
        may_start &= uses < most_uses
        yield sorted(subset)


def _gates_between_each_pair(problem: Problem) -> np.ndarray:
    """The symmetric matrix of how many gates each two qubits share."""
    n = problem.num_qubits
    first_qubits, second_qubits = problem.gates.T
    one_way = np.bincount(first_qubits * n + second_qubits, minlength=n * n).reshape(n, n)
    return one_way + one_way.T


def _grow(start: list[int], size: int, attraction: np.ndarray) -> list[int]:
    """Add the qubit that a subset attracts most, until it has ``size`` qubits or no further qubit is allowed."""
    subset = list(start)
    total_attraction = attraction[subset].sum(axis=0)
    while len(subset) < size and total_attraction.max() > 0:
        qubit = int(total_attraction.argmax())
        subset.append(qubit)
        total_attraction += attraction[qubit]
    return subset
